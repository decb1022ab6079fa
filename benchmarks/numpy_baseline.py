"""The statistics in vectorised NumPy: batches that fit the cache, with logs shared.

Each `measures` function gives lrt, wald, and a function of λ for D_λ, at k = 1..K − 1.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Measures = tuple[np.ndarray, np.ndarray, Callable[[float], np.ndarray]]


def _sides(x: np.ndarray, n1: Any, n2: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    sums = np.cumsum(x, axis=1, dtype=float)
    left, total = sums[:, :-1], sums[:, -1:]
    return left / n1, (total - left) / n2, total / (n1[0] + n2[0])


def _log(p: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(p, 1e-300))


def _grow(renyi: np.ndarray, lam: float) -> np.ndarray:
    return np.expm1(lam * (lam + 1) * renyi) / (lam * (lam + 1)) if lam else renyi


def _cells(cells: list[tuple[np.ndarray, ...]], n1: Any, n2: Any) -> Measures:
    n, logs = n1 + n2, [(_log(p), _log(q)) for p, q, _ in cells]
    lrt = wald = 0
    for (p, q, pooled), (log_p, log_q) in zip(cells, logs, strict=True):
        lrt = lrt + n1 * p * log_p + n2 * q * log_q - n[0] * pooled * _log(pooled)
        wald = wald + (p - q) ** 2 * (n1 / p + n2 / q)
    ratios = [
        (p, log_p - log_q, p / q, q) for (p, q, _), (log_p, log_q) in zip(cells, logs, strict=True)
    ]

    def power(lam: float) -> np.ndarray:
        if lam == 0:
            return sum(p * log_t - p + q for p, log_t, _, q in ratios)
        powers = (t**lam if lam in (1, 2) else np.exp(lam * log_t) for _, log_t, t, _ in ratios)
        total = sum(p * each for (p, *_), each in zip(ratios, powers, strict=True))
        mass = 1 if len(cells) > 1 else (lam + 1) * cells[0][0] - lam * cells[0][1]
        return (total - mass) / (lam * (lam + 1))

    return 2 * lrt, wald * (n1 * n2 / n**2), power


def binomial(x: np.ndarray, n1: Any, n2: Any, shape: float) -> Measures:
    p, q, pooled = _sides(x[..., 0], n1, n2)
    return _cells([(p, q, pooled), (1 - p, 1 - q, 1 - pooled)], n1, n2)


def multinomial(x: np.ndarray, n1: Any, n2: Any, shape: float) -> Measures:
    return _cells([_sides(x[..., j], n1, n2) for j in range(x.shape[2])], n1, n2)


def poisson(x: np.ndarray, n1: Any, n2: Any, shape: float) -> Measures:
    lrt, wald, renyi = _cells([_sides(x[..., 0], n1, n2)], n1, n2)
    return lrt, wald, lambda lam: _grow(renyi(lam), lam)


def _scale_renyi(t: np.ndarray, log_t: np.ndarray, lam: float) -> np.ndarray:
    if lam == 0:
        return t - 1 - log_t
    return -(np.log(np.maximum(lam + 1 - lam * t, 0)) + lam * log_t) / (lam * (lam + 1))


def gamma(x: np.ndarray, n1: Any, n2: Any, shape: float) -> Measures:
    m0, m1, pooled = _sides(x[..., 0], n1, n2)
    n, log0, log1, t = n1 + n2, np.log(m0), np.log(m1), m0 / m1
    lrt = 2 * shape * (n[0] * np.log(pooled) - n1 * log0 - n2 * log1)
    wald = (t - 1) ** 2 * (n1 / t**2 + n2) * (shape * n1 * n2 / n**2)
    return lrt, wald, lambda lam: _grow(shape * _scale_renyi(t, log0 - log1, lam), lam)


def normal_variance(x: np.ndarray, n1: Any, n2: Any, shape: float) -> Measures:
    return gamma(x**2, n1, n2, 0.5)


def normal_mean(x: np.ndarray, n1: Any, n2: Any, shape: float) -> Measures:
    n, w, x = x.shape[1], n1 * n2 / (n1 + n2), x - x.mean(axis=1, keepdims=True)
    white = x @ np.linalg.inv(np.linalg.cholesky(x.mT @ x)).mT
    sums = np.cumsum(white, axis=1)[:, :-1]
    share = np.einsum("rkd,rkd->rk", sums, sums) / w
    wald = n * share / (1 - share)
    return -n * np.log1p(-share), wald, lambda lam: _grow(wald / (2 * w), lam)


def normal(x: np.ndarray, n1: Any, n2: Any, shape: float) -> Measures:
    (m0, m1, m), (s0, s1, s) = _sides(x[..., 0], n1, n2), _sides(x[..., 0] ** 2, n1, n2)
    n, v0, v1, shift = n1 + n2, s0 - m0**2, s1 - m1**2, (m0 - m1) ** 2
    log0, log1, t = np.log(v0), np.log(v1), v0 / v1
    lrt = n[0] * np.log(s - m**2) - n1 * log0 - n2 * log1
    wald = (shift * (n1 / v0 + n2 / v1) + (t - 1) ** 2 * (n1 / t**2 + n2) / 2) * (n1 * n2 / n**2)

    def power(lam: float) -> np.ndarray:
        distance = shift / np.maximum((lam + 1) * v1 - lam * v0, 0)
        return _grow((_scale_renyi(t, log0 - log1, lam) + distance) / 2, lam)

    return lrt, wald, power


def mvnormal(x: np.ndarray, n1: Any, n2: Any, shape: float) -> Measures:
    """For two variables, with 2 × 2 algebra written out: np.linalg is ten times slower."""
    u, v = x[..., 0], x[..., 1]
    moments = zip(*(_sides(each, n1, n2) for each in (u, v, u * u, u * v, v * v)), strict=True)
    (mean0, cov0), (mean1, cov1), (_, cov) = (
        ((a, b), np.array([aa - a * a, ab - a * b, bb - b * b])) for a, b, aa, ab, bb in moments
    )
    n, du, dv = n1 + n2, mean0[0] - mean1[0], mean0[1] - mean1[1]
    outer, excess = np.array([du * du, du * dv, dv * dv]), cov0 - cov1

    def det(c: np.ndarray) -> np.ndarray:
        return c[0] * c[2] - c[1] ** 2

    def trace(c: np.ndarray, other: np.ndarray, determinant: np.ndarray) -> np.ndarray:
        return (c[2] * other[0] - 2 * c[1] * other[1] + c[0] * other[2]) / determinant

    det0, det1 = det(cov0), det(cov1)
    log0, log1 = np.log(det0), np.log(det1)
    wald = sum(
        size * (trace(c, outer, d) + trace(c, excess, d) ** 2 / 2 - det(excess) / d)
        for size, c, d in [(n1, cov0, det0), (n2, cov1, det1)]
    )

    def power(lam: float) -> np.ndarray:
        if lam == 0:
            return (trace(cov1, excess + outer, det1) - log0 + log1) / 2
        mixed = cov1 - lam * excess
        d = det(mixed)
        renyi = trace(mixed, outer, d) + ((lam + 1) * log1 - lam * log0 - np.log(d)) / (
            lam * (lam + 1)
        )
        return np.where((d > 0) & (mixed[0] > 0), _grow(renyi / 2, lam), np.inf)

    return n[0] * np.log(det(cov)) - n1 * log0 - n2 * log1, wald * (n1 * n2 / n**2), power


def maxima(
    kind: str, x: np.ndarray, sizes: np.ndarray, shape: float, plan: tuple[Any, ...]
) -> np.ndarray:
    """Values of modified_lrt, darling_erdos, each λ, and wald; locations are found too."""
    edge, side, lambdas, dimension, sample_size = plan
    n1 = np.cumsum(sizes)[:-1]
    n2, length = sizes.sum() - n1, len(sizes)
    every, trimmed = np.s_[:, side - 1 : length - side], np.s_[:, edge - 1 : length - edge]
    with np.errstate(all="ignore"):
        lrt, wald, power = globals()[kind](x, n1, n2, shape)
        w = n1 * n2 / (n1 + n2)
        paths = [(lrt * (w / (n1 + n2)))[every], lrt[every]]
        paths += [(power(lam) * (2 * w))[trimmed] for lam in lambdas] + [wald[trimmed]]
    best = np.array([each[np.arange(len(x)), each.argmax(axis=1)] for each in paths])
    loglog, half = math.log(math.log(sample_size)), dimension / 2
    best[1] = (
        np.sqrt(2 * loglog * np.abs(best[1]))
        - 2 * loglog
        - half * math.log(loglog)
        + math.lgamma(half)
    )
    return best
