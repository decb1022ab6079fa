"""Comment lines in a text file, whichever mark they have."""

import re
from collections import Counter
from collections.abc import Sequence

from mcsim.readers.numbers import is_missing

# The marks that also start data, as in ";5", "*2020" or "--", count only before a word.
_MARK = re.compile(r"""\s*"?(#+|```|//+|%+|!+|/\*+|(?:;+ |\*+|--+|'|REM )(?= *[^\W\d]))""")
_FIRST_CELL = re.compile(r"[^\s,;|]*")
_AFTER_DATA = re.compile(r"(?<=\d)\s+(#|//) [^\t,;|\"]*$")


def split_comments(lines: Sequence[str]) -> tuple[list[str], dict[int, str]]:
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
    comments = {i: lines[i][match.end() :].strip(' "') for i, match in marked.items()}
    for i, match in marked.items():
        if match[1].startswith("/*") and "*/" not in lines[i]:
            end = next((k for k in range(i, min(i + 500, len(lines))) if "*/" in lines[k]), i)
            comments |= {k: lines[k] for k in range(i + 1, end + 1)}
    return ["" if i in comments else line for i, line in enumerate(kept)], comments


def _starts_with_data(line: str, mark: str) -> bool:
    first = _FIRST_CELL.findall(line.strip(' "'))[0].rstrip('"')
    if mark.startswith("#"):
        return first.strip("#") != "" and is_missing(first)  # #N/A
    # A quoted word, or a label beside numbers, is no comment.
    return (mark == "'" and line.count("'") > 1) or (
        mark[0] in "*-;'" and bool(re.search(r"[\t,;|] *-?[\d.,]+\s*$", line))
    )
