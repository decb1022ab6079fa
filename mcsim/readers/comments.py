"""Comment lines in a text file, whichever mark they have."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Sequence

from mcsim.errors import warn
from mcsim.readers.dates import is_date
from mcsim.readers.numbers import is_absent, is_missing, is_number

# The marks that also start data, as in ";5", "*2020" or "--", count only before a word.
_MARK = re.compile(r"""\s*"?(#+|```|//+|%+|!+|/\*+|(?:;+ |\*+|--+|'|REM )(?= *[^\W\d]))""")
_FIRST_CELL = re.compile(r"[^\s,;|]*")
_AFTER_DATA = re.compile(r"(?<=\d)\s+(#|//) [^\t,;|\"]*$")


def split_comments(lines: Sequence[str], name: str) -> tuple[list[str], dict[int, str]]:
    """The lines with the comments blank; and the comments without their marks, by index."""
    marked = {
        i: match
        for i, line in enumerate(lines)
        if not line[:1].isalnum() or line.startswith("REM ")
        if (match := _MARK.match(line)) and not _starts_with_data(line, match[1])
    }
    kept = [_AFTER_DATA.sub("", line) if "# " in line or "// " in line else line for line in lines]
    if not marked:
        return kept, {}
    # A mark on all the rows is part of their labels, as in #1, #2, #3.
    others = [line for i, line in enumerate(lines) if i not in marked and line.strip()]
    if len(others) < min(len(marked), 4) and sum(bool(re.search(r"\d", x)) for x in others) < 2:
        label_mark = Counter(match[1] for match in marked.values()).most_common(1)[0][0]
        marked = {i: match for i, match in marked.items() if match[1] != label_mark}
    elif rows := _rows_among(lines, marked):
        warn(
            f"{name}, line {rows[0] + 1} starts with {marked[rows[0]][1]!r} but was read as data, "
            f"as were all {len(rows):,} such rows; to leave one out, start it with '# '"
        )
        for i in rows:
            del marked[i]
    comments = {i: lines[i][match.end() :].strip(' "') for i, match in marked.items()}
    for i, match in marked.items():
        if match[1].startswith("/*") and "*/" not in lines[i]:
            end = next((k for k in range(i, min(i + 500, len(lines))) if "*/" in lines[k]), i)
            comments |= {k: lines[k] for k in range(i + 1, end + 1)}
    return ["" if i in comments else line for i, line in enumerate(kept)], comments


def _rows_among(lines: Sequence[str], marked: dict[int, re.Match[str]]) -> list[int]:
    """Where rows start with a name, a mark that is joined to it may be a part of it: #12, !x."""
    unmarked = (i for i, line in enumerate(lines) if i not in marked and line.strip())
    plain = list(itertools.islice(unmarked, 300))
    joined = [i for i, match in marked.items() if not lines[i].startswith(" ", match.end())]
    joined = [i for i in joined if plain and i > plain[0]]
    if not joined:
        return []
    sample = "".join(lines[i] for i in plain + joined[:300])
    delimiter = max("\t;|,", key=sample.count)
    delimiter = delimiter if 2 * sample.count(delimiter) > len(plain) else " "
    cells = {i: _cells(lines[i], delimiter) for i in plain + joined}
    shapes = {i: tuple(is_number(c) or is_absent(c) for c in row[1:]) for i, row in cells.items()}
    model = Counter(shapes.values()).most_common(1)[0][0]
    names = {cells[i][0] for i in plain if shapes[i] == model}
    if not any(model) or 2 * sum(is_number(each) or is_date(each) for each in names) > len(names):
        return []
    # With the name of other rows, it is one of them that has been struck out.
    return [
        i for i in joined if shapes[i] == model and cells[i][0].lstrip(marked[i][1]) not in names
    ]


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in row]


def _starts_with_data(line: str, mark: str) -> bool:
    first = _FIRST_CELL.findall(line.strip(' "'))[0].rstrip('"')
    if mark.startswith("#"):
        return first.strip("#") != "" and is_missing(first)  # #N/A
    # A quoted word, or a label beside numbers, is no comment.
    return (mark == "'" and line.count("'") > 1) or (
        mark[0] in "*-;'" and bool(re.search(r"[\t,;|] *-?[\d.,]+\s*$", line))
    )
