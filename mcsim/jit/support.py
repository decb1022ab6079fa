"""Whether the installed numba can build the kernels, and what to say if it cannot."""

import contextlib
import importlib.metadata
from collections.abc import Iterator

from mcsim.errors import InputError

NEWEST_TESTED = "0.68"


def unsuitable(error: Exception) -> InputError:
    try:
        installed = f"numba {importlib.metadata.version('numba')}"
    except importlib.metadata.PackageNotFoundError:
        installed = "numba"
    cause = next(iter(str(error).splitlines()), type(error).__name__)
    return InputError(
        f"{installed} cannot build mcsim's kernels ({cause}); upgrade mcsim, "
        f'or run pip install "numba=={NEWEST_TESTED}.*"'
    )


@contextlib.contextmanager
def needing_numba() -> Iterator[None]:
    """Around code that relies on parts of numba which a release may move."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise unsuitable(error) from error


def require_compiler() -> None:
    """The lanes exist only in compiled code, so there is no slower way to run without it."""
    with needing_numba():
        import numba

        if numba.config.DISABLE_JIT:
            raise InputError("NUMBA_DISABLE_JIT is set, and mcsim needs the compiler; unset it")
        for module in ("views", "narrowing", "pieces"):
            importlib.import_module(f"mcsim.jit.{module}")
        _ = importlib.import_module("numba.cpython.unsafe.numbers").trailing_zeros
