"""What the compiled kernels are made of, and how they fare with AVX2 alone (x86-64)."""

import hashlib
import json
import platform
import re
import tempfile
import warnings

import mcsim
from benchmarks.measure import AVX2, header, python, row, seconds
from benchmarks.speed import WORKLOADS, run_into_folder
from mcsim.engine.maxima import maxima_kernel
from mcsim.families import get_family
from mcsim.sampling import alias, continuous

CHOSEN = ("Table 1", "Table 1 at θ = 0.3", "exponential", "normal_mean", "mvnormal, d = 2")
_ARITHMETIC = r"\bv(?:add|sub|mul|div|sqrt|max|min|fn?m(?:add|sub)\d+)([ps])[sd]\s.*?%([xyz])mm"


def probe() -> None:
    """In a process of its own, with an empty cache: cached kernels have no assembly to show."""
    found: dict[str, dict[str, object]] = {"runs": {}, "kernels": {}}
    warnings.simplefilter("ignore", mcsim.McsimWarning)
    for name in CHOSEN:
        config = WORKLOADS[name]
        values = mcsim.run(config, replicates=5000).replicates().value.to_numpy()
        sections = sum(config["length"]) if isinstance(config["length"], list) else config["length"]
        elapsed = seconds(lambda config=config: run_into_folder(config, 200_000))
        found["runs"][name] = (
            1e9 * elapsed / (200_000 * sections),
            hashlib.sha256(values).hexdigest(),
        )
    families = ("binomial", "gamma", "normal_mean", "mvnormal")
    kernels = [maxima_kernel(get_family(each).formulas) for each in families]
    for kernel in (*kernels, alias._draw, continuous.fill_standard_normal):
        (assembly,) = kernel.inspect_asm().values()
        operations = re.findall(_ARITHMETIC, assembly)
        packed = sum(kind == "p" for kind, _ in operations) / len(operations)
        widest = {"x": 128, "y": 256, "z": 512}[max(register for _, register in operations)]
        found["kernels"][kernel.py_func.__name__] = f"{packed:.0%}, {widest} bits"
    print(json.dumps(found))


def main() -> None:
    if platform.machine() not in ("x86_64", "AMD64"):
        print("This part reads x86-64 assembly.")
        return
    results = []
    for target in ({}, AVX2):
        with tempfile.TemporaryDirectory() as cache:
            code = "from benchmarks.vectorisation import probe; probe()"
            results.append(json.loads(python("-c", code, NUMBA_CACHE_DIR=cache, **target)))
    native, narrow = results
    header("kernel: packed share of float arithmetic", "native", "AVX2")
    for name, share in native["kernels"].items():
        row(f"`{name}`", share, narrow["kernels"][name])
    print()
    header("ns a section", "native", "AVX2", "ratio", "same bits")
    for name, (ns, digest) in native["runs"].items():
        narrow_ns, narrow_digest = narrow["runs"][name]
        row(name, ns, narrow_ns, narrow_ns / ns, "yes" if digest == narrow_digest else "NO")
