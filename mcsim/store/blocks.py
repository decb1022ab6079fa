"""A block: some statistics on a range of one condition's replicates, as one Parquet file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mcsim.engine.paths import Maxima
from mcsim.store.shelf import LABEL, file_name, header_metadata

_SCHEMA = pa.schema(
    [
        pa.field("condition", LABEL, nullable=False),
        pa.field("statistic_id", LABEL, nullable=False),
        pa.field("replicate", pa.int64(), nullable=False),
        pa.field("value", pa.float64(), nullable=False),
        pa.field("location", pa.int32()),
        pa.field("infinite", pa.bool_(), nullable=False),
    ]
)


@dataclass(frozen=True)
class Block:
    seed: int
    condition: str
    start: int
    stop: int
    statistics: tuple[str, ...]  # a row group for each

    def file_name(self, content: Any) -> str:
        return file_name(self.condition, self.start, self.stop, content)

    def encode(self, maxima: Maxima) -> pa.Buffer:
        schema = _SCHEMA.with_metadata(header_metadata(vars(self), version=1))
        sink = pa.BufferOutputStream()
        pq.write_table(
            pa.Table.from_batches(self._batches(maxima), schema),
            sink,
            row_group_size=self.stop - self.start,
            compression="none",  # the values are noise, which it would only slow down
            use_dictionary=["condition", "statistic_id"],
            column_encoding=dict.fromkeys(["replicate", "location"], "DELTA_BINARY_PACKED"),
            write_statistics=False,
            write_batch_size=2**16,
        )
        return sink.getvalue()

    def _batches(self, maxima: Maxima) -> Iterator[pa.RecordBatch]:
        """Arrays are wrapped, since `pa.array` gives up the GIL and must wait to get it back."""
        count = self.stop - self.start

        def wrap(data: np.ndarray, dtype: Any, valid: Any = None) -> pa.Array:
            content = pa.py_buffer(np.ascontiguousarray(data, dtype))
            return pa.Array.from_buffers(pa.from_numpy_dtype(dtype), count, [valid, content])

        zeros = wrap(np.zeros(count, np.int32), np.int32)
        replicates = wrap(np.arange(self.start, self.stop), np.int64)
        names = pa.array([self.condition, *self.statistics])
        condition, *labels = (
            pa.DictionaryArray.from_arrays(zeros, names[i : i + 1], safe=False)
            for i in range(len(names))
        )
        infinite, located = (
            np.packbits(each, axis=1, bitorder="little")
            for each in (maxima.infinite, maxima.locations != 0)
        )
        for s, label in enumerate(labels):
            columns = [
                condition,
                label,
                replicates,
                wrap(maxima.values[s], np.float64),
                wrap(maxima.locations[s], np.int32, pa.py_buffer(located[s])),
                pa.Array.from_buffers(pa.bool_(), count, [None, pa.py_buffer(infinite[s])]),
            ]
            yield pa.record_batch(columns, schema=_SCHEMA)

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
