"""The unit of time that a column's heading names."""

import enum
import re
from collections.abc import Iterable

import numpy as np

from mcsim.readers.dates import plain_words


class Unit(enum.IntEnum):
    """From the coarse to the fine."""

    DATE = 0
    YEAR = 1
    QUARTER = 2
    MONTH = 3
    WEEK = 4
    DAY = 5
    HOUR = 6
    MINUTE = 7
    STEP = 8  # time in a unit of its own
    INDEX = 9  # numbers the rows, perhaps not by time


# Singular words only: "days" and "hours" head measurements. Then the largest value.
_NAMES = {
    Unit.DATE: ("date when datum fecha дата datetime timestamp", np.inf),
    Unit.YEAR: ("year yr yy yyyy fy jahr annee ano anno jaar ar rok vuosi год", 2500),
    Unit.QUARTER: ("quarter qtr quartal trimestre half semester season", 4),
    Unit.MONTH: ("month mon mo mm mth monat mois mes mese maand manad maned miesiac месяц", 13),
    Unit.WEEK: ("week wk woche kw semaine semana", 53),
    Unit.DAY: ("day dd dy doy tag jour dia giorno dag", 366),
    Unit.HOUR: ("hour hh hr stunde heure hora", 24),
    Unit.MINUTE: ("minute", 60),
    Unit.STEP: ("time t period step epoch zeit", np.inf),
    Unit.INDEX: ("index idx id no nr row obs observation section run sample trial", np.inf),
}
UNIT_OF = {word: unit for unit, (words, _) in _NAMES.items() for word in words.split()}
# "Cases per day" and "rain mm" are not times; "fiscal year" and "week number" are.
_QUALIFIERS = re.compile(
    r"\b(fiscal|financial|calendar|water|school|crop|iso|epi|mmwr|ref|reference|report(ing)?"
    r"|number|num|no|nr|of( the)? (year|month|week|day)|end(ing)?|start|utc|\(.*\))(\b|$)"
)
LARGEST = {unit: largest for unit, (_, largest) in _NAMES.items()}
_CODE = re.compile(r"\b(batch|lot|version|build|serial|code|sku|part)( (no|nr|number|id))?$")
_ATTRIBUTE = re.compile(r"\b(born|birth\w*|dob|yob|expir\w+|due|built|founded|model|vintage)\b")
_UNIX = re.compile(r"\b(ts|unix\w*|posix|epoch)\b")
_NO_CALENDAR = re.compile(r"\b(duration|elapsed|price|bce?|bp|ago)\b")
_WITHIN_A_TIME = re.compile(
    r"rep(licate|etition|eat)?|shift|session|term|round|am ?/?pm|time of day"
)
# These may head the names of things too: measurement, temperature, rain.
_NUMBERED = re.compile(r"(sub)?sample|reading|measurement|obs(ervation)?|run|trial|part|q")


def _words(name: str) -> str:
    return re.sub(r"[\s_.-]+", " ", plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def names_a_code(name: str) -> bool:
    """Its values, such as 2019-07 or 1.2.10, may only look like dates."""
    words = _words(name)
    return bool(_CODE.search(words)) and words.split()[0] not in UNIT_OF


def names_an_attribute(name: str) -> bool:
    """A patient's date of birth, say, is not when the patient was seen."""
    return bool(_ATTRIBUTE.search(_words(name)))


def names_unix_time(name: str) -> bool:
    """Only if its values are large enough: ts is also a temperature."""
    return bool(_UNIX.search(_words(name)))


def names_no_calendar(name: str) -> bool:
    """Its values may look like times, but need not rise: durations, or years BC."""
    return bool(_NO_CALENDAR.search(_words(name)))


def names_a_part_of_time(name: str, values: Iterable[object]) -> bool:
    """Replicates, shifts or terms follow one another, where sites would be series of their own."""
    words = re.sub(r" ?(no|nr|number)$", "", _words(name))
    if _NUMBERED.fullmatch(words):
        return all(re.fullmatch(r"\w|[IV]+|\D*\d+(\.0)?", str(each)) for each in values)
    return bool(_WITHIN_A_TIME.fullmatch(words)) or unit_named(name) not in (None, Unit.INDEX)


def unit_named(name: str) -> Unit | None:
    words = _words(name)
    core = _QUALIFIERS.sub("", words).split() or words.split()
    if len(core) == 1:
        return UNIT_OF.get(core[0])
    if (
        len(core) == 2
        and core[0] not in ("per", "to")
        and core[1] in ("date", "datum", "timestamp", "year", "id")
    ):
        return UNIT_OF[core[1]]
    if core[-1:] == ["at"]:  # created at
        return Unit.DATE
    return Unit.STEP if core in (["time", "period"], ["time", "s"], ["time", "step"]) else None
