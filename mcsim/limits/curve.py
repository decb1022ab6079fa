"""A tail probability that is known at some points, read off between them."""

import math

import numpy as np
from scipy import special


class TailCurve:
    """A monotone cubic through the normal scores of `tails`, at the rising `points`."""

    def __init__(self, points: np.ndarray, tails: np.ndarray) -> None:
        self.points, self._scores = points, -special.ndtri(tails)
        secants = np.diff(self._scores) / np.diff(points)
        # Slopes of at most three times the secants beside them keep a cubic monotone.
        most = 3 * np.minimum(np.append(secants, np.inf), np.append(np.inf, secants))
        self._slopes = np.gradient(self._scores, points, edge_order=2).clip(most / 30, most)

    def log_tail(self, point: float) -> float:
        """For a point within the range."""
        i = int(np.searchsorted(self.points[1:-1], point))
        width = self.points[i + 1] - self.points[i]
        u, rise = (point - self.points[i]) / width, self._scores[i + 1] - self._scores[i]
        left, right = self._slopes[i : i + 2] * width - rise
        score = self._scores[i] + u * (rise + (1 - u) * (left * (1 - u) - right * u))
        return float(special.log_ndtr(-score))

    def last_hazard(self) -> float:
        """How fast the log tail falls at the last point."""
        score = self._scores[-1]
        return self._slopes[-1] * math.sqrt(2 / math.pi) / special.erfcx(score / math.sqrt(2))
