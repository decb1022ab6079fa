"""Signs that a p-value should not be taken at face value."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mcsim.procedures.series import Series

# A departure is reported when it is both large enough to raise the size by half or so, and
# beyond chance at about the 1% level.
_DISPERSION, _CORRELATION, _Z = 1.15, 0.07, 2.33


def model_doubts(series: Series, locations: Sequence[int]) -> list[str]:
    """From Pearson's residuals about the fit with these changes."""
    residuals = np.full(series.data.shape, np.nan)
    for start, stop in itertools.pairwise([0, *locations, len(series)]):
        part = series.part(start, stop)
        mean, variance = series.family.moments(part.data, part.known)
        sd = np.broadcast_to(np.sqrt(variance), part.data.shape)
        np.divide(part.data - mean, sd, out=residuals[start:stop], where=sd > 0)
    residuals = residuals[~np.isnan(residuals).all(axis=1)]
    count, freedom = len(residuals), len(residuals) - 2 * len(locations) - 1
    if freedom < 5 or not (squares := np.nanmean(residuals**2, axis=1)).any():
        return []
    doubts, effect = [], "(or hold more changes), which makes p-values too small"
    dispersion = squares.sum() / freedom
    # Under the model a square has variance 2 or more; the sample shows how much more.
    error = math.sqrt(max(2, 2 * np.var(squares / squares.mean()) - 2) / freedom)
    if series.family.fixes_spread and dispersion > max(_DISPERSION, 1 + _Z * error + error**2):
        doubts.append(
            f"the data look overdispersed, with {dispersion:.2g} times the "
            f"model's variance {effect}"
        )
    residuals = np.nan_to_num(residuals)
    correlation = (residuals[1:] * residuals[:-1]).sum() / (residuals**2).sum()
    if correlation > max(_CORRELATION, _Z / math.sqrt(count)):
        doubts.append(f"the residuals look autocorrelated, at {correlation:.2f} for lag 1 {effect}")
    return doubts
