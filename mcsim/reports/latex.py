"""A document for pdflatex. Each table can be copied out; it needs booktabs and float,
and graphicx if it is wide.
"""

import math
import re
import unicodedata

from mcsim.reports.document import Alert, Bullets, Cell, Code, Document, Heading, Part, Table
from mcsim.text import printable

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern, booktabs, float, graphicx}
\usepackage[a4paper, margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\setlength{\tabcolsep}{5.5pt}
\frenchspacing
\raggedbottom
\sloppy
\begin{document}"""
# Long tables are cut here and not by longtable, which is misaligned until a second pass.
_ROWS_ON_A_PAGE = 54
_WIDE = 90
_SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{"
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
    "‖": r"$\|$",
    "″": "$''$",
    "²": "$^2$",
    "₁": "$_1$",
    "₂": "$_2$",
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
    return [*lines, " & ".join(map(_cell, table.header[-1])) + r" \\"]


def _pages(table: Table) -> list[list[list[list[Cell]]]]:
    """The groups of rows on each page. A group is cut only if it is longer than a page."""
    pages: list[list[list[list[Cell]]]] = [[]]
    for group in table.groups:
        size = math.ceil(len(group) / math.ceil(len(group) / _ROWS_ON_A_PAGE))
        for start in range(0, len(group), size):
            piece = group[start : start + size]
            if sum(len(each) + 0.4 for each in pages[-1]) + len(piece) > _ROWS_ON_A_PAGE + 2:
                pages.append([])
            pages[-1].append(piece)
    return pages


def _table(table: Table) -> str:
    widths = table.widths
    labels = ("p{4cm}" if width > _LONG_LABEL else "l" for width in widths[: table.labels])
    columns = "".join(labels) + "r" * (len(widths) - table.labels)
    wide = sum(widths) + 2 * len(widths) > _WIDE
    crowded = wide or len(table.rows) > 40
    size, pages, lines = r"\footnotesize" if crowded else r"\small", _pages(table), []
    for number, page in enumerate(pages):
        caption = rf"\caption{{{escape(table.caption)}}}"
        if number or table.continued:
            caption = r"\addtocounter{table}{-1}\caption{Continued.}"
        lines += [rf"\begin{{table}}[H]\centering{size}", rf"{caption}\smallskip"]
        lines += [_SHRINK_TO_FIT * wide + rf"\begin{{tabular}}{{{columns}}}", *_header(table)]
        for group in page:
            lines.append(r"\midrule")
            for row in group:
                cells = (_cell(cell, numeric=j >= table.labels) for j, cell in enumerate(row))
                lines.append(" & ".join(cells) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}" + "}" * wide]
        if table.notes and number == len(pages) - 1:
            notes = escape(" ".join(table.notes))
            lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {notes}}}")
        lines.append(r"\end{table}")
    return "\n".join(lines)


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
