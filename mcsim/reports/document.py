"""A report before it has a format. Plain strings are always text, and are escaped when written."""

import io
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Cell:
    text: str
    latex: str | None = None  # mcsim's own mathematics, in place of the text
    span: int = 1
    verdict: str | None = None


@dataclass
class Table:
    caption: str
    header: list[list[Cell]]
    groups: list[list[list[Cell]]]  # rows, with a rule between groups
    labels: int  # leading columns that name the row
    notes: list[str] = field(default_factory=list)
    continued: bool = False  # more columns of the table before it
    number: int | None = None

    @property
    def title(self) -> str:
        if self.continued:
            return f"Table {self.number}, continued." if self.number else "Continued."
        return f"Table {self.number}. {self.caption}" if self.number else self.caption

    @property
    def rows(self) -> list[list[Cell]]:
        return [row for group in self.groups for row in group]

    @property
    def widths(self) -> list[int]:
        """The longest text in each column, with its lowest heading."""
        columns = zip(self.header[-1], *self.rows, strict=True)
        return [max(len(cell.text) for cell in column) for column in columns]


@dataclass
class Picture:
    name: str  # for its files
    caption: str
    figure: "Figure"
    number: int | None = None

    @property
    def title(self) -> str:
        return f"Figure {self.number}. {self.caption}" if self.number else self.caption

    @cached_property
    def png(self) -> bytes:
        from mcsim.reports.plotting import write_figure

        write_figure(self.figure, buffer := io.BytesIO(), "png")
        return buffer.getvalue()


@dataclass
class Heading:
    text: str


@dataclass
class Bullets:
    items: list[str]


@dataclass
class Code:
    text: str


@dataclass
class Alert:
    text: str


Part = str | Heading | Bullets | Code | Alert | Table | Picture


@dataclass
class Document:
    title: str
    parts: list[Part]


def numbered(parts: Iterable[Part]) -> list[Part]:
    """The same parts, with their tables and figures given numbers."""
    parts, counts = list(parts), Counter[type]()
    for part in parts:
        if isinstance(part, Table | Picture):
            counts[type(part)] += not (isinstance(part, Table) and part.continued)
            part.number = counts[type(part)]
    return parts


def refer_to(tables: Sequence[Table]) -> str:
    *others, last = dict.fromkeys(str(each.number) for each in tables)
    return f"Tables {', '.join(others)} and {last}" if others else f"Table {last}"


MARKS = {"conservative": "↓", "liberal": "↑"}
