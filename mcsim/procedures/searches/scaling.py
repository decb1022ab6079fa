"""The noise's variance, estimated without knowing where the changes are.

Sums of squares are divided by it, so that one penalty serves any scale. The same estimate is made
on each sequence that calibrates the penalty, so its error is allowed for.
"""

import numpy as np
from scipy.special import chdtri

from mcsim.procedures.searches.costs import LINES, RESOLUTION
from mcsim.procedures.searches.likelihood import residuals, scatter, whiten
from mcsim.procedures.searches.partition import Partitioner


def parameters(search: Partitioner) -> int:
    """Of one variable in one segment."""
    return 2 if search.cost.kind == LINES else 1


def least_variance(search: Partitioner) -> float:
    """Keeps the rounding of the costs from being taken for signal when there is no noise."""
    exact = search.cost.kind != LINES and search.cost.width == 1
    return search.length * (RESOLUTION if exact else 1e-15)


def from_differences(values: np.ndarray) -> np.ndarray:
    return scatter(np.diff(values, axis=1)) / (2 * (values.shape[1] - 1))


def scale_to_noise(search: Partitioner, values: np.ndarray) -> np.ndarray:
    """Standardised sequences, rescaled to the residuals of a cautious fit.

    That fit starts from the variance of the differences, and is repeated while it finds more.
    """
    count, length, width = values.shape
    each, least = parameters(search), least_variance(search)
    penalty = chdtri(each * width, 1 / max(length, 100))
    cov = np.tile(np.eye(width) * length / (length - each), (count, 1, 1))
    rows, found, own, trial = np.arange(count), 0, values, from_differences(values)
    while len(rows):
        fits = search(whiten(own, trial, least), penalty)
        freedom = length - each - (each + 1) * fits.changes
        more = (fits.changes > found) & (freedom >= width)
        rows, found, own = rows[more], fits.changes[more], own[more]
        if len(rows):
            left = residuals(own, fits.starts[more], lines=each == 2)
            cov[rows] = trial = scatter(left) / freedom[more, None, None]
    return whiten(values, cov, least)
