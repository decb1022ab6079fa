"""Checksummed Parquet files of one kind, in a folder or in a temporary space."""

import json
import os
import tempfile
import threading
import weakref
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from mcsim.errors import InputError
from mcsim.store.folder import FILE_NAME, write_atomically
from mcsim.version import STREAM_VERSION

_KEPT_IN_MEMORY = 32 * 2**20
_PARSED_ROW_GROUPS = 2**11


def file_name(condition: str, start: int, stop: int, content: Any) -> str:
    return f"{condition}-{start:010}-{stop:010}{_ending(content)}"


def _ending(content: Any) -> str:
    return f"-{zlib.crc32(content):08x}.parquet"


def header_metadata(fields: dict[str, Any], *, version: int) -> dict[str, str]:
    versions = {"format_version": version, "stream_version": STREAM_VERSION}
    return {"mcsim": json.dumps({**versions, **fields, "seed": str(fields["seed"])})}


class _Scratch:
    """In memory, and past a limit in a file that has no name."""

    def __init__(self) -> None:
        self._kept: dict[str, Any] = {}
        self._kept_bytes = 0
        self._file: Any = None
        self._lock = threading.Lock()

    def put(self, name: str, content: Any, *, durable: bool = False) -> None:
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

    def remove(self, name: str) -> None:
        del self._kept[name]


class _Files:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def put(self, name: str, content: Any, *, durable: bool = False) -> None:
        write_atomically(self._folder / name, content, durable=durable)

    def source(self, name: str) -> Any:
        return pa.OSFile(str(self._folder / name))

    def remove(self, name: str) -> None:
        (self._folder / name).unlink(missing_ok=True)


class Described(Protocol):
    @property
    def seed(self) -> int: ...

    @property
    def condition(self) -> str: ...

    def file_name(self, content: Any) -> str: ...


Entry = TypeVar("Entry", bound=Described)


class Shelf(Generic[Entry]):
    """With `snapshot` the files are copied, so that a live run may replace them meanwhile."""

    # Columns of text that are read as codes.
    _coded: tuple[str, ...] = ()

    def __init__(
        self,
        seed: int,
        folder: Path | None,
        from_header: Callable[[dict[str, Any]], Entry],
        *,
        snapshot: bool = False,
    ) -> None:
        self._space = _Scratch() if folder is None or snapshot else _Files(folder)
        self._entries: dict[str, dict[str, Entry]] = defaultdict(dict)
        self._footers: dict[str, pq.FileMetaData] = {}
        self.damaged: list[Path] = []
        for path, content in _contents(folder) if folder else ():
            if not content or not path.name.endswith(_ending(content)):
                self.damaged.append(path)
                continue
            header = pq.read_metadata(pa.BufferReader(content)).metadata[b"mcsim"]
            if (entry := from_header(json.loads(header))).seed != seed:
                raise InputError(f"{path} comes from a run with seed {entry.seed}; move it away")
            self._entries[entry.condition][path.name] = entry
            if snapshot:
                self._space.put(path.name, content)

    def add(self, entry: Entry, content: Any, *, durable: bool = False) -> str:
        name = entry.file_name(content)
        self._space.put(name, content, durable=durable)
        self._entries[entry.condition][name] = entry
        return name

    def remove(self, condition: str, name: str) -> None:
        del self._entries[condition][name]
        self._space.remove(name)

    def entries(self, condition: str) -> list[tuple[str, Entry]]:
        """With their files' names, in the order of their first replicates."""
        return sorted(self._entries.get(condition, {}).items())

    def content(self, name: str) -> pa.Buffer:
        with self._space.source(name) as source:
            return source.read_buffer()

    @contextmanager
    def open(self, name: str) -> Iterator[pq.ParquetFile]:
        """Recent footers are kept, since parsing one costs as much as reading a column."""
        with self._space.source(name) as source:
            footer, coded = self._footers.get(name), self._coded or None
            file = pq.ParquetFile(source, metadata=footer, read_dictionary=coded, pre_buffer=False)
            if name not in self._footers:
                if len(self._footers) * file.num_row_groups >= _PARSED_ROW_GROUPS:
                    self._footers.clear()
                self._footers[name] = file.metadata
            yield file


def _contents(folder: Path) -> Iterator[tuple[Path, bytes]]:
    """If a live run replaces a file before it is read, the folder is listed again."""
    seen: set[Path] = set()
    vanished = True
    while vanished:
        vanished = False
        for path in sorted(set(folder.glob("*.parquet")) - seen):
            seen.add(path)
            try:
                if FILE_NAME.fullmatch(path.name):
                    yield path, path.read_bytes()
            except FileNotFoundError:
                vanished = True
