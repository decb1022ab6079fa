"""What defines a statistic."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcsim.formulas.setting import Setting
from mcsim.statistics.sequences import Path, Sequences


@dataclass(frozen=True)
class Definition:
    """Its values at the candidates are a family's `measure`, a `path`, or a user's `function`."""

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
    # For families whose one parameter is a mean; with `ignores_family`, for any of one column.
    path: Callable[[Sequences], Path] | None = None
    ignores_family: bool = False
    refuses: tuple[tuple[str, str], ...] = ()  # options with no meaning for it, each with why
    title: str = ""  # in reports
    about: str = ""  # completes "TITLE is …" in a report's methods

    def path_in(self, setting: Setting) -> Callable[[Sequences], Path] | None:
        return self.path if setting.mean_model or self.ignores_family else None
