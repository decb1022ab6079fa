import importlib
import platform
import sys
from pathlib import Path

import joblib
import numba
import numpy as np

PARTS = (
    # Timed.
    *("speed", "rivals", "scenarios", "phi", "plugins", "resampling", "segmentation", "reading"),
    *("scaling", "summaries", "cluster", "startup", "exact", "vectorisation"),
    # Rates and accuracy.
    *("calibration", "p_values", "diagnostics", "planning", "limit_laws", "generator_draws"),
)

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown: {', '.join(unknown)}; choose among {', '.join(PARTS)}")
cpuinfo = Path("/proc/cpuinfo")
lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
print(
    f"{names[0] if names else platform.processor()}, {joblib.cpu_count()} cores; Python "
    f"{platform.python_version()}, numba {numba.__version__}, NumPy {np.__version__}"
)
for part in sys.argv[1:] or PARTS:
    print(f"\n## {part}\n", flush=True)
    importlib.import_module(f"benchmarks.{part}").main()
