"""A data file as named columns."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from mcsim.errors import InputError, suggest
from mcsim.readers import formats
from mcsim.readers.layout import column_key, find_table
from mcsim.readers.numbers import CellError, is_missing, is_number, shown_decimal, tidy, to_numbers
from mcsim.readers.text import decode, read_bytes

MAX_BYTES = 256 * 2**20
MAX_CELLS = 10**8
_SAMPLE = 2000
_WHOLE = re.compile(r"(0|-?[1-9]\d{0,14})(\.0+)?|-?\d(\.\d+)?[eE]\+0\d")


@dataclass
class Table:
    source: str
    names: list[str]
    columns: list[Any]  # each a sequence of cells, or an array of floats
    lines: Sequence[int]
    delimiter: str | None = None
    decimal: str | None = None

    def place(self, row: int) -> str:
        return f"{self.source}, {'line' if self.delimiter else 'row'} {self.lines[row]}"

    def find(self, wanted: Any) -> int:
        """A column by name, or by its position from 1."""
        wanted = tidy(str(wanted))
        for matches in (
            lambda name: name == wanted,
            lambda name: column_key(name) == column_key(wanted),
        ):
            found = [j for j, name in enumerate(self.names) if matches(name)]
            if len(found) == 1:
                return found[0]
            if found:
                positions = " or ".join(str(j + 1) for j in found)
                raise InputError(
                    f"{self.source}: {wanted!r} names several columns; say {positions}"
                )
        if wanted.isdigit() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        if all(name.startswith("column ") for name in self.names):
            fix = f"the file has no header, so give a position from 1 to {len(self.names)}"
        else:
            fix = suggest(wanted, self.names)
        raise InputError(f"{self.source}: there is no column {wanted!r}; {fix}")

    def is_numeric(self, j: int) -> bool:
        if isinstance(self.columns[j], np.ndarray):
            return True
        cells = [cell for cell in self.columns[j][:_SAMPLE] if not is_missing(cell)]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def numbers(self, j: int, stop: int | None = None) -> np.ndarray:
        if isinstance(cells := self.columns[j][:stop], np.ndarray):
            return cells
        decimal = self.decimal or shown_decimal(cells)
        for other in range(len(self.columns)):
            if decimal is None and self.is_numeric(other):
                decimal = shown_decimal(self.columns[other][:_SAMPLE])
        try:
            return to_numbers(cells, decimal, self.delimiter)
        except CellError as error:
            raise InputError(f"{self.place(error.index)}, {self.names[j]}: {error}") from None

    def labels(self, j: int) -> list[Any]:
        return [_as_label(cell) for cell in self.columns[j]]


def _as_label(cell: Any) -> Any:
    if isinstance(cell, float):
        return None if cell != cell else int(cell) if cell.is_integer() else float(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    if isinstance(cell, str) and _WHOLE.fullmatch(cell) and float(cell).is_integer():
        return int(float(cell))
    return cell if cell is None or isinstance(cell, int) else str(cell)


def read_table(
    path: Path,
    wanted: Sequence[str] = (),
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The format is told by content. Names in `wanted` help to tell the header from a title."""
    source = "standard input" if str(path) == "-" else str(path)
    content = read_bytes(
        path, MAX_BYTES, "keep only the columns you need, or call mcsim from Python"
    )
    if content.startswith(b"PAR1"):
        return _from_parquet(content, source, decimal)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows = formats.from_workbook(content, source, sheet)
    else:
        rows = formats.from_text(decode(content, source, encoding), source)
    header, body = find_table(rows, source, wanted)
    columns = list(zip(*body.cells, strict=True))
    names = [str(_as_label(cell)).lstrip("# ") for cell in header or [""] * len(columns)]
    names = [name or f"column {j + 1}" for j, name in enumerate(names)]
    return Table(source, names, columns, body.lines, body.delimiter, decimal)


def _from_parquet(content: bytes, source: str, decimal: str | None) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise InputError(f"{source}: over {MAX_CELLS:,} cells; keep only the columns you need")
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{source}: this is not readable Parquet ({error}); save it again"
        ) from None
    frame = frame.reset_index(drop=frame.index.names == [None] and frame.index.dtype.kind == "i")
    columns: list[Any] = []
    for _, column in frame.items():
        if column.dtype.kind in "biuf":
            columns.append(column.to_numpy(float, na_value=np.nan))
        else:
            cells = column.astype(object).where(column.notna(), None)
            columns.append([float(c) if isinstance(c, Decimal) else tidy(c) for c in cells])
    if not len(frame):
        raise InputError(f"{source}: there are no rows of data; check the file")
    names = [tidy(str(name)) for name in frame.columns]
    return Table(source, names, columns, range(1, len(frame) + 1), None, decimal)
