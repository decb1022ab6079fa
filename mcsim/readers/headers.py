"""Which row, or which comment, names the columns."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from mcsim.readers.dates import is_date
from mcsim.readers.formats import Rows, split_line
from mcsim.readers.kinds import (
    Fits,
    is_heading,
    is_text,
    periods_across,
)
from mcsim.readers.names import column_key
from mcsim.readers.numbers import is_absent, is_number, is_truth, tidy

# Under a header: a rule, or each column's width and type, as in 8n, F6.2 or %5d.
_FORMAT_CODE = re.compile(r"\d+[sdnSDN]|[AIFE]\d+(\.\d+)?|%[\d.]*[sdfg]|:?[-=_+]{3,}:?")


def filled_width(row: list[Any]) -> int:
    """The row's length without empty cells at its end."""
    if row and row[-1] != "":
        return len(row)
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell != ""), 0)


def mark_truth_headings(sample: list[list[Any]]) -> None:
    """Above a column of counts, "No" is its name and not a zero."""
    for i, row in enumerate(sample[:20]):
        for j, cell in enumerate(row[:100]):
            if is_truth(cell):
                below = {str(other[j]) for other in sample[i + 1 :] if is_number(other[j])}
                if not any(map(is_truth, below)) and below - {"0", "1", "0.0", "1.0"}:
                    row[j] = f"{cell} "


def find_header(
    sample: list[list[Any]], kinds: dict[int, Fits], wanted: set[str]
) -> tuple[int | None, int, bool]:
    """Where the header is, if anywhere; where the data start; and whether that is beyond doubt."""
    formats = [
        i for i, row in enumerate(sample[:-1][:50]) if i and _is_format_row(sample, i, kinds)
    ]
    counts = [
        0 if i in formats else sum(fits(row[j]) for j, fits in kinds.items())
        for i, row in enumerate(sample)
    ]
    full = counts.index(max(counts))
    headings = [sum(is_name(row[j]) for j in kinds) for row in sample[:full]]
    wordy = [i for i in range(full) if headings[i] and not counts[i] and i not in formats]
    wordy = [i for i in wordy if i - 1 not in wordy or not _recurs(sample, i, full)]

    def under(header: int, *, is_sure: bool = False) -> tuple[int, int, bool]:
        skipped = wordy + formats
        return header, next(i for i in itertools.count(header + 1) if i not in skipped), is_sure

    for i, row in enumerate(sample[: min(full + 1, 50, len(sample) - 1)]):
        if any(2 * count > len(kinds) > 3 for count in headings[:i]):
            break
        if _heads_wide_table(row) and not _heads_wide_table(sample[i + 1]):
            return under(i, is_sure=True)
    for i, row in enumerate(sample[: full + 1] if wanted else []):
        # Columns may be named by years; a small number means a position.
        if any(
            not name.isdigit() or int(name) > len(row)
            for name in wanted & set(map(column_key, row))
        ):
            return under(i, is_sure=i in wordy and filled_width(row) > 1)
    titles = [i for i in wordy if filled_width(sample[i]) == 1 < len(sample[i])]
    if headers := [i for i in wordy if i not in titles]:
        return under(max(reversed(headers), key=headings.__getitem__))
    start = next(i for i, row in enumerate(sample) if counts[i] or not is_heading(row[0]))
    first = min(kinds)
    named_by_numbers = start < full and is_name(sample[start][first])
    # pandas names its index "", and an unnamed column 0.
    if named_by_numbers or (full == 1 and sample[0][:2] == ["", "0"] and first == 0):
        return under(start)
    return None, start, False


def is_name(cell: Any) -> bool:
    return is_heading(cell) and (len(cell) <= 2 or not is_absent(cell))


def _recurs(sample: list[list[Any]], i: int, full: int) -> bool:
    """A word that the data also have in that column is no heading."""
    below = sample[full : full + 30]
    return any(
        is_text(c) and any(row[j] == c for row in below) for j, c in enumerate(sample[i][:99])
    )


def _is_format_row(sample: list[list[Any]], i: int, kinds: dict[int, Fits]) -> bool:
    """Codes or a rule under the header, or a row of units with nothing in it but dashes."""

    def codes(row: list[Any]) -> int:
        return sum(isinstance(c, str) and bool(_FORMAT_CODE.fullmatch(c)) for c in row[:100])

    if not any(map(is_heading, sample[i - 1][:100])) or filled_width(sample[i - 1]) < 2:
        return False
    if all(cell in ("", "-") for cell in sample[i]):
        # Without a column of dates or labels, that could be a row of missing values.
        columns = itertools.islice(zip(*sample[i + 1 : i + 9], strict=True), 100)
        return any(j not in kinds or _is_index(cells) for j, cells in enumerate(columns))
    enough = max(2, min(filled_width(sample[i]), 100) / 2)
    return codes(sample[i]) >= enough > codes(sample[i + 1])


def _is_index(cells: Sequence[Any]) -> bool:
    numbers = [str(cell).removesuffix(".0") for cell in cells]
    return all(map(is_date, cells)) or numbers == [str(n + 1) for n in range(len(cells))]


def _heads_wide_table(row: list[Any]) -> bool:
    """Names of periods, or 1, 2, 3 and so on after a word."""
    if len(row) < 4:
        return False
    counted = [str(cell).removesuffix(".0") for cell in row if is_number(cell)]
    counts_up = len(counted) > 5 and counted == [str(n + 1) for n in range(len(counted))]
    return (counts_up and not is_number(row[0])) or bool(periods_across(row))


def headers_in_comments(rows: Rows, body: list[int]) -> dict[int, list[Any]]:
    """The comments above the data that have one name for each column, by line."""
    width = max(filled_width(rows.cells[i]) for i in body[:1000])
    above = [(line, text) for line, text in rows.comments if line < rows.lines[body[0]]]
    found = {}
    for line, text in above[-200:]:
        unprefixed = re.sub(r"^\w+( \w+)?: ", "", tidy(text))
        splits = [re.split(r",\s+", unprefixed)] if rows.delimiter == " " else []
        splits += [split_line(each, rows.delimiter or ",") for each in (unprefixed, text)]
        splits += [re.split(gap, unprefixed) for gap in (r"\s{2,}", r"\s*,\s*", r"\s+")]
        fitting = (cells for cells in splits if filled_width(cells) == width)
        if (names := next(fitting, None)) and any(map(is_heading, names)):
            found[line] = names
    return found


def best_header(
    headers: dict[int, list[Any]], wanted: set[str], uncommented: int | None
) -> list[Any] | None:
    def merit(line: int) -> tuple[int, ...]:
        names, is_plain_row = headers[line], line == uncommented
        return (
            len(wanted & set(map(column_key, names))),
            is_plain_row and filled_width(names) >= max(map(filled_width, headers.values())),
            any(name in ("year", "date", "time") for name in map(column_key, names)),
            line,
        )

    return headers[max(headers, key=merit)] if headers else None
