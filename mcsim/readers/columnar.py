"""Named columns of cells, which know where in the file they came from."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcsim.errors import InputError, warn
from mcsim.readers.codes import Missing
from mcsim.readers.dates import is_date
from mcsim.readers.names import column_key, nearest
from mcsim.readers.numbers import (
    CellError,
    is_absent,
    is_missing,
    is_number,
    likely_decimal,
    shown_decimal,
    tidy,
    to_numbers,
)
from mcsim.readers.units import is_flagged, is_quantity, split_quantity, without_units

_SAMPLE = 2000
_ENDS = 60
_WHOLE = re.compile(r"(0|-?[1-9]\d{0,14})(\.0+)?|-?\d(\.\d+)?[eE]\+0\d")


@dataclass(eq=False)
class Table:
    source: str
    names: list[str]
    columns: list[Any]  # each a sequence of cells, or an array of floats
    lines: Sequence[int]
    delimiter: str | None = None
    decimal: str | None = None
    missing: Missing = field(default_factory=Missing)
    date_order: str | None = None
    whole: "Table | None" = None  # of which these are some rows
    across: Sequence[str] | None = None  # the column that each row was, in a wide table
    _marks: dict[int, str] = field(default_factory=dict, init=False)
    _samples: dict[int, list[Any]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines)

    def line(self, row: int) -> str:
        place = f"{'line' if self.delimiter else 'row'} {self.lines[row]}"
        return place if self.across is None else f"{place}, under {self.across[row]}"

    def place(self, row: int) -> str:
        return f"{self.source}, {self.line(row)}"

    def take(self, rows: Sequence[int] | np.ndarray) -> "Table":
        picked = np.asarray(rows, int).tolist()

        def part(cells: Any) -> Any:
            return cells[picked] if isinstance(cells, np.ndarray) else [cells[i] for i in picked]

        return replace(
            self,
            columns=[part(each) for each in self.columns],
            lines=part(self.lines),
            whole=self.whole or self,
            across=self.across and part(self.across),
        )

    @property
    def outer_columns(self) -> list[int]:
        """Where labels, dates and groups are looked for: all columns, unless there are many."""
        every = list(range(len(self.names)))
        return every if len(every) <= 2 * _ENDS else every[:_ENDS] + every[-_ENDS:]

    def is_named(self, j: int) -> bool:
        return self.names[j] != f"column {j + 1}" and not self.names[j].startswith("Unnamed: ")

    def find(self, wanted: Any) -> int:
        """A column by name, or by its position from 1."""
        wanted = tidy(str(wanted))
        key = column_key(wanted)
        for matches in (lambda name: name == wanted, lambda name: column_key(name) == key):
            found = [j for j, name in enumerate(self.names) if matches(name)]
            if len(found) == 1:
                return found[0]
            if found:
                positions = " or ".join(str(j + 1) for j in found[:5])
                raise InputError(
                    f"{self.source}: {wanted!r} names several columns; say {positions}"
                )
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        if all(name.startswith("column ") for name in self.names):
            fix = f"the file has no header, so give a position from 1 to {len(self.names)}"
        else:
            fix = nearest(wanted, self.names)
        raise InputError(f"{self.source}: there is no column {wanted!r}; {fix}")

    def sample(self, j: int) -> list[Any]:
        """The first cells that are not missing."""
        if j not in self._samples:
            known = (cell for cell in self.columns[j] if cell != "" and not is_missing(cell))
            self._samples[j] = list(itertools.islice(known, _SAMPLE))
        return self._samples[j]

    def is_numeric(self, j: int) -> bool:
        """Whether most of a column are numbers, bare or with a unit or a flag."""
        if isinstance(self.columns[j], np.ndarray) or all(map(is_number, self.columns[j][:50])):
            return True
        cells = [c for c in self.sample(j) if not (is_absent(c) or self.missing.names(c))]
        count = sum(
            is_number(c) or (is_quantity(c) and (is_flagged(c) or not is_date(c))) for c in cells
        )
        return 2 * count > len(cells)

    def numbers(self, j: int, *, quiet: bool = False) -> np.ndarray:
        """NaN for a missing cell."""
        if isinstance(cells := self.columns[j], np.ndarray):
            return self.missing.blanked(cells)
        if self.missing.texts:
            cells = ["" if self.missing.names(cell) else cell for cell in cells]
        decimal = (self.whole or self).decimal_mark(j)
        with contextlib.suppress(CellError):
            return self.missing.blanked(to_numbers(cells, decimal))
        try:
            cells, removed = without_units(cells)
            values = to_numbers(cells, decimal)
        except CellError as error:
            raise InputError(f"{self.place(error.index)}, {self.names[j]}: {error}") from None
        if removed and not quiet:
            warn(f"{self.source}, {self.names[j]}: read the numbers as written, without {removed}")
        return self.missing.blanked(values)

    def decimal_mark(self, j: int) -> str:
        """From all the rows of the file, so that every group is read alike."""
        if self.decimal is None and j not in self._marks:
            self._marks[j] = self._find_decimal_mark(j)
        return self.decimal or self._marks[j]

    def _find_decimal_mark(self, j: int) -> str:
        def bare(cells: Iterable[Any]) -> Iterator[Any]:
            return (_bare(cell) for cell in cells if not self.missing.names(cell))

        if mark := shown_decimal(bare(self.columns[j][:_SAMPLE])):
            return mark
        if not re.search("[.,]", "".join(c for c in self.columns[j] if isinstance(c, str))):
            return "."
        cells = list(bare(dict.fromkeys(self.columns[j])))
        try:
            mark = shown_decimal(cells) or self._shown_decimal
            return mark or likely_decimal(cells, self.delimiter)
        except CellError as error:
            row = [*map(_bare, self.columns[j])].index(cells[error.index])
            raise InputError(f"{self.place(row)}, {self.names[j]}: {error}") from None

    @cached_property
    def _shown_decimal(self) -> str | None:
        marks = (
            shown_decimal(cells[:_SAMPLE])
            for j, cells in enumerate(self.columns)
            if not isinstance(cells, np.ndarray) and self.is_numeric(j)
        )
        return next(filter(None, marks), None)

    def filled_down(self, j: int) -> list[Any]:
        """With each empty cell as the one above it."""
        cells: Iterable[Any] = self.columns[j]
        return list(itertools.accumulate(cells, lambda a, b: a if b == "" or b != b else b))

    def labels(self, j: int) -> list[Any]:
        cells = self.columns[j]
        return list(map(as_label, cells.tolist() if isinstance(cells, np.ndarray) else cells))


def _bare(cell: Any) -> Any:
    if not isinstance(cell, str) or (cell[:1].isdigit() and cell[-1:].isdigit()):
        return cell
    return quantity.number if (quantity := split_quantity(cell)) else cell


def as_label(cell: Any) -> Any:
    if isinstance(cell, str):
        if cell.isdecimal() and cell.isascii() and cell[0] != "0" and len(cell) < 16:
            return int(cell)
        return int(float(cell)) if _WHOLE.fullmatch(cell) and float(cell).is_integer() else cell
    if isinstance(cell, float):
        return None if cell != cell else int(cell) if cell.is_integer() else float(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return cell if cell is None or isinstance(cell, int) else str(cell)
