"""A block: some statistics on a range of one condition's replicates, as one Parquet file."""

import json
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mcsim.engine.paths import Maxima
from mcsim.version import FORMAT_VERSION, STREAM_VERSION

# The last part is the file's CRC-32, by which damage is noticed.
FILE_NAME = re.compile(r"c[0-9a-f]{15}-\d+-\d+-([0-9a-f]{8})\.parquet")

_LABEL = pa.dictionary(pa.int32(), pa.string())
_SCHEMA = pa.schema(
    [
        pa.field("condition", _LABEL, nullable=False),
        pa.field("statistic_id", _LABEL, nullable=False),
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
        return (
            f"{self.condition}-{self.start:010}-{self.stop:010}-{zlib.crc32(content):08x}.parquet"
        )

    def encode(self, maxima: Maxima) -> pa.Buffer:
        versions = {"format_version": FORMAT_VERSION, "stream_version": STREAM_VERSION}
        header = json.dumps({**versions, **vars(self), "seed": str(self.seed)})
        sink = pa.BufferOutputStream()
        pq.write_table(
            pa.Table.from_batches(self._batches(maxima), _SCHEMA.with_metadata({"mcsim": header})),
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
    def inspect(cls, name: str, content: bytes) -> Self | None:
        """The block in a file; None if the file is damaged."""
        if not name.endswith(f"-{zlib.crc32(content):08x}.parquet") or not content:
            return None
        header = json.loads(pq.read_metadata(pa.BufferReader(content)).metadata[b"mcsim"])
        where = (header["condition"], header["start"], header["stop"])
        return cls(int(header["seed"]), *where, tuple(header["statistics"]))


def read_columns(file: pq.ParquetFile, row_group: int, names: Sequence[str]) -> list[np.ndarray]:
    table = file.read_row_group(row_group, list(names), use_threads=False)
    return [(each.fill_null(0) if each.null_count else each).to_numpy() for each in table.columns]
