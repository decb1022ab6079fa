"""The blocks of a study, and what they cover."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mcsim.store.blocks import Block, read_columns, retyped
from mcsim.store.folder import REPLICATES
from mcsim.store.shelf import Shelf
from mcsim.store.spans import Spans, without

_BATCH = 2**15


class Replicates(Shelf[Block]):
    """Each replicate counts once, even if blocks that overlap were copied in by hand."""

    def __init__(self, seed: int, folder: Path | None) -> None:
        super().__init__(seed, folder and folder / REPLICATES, Block.from_header)
        self._schema: pa.Schema | None = None
        if held := [name for own in self._entries.values() for name in own]:
            with self.open(held[0]) as file:
                self._schema = file.schema_arrow

    def add(self, entry: Block, content: Any, *, durable: bool = False) -> str:
        """The first release typed labels as categories. Readers need one type in a data set."""
        if self._schema is None:
            self._schema = pq.read_schema(pa.BufferReader(content))
        return super().add(entry, retyped(content, self._schema), durable=durable)

    def _pieces(
        self, condition: str, statistic: str, span: range
    ) -> Iterator[tuple[str, Block, range]]:
        reached = span.start
        for name, block in self.entries(condition):
            piece = range(max(block.start, reached), min(block.stop, span.stop))
            if piece and statistic in block.statistics:
                yield name, block, piece
                reached = piece.stop

    def missing(self, condition: str, statistic: str, span: range) -> Spans:
        return without([span], (piece for *_, piece in self._pieces(condition, statistic, span)))

    def read(
        self, condition: str, statistic: str, span: range, columns: Sequence[str]
    ) -> Iterator[list[np.ndarray]]:
        """The columns in the order of the replicates, in batches; short blocks are joined."""
        batch: list[list[np.ndarray]] = []
        for name, block, piece in self._pieces(condition, statistic, span):
            with self.open(name) as file:
                arrays = read_columns(file, block.statistics.index(statistic), columns)
            batch.append([a[piece.start - block.start : piece.stop - block.start] for a in arrays])
            if sum(len(each[0]) for each in batch) >= _BATCH:
                yield _joined(batch)
                batch = []
        if batch:
            yield _joined(batch)


def _joined(batch: list[list[np.ndarray]]) -> list[np.ndarray]:
    if len(batch) == 1:
        return batch[0]
    return [np.concatenate(each) for each in zip(*batch, strict=True)]
