"""A block: some statistics on a range of one condition's replicates, as one Parquet file."""

import json
import re
import zlib
from collections.abc import Sequence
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
        count, sink = self.stop - self.start, pa.BufferOutputStream()
        versions = {"format_version": FORMAT_VERSION, "stream_version": STREAM_VERSION}
        header = json.dumps({**versions, **vars(self), "seed": str(self.seed)})
        zeros = pa.array(np.zeros(count, np.int32))
        condition = pa.DictionaryArray.from_arrays(zeros, [self.condition], safe=False)
        replicates = pa.array(np.arange(self.start, self.stop))
        # The values are noise, which compression would only slow down.
        with pq.ParquetWriter(
            sink,
            _SCHEMA.with_metadata({"mcsim": header}),
            compression="none",
            use_dictionary=["condition", "statistic_id"],
            column_encoding=dict.fromkeys(["replicate", "location"], "DELTA_BINARY_PACKED"),
            write_statistics=False,
            write_batch_size=2**16,
        ) as writer:
            for label, values, locations, infinite in zip(self.statistics, *maxima, strict=True):
                columns = [
                    condition,
                    pa.DictionaryArray.from_arrays(zeros, [label], safe=False),
                    replicates,
                    pa.array(values),
                    pa.array(locations, mask=None if locations.all() else locations == 0),
                    pa.array(infinite),
                ]
                writer.write_batch(pa.record_batch(columns, schema=_SCHEMA), row_group_size=count)
        return sink.getvalue()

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
