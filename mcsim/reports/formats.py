"""A document as terminal text, Markdown or HTML; a data frame as CSV."""

import base64
import re
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from mcsim.reports.document import (
    MARKS,
    Alert,
    Bullets,
    Cell,
    Code,
    Document,
    Heading,
    Part,
    Picture,
    Table,
)
from mcsim.reports.latex import to_latex
from mcsim.text import pad, printable, width_of

_LINE = 96
_GAP = "  "


def render(document: Document, format: str) -> str:
    writers: dict[str, Any] = {
        "text": to_text,
        "markdown": to_markdown,
        "latex": to_latex,
        "html": to_html,
    }
    return writers[format](document)


def _wrap(text: str, first: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _LINE,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_on_hyphens=False,
    )


def _marked(cell: Cell) -> str:
    return printable(cell.text) + MARKS.get(cell.verdict or "", "")


def to_text(document: Document) -> str:
    def write(part: Part) -> str:
        match part:
            case Heading(text):
                return f"{text}\n{'-' * len(text)}"
            case Bullets(items):
                return "\n".join(_wrap(item, "- ") for item in items)
            case Code(text):
                return textwrap.indent("\n".join(map(printable, text.splitlines())), "    ")
            case Alert(text):
                return _wrap(text, "! ")
            case Table():
                return _text_table(part)
        return _wrap(part) if isinstance(part, str) else ""

    title = printable(document.title)
    parts = [f"{title}\n{'=' * width_of(title)}", *map(write, document.parts)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _text_table(table: Table) -> str:
    marked = {j for row in table.rows for j, cell in enumerate(row) if cell.verdict in MARKS}

    def texts(row: list[Cell]) -> list[str]:
        """Numbers stay aligned whether or not they carry a mark."""
        return [
            _marked(c) + " " * (j in marked and c.verdict not in MARKS) for j, c in enumerate(row)
        ]

    groups = [[texts(row) for row in group] for group in [table.header[-1:], *table.groups]]
    widths = [
        max(map(width_of, column)) for column in zip(*(r for g in groups for r in g), strict=True)
    ]
    upper = []
    for row in table.header[:-1]:
        start, cells = 0, []
        for cell in row:
            room = sum(widths[start : start + cell.span]) + len(_GAP) * (cell.span - 1)
            widths[start] += max(width_of(cell.text) - room, 0)
            cells.append(printable(cell.text).center(room))
            start += cell.span
        upper.append(_GAP.join(cells).rstrip())

    def line(row: list[str]) -> str:
        return _GAP.join(
            pad(c, widths[j], right=j >= table.labels) for j, c in enumerate(row)
        ).rstrip()

    rule = "─" * (sum(widths) + len(_GAP) * (len(widths) - 1))
    lines = [_wrap(table.title), rule, *upper]
    for group in groups:
        lines += [*map(line, group), rule]
    return "\n".join([*lines, *map(_wrap, table.notes)])


def _markdown(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    text = re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return re.sub(r"^([-+=](?= |$))", r"\\\1", text)


def to_markdown(document: Document) -> str:
    def write(part: Part) -> str:
        match part:
            case Heading(text):
                return f"## {_markdown(text)}"
            case Bullets(items):
                return "\n".join(f"- {_markdown(item)}" for item in items)
            case Code(text):
                fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
                return f"{fence}\n{text.rstrip()}\n{fence}"
            case Alert(text):
                return f"> {_markdown(text)}"
            case Table():
                return _markdown_table(part)
        return _markdown(part) if isinstance(part, str) else ""

    parts = [f"# {_markdown(document.title)}", *map(write, document.parts)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _markdown_table(table: Table) -> str:
    levels = [[cell.text for cell in row for _ in range(cell.span)] for row in table.header]
    header = [_markdown(": ".join(filter(None, texts))) for texts in zip(*levels, strict=True)]
    alignment = ["---" if j < table.labels else "---:" for j in range(len(header))]
    rows = [header, alignment, *([_markdown(_marked(cell)) for cell in row] for row in table.rows)]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([_markdown(table.title), grid, *map(_markdown, table.notes)])


def _embedded(picture: Picture) -> str:
    return "data:image/png;base64," + base64.b64encode(picture.png).decode()


def to_html(document: Document, *, whole_page: bool = True) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    return template.render(
        title=document.title,
        parts=[(type(part).__name__, part) for part in document.parts],
        whole_page=whole_page,
        marks=MARKS,
        embedded=_embedded,
    )


def to_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def as_text(value: Any) -> Any:
        return (
            f"'{value}"
            if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
            else value
        )

    texts = {
        name: column.map(as_text) for name, column in frame.items() if column.dtype.kind == "O"
    }
    return frame.assign(**texts).rename(columns=as_text).to_csv(index=False, lineterminator="\n")
