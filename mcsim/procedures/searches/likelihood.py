"""A family's likelihood as a cost of segments, for sequences[row, section, column]."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from mcsim.errors import OptionError
from mcsim.families.base import Family
from mcsim.formulas.gaussian import covariance
from mcsim.formulas.setting import Setting
from mcsim.parameters import Values
from mcsim.procedures.searches.costs import (
    COUNTS,
    LEVELS,
    LINES,
    SCALES,
    SPREADS,
    Cost,
    make_cost,
)

_KINDS = {
    "binomial": COUNTS,
    "bernoulli": COUNTS,
    "multinomial": COUNTS,
    "poisson": COUNTS,
    "gamma": SCALES,
    "exponential": SCALES,
    "normal_variance": SCALES,
    "normal_mean": LEVELS,
    "mvnormal_mean": LEVELS,
    "normal_trend": LINES,
    "normal": SPREADS,
    "mvnormal": SPREADS,
}


@dataclass(frozen=True, eq=False)
class Likelihood:
    family: Family
    setting: Setting
    known: Values
    cost: Cost

    @classmethod
    def of(cls, family: Family, setting: Setting, known: Values) -> Self:
        if (kind := _KINDS.get(family.name)) is None:
            raise OptionError("search", f"optimal has no cost for {family.name}; use binary")
        width = 2 if family.name in ("binomial", "bernoulli") else setting.width
        weight = 2 * setting.constants[0] if kind == SCALES else 1
        return cls(family, setting, known, make_cost(kind, width, weight))

    @property
    def estimates_variance(self) -> bool:
        """Whether costs are sums of squares, which an estimate must bring to scale."""
        return self.cost.kind in (LEVELS, LINES) and not self.known.get("known_variance")

    @property
    def _squared_about(self) -> float | None:
        return self.known["mean"] if "mean" in self.family.named("known") else None

    def has_unbounded_segments(self, data: np.ndarray) -> bool:
        """Whether ties or zeros give some segment of data[section, column] a scale of 0."""
        fewest = self.setting.min_side
        if self.cost.kind not in (SCALES, SPREADS) or not np.ptp(data, axis=0).any():
            return False
        runs = np.lib.stride_tricks.sliding_window_view(data, fewest, axis=0)
        centre = (self._squared_about or 0) if self.cost.kind == SCALES else runs[..., :1]
        return bool((runs == centre).all(axis=-1).any())

    def columns(self, data: np.ndarray) -> np.ndarray:
        """What the cost reads. Any scale that is free is 1 over the whole of each sequence."""
        if self.cost.kind == COUNTS:
            sizes = np.broadcast_to(self.setting.sizes[:, None], (*data.shape[:2], 1))
            failures = [sizes - data] * (self.cost.width > data.shape[2])
            return np.concatenate([data, *failures, sizes], axis=2)
        if self.cost.kind == SCALES:
            data = data if self._squared_about is None else (data - self._squared_about) ** 2
            return data / np.maximum(data.mean(axis=1, keepdims=True), 1e-300)
        if self.known.get("known_variance"):
            return whiten(residuals(data), covariance(self.known)[None])
        return standardise(residuals(data, lines=self.cost.kind == LINES))


def residuals(
    data: np.ndarray, starts: np.ndarray | None = None, *, lines: bool = False
) -> np.ndarray:
    """About a level or a line in each segment; `starts[row, section]` marks where those begin."""
    flat = data.reshape(-1, data.shape[2])
    firsts = np.arange(0, len(flat), data.shape[1]) if starts is None else np.flatnonzero(starts)
    sizes = np.diff(firsts, append=len(flat))
    left = flat - np.repeat(flat[firsts], sizes, axis=0)
    left -= np.repeat(np.add.reduceat(left, firsts) / sizes[:, None], sizes, axis=0)
    if lines:
        time = (np.arange(len(flat)) - np.repeat(firsts + (sizes - 1) / 2, sizes))[:, None]
        spreads = np.maximum(sizes * (sizes**2 - 1.0) / 12, 0.5)[:, None]
        left -= time * np.repeat(np.add.reduceat(time * left, firsts) / spreads, sizes, axis=0)
    return left.reshape(data.shape)


def scatter(values: np.ndarray) -> np.ndarray:
    return values.mT @ values


def standardise(centred: np.ndarray) -> np.ndarray:
    """Uncorrelated columns with a mean square of 1, or of 0 if there is no variation."""
    sd = np.sqrt(np.einsum("rkc,rkc->rc", centred, centred) / centred.shape[1])[:, None]
    scaled = centred / np.where(sd > 0, sd, math.inf)
    return scaled if sd.shape[2] == 1 else whiten(scaled, scatter(scaled) / scaled.shape[1], 1e-14)


def whiten(values: np.ndarray, cov: np.ndarray, least_variance: float = 0.0) -> np.ndarray:
    """To the axes on which cov[row] is the identity."""
    if values.shape[2] == 1:
        return values / np.sqrt(np.maximum(cov, least_variance))
    if not least_variance:
        return values @ np.linalg.inv(np.linalg.cholesky(cov)).mT
    variances, axes = np.linalg.eigh(cov)
    return values @ (axes / np.sqrt(np.maximum(variances, least_variance))[:, None])
