"""A data file of any format as a table."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from mcsim.errors import InputError
from mcsim.garbage import without_collection
from mcsim.readers.clocks import clock_of
from mcsim.readers.codes import Missing
from mcsim.readers.columnar import Table, as_label
from mcsim.readers.formats import Rows, check_width, from_text
from mcsim.readers.layout import find_table
from mcsim.readers.numbers import tidy
from mcsim.readers.text import decode, read_bytes
from mcsim.readers.time_names import Unit
from mcsim.readers.totals import without_totals
from mcsim.readers.workbooks import from_workbook

MAX_BYTES = 256 * 2**20
MAX_CELLS = 10**8


@without_collection()
def read_table(
    path: Path,
    wanted: Sequence[str] = (),
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Missing | None = None,
    date_order: str | None = None,
    asked_for: Sequence[str] = (),
) -> Table:
    """The format is told by content.

    Names in `wanted` help to tell the header from a title. A row named in `asked_for` is data,
    even if it is called a total.
    """
    source = "standard input" if str(path) == "-" else str(path)
    content = read_bytes(
        path, MAX_BYTES, "keep only the columns you need, or call mcsim from Python"
    )
    if content.startswith(b"PAR1"):
        table = _from_parquet(content, source)
    elif content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        table = _from_rows(from_workbook(content, source, sheet), source, wanted)
    else:
        table = _from_rows(from_text(decode(content, source, encoding), source), source, wanted)
    table = replace(table, decimal=decimal, missing=missing or Missing(), date_order=date_order)
    return _with_years_filled(without_totals(table, asked_for))


def _with_years_filled(table: Table) -> Table:
    """A year that is written once, beside the first of its months or quarters, holds for all."""
    for j, cells in enumerate(table.columns[:-1][:5]):
        if isinstance(cells, np.ndarray) or cells[0] == "" or "" not in cells[:3]:
            continue
        year, part = clock_of(table, j), clock_of(table, j + 1)
        if year and part and year.unit <= Unit.YEAR < part.unit < Unit.STEP:
            filled = table.filled_down(j)
            return replace(table, columns=[*table.columns[:j], filled, *table.columns[j + 1 :]])
    return table


def _from_rows(rows: Rows, source: str, wanted: Sequence[str]) -> Table:
    header, body = find_table(rows, source, wanted)
    columns = list(zip(*body.cells, strict=True))
    names = [str(as_label(cell)).lstrip("# ") for cell in header or [""] * len(columns)]
    names = [name or f"column {j + 1}" for j, name in enumerate(names)]
    return Table(source, names, columns, body.lines, body.delimiter)


def _from_parquet(content: bytes, source: str) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise InputError(f"{source}: over {MAX_CELLS:,} cells; keep only the columns you need")
        check_width(file.metadata.num_columns, source)
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{source}: this is not readable Parquet ({error}); save it again"
        ) from None
    counts_rows = frame.index.names == [None] and frame.index.dtype.kind == "i"
    frame = frame.reset_index(drop=counts_rows, allow_duplicates=True)
    columns: list[Any] = []
    for _, column in frame.items():
        if column.dtype.kind in "biuf":
            columns.append(column.to_numpy(float, na_value=np.nan))
        elif _is_plain_time(column):
            stamps = np.datetime_as_string(column.to_numpy(), "s").tolist()
            columns.append([each.removesuffix("T00:00:00").replace("T", " ") for each in stamps])
        else:
            cells = column.astype(object).where(column.notna(), None)
            columns.append([_as_cell(cell) for cell in cells])
    if not len(frame):
        raise InputError(f"{source}: there are no rows of data; check the file")
    names = [tidy(str(name)) for name in frame.columns]
    return Table(source, names, columns, range(1, len(frame) + 1))


def _is_plain_time(column: Any) -> bool:
    """In whole seconds, with no time zone and none missing."""
    is_time = isinstance(column.dtype, np.dtype) and column.dtype.kind == "M"
    return is_time and bool((column.dt.floor("s") == column).all())


def _as_cell(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return str(value) if isinstance(value, np.ndarray | list | dict) else tidy(value)
