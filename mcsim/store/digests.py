"""A digest: the tallies of some statistics over some of one condition's replicates, as one file."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mcsim.store.shelf import file_name, header_metadata
from mcsim.store.spans import Spans
from mcsim.store.tally import Table, Tally

_LABEL = pa.dictionary(pa.int32(), pa.string())
_SCHEMA = pa.schema(
    [
        pa.field("condition", _LABEL, nullable=False),
        pa.field("statistic_id", _LABEL, nullable=False),
        pa.field("tally", _LABEL, nullable=False),
        pa.field("value", pa.float64(), nullable=False),
        pa.field("count", pa.int64(), nullable=False),
    ]
)
_BINS, _EXCEEDING = "value", "exceeding"


@dataclass(frozen=True)
class Digest:
    seed: int
    condition: str
    spans: Spans
    statistics: tuple[str, ...]  # a row group for each
    thresholds: tuple[tuple[float, ...], ...]  # for each, those that it counts exactly
    # One that is not settled is work in progress, which a later digest takes in and replaces.
    settled: bool

    def file_name(self, content: Any) -> str:
        return file_name(self.condition, self.spans[0].start, self.spans[-1].stop, content)

    def encode(self, tallies: Sequence[Tally]) -> pa.Buffer:
        spans = [(each.start, each.stop) for each in self.spans]
        sink = pa.BufferOutputStream()
        with pq.ParquetWriter(
            sink,
            _SCHEMA,
            store_schema=False,  # so that labels are read as text, like the summary's
            compression="none",
            use_dictionary=["condition", "statistic_id", "tally"],
            column_encoding={"count": "DELTA_BINARY_PACKED"},
            write_statistics=False,
            write_batch_size=2**16,
        ) as writer:
            writer.add_key_value_metadata(header_metadata(vars(self) | {"spans": spans}, version=2))
            for statistic, tally in zip(self.statistics, tallies, strict=True):
                rows = self._rows(statistic, tally)
                writer.write_batch(rows, row_group_size=len(rows))
        return sink.getvalue()

    def _rows(self, statistic: str, tally: Tally) -> pa.RecordBatch:
        tables = {_BINS: tally.bins, _EXCEEDING: tally.exceeding, **tally.frequencies}
        lengths = [len(each.values) for each in tables.values()]
        kinds = np.repeat(np.arange(len(tables), dtype=np.int32), lengths)
        zeros = np.zeros_like(kinds)
        labels = [(zeros, [self.condition]), (zeros, [statistic]), (kinds, list(tables))]
        return pa.record_batch(
            [pa.DictionaryArray.from_arrays(*each, safe=False) for each in labels]
            + [np.concatenate(each) for each in zip(*tables.values(), strict=True)],
            schema=_SCHEMA,
        )

    def decode(self, file: pq.ParquetFile, statistic: str) -> Tally:
        group = self.statistics.index(statistic)
        rows = file.read_row_group(group, ["tally", "value", "count"], use_threads=False)
        kinds, values, counts = (each.combine_chunks() for each in rows.columns)
        codes, values, counts = (each.to_numpy() for each in (kinds.indices, values, counts))
        edges = [0, *(np.flatnonzero(codes[1:] != codes[:-1]) + 1), len(codes)]
        tables = {
            kinds[start].as_py(): Table(values[start:stop], counts[start:stop])
            for start, stop in itertools.pairwise(edges)
        }
        exceeding = tables.pop(_EXCEEDING, Table(values[:0], counts[:0]))
        return Tally(tables.pop(_BINS), exceeding, tables)

    @classmethod
    def from_header(cls, header: dict[str, Any]) -> Self:
        return cls(
            int(header["seed"]),
            header["condition"],
            tuple(range(*each) for each in header["spans"]),
            tuple(header["statistics"]),
            tuple(map(tuple, header["thresholds"])),
            header["settled"],
        )
