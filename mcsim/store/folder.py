"""A results folder: what of it is mcsim's, and how that is written."""

import os
import re
import sys
import uuid
from pathlib import Path
from typing import Any

MANIFEST, SUMMARY = "manifest.json", "summary.parquet"
REPLICATES, TALLIES, EXACT = "replicates", "tallies", "exact"

# Of a block or a digest. The last part is the file's CRC-32, by which damage is noticed.
FILE_NAME = re.compile(r"c[0-9a-f]{15}-\d+-\d+-([0-9a-f]{8})\.parquet")

STAMP = ".mcsim-stamp"
# The leading dot hides it from readers of the data set.
_TEMPORARY = re.compile(r"\.mcsim-[0-9a-f]{32}\.tmp")
_EXACT_FILE = re.compile(r"c[0-9a-f]{15}-[0-9a-f]{16}\.json")


def folder_name(name: str) -> str:
    """An experiment's name, changed only where this system would refuse it for a folder."""
    if sys.platform != "win32":
        return name
    name = re.sub(r'[<>:"|?*]|[. ]$', "_", name)
    # A device's name is reserved with any extension too.
    return re.sub(
        r"(?i)^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(?=\.|$)", r"\1_", name
    )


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


def remove_temporaries(folder: Path) -> None:
    """Those that a killed run left half written."""
    for subfolder in ("", REPLICATES, TALLIES, EXACT):
        _remove(folder / subfolder, _TEMPORARY)


def _remove(folder: Path, names: re.Pattern[str]) -> None:
    for path in folder.iterdir() if folder.is_dir() else ():
        if names.fullmatch(path.name):
            path.unlink(missing_ok=True)


def clear(folder: Path) -> None:
    """Remove the results that mcsim wrote, and nothing else."""
    _remove(folder / REPLICATES, FILE_NAME)
    _remove(folder / TALLIES, FILE_NAME)
    _remove(folder / EXACT, _EXACT_FILE)
