"""Test signals, series with no change, and the scores of a segmentation."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.signal import lfilter

from mcsim.config.loading import load_study
from mcsim.resources import CONFIGS

# The models of the shipped config `searches`, from Fryzlewicz (2014).
SIGNALS = dict(
    zip(
        ("blocks", "fms", "mix", "teeth10", "stairs10"),
        (c.model for c in load_study(CONFIGS / "searches.yaml").conditions if c.has_change),
        strict=False,
    )
)


def draw_signal(name: str, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(SIGNALS[name].by_section("mean").ravel(), SIGNALS[name].parameters["sd"])


def autoregression(rng: np.random.Generator, length: int, ar: float) -> np.ndarray:
    innovations = rng.normal(size=length)
    innovations[1:] *= np.sqrt(1 - ar * ar)
    return lfilter([1], [1, -ar], innovations)


WITHOUT_CHANGE: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "white noise": lambda rng, n: rng.normal(size=n),
    "AR(1) at 0.3": lambda rng, n: autoregression(rng, n, 0.3),
    "AR(1) at 0.5": lambda rng, n: autoregression(rng, n, 0.5),
    "AR(1) at 0.8": lambda rng, n: autoregression(rng, n, 0.8),
    "a line": lambda rng, n: rng.normal(0.05 * np.arange(n), 0.3),
    "negative binomial, mean 500, size 5": lambda rng, n: rng.negative_binomial(5, 5 / 505, n),
    "negative binomial, mean 3, size 1": lambda rng, n: rng.negative_binomial(1, 1 / 4, n),
    "t with 3 df": lambda rng, n: rng.standard_t(3, n),
    "Poisson, mean 2": lambda rng, n: rng.poisson(2, n),
    "0 or 1": lambda rng, n: rng.random(n) < 0.3,
}


def _matched(true: set[int], found: set[int], margin: int) -> int:
    """Each found change may stand for one true change."""
    unused = set(found)
    for change in sorted(true):
        if near := unused.intersection(range(change - margin, change + margin + 1)):
            unused.remove(min(near, key=lambda k: (abs(k - change), k)))
    return len(found) - len(unused)


def f1(marked: Sequence[Sequence[int]], locations: Sequence[int], margin: int = 5) -> float:
    """As van den Burg and Williams (2020) define it, for several annotators; 0 counts as found."""
    truths, found = [{0, *each} for each in marked], {0, *locations}
    precision = _matched(set().union(*truths), found, margin) / len(found)
    recall = np.mean([_matched(each, found, margin) / len(each) for each in truths])
    return float(2 * precision * recall / (precision + recall))


def cover(marked: Sequence[Sequence[int]], locations: Sequence[int], length: int) -> float:
    """The mean over sections of the best Jaccard index of their true segment with a found one."""
    starts, stops = np.array([0, *locations]), np.array([*locations, length])
    total = 0.0
    for each in marked:
        for a, b in itertools.pairwise(sorted({0, *each, length})):
            shared = np.minimum(b, stops) - np.maximum(a, starts)
            total += (b - a) * (shared / (np.maximum(b, stops) - np.minimum(a, starts))).max()
    return total / length / len(marked)
