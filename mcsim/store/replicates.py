"""The blocks of a study, in a folder or in a temporary space, and what they cover."""

import os
import tempfile
import threading
import weakref
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mcsim.errors import InputError
from mcsim.store.blocks import FILE_NAME, Block, read_columns
from mcsim.store.folder import REPLICATES, write_atomically

_KEPT_IN_MEMORY = 32 * 2**20
_BATCH = 2**15
_PARSED_ROW_GROUPS = 2**11


class _Scratch:
    """Blocks of a run with no folder: in memory, and past a limit in a file that has no name."""

    def __init__(self) -> None:
        self._kept: dict[str, Any] = {}
        self._kept_bytes = 0
        self._file: Any = None
        self._lock = threading.Lock()

    def put(self, name: str, content: Any) -> None:
        with self._lock:
            if self._kept_bytes + len(content) <= _KEPT_IN_MEMORY:
                self._kept[name] = content
                self._kept_bytes += len(content)
                return
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._kept[name] = (self._file.seek(0, os.SEEK_END), len(content))
            self._file.write(content)

    def source(self, name: str) -> Any:
        content = self._kept[name]
        if isinstance(content, tuple):
            with self._lock:
                self._file.seek(content[0])
                content = self._file.read(content[1])
        return pa.BufferReader(content)


class _Files:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / REPLICATES

    def put(self, name: str, content: Any) -> None:
        write_atomically(self.folder / name, content)

    def source(self, name: str) -> Any:
        return pa.OSFile(str(self.folder / name))


class Store:
    """Each replicate counts once, even if blocks that overlap were copied in by hand."""

    def __init__(self, seed: int, folder: Path | None) -> None:
        self._space = _Scratch() if folder is None else _Files(folder)
        self._blocks: dict[str, dict[str, Block]] = defaultdict(dict)
        self._footers: dict[str, pq.FileMetaData] = {}
        self.damaged: list[Path] = []
        for path in sorted((folder / REPLICATES).glob("*.parquet")) if folder else ():
            if not FILE_NAME.fullmatch(path.name):
                continue
            if (block := Block.inspect(path.name, path.read_bytes())) is None:
                self.damaged.append(path)
            elif block.seed == seed:
                self._blocks[block.condition][path.name] = block
            else:
                raise InputError(f"{path} comes from a run with seed {block.seed}; move it away")

    def add(self, block: Block, content: Any) -> None:
        name = block.file_name(content)
        self._space.put(name, content)
        self._blocks[block.condition][name] = block

    def blocks(self, condition: str) -> list[tuple[str, Block]]:
        return sorted(self._blocks.get(condition, {}).items())

    def _pieces(
        self, condition: str, statistic: str, span: range
    ) -> Iterator[tuple[str, Block, range]]:
        reached = span.start
        for name, block in self.blocks(condition):
            piece = range(max(block.start, reached), min(block.stop, span.stop))
            if piece and statistic in block.statistics:
                yield name, block, piece
                reached = piece.stop

    def missing(self, condition: str, statistic: str, span: range) -> tuple[range, ...]:
        edges = [span.start]
        for _, _, piece in self._pieces(condition, statistic, span):
            edges += [piece.start, piece.stop]
        gaps = map(range, edges[::2], [*edges[1::2], span.stop])
        return tuple(gap for gap in gaps if gap)

    def count(self, condition: str, statistic: str, span: range) -> int:
        return sum(len(piece) for _, _, piece in self._pieces(condition, statistic, span))

    def _open(self, name: str, block: Block, source: Any) -> pq.ParquetFile:
        """Recent footers are kept, since parsing one costs as much as reading a column."""
        file = pq.ParquetFile(source, metadata=self._footers.get(name), pre_buffer=False)
        if name not in self._footers:
            if len(self._footers) * len(block.statistics) >= _PARSED_ROW_GROUPS:
                self._footers.clear()
            self._footers[name] = file.metadata
        return file

    def read(
        self, condition: str, statistic: str, span: range, columns: Sequence[str]
    ) -> Iterator[list[np.ndarray]]:
        """The columns in the order of the replicates, in batches; short blocks are joined."""
        batch: list[list[np.ndarray]] = []
        for name, block, piece in self._pieces(condition, statistic, span):
            with self._space.source(name) as source:
                file = self._open(name, block, source)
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
