"""Dates in their many spellings, as days. What could be read two ways is read both ways."""

import datetime
import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

DATE_ORDERS = ("dmy", "mdy", "ymd")
YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")

# English, German, French, Spanish, Italian, Dutch, Portuguese, the Scandinavian languages, Polish
# and Russian, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro styczen stycznia январь января",
    "february februar fevrier febrero febbraio februari fevereiro luty lutego февраль февраля",
    "march marz mrz mars marzo maart mrt marco marts marzec marca март марта",
    "april avril abril aprile kwiecien kwietnia апрель апреля",
    "may mai mayo maggio mei maio maj maja маи мая",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня",
    "july juli juillet julio luglio julho lipiec lipca июль июля",
    "august aout agosto augustus augusti sierpien sierpnia август августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernik pazdziernika октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro "
    "desember grudzien grudnia декабрь декабря",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"
}
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WEEKDAYS = {name[:n]: day for day, name in enumerate(_DAY_NAMES, 1) for n in (3, 4, 5, None)}

_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[ ,_]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap])?(?:\.?m\.?)?"
    r" ?(?:[a-z]{1,4})?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_FOOTNOTE = re.compile(r" ?([*†‡]+|\(\w{1,12}\)|\[[\w ]{1,12}\])$|(?<=\d{4}) ?[epr]$")
_LEAD = re.compile(r"^(w/[ec]|(week|month|quarter|year) (end(ing|ed)?|commencing|beginning|of)) ")
# Spellings that are rewritten as a day and then a time: 2024013112, and Wed Jan 31 12:00:00 2024.
_COMPACT = re.compile(r"((?:1[89]|20)\d{6})[t_]?([01]\d|2[0-4])([0-5]\d)?([0-5]\d)?z?")
_YEAR_LAST = re.compile(r"(.+) (\d\d:\d\d:\d\d)(?: [a-z]{3,4})? (\d{4})")
_DAY_OF_YEAR = re.compile(r"((?:19|20)\d\d)[-/](\d{3})")
_RANGE = re.compile(r"(\d+[-/.]\d+[-/.]\d+)(?: to | ?[–/] ?| - )\d+[-/.]\d+[-/.]\d+")
_FILLER = {"st", "nd", "rd", "th", "of", "de", "fy", "cy", "yr", "x", "y", "年", "月", "日"}
# The letter of a part of the year, and its length in months.
_PARTS = {"q": 3, "qtr": 3, "quarter": 3, "t": 3, "k": 3, "h": 6, "s": 6, "m": 1}
_NO_YEAR = 4  # a leap year that no data are from

_Day = tuple[str, int, int]  # the year as written, if at all; the month; the day


class Reading(NamedTuple):
    days: np.ndarray  # NaN where a cell is no date
    has_year: bool


def plain_words(cell: Any) -> str:
    text = str(cell).casefold()
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def split_clock(text: str) -> tuple[str, float | None]:
    """What comes before a time of day, and that time in days, in UTC if it has an offset."""
    if ":" not in text or not (match := _CLOCK.search(text)):
        return text, None
    hour, minute, second, half, sign, *offset = match.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
    if sign:
        seconds -= int(f"{sign}1") * (3600 * int(offset[0]) + 60 * int(offset[1] or 0))
    return text[: match.start()], seconds / 86400


@functools.lru_cache(4096)
def _calendar(text: str) -> tuple[_Day | None, ...]:
    """The day that the text stands for in each of DATE_ORDERS; empty if it is no date."""
    text = _FOOTNOTE.sub("", _LEAD.sub("", text))
    if match := _RANGE.fullmatch(text):
        text = match[1]
    if (match := _DAY_OF_YEAR.fullmatch(text)) and 1 <= int(match[2]) <= 366:
        date = datetime.date(int(match[1]), 1, 1) + datetime.timedelta(int(match[2]) - 1)
        return ((str(date.year), date.month, date.day),) * 3
    if re.search(r"[^\w ,./'–-]", text) or text.startswith("-"):
        return ()
    tokens = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [each for each in tokens if each.isdecimal()]
    words = [w for w in tokens if not (w.isdecimal() or w in _FILLER or w in WEEKDAYS)]
    if not 1 <= len(numbers) <= 3 or len(words) > 1 or max(map(len, numbers)) > 4:
        return ()
    years = [each for each in numbers if len(each) == 4]
    small = [int(each) for each in numbers if len(each) <= 2]
    if len(years) + len(small) < len(numbers):
        return ()
    if words:
        return _with_word(words[0], numbers, years, small, leads=tokens[0] == words[0])
    if len(numbers) == 3:
        a, b, c = numbers
        if len(years) == 1 and a in years:
            return ((a, int(b), int(c)),) * 3
        if len(c) == 1 or len(b) > 2 or len(a) > 2:
            return ()
        ymd = (a, int(b), int(c)) if len(a) == len(c) else None
        return (c, int(b), int(a)), (c, int(a), int(b)), ymd
    if len(numbers) == 1:
        return ((years[0], 1, 1),) * 3 if years else ()
    if len(years) == 2:  # a span, as 2019-2020
        return ((years[0], 1, 1),) * 3 if 0 < int(years[1]) - int(years[0]) <= 10 else ()
    if not years:
        return ()
    spans = numbers[0] in years and (int(years[0]) + 1) % 100 == small[0]
    return ((years[0], 1 if spans and not 1 <= small[0] <= 12 else small[0], 1),) * 3


def _with_word(
    word: str, numbers: list[str], years: list[str], small: list[int], *, leads: bool
) -> tuple[_Day | None, ...]:
    if month := MONTHS.get(word):
        if len(years) == 1 and len(small) <= 1:
            return ((years[0], month, small[0] if small else 1),) * 3
        if len(small) == len(numbers) == 2:
            day = (numbers[1], month, small[0])
            return day, day, None if leads else (numbers[0], month, small[1])
        if len(small) == len(numbers) == 1:  # Jan-20 is a month of 2020, or a day
            in_year, no_year = (numbers[0], month, 1), ("", month, small[0])
            in_year_or_none = in_year if len(numbers[0]) == 2 else None
            return (in_year_or_none, no_year, None) if leads else (no_year, None, in_year_or_none)
    elif len(numbers) == 2:
        if len(years) == 1:
            year, part = years[0], small[0]
        elif word == "q" and sorted(map(len, numbers)) == [1, 2]:
            year, part = max(numbers, key=len), int(min(numbers, key=len))
        else:
            return ()
        if word in _PARTS:
            return ((year, _PARTS[word] * (part - 1) + 1, 1),) * 3
        if word in ("w", "wk", "week", "kw") and 1 <= part <= 53 and int(year) > 1:
            fourth = datetime.date(int(year), 1, 4)
            monday = fourth + datetime.timedelta(7 * (part - 1) - fourth.weekday())
            return ((str(monday.year), monday.month, monday.day),) * 3 if year < "3" else ()
    return ()


def _parse(cell: Any) -> tuple[tuple[_Day | None, ...], float]:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    if cell is None or len(text := plain_words(cell)) > 48:
        return (), 0
    if match := _COMPACT.fullmatch(text):
        text = "{} {}:{}:{}".format(*match.groups("00"))
    elif match := _YEAR_LAST.fullmatch(text):
        text = match.expand(r"\1 \3 \2")
    text, time = split_clock(text)
    if text.isdecimal() and len(text) in (6, 8) and "1700" <= text[:4] <= "2200":
        text = f"{text[:4]}-{text[4:6]}-{text[6:] or 1}"
    return _calendar(text), time or 0


def _ordinal(day: _Day | None, pivot: int = 69) -> float:
    if day is None:
        return np.nan
    year = int(day[0] or _NO_YEAR)
    if len(day[0]) == 2:
        year += 1900 if year >= pivot else 2000
    elif day[0] and not 1000 <= year <= 2500:
        return np.nan
    try:
        return datetime.date(year, day[1], day[2]).toordinal()
    except ValueError:
        return np.nan


def is_date(cell: Any) -> bool:
    """Also for a bare year."""
    return any(_ordinal(day) > 0 for day in _parse(cell)[0])


def _pivot(days: Sequence[_Day | None]) -> int:
    """The first two-digit year of the earlier century: the one after the longest gap."""
    years = sorted({int(day[0]) for day in days if day and len(day[0]) == 2})
    return years[np.diff(years, prepend=years[-1] - 100).argmax()] if years else 0


def read_dates(cells: Sequence[Any], order: str | None = None) -> dict[str, Reading]:
    """The readings, by date order, that make sense of the most cells; each only once."""
    if (days := _iso_days(cells)) is not None:
        return {order or "ymd": Reading(days, True)}
    distinct, codes, times = _parse_all(cells)
    readings: dict[str, Reading] = {}
    for name in [order] if order else DATE_ORDERS:
        found = [each[DATE_ORDERS.index(name)] if each else None for each in distinct]
        pivot = _pivot(found)
        days = np.array([_ordinal(day, pivot) for day in found])[codes] + times
        if not any(np.array_equal(days, each.days, equal_nan=True) for each in readings.values()):
            readings[name] = Reading(days, all(day[0] for day in found if day))
    counts = {name: np.isfinite(each.days).sum() for name, each in readings.items()}
    return {name: readings[name] for name in readings if counts[name] == max(counts.values())}


def _parse_all(cells: Sequence[Any]) -> tuple[list[tuple[_Day | None, ...]], list[int], np.ndarray]:
    """The distinct days, each cell's number among them, and its time of day."""
    code_of: dict[tuple[_Day | None, ...], int] = {}

    @functools.cache
    def parse(cell: Any) -> tuple[int, float]:
        days, time = _parse(cell)
        return code_of.setdefault(days, len(code_of)), time

    @functools.cache
    def time_of(word: str) -> float | None:
        rest, time = split_clock(word.casefold())
        return None if rest else time

    codes, times = [], []
    for cell in cells:
        day, _, word = cell.partition(" ") if isinstance(cell, str) else ("", "", "")
        time = time_of(word) if ":" in word[:3] else None
        code, time = parse(cell) if time is None else (parse(day)[0], time)
        codes.append(code)
        times.append(time)
    return list(code_of), codes, np.array(times)


def _iso_days(cells: Sequence[Any]) -> np.ndarray | None:
    """The quick way, for the spelling that long files have."""
    if not len(cells) or str(cells[0])[4:5] != "-":
        return None
    try:
        moments = list(map(datetime.datetime.fromisoformat, map(str, cells)))
        start = datetime.datetime(1, 1, 1, tzinfo=moments[0].tzinfo and datetime.UTC)
        return np.array([(moment - start).total_seconds() for moment in moments]) / 86400 + 1
    except (ValueError, TypeError):
        return None
