"""A path made one-sided, or rescaled by a long-run variance."""

import numpy as np

from mcsim.formulas.contract import LARGEST
from mcsim.jit.batches import over_sequences
from mcsim.jit.lanes import minimum, where
from mcsim.jit.views import View
from mcsim.statistics.sequences import Path, Sequences
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.variances import variance_factor


@over_sequences
def _rescale(values: View, out: View, factor: View) -> None:
    for k in range(values.shape[0]):
        out[k] = where(values[k] >= LARGEST, values[k], minimum(values[k] * factor[0], LARGEST))


@over_sequences
def _keep_direction(values: View, out: View, sums: View, direction: float) -> None:
    """Before a rise the centred sums are negative. NaN stays."""
    for k in range(values.shape[0]):
        out[k] = where((sums[k] * direction >= 0.0) & (values[k] == values[k]), 0.0, values[k])


def adjusted(statistic: Statistic, sequences: Sequences, path: Path) -> np.ndarray:
    """The values at k = 0..K. `path` is left as it was, for other statistics to share."""
    values, out = path.values, sequences.buffer("adjusted", path.values.shape[1])
    if statistic.variance != "iid":
        _rescale(values, out, variance_factor(statistic.variance, sequences, path.centred()))
        values = out
    if statistic.direction:
        _keep_direction(values, out, path.centred().sums, float(statistic.direction))
        values = out
    return sequences.at_every_section(values)
