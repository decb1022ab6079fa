"""What defines a statistic."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcsim.formulas.setting import Setting


@dataclass(frozen=True)
class Definition:
    """A statistic is the maximum over the candidates of a family's measure, or of `function`."""

    name: str
    limit: str | None
    trimmed: bool = True
    measure: int | None = None
    option: str | None = None  # "lambda" or "phi"
    weighted: bool = False  # by N1·N2/N²
    # An increasing function, applied last.
    transform: Callable[[np.ndarray, Setting], np.ndarray] | None = None
    min_sample_size: int = 0
    # function(data[replicate, section, column], setting, candidates) gives a value for each
    # replicate, or a row of values at the candidates.
    function: Callable[[np.ndarray, Setting, range], np.ndarray] | None = None
    critical_values: tuple[tuple[float, float], ...] = ()
    fingerprint: str | None = None  # of a plug-in's code
