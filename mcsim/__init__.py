"""Size and power studies of change-point tests, and the tests applied to data.

The names in `__all__` are the public interface, with those of `mcsim.limits`. They are imported
on first use, so that `import mcsim` and `mcsim --help` do not wait for numba and pandas.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcsim.errors import InputError, McsimWarning
from mcsim.version import __version__

if TYPE_CHECKING:
    from mcsim import limits
    from mcsim.analysis.results import ChangeTest, Scan, Segment, Segmentation
    from mcsim.api.data import change_test, lindisfarne, scan, segment
    from mcsim.api.plans import plan
    from mcsim.api.studies import Results, merge, open_results, run
    from mcsim.config.experiment import Experiment
    from mcsim.plugins.decorators import generator, phi, statistic

_HOMES = {
    "analysis.results": ("ChangeTest", "Scan", "Segment", "Segmentation"),
    "api.data": ("change_test", "lindisfarne", "scan", "segment"),
    "api.plans": ("plan",),
    "api.studies": ("Results", "merge", "open_results", "run"),
    "config.experiment": ("Experiment",),
    "plugins.decorators": ("generator", "phi", "statistic"),
}

__all__ = [
    "ChangeTest",
    "Experiment",
    "InputError",
    "McsimWarning",
    "Results",
    "Scan",
    "Segment",
    "Segmentation",
    "__version__",
    "change_test",
    "generator",
    "limits",
    "lindisfarne",
    "merge",
    "open_results",
    "phi",
    "plan",
    "run",
    "scan",
    "segment",
    "statistic",
]


def __getattr__(name: str) -> Any:
    if name == "limits":
        return importlib.import_module("mcsim.limits")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"mcsim.{home}"), name)
    raise AttributeError(f"module 'mcsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
