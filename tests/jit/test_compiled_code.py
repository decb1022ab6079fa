"""The kernel cache, and the elementary functions on lanes."""

import json
import os
import shutil
import subprocess
import sys

import mpmath as mp
import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mcsim.jit.elementary import exp_parts, log_and_gap, sine_and_cosine
from mcsim.jit.lanes import splat
from mcsim.jit.views import lane_array, lanes
from tests.helpers import ROOT

# Prints one draw, and how many kernels had to be compiled for it.
PROBE = """
import numpy as np
from mcsim.jit.views import lane_array
from mcsim.sampling.continuous import fill_standard_normal as kernel
out = lane_array(1, 2)
kernel(np.ones(2, np.uint64), 0, out)
print([out.sum().item(), sum(kernel.stats.cache_misses.values())])
"""


def test_the_cache_is_used_is_never_stale_and_is_never_needed(tmp_path):
    package = shutil.copytree(
        ROOT / "mcsim", tmp_path / "mcsim", ignore=shutil.ignore_patterns("__pycache__")
    )

    def probe(cache=tmp_path / "cache", **more):
        environment = (
            os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"} | more
        )
        command = [sys.executable, "-c", PROBE]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))

    files = set(package.rglob("*"))
    value, compiled = probe()
    assert (compiled, probe()) == (1, [value, 0])
    assert set(package.rglob("*")) == files, "a read-only install must do"

    (entry,) = (tmp_path / "cache").glob("mcsim/*/*")
    entry.write_bytes(entry.read_bytes()[:-40])
    assert probe() == [value, 1]
    # No folder can be made under a file. The bits are the same without SIMD or FMA instructions.
    assert probe(package / "version.py" / "cache", NUMBA_CPU_NAME="generic") == [value, 1]

    callee = package / "sampling" / "streams.py"
    callee.write_text(callee.read_text("utf-8").replace("range(10)", "range(7)"), "utf-8")
    edited, compiled = probe()
    assert (edited != value, compiled) == (True, 1)


@numba.njit
def elementary(t, z, angle, out):
    view = lanes(out)
    view[0], view[1] = log_and_gap(splat(t), splat(t - 1))
    view[2], view[3], view[4] = exp_parts(splat(z))
    view[5], view[6] = sine_and_cosine(splat(angle))


@given(
    st.floats(1e-300, 1e300) | st.floats(0.5, 2),
    (st.floats(-700, 700) | st.floats(-1, 1)).filter(lambda z: abs(z) > 1e-40),
    st.floats(-np.pi / 4, np.pi / 4),
)
def test_elementary_functions_keep_their_digits(t, z, angle):
    out = lane_array(7)
    elementary(t, z, angle, out)
    with mp.workdps(120):
        exact = [mp.log(t), mp.mpf(t) - 1 - mp.log(t), mp.exp(z), mp.expm1(z), mp.expm1(z) - z]
        exact = [float(each) for each in (*exact, mp.sin(angle), mp.cos(angle))]
    np.testing.assert_allclose(out[:, 0], exact, rtol=4e-15)
