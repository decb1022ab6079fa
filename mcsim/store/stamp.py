"""A record that a folder was whole, by which a finished run is known again without being read.

Any change to a file changes its size, times or inode. Then, as whenever the files are to be used,
they are all checked against their checksums.
"""

import contextlib
import hashlib
import json
import os
from pathlib import Path
from typing import Any

from mcsim.store.folder import (
    EXACT,
    MANIFEST,
    REPLICATES,
    STAMP,
    SUMMARY,
    TALLIES,
    write_atomically,
)


def _digest(folder: Path, request: Any) -> bytes:
    digest = hashlib.sha256(json.dumps(request).encode())
    paths = [folder / MANIFEST, folder / SUMMARY]
    for name in (REPLICATES, TALLIES, EXACT):
        paths += sorted((folder / name).glob("*"))
    for path in paths:
        state = path.stat()
        times = (state.st_size, state.st_mtime_ns, state.st_ctime_ns, state.st_ino)
        digest.update(os.fsencode(path.name) + repr(times).encode())
    return digest.hexdigest().encode()


def stamp(folder: Path, request: Any) -> None:
    """`request` is whatever the finished run depended on, as JSON."""
    with contextlib.suppress(OSError):  # it only saves time
        write_atomically(folder / STAMP, _digest(folder, request))


def is_stamped(folder: Path, request: Any) -> bool:
    try:
        return (folder / STAMP).read_bytes() == _digest(folder, request)
    except OSError:
        return False
