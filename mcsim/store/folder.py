"""A results folder: who may write in it, and what of it is mcsim's."""

import contextlib
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mcsim.errors import InputError

MANIFEST, SUMMARY = "manifest.json", "summary.parquet"
REPLICATES, TALLIES, EXACT = "replicates", "tallies", "exact"

# Of a block or a digest. The last part is the file's CRC-32, by which damage is noticed.
FILE_NAME = re.compile(r"c[0-9a-f]{15}-\d+-\d+-([0-9a-f]{8})\.parquet")

STAMP = ".mcsim-stamp"
_LOCK = ".mcsim-lock"
# The leading dot hides it from readers of the data set.
_TEMPORARY = re.compile(r"\.mcsim-[0-9a-f]{32}\.tmp")
_EXACT_FILE = re.compile(r"c[0-9a-f]{15}-[0-9a-f]{16}\.json")


def write_atomically(path: Path, content: Any, *, durable: bool = False) -> None:
    """Blocks need not be durable: one that a power cut damages is noticed and computed again."""
    path.parent.mkdir(exist_ok=True)
    temporary = path.with_name(f".mcsim-{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when the process ends, however it ends."""
    import filelock

    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another run is writing here; wait for it, or choose another --out"
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; choose a folder you can write to") from None
    try:
        for subfolder in ("", REPLICATES, TALLIES, EXACT):
            _remove(folder / subfolder, _TEMPORARY)
        yield
    finally:
        lock.release()


def _remove(folder: Path, names: re.Pattern[str]) -> None:
    for path in folder.iterdir() if folder.is_dir() else ():
        if names.fullmatch(path.name):
            path.unlink(missing_ok=True)


def clear(folder: Path) -> None:
    """Remove the results that mcsim wrote, and nothing else."""
    _remove(folder / REPLICATES, FILE_NAME)
    _remove(folder / TALLIES, FILE_NAME)
    _remove(folder / EXACT, _EXACT_FILE)
