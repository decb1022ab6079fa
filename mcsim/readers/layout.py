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
_SAMPLE = 1000


def column_key(name: Any) -> str:
    """What is left of a column's name without case, spacing and underscores."""
    return re.sub(r"[\s_-]+", " ", str(name).lstrip("#")).strip().casefold()


def _filled(row: list[Any]) -> int:
    """The row's length without empty cells at its end."""
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell != ""), 0)


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and not is_number(cell)


def _is_heading(cell: Any) -> bool:
    """Text that is not a mistyped or censored number, such as 11x0 or <5."""
    return _is_text(cell) and not re.match(r"[-+<>~$€£(]?\s*\d\S*$", cell)


def find_table(rows: Rows, name: str, wanted: Sequence[str]) -> tuple[list[Any] | None, Rows]:
    """The header, if there is one, and the rows of data, all of one width."""
    kept = [i for i, row in enumerate(rows.cells) if _filled(row)]
    sample = [rows.cells[i] for i in kept[:_SAMPLE]]
    width = max(map(_filled, sample), default=0)
    sample = [row + [""] * (width - len(row)) for row in sample]
    numeric = [
        j
        for j, column in enumerate(list(zip(*sample, strict=False))[:width])
        if (count := sum(map(is_number, column)))
        and count >= sum(map(_is_text, column)) - 2
        and (count > 2 or count >= len(sample) / 3)
    ]
    if not numeric:
        raise InputError(f"{name}: no column of numbers was found; check the file and its units")
    header_at, start = _find_header(sample, numeric, {column_key(each) for each in wanted})
    for i in range(0 if header_at is None else header_at + 1, start):
        warn(f"{name}, line {rows.lines[kept[i]]} has no data and was left out")
    body = _drop_summaries(rows, kept[start:], numeric, name)
    if not body:
        raise InputError(f"{name}: there are no rows of data; check the file")
    header = None if header_at is None else rows.cells[kept[header_at]]
    header, width = _check_widths(rows, body, header, name)
    if width == 1:
        body = _with_gaps(rows, body)
    cells = [(rows.cells[i] + [""] * width)[:width] for i in body]
    return header, Rows(cells, [rows.lines[i] for i in body], rows.delimiter)


def _find_header(
    sample: list[list[Any]], numeric: list[int], wanted: set[str]
) -> tuple[int | None, int]:
    """Where the header is, if anywhere, and where the data start."""
    counts = [sum(is_number(row[j]) for j in numeric) for row in sample]
    full = counts.index(max(counts))
    above = range(full)
    headings = {i: sum(_is_heading(sample[i][j]) for j in numeric) for i in above}
    wordy = [
        i for i in above if headings[i] and (not counts[i] or _is_heading(sample[i][numeric[0]]))
    ]
    for i in range(full + 1):
        names = {column_key(cell) for cell in sample[i]}
        # Columns may be named by years; a small number means a position.
        named = {each for each in wanted if not each.isdigit() or int(each) > len(sample[i])}
        if named & names and (i in wordy or not counts[i] or all(map(str.isdigit, named))):
            return i, next((j for j in range(i + 1, full) if j not in wordy), max(full, i + 1))
    wordy = [i for i in wordy if _filled(sample[i]) > 1 or len(sample[i]) == 1]  # or it is a title
    if wordy:
        most = max(headings[i] + counts[i] for i in wordy)
        header_at = max(i for i in wordy if headings[i] + counts[i] == most)
        if len(numeric) == 1 and header_at - 1 in wordy and sample[header_at - 1].count("") == 0:
            warn(f"{sample[header_at][numeric[0]]!r} was taken as the header, under a title")
        return header_at, next((j for j in range(header_at + 1, full) if j not in wordy), full)
    if full == 1 and sample[0][0] == "" and numeric[0] == 0 and str(sample[0][1]) == "0":
        return 0, 1  # as pandas saves unnamed columns
    titles = itertools.takewhile(lambda i: not counts[i] and _filled(sample[i]) == 1, above)
    return None, sum(1 for i in titles if _is_heading(sample[i][0]))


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
        text = " ".join(str(cell) for cell in rows.cells[i] if cell != "")[:50]
        warn(f"{name}, line {rows.lines[i]} is {dropped[i]} and was left out: {text}")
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
