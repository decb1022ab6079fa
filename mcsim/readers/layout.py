"""Find the header and the data among titles, comments, blank rows and footnotes."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from mcsim.errors import InputError, warn
from mcsim.readers.formats import Rows, split_line
from mcsim.readers.headers import (
    best_header,
    filled_width,
    find_header,
    headers_in_comments,
    is_name,
    mark_truth_headings,
)
from mcsim.readers.kinds import (
    Fits,
    is_heading,
    is_plain,
    kind_of,
    kind_of_words,
)
from mcsim.readers.names import column_key
from mcsim.readers.numbers import is_absent, is_number

_SAMPLE = 1000
_SAMPLE_CELLS = 200_000
_MOST_NOTICES = 3
_NOTE = re.compile(r"(sources?|notes?|quelle|fuente|(last )?updated) ?:|©", re.IGNORECASE)


def quoted(row: Sequence[Any]) -> str:
    return repr(" ".join(str(cell) for cell in row[:50] if cell != "")[:50])


def report_left_out(name: str, what: str, rows: Sequence[tuple[int, Sequence[Any]]]) -> None:
    """`rows` are lines with their cells."""
    for line, cells in rows[:_MOST_NOTICES]:
        warn(f"{name}, line {line} is {what} and was left out: {quoted(cells)}")
    if more := rows[_MOST_NOTICES:]:
        warn(f"{name}: so were {len(more):,} more like it, the last on line {more[-1][0]}")


def find_table(rows: Rows, name: str, wanted: Sequence[str]) -> tuple[list[Any] | None, Rows]:
    """The header, if there is one, and the rows of data, all of one width."""
    kept = [i for i, row in enumerate(rows.cells) if row.count("") < len(row)]
    width = max((filled_width(rows.cells[i]) for i in kept[:_SAMPLE]), default=1)
    sample = [rows.cells[i] for i in kept[: min(_SAMPLE, max(40, _SAMPLE_CELLS // width))]]
    sample = [row + [""] * (width - len(row)) for row in sample]
    mark_truth_headings(sample)
    columns = list(zip(*sample, strict=False))[:width]
    kinds = {j: fits for j, column in enumerate(columns) if (fits := kind_of(column))}
    kinds = kinds or {j: fits for j, cells in enumerate(columns) if (fits := kind_of_words(cells))}
    if not kinds and len(kept) < 2:
        problem = "there is a header but no rows of data" if kept else "it is empty"
        raise InputError(f"{name}: {problem}, so no column of numbers was found; check the file")
    if not kinds:
        raise InputError(f"{name}: no column of numbers was found; check the file and its units")
    keys = {column_key(each) for each in wanted}
    header_at, start, is_sure = find_header(sample, kinds, keys)
    for i, row in enumerate(sample[:start]):
        # A title is passed over in silence, unless it might be data.
        doubtful = (
            any(is_number(row[j]) for j in kinds)
            or (header_at is not None and i > header_at)
            or width == 1 < start
            or (i == header_at and i > 0 and filled_width(sample[i - 1]) == width)
        )
        if doubtful and not (is_sure and i == header_at):
            role = "taken as the header" if i == header_at else "not data and was left out"
            warn(f"{name}, line {rows.lines[kept[i]]} is {role}: {quoted(row)}")
    body = _drop_notes(rows, kept[start:], kinds, name)
    if not body:
        raise InputError(f"{name}: there are no rows of data; check the file")
    headers = headers_in_comments(rows, body)
    if header_at is not None:
        headers[rows.lines[kept[header_at]]] = rows.cells[kept[header_at]]
    header = best_header(headers, keys, None if header_at is None else rows.lines[kept[header_at]])
    if header_at is not None and width > 1:
        body = _drop_repeats(rows, body, rows.cells[kept[header_at]], name)
    header, width = _check_widths(rows, body, header, name)
    _report_comments(rows, rows.lines[kept[start - 1] if start else body[0]], width, name)
    if width == 1:
        body = _with_gaps(rows, body)
        if start and body[0] - kept[start - 1] > 1 and body[:2] == [body[0], body[0] + 1]:
            warn(f"{name}, line {rows.lines[body[0] - 1]} is blank; it was not counted as a row")
    cells = [row if len(row := rows.cells[i]) == width else _fit(row, width) for i in body]
    return header, Rows(cells, [rows.lines[i] for i in body], rows.delimiter)


def _drop_repeats(rows: Rows, body: list[int], header: list[Any], name: str) -> list[int]:
    """Without the header where it comes again, on a new page or in files that were joined."""
    again = {i for i in body if rows.cells[i] == header}
    report_left_out(name, "the header again", [(rows.lines[i], header) for i in sorted(again)])
    return [i for i in body if i not in again] if again else body


def _fit(row: list[Any], width: int) -> list[Any]:
    return (row + [""] * width)[:width]


def _report_comments(rows: Rows, first_line: int, width: int, name: str) -> None:
    """Those within the table, and those above it that could be rows of it."""

    def could_be_row(text: str) -> bool:
        cells = split_line(text, rows.delimiter or ",")
        return len(cells) == width and is_plain(cells[-1]) and not is_heading(cells[0])

    within = [(n, [text]) for n, text in rows.comments if n > first_line or could_be_row(text)]
    report_left_out(name, "a comment", within)


def _drop_notes(rows: Rows, body: list[int], kinds: dict[int, Fits], name: str) -> list[int]:
    """Without the notes under the table, and a workbook's comments."""

    def is_note(row: list[Any]) -> bool:
        first = next(cell for cell in row if cell != "")
        is_sentence = rows.delimiter == " " and 0 in kinds and sum(map(is_heading, row)) > 2
        if is_heading(first) and (is_sentence or _NOTE.match(first)):
            return True  # even with a number in it
        has_data = (
            any(map(is_number, row))
            or any(fits(row[j]) for j, fits in kinds.items() if j < len(row))
            or any(map(is_absent, row[1 : filled_width(row)]))
        )
        is_prose = is_name(first) and not is_absent(first) and (" " in first or ":" in first)
        is_rule = filled_width(row) == 1 < len(kinds) and bool(
            re.fullmatch(r"[-=_*]{3,}", str(first))
        )
        is_stray = 0 in kinds and is_heading(first) and not is_absent(first)
        return not has_data and (is_prose or is_rule or is_stray)

    notes = list(itertools.takewhile(lambda i: is_note(rows.cells[i]), reversed(body)))[::-1]
    body = body[: len(body) - len(notes)]
    comments = [
        i
        for i in (body if rows.delimiter is None else [])
        if str(next(cell for cell in rows.cells[i] if cell != "")).startswith("# ")
    ]
    for what, dropped in (("a comment", comments), ("a note", notes)):
        report_left_out(name, what, [(rows.lines[i], rows.cells[i]) for i in dropped])
    return sorted(set(body) - set(comments)) if comments else body


def _check_widths(
    rows: Rows, body: list[int], header: list[Any] | None, name: str
) -> tuple[list[Any] | None, int]:
    """A row with extra cells most likely has an unquoted comma in a number."""
    width = max(map(filled_width, map(rows.cells.__getitem__, body)))
    if rows.delimiter is not None:
        allowed = len(header) if header else min(len(rows.cells[i]) for i in body)
        firsts = [rows.cells[i][0] for i in body[:_SAMPLE]]
        row_names = firsts == [str(n + 1) for n in range(len(firsts))] or rows.delimiter != ","
        if header and row_names and all(filled_width(rows.cells[i]) == allowed + 1 for i in body):
            header, allowed = ["", *header], allowed + 1  # as R writes row names
        if header and rows.delimiter == " " and len(header) > width > 1:
            warn(f"{name}: the header has more words than there are columns, so go by position")
            header, allowed = None, width
        for i in body:
            row = rows.cells[i]
            if len(row) > allowed and filled_width(row) > allowed:
                if rows.delimiter == " " and _ends_in_remark(row, allowed):
                    continue
                raise InputError(
                    f"{name}, line {rows.lines[i]}: {filled_width(rows.cells[i])} cells where "
                    f"{'the header has' if header else 'another row has'} {allowed}; quote any "
                    f"number or label that holds a {rows.delimiter!r}, or fill the short row"
                )
    width = max(width, filled_width(header or []))
    return header and _fit(header, width), width


def _ends_in_remark(row: list[Any], width: int) -> bool:
    """As "Provisional" after a full row of numbers."""
    is_full = all(is_plain(cell) or is_absent(cell) for cell in row[1:width])
    return width > 1 and is_full and is_heading(row[width]) and row[width].isalpha()


def _with_gaps(rows: Rows, body: list[int]) -> list[int]:
    """In a single column a blank row is a missing value, unless the file is double-spaced."""
    steps = {b - a for a, b in itertools.pairwise(body)}
    if len(steps) == 1 and len(body) > 2:
        return body
    filled = set(body)
    return [
        i for i in range(body[0], body[-1] + 1) if i in filled or not filled_width(rows.cells[i])
    ]
