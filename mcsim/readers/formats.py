"""Rows of cells from delimited text."""

import bisect
import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from mcsim.errors import InputError
from mcsim.readers.comments import split_comments
from mcsim.readers.dates import is_date
from mcsim.readers.numbers import is_missing, is_number, tidy
from mcsim.readers.units import is_quantity

MAX_COLUMNS = 100_000
_SAMPLE = 300
_MONTH_AND_VALUE = re.compile(r"[^\W\d]+[ ,]+\d\d?")
_SAMPLE_CHARACTERS = 500_000


class Rows(NamedTuple):
    cells: list[list[Any]]
    lines: list[int]  # where each row is in the file
    delimiter: str | None  # None for a workbook
    comments: tuple[tuple[int, str], ...] = ()  # the line and the text of each


def check_width(columns: int, name: str) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name}: {columns:,} columns are over the limit of {MAX_COLUMNS:,}; "
            "put the series down a column"
        )


def from_text(text: str, name: str) -> Rows:
    lines = (re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text).split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        lines[0] = ""
    lines, comments = split_comments(lines, name)
    delimiter = declared[1] if declared else _find_delimiter(_sample(lines))
    reader = _split(lines, delimiter)
    rows, line = Rows([], [], delimiter, tuple((i + 1, comments[i]) for i in sorted(comments))), 1
    clean: Callable[[str], str] = str.strip if text.isascii() else tidy
    try:
        for row in reader:
            if reader.line_num - line > 20 or (
                row and line > 1 and _holds_rows(row[-1], delimiter)
            ):
                raise csv.Error("a quote is not closed")
            if len(row) > MAX_COLUMNS:
                check_width(len(row), f"{name}, line {line}")
            if line - 1 not in comments:
                rows.cells.append(list(map(clean, row)))
                rows.lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}; check the quotes") from None
    if delimiter == " ":
        _align(rows, lines)
    return rows


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Unlike a footnote of several lines."""
    if cell.count("\n") < 2:
        return False
    return any(is_number(tidy(part)) for part in re.split(f"[\n{re.escape(delimiter)}]", cell))


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        return [tidy(cell) for cell in next(_split([line], delimiter))]
    except csv.Error:
        return []


def _sample(lines: list[str]) -> list[str]:
    filled = list(itertools.islice(filter(str.strip, lines), _SAMPLE))
    return filled[: max(12, _SAMPLE_CHARACTERS // max(map(len, filled), default=1))]


def _align(rows: Rows, lines: list[str]) -> None:
    """Between spaces, an empty cell or a name of two words shows only by the alignment."""
    widths = Counter(len(row) for row in rows.cells if any(map(is_number, row)))
    if not widths:
        return
    width = max(widths, key=lambda each: (widths[each] > widths.total() / 5, each))
    full = (k for k, row in enumerate(rows.cells) if len(row) == width and any(map(is_number, row)))
    model = lines[rows.lines[next(full)] - 1]
    spans = [match.span() for match in re.finditer(r"\S+", model)]
    for k, row in enumerate(rows.cells):
        line = lines[rows.lines[k] - 1]
        if len(row) == width or not row or '"' in line:
            continue
        for cells in (re.split(r"\s{2,}", line.strip()), line.split(" ")):
            if len(cells) == width:
                rows.cells[k] = [tidy(cell) for cell in cells]
                break
        else:
            if len(row) < width == len(spans) and "  " in line and any(map(is_number, row)):
                rows.cells[k] = _placed(line, spans) or row


def _placed(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """Each word in the column that it overlaps."""
    cells, ends = [""] * len(spans), [end for _, end in spans]
    for word in re.finditer(r"\S+", line):
        j = bisect.bisect_right(ends, word.start())
        if j == len(spans) or spans[j][0] >= word.end() or cells[j]:
            return None
        cells[j] = tidy(word[0])
    return cells


def _split(lines: list[str], delimiter: str) -> Any:
    source = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines)
    return csv.reader(source, delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(sample: list[str]) -> str:
    """The first that splits most lines. One that splits none stands for a single column."""
    with_digits = [line for line in sample if re.search(r"\d", line)] or sample
    for delimiter in "\t;|, ":
        try:
            rows = [row for line in with_digits for row in _split([line], delimiter)]
        except csv.Error:
            continue
        if 2 * sum(len(row) > 1 for row in rows) > len(rows) and not (
            delimiter in ", " and _is_one_column(sample, delimiter)
        ):
            return delimiter
    return "\x1f"


def _is_one_column(sample: list[str], mark: str) -> bool:
    """Whether commas or spaces are within the values, as in 2,5, 1 120, 3 cases or 5 May 2020."""
    lines = [tidy(line) for line in sample]
    if mark not in lines[0] or mark == " ":
        words = {line.rpartition(" ")[2].removesuffix("s") for line in lines[1:]}
        headed_twice = len(lines[0].split()) == 2 and not is_quantity(lines[0])
        whole = sum(
            (is_quantity(line) and (mark == "," or (len(words) < 3 and not headed_twice)))
            or (
                is_date(line)
                and not _MONTH_AND_VALUE.fullmatch(line)
                and bool(re.search(r"\d:\d\d|[^\W\d]{3}|[Qq]\d", line))
            )
            for line in lines[1:]
        )
        if whole > 0.8 * len(lines[1:]) and not _heads_each_part(lines, mark):
            return True
        if mark == " " and not any(re.search(r"\d", line) for line in lines):
            return len({len(line.split()) for line in lines}) > 1
    above = list(itertools.takewhile(lambda line: not is_number(line), lines))
    if sum(not (is_number(line) or is_missing(line)) for line in lines[len(above) :]) > 2:
        return False
    body = [line.split(mark) for line in lines[len(above) :] if is_number(line)]
    if len(body) <= len(above):
        return False
    if len(Counter(map(len, body))) > 1:
        return not above or mark == " " or mark not in above[-1]
    firsts = [int(row[0]) for row in body if row[0].isdigit()]
    counts_up = len(firsts) > 2 and all(a < b for a, b in itertools.pairwise(firsts))
    return bool(above) and mark not in above[-1] and not counts_up


def _heads_each_part(lines: list[str], mark: str) -> bool:
    """As "year month n" does above "2020 Jan 7", which could pass for a date."""
    return len(lines[0].split(mark)) == len(lines[-1].split(mark)) > 2 and not is_date(lines[0])
