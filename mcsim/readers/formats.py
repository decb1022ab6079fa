"""Rows of cells from delimited text or a workbook."""

import csv
import io
import itertools
import re
import zipfile
from collections import Counter
from typing import Any, NamedTuple

from mcsim.errors import InputError, OptionError, suggest
from mcsim.readers.numbers import is_missing, is_number, tidy

MAX_UNPACKED = 2**30
_SAMPLE = 300


class Rows(NamedTuple):
    cells: list[list[Any]]
    lines: list[int]  # where each row is in the file
    delimiter: str | None  # None for a workbook


def from_text(text: str, name: str) -> Rows:
    lines = re.sub(r"\r+\n|\r", "\n", text).split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _find_delimiter([line for line in lines[:_SAMPLE] if line.strip()])
    reader = _split(lines, delimiter)
    rows, line = Rows([], [], delimiter), 1
    try:
        for row in reader:
            if reader.line_num - line > 20 or (row and row[-1].count("\n") > 1 and line > 1):
                raise csv.Error("a quote is not closed")
            rows.cells.append([tidy(cell) for cell in row])
            rows.lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}; check the quotes") from None
    return rows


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
    """Whether commas or spaces are within the numbers, as in 2,5 or 1 120."""
    lines = [tidy(line) for line in sample]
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


def from_workbook(content: bytes, name: str, sheet: str | None) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED:
                    raise InputError(
                        f"{name}: the workbook unpacks to over 1 GB; save it as Parquet"
                    )
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if sheet is not None:
            names = [each for each in names if each.strip().lower() == sheet.strip().lower()]
            if not names:
                raise OptionError(
                    "sheet", f"{name} has no {sheet!r}; {suggest(sheet, book.sheet_names)}"
                )
        sheets = {
            each: book.get_sheet_by_name(each).to_python(skip_empty_area=False) for each in names
        }
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{name}: this is not a readable workbook ({error}); save it as CSV"
        ) from None
    tables = {
        each: rows
        for each, rows in sheets.items()
        if len(sheets) == 1 or sum(any(is_number(tidy(cell)) for cell in row) for row in rows) > 1
    }
    if len(tables) != 1:
        listed = ", ".join(map(repr, tables or sheets))
        raise InputError(f"{name}: the data could be in the sheets {listed}; choose with --sheet")
    (rows,) = tables.values()
    return Rows([[tidy(cell) for cell in row] for row in rows], list(range(1, len(rows) + 1)), None)
