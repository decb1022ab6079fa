"""A report before it has a format. Plain strings are always text, and are escaped when written."""

from dataclasses import dataclass, field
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


MARKS = {"conservative": "↓", "liberal": "↑"}
