"""A document for pdflatex. Each table can be copied out; it needs booktabs, and longtable if long."""

import re
import unicodedata

from mcsim.reports.document import Alert, Bullets, Cell, Code, Document, Heading, Part, Table
from mcsim.text import printable

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern, booktabs, longtable, float}
\usepackage[a4paper, margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\setlength{\tabcolsep}{4.5pt}
\setlength{\LTcapwidth}{\textwidth}
\raggedbottom
\sloppy
\begin{document}"""
_ROWS_ON_A_PAGE = 40
_LONG_LABEL = 30

_ESCAPES = {
    **{each: "\\" + each for each in "#$%&_{}"},
    **{each: "{" + each + "}" for each in "[]*"},  # after \\ or \item they would be options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "∞": r"$\infty$",
    "↓": r"$\downarrow$",
    "↑": r"$\uparrow$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "−": "$-$",
    "×": r"$\times$",
    "–": "--",
    "—": "---",
    "’": "'",
    "…": r"\dots{}",
}
_MARKS = {"conservative": r"\rlap{$^\downarrow$}", "liberal": r"\rlap{$^\uparrow$}"}
_LATIN_BEYOND_T1 = "ĦħĸĿŀŉŦŧſ"


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isascii() or ("À" <= character <= "ž" and character not in _LATIN_BEYOND_T1):
        return character
    if "α" <= character <= "ω" and character not in "οςλ":
        return f"$\\{unicodedata.name(character).split()[-1].lower()}$"
    # pdflatex would stop at any other character, so it is shown by its code.
    return r"$\lambda$" if character == "λ" else f"{{[}}U+{ord(character):04X}{{]}}"


def escape(text: str) -> str:
    escaped = "".join(map(_character, unicodedata.normalize("NFC", printable(text))))
    return re.sub(r"(?<=[-,'])(?=[,'])", "{}", escaped).replace("$$", "")


def _cell(cell: Cell, *, numeric: bool = False) -> str:
    text = cell.latex or escape(cell.text)
    return (re.sub("^-", "$-$", text) if numeric else text) + _MARKS.get(cell.verdict or "", "")


def _header(table: Table) -> list[str]:
    lines = [r"\toprule"]
    for row in table.header[:-1]:
        start, rules = 1, []
        for cell in row:
            if cell.text:
                rules.append(rf"\cmidrule(lr){{{start}-{start + cell.span - 1}}}")
            start += cell.span
        spans = (rf"\multicolumn{{{cell.span}}}{{c}}{{{_cell(cell)}}}" for cell in row)
        lines += [" & ".join(spans) + r" \\", "".join(rules)]
    return [*lines, " & ".join(map(_cell, table.header[-1])) + r" \\", r"\midrule"]


def _table(table: Table) -> str:
    columns = "".join(
        "r"
        if j >= table.labels
        else "p{4cm}"
        if max(len(c.text) for c in cells) > _LONG_LABEL
        else "l"
        for j, cells in enumerate(zip(*table.rows, strict=True))
    )
    body = "\n\\midrule\n".join(
        "\n".join(
            " & ".join(_cell(c, numeric=j >= table.labels) for j, c in enumerate(row)) + r" \\"
            for row in group
        )
        for group in table.groups
    )
    caption, notes = rf"\caption{{{escape(table.caption)}}}", escape(" ".join(table.notes))
    notes = rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {notes}}}" if notes else ""
    if len(table.rows) <= _ROWS_ON_A_PAGE:
        opening = [r"\begin{table}[H]\centering\small", caption + r"\smallskip"]
        grid = [rf"\begin{{tabular}}{{{columns}}}", *_header(table), body, r"\bottomrule"]
        return "\n".join([*opening, *grid, r"\end{tabular}", notes + r"\end{table}"])
    opening = [rf"{{\small\begin{{longtable}}{{{columns}}}", caption + r" \\"]
    heads = [
        *_header(table),
        r"\endfirsthead",
        *_header(table),
        r"\endhead",
        r"\bottomrule\endfoot",
    ]
    return "\n".join([*opening, *heads, body, r"\end{longtable}}", notes])


def _part(part: Part) -> str:
    match part:
        case Heading(text):
            return rf"\subsection*{{{escape(text)}}}"
        case Bullets(items):
            return "\n".join(
                [r"\begin{itemize}", *(rf"\item {escape(i)}" for i in items), r"\end{itemize}"]
            )
        case Code(text):
            lines = (
                re.sub("^ +", lambda m: "~" * len(m[0]), escape(each)) for each in text.splitlines()
            )
            return (
                r"{\ttfamily\small\raggedright "
                + "\\\\\n".join(rf"\mbox{{}}{each}" for each in lines)
                + r"\par}"
            )
        case Alert(text):
            return rf"\emph{{{escape(text)}}}"
        case Table():
            return _table(part)
    return escape(part) if isinstance(part, str) else ""


def to_latex(document: Document) -> str:
    parts = [_PREAMBLE, rf"\section*{{{escape(document.title)}}}", *map(_part, document.parts)]
    return "\n\n".join([*filter(None, parts), r"\end{document}"]) + "\n"
