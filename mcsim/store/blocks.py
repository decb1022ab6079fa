"""A block: some statistics on a range of one condition's replicates, as one Parquet file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mcsim.engine.paths import Maxima
from mcsim.store import parquet
from mcsim.store.shelf import file_name, header_metadata


@dataclass(frozen=True)
class Block:
    seed: int
    condition: str
    start: int
    stop: int
    statistics: tuple[str, ...]  # a row group for each

    def file_name(self, content: Any) -> str:
        return file_name(self.condition, self.start, self.stop, content)

    def encode(self, maxima: Maxima) -> bytes:
        rows = self.stop - self.start
        condition = parquet.label(self.condition, rows)
        replicates = parquet.counting(range(self.start, self.stop))
        groups = [
            {
                "condition": condition,
                "statistic_id": parquet.label(statistic, rows),
                "replicate": replicates,
                "value": parquet.doubles(maxima.values[s]),
                "location": parquet.positives(maxima.locations[s]),
                "infinite": parquet.booleans(maxima.infinite[s]),
            }
            for s, statistic in enumerate(self.statistics)
        ]
        return parquet.write(groups, rows, header_metadata(vars(self), version=1))

    @classmethod
    def from_header(cls, header: dict[str, Any]) -> Self:
        where = (header["condition"], header["start"], header["stop"])
        return cls(int(header["seed"]), *where, tuple(header["statistics"]))


def columns_of(maxima: Maxima) -> dict[str, np.ndarray]:
    """By their names in a block."""
    return {"value": maxima.values, "location": maxima.locations, "infinite": maxima.infinite}


def read_columns(file: pq.ParquetFile, row_group: int, names: Sequence[str]) -> list[np.ndarray]:
    table = file.read_row_group(row_group, list(names), use_threads=False)
    return [(each.fill_null(0) if each.null_count else each).to_numpy() for each in table.columns]


def retyped(content: Any, like: pa.Schema) -> Any:
    """The same block, with the column types of another."""
    file = pq.ParquetFile(pa.BufferReader(content))
    if file.schema_arrow.equals(like):
        return content
    schema = like.with_metadata({b"mcsim": file.metadata.metadata[b"mcsim"]})
    sink = pa.BufferOutputStream()
    pq.write_table(
        file.read(use_threads=False).cast(schema),
        sink,
        row_group_size=file.metadata.row_group(0).num_rows,
        compression="none",
        use_dictionary=["condition", "statistic_id"],
        column_encoding=dict.fromkeys(["replicate", "location"], "DELTA_BINARY_PACKED"),
        write_statistics=False,
    )
    return sink.getvalue()
