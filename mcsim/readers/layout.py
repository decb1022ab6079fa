"""Find the header and the data among titles, blank rows, totals and footnotes."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from mcsim.errors import InputError, warn
from mcsim.readers.formats import Rows
from mcsim.readers.numbers import is_missing, is_number

_TOTAL = re.compile(
    r"\W*(grand |sub-?)?(totals?|totale?|totaal|totalt|sum|summe|summa|somme|suma|soma|gesamt"
    r"|insgesamt|overall|mean|average|итого|всего|合計|合计|σ)(?P<rest>\b.*)?",
    re.IGNORECASE,
)
_SPOILT_NUMBER = re.compile(r"[-+<>~$€£(]?\s*(\d\S*|[Ii]nf(inity)?)|#[A-Z/0]+[!?]")
_SAMPLE = 1000


def column_key(name: Any) -> str:
    """What is left of a column's name without case, spacing and underscores."""
    return re.sub(r"[\s_-]+", " ", str(name).lstrip("#")).strip().casefold()


def _filled(row: list[Any]) -> int:
    """The row's length without empty cells at its end."""
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell != ""), 0)


def _quoted(row: list[Any]) -> str:
    return repr(" ".join(str(cell) for cell in row if cell != "")[:50])


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and not is_number(cell)


def _is_heading(cell: Any) -> bool:
    """Text that is not a mistyped or censored number, such as 11x0, <5 or #DIV/0!."""
    return _is_text(cell) and not _SPOILT_NUMBER.fullmatch(cell)


def _holds_numbers(column: Sequence[Any]) -> bool:
    """Allowing for a title and a header above them."""
    count = sum(map(is_number, column))
    return count >= max(sum(map(_is_text, column)) - 2, min(len(column) / 3, 3))


def find_table(rows: Rows, name: str, wanted: Sequence[str]) -> tuple[list[Any] | None, Rows]:
    """The header, if there is one, and the rows of data, all of one width."""
    kept = [i for i, row in enumerate(rows.cells) if _filled(row)]
    sample = [rows.cells[i] for i in kept[:_SAMPLE]]
    width = max(map(_filled, sample), default=0)
    sample = [row + [""] * (width - len(row)) for row in sample]
    columns = list(zip(*sample, strict=False))[:width]
    numeric = [j for j, column in enumerate(columns) if _holds_numbers(column)]
    if not numeric:
        raise InputError(f"{name}: no column of numbers was found; check the file and its units")
    header_at, start = _find_header(sample, numeric, {column_key(each) for each in wanted})
    for i, row in enumerate(sample[:start]):
        # A title is passed over in silence, unless it might be data.
        doubtful = (
            any(is_number(row[j]) for j in numeric)
            or (header_at is not None and i > header_at)
            or width == 1 < start
        )
        if doubtful:
            role = "taken as the header" if i == header_at else "not data and was left out"
            warn(f"{name}, line {rows.lines[kept[i]]} is {role}: {_quoted(row)}")
    body = _drop_summaries(rows, kept[start:], numeric, name)
    if not body:
        raise InputError(f"{name}: there are no rows of data; check the file")
    header = None if header_at is None else rows.cells[kept[header_at]]
    header, width = _check_widths(rows, body, header, name)
    if width == 1:
        body = _with_gaps(rows, body)
        if start and body[0] - kept[start - 1] > 1 and body[:2] == [body[0], body[0] + 1]:
            warn(f"{name}, line {rows.lines[body[0] - 1]} is blank; it was not counted as a row")
    cells = [(rows.cells[i] + [""] * width)[:width] for i in body]
    return header, Rows(cells, [rows.lines[i] for i in body], rows.delimiter)


def _find_header(
    sample: list[list[Any]], numeric: list[int], wanted: set[str]
) -> tuple[int | None, int]:
    """Where the header is, if anywhere, and where the data start."""
    counts = [sum(is_number(row[j]) for j in numeric) for row in sample]
    full = counts.index(max(counts))
    headings = [sum(_is_heading(row[j]) for j in numeric) for row in sample[:full]]
    wordy = [i for i in range(full) if headings[i] and not counts[i]]

    def under(header: int) -> tuple[int, int]:
        return header, next(i for i in itertools.count(header + 1) if i not in wordy)

    for i, row in enumerate(sample[: full + 1]):
        # Columns may be named by years; a small number means a position.
        if any(
            not name.isdigit() or int(name) > len(row)
            for name in wanted & set(map(column_key, row))
        ):
            return under(i)
    titles = [i for i in wordy if _filled(sample[i]) == 1 < len(sample[i])]
    if headers := [i for i in wordy if i not in titles]:
        return under(max(reversed(headers), key=headings.__getitem__))
    start = next(i for i, row in enumerate(sample) if counts[i] or not _is_heading(row[0]))
    named_by_numbers = start < full and _is_heading(sample[start][numeric[0]])
    # pandas names its index "", and an unnamed column 0.
    if named_by_numbers or (full == 1 and sample[0][:2] == ["", "0"] and numeric[0] == 0):
        return under(start)
    return None, start


def _drop_summaries(rows: Rows, body: list[int], numeric: list[int], name: str) -> list[int]:
    """Without comments, rows labelled as totals, and notes under the table."""

    def is_total(row: list[Any], *, closing: bool) -> bool:
        match = next((_TOTAL.fullmatch(cell) for cell in row if _is_text(cell)), None)
        return bool(match and (closing or not re.search(r"\w", match["rest"] or "")))

    def is_note(row: list[Any]) -> bool:
        first = next(cell for cell in row if cell != "")
        has_data = any(is_number(cell) for cell in row) or any(
            map(is_missing, row[1 : _filled(row)])
        )
        return (
            not has_data and _is_heading(first) and (" " in first or ":" in first or 0 in numeric)
        )

    dropped = {}
    for i in reversed(body):
        if is_total(rows.cells[i], closing=True):
            dropped[i] = "a total"
        elif is_note(rows.cells[i]):
            dropped[i] = "a note"
        else:
            break
    for i in body:
        first = rows.cells[i][0] or rows.cells[i][min(1, len(rows.cells[i]) - 1)]
        if isinstance(first, str) and not first[:1].isdigit() and i not in dropped:
            if first.startswith("# "):
                dropped[i] = "a comment"
            elif is_total(rows.cells[i], closing=False):
                dropped[i] = "a total"
    for i in sorted(dropped):
        warn(
            f"{name}, line {rows.lines[i]} is {dropped[i]} and was left out: "
            f"{_quoted(rows.cells[i])}"
        )
    return [i for i in body if i not in dropped]


def _check_widths(
    rows: Rows, body: list[int], header: list[Any] | None, name: str
) -> tuple[list[Any] | None, int]:
    """A row with extra cells most likely has an unquoted comma in a number."""
    width = max(_filled(rows.cells[i]) for i in body)
    if rows.delimiter is not None:
        allowed = len(header) if header else min(len(rows.cells[i]) for i in body)
        firsts = [rows.cells[i][0] for i in body[:_SAMPLE]]
        row_names = firsts == [str(n + 1) for n in range(len(firsts))] or rows.delimiter != ","
        if header and row_names and all(_filled(rows.cells[i]) == allowed + 1 for i in body):
            header, allowed = ["", *header], allowed + 1  # as R writes row names
        for i in body:
            if _filled(rows.cells[i]) > allowed:
                raise InputError(
                    f"{name}, line {rows.lines[i]}: {_filled(rows.cells[i])} cells where "
                    f"{'the header has' if header else 'another row has'} {allowed}; quote any "
                    f"number or label that holds a {rows.delimiter!r}, or fill the short row"
                )
    width = max(width, _filled(header or []))
    return header and (header + [""] * width)[:width], width


def _with_gaps(rows: Rows, body: list[int]) -> list[int]:
    """In a single column a blank row is a missing value, unless the file is double-spaced."""
    steps = {b - a for a, b in itertools.pairwise(body)}
    if len(steps) == 1 and len(body) > 2:
        return body
    filled = set(body)
    return [i for i in range(body[0], body[-1] + 1) if i in filled or not _filled(rows.cells[i])]
