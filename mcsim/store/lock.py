"""One run at a time in a results folder."""

import contextlib
import errno
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mcsim.errors import InputError
from mcsim.store.folder import remove_temporaries

# The system drops a lock on the first when the process ends, however it ends. The second locks by
# existing, where the file system has no locks, and a killed run leaves it behind.
_LOCK, _MARKER = ".mcsim-lock", ".mcsim-running"
# The last is Linux's own ENOTSUPP, which NFS lets through.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL, 524)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    import filelock

    with contextlib.ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if can_lock := _has_locks(folder):
                held.enter_context(filelock.FileLock(folder / _LOCK, timeout=0))
            # Another machine may mount the same folder without locks.
            if not can_lock or (folder / _MARKER).exists():
                held.enter_context(filelock.SoftFileLock(folder / _MARKER, timeout=0.1))
        except filelock.Timeout as error:
            path = Path(error.lock_file)
            stale = f"If none is, one was killed: delete {path}"
            raise InputError(
                f"{folder}: another run is writing here; wait for it, or choose another --out. "
                + (stale if path.name == _MARKER else f"It holds {path}")
            ) from None
        except OSError as error:
            raise InputError(
                f"{folder}: {error.strerror}; choose a folder you can write to"
            ) from None
        remove_temporaries(folder)
        yield


def _has_locks(folder: Path) -> bool:
    """Lustre without its flock option has none, nor NFS without its lock service."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=".mcsim-") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            return False
    return True
