"""A numba that cannot do the work gives a message, or a slower way, and no traceback."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core.errors import TypingError

import mcsim
from mcsim.jit import compile as compiling
from mcsim.jit.compile import kernel, subroutine

CRITICAL = "from mcsim.cli import main; main()"
MOVED = "import numba.extending; del numba.extending.lower_builtin; "


@pytest.mark.parametrize(
    ("before", "environment", "message"),
    [
        ("", {"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT is set"),
        (MOVED, {}, "cannot build mcsim's kernels (cannot import name 'lower_builtin'"),
    ],
)
def test_a_command_names_the_cause(before, environment, message, tmp_path):
    command = [sys.executable, "-c", before + CRITICAL, "paper", "--out", tmp_path]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert message in done.stderr


def test_an_option_that_numba_has_dropped_is_explained(monkeypatch):
    monkeypatch.setitem(compiling._OPTIONS, "dropped", False)
    with pytest.raises(mcsim.InputError, match=r"cannot build .*pip install"):
        kernel(lambda x: x + 0.25)(1.0)


def test_a_kernel_s_own_fault_is_not_blamed_on_numba():
    with pytest.raises(TypingError):
        kernel(lambda x: x.nothing)(1.0)


def test_kernels_run_uncached_if_the_cache_s_internals_have_moved(monkeypatch):
    monkeypatch.setattr("mcsim.jit.cache.KernelCache._path", lambda *_: np.moved)
    assert kernel(lambda x: x + 0.5)(1.0) == 1.5


def test_a_piece_becomes_machine_code_only_inside_its_kernel():
    piece = subroutine(lambda x: x * 2.0)
    assert kernel(lambda x: piece(x) + 0.5)(1.0) == 2.5
    for compiled in piece.overloads.values():
        assert compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name) == 0
