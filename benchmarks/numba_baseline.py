"""The statistics in a plain numba loop: one replicate at a time, np.random, scalar formulas.

Each `split` function fills out = (lrt, wald/w, D_λ for each λ) from running means of the columns.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

jit = njit(error_model="numpy", inline="always")
Array = np.ndarray


@jit
def _cell(
    p: float, q: float, pooled: float, n1: float, n2: float, lambdas: Array, out: Array
) -> None:
    if p == q:
        return
    log_p, log_q = math.log(max(p / pooled, 1e-300)), math.log(max(q / pooled, 1e-300))
    out[0] += 2 * (n1 * p * log_p + n2 * q * log_q)
    out[1] += (p - q) ** 2 * (n1 / p + n2 / q) / (n1 + n2)
    for i, lam in enumerate(lambdas):
        if lam == 0:
            out[2 + i] += p * (log_p - log_q) - p + q
        else:
            t = p / q
            power = t if lam == 1 else t * t if lam == 2 else math.exp(lam * (log_p - log_q))
            out[2 + i] += (p * power - p - lam * (p - q)) / (lam * (lam + 1))


@jit
def _grow(renyi: float, lam: float) -> float:
    return math.expm1(lam * (lam + 1) * renyi) / (lam * (lam + 1)) if lam else renyi


@jit
def _scale_renyi(t: float, log_t: float, lam: float) -> float:
    if lam == 0:
        return t - 1 - log_t
    room = lam + 1 - lam * t
    return -(math.log(room) + lam * log_t) / (lam * (lam + 1)) if room > 0 else np.inf


@jit
def binomial(m: Array, n1: float, n2: float, shape: float, lambdas: Array, out: Array) -> None:
    _cell(m[0, 0], m[1, 0], m[2, 0], n1, n2, lambdas, out)
    _cell(1 - m[0, 0], 1 - m[1, 0], 1 - m[2, 0], n1, n2, lambdas, out)


@jit
def multinomial(m: Array, n1: float, n2: float, shape: float, lambdas: Array, out: Array) -> None:
    for j in range(m.shape[1]):
        _cell(m[0, j], m[1, j], m[2, j], n1, n2, lambdas, out)


@jit
def poisson(m: Array, n1: float, n2: float, shape: float, lambdas: Array, out: Array) -> None:
    _cell(m[0, 0], m[1, 0], m[2, 0], n1, n2, lambdas, out)
    for i, lam in enumerate(lambdas):
        out[2 + i] = _grow(out[2 + i], lam)


@jit
def gamma(m: Array, n1: float, n2: float, shape: float, lambdas: Array, out: Array) -> None:
    log0, log1, t = math.log(m[0, 0] / m[2, 0]), math.log(m[1, 0] / m[2, 0]), m[0, 0] / m[1, 0]
    out[0] = -2 * shape * (n1 * log0 + n2 * log1)
    out[1] = shape * (t - 1) ** 2 * (n1 / t**2 + n2) / (n1 + n2)
    for i, lam in enumerate(lambdas):
        out[2 + i] = _grow(shape * _scale_renyi(t, log0 - log1, lam), lam)


@jit
def normal_mean(m: Array, n1: float, n2: float, shape: float, lambdas: Array, out: Array) -> None:
    """The columns are whitened beforehand."""
    distance, n = 0.0, n1 + n2
    for j in range(m.shape[1]):
        distance += (m[0, j] - m[1, j]) ** 2
    rest = 1 - distance * n1 * n2 / n**2
    out[0], out[1] = -n * math.log(rest), distance / rest
    for i, lam in enumerate(lambdas):
        out[2 + i] = _grow(out[1] / 2, lam)


@jit
def normal(m: Array, n1: float, n2: float, shape: float, lambdas: Array, out: Array) -> None:
    v0, v1, v = m[0, 1] - m[0, 0] ** 2, m[1, 1] - m[1, 0] ** 2, m[2, 1] - m[2, 0] ** 2
    log0, log1, t, shift = math.log(v0 / v), math.log(v1 / v), v0 / v1, (m[0, 0] - m[1, 0]) ** 2
    out[0] = -n1 * log0 - n2 * log1
    out[1] = (shift * (n1 / v0 + n2 / v1) + (t - 1) ** 2 * (n1 / t**2 + n2) / 2) / (n1 + n2)
    for i, lam in enumerate(lambdas):
        distance = shift / max((lam + 1) * v1 - lam * v0, 0.0)
        out[2 + i] = _grow((_scale_renyi(t, log0 - log1, lam) + distance) / 2, lam)


@jit
def _cov(m: Array, side: int) -> tuple[float, float, float]:
    u, v = m[side, 0], m[side, 1]
    return m[side, 2] - u * u, m[side, 3] - u * v, m[side, 4] - v * v


@jit
def _det(c: Any) -> float:
    return c[0] * c[2] - c[1] ** 2


@jit
def _trace(c: Any, other: Any) -> float:
    return (c[2] * other[0] - 2 * c[1] * other[1] + c[0] * other[2]) / _det(c)


@jit
def mvnormal(m: Array, n1: float, n2: float, shape: float, lambdas: Array, out: Array) -> None:
    """For two variables, with 2 × 2 algebra written out."""
    c0, c1, pooled = _cov(m, 0), _cov(m, 1), _det(_cov(m, 2))
    du, dv = m[0, 0] - m[1, 0], m[0, 1] - m[1, 1]
    outer, e = (du * du, du * dv, dv * dv), (c0[0] - c1[0], c0[1] - c1[1], c0[2] - c1[2])
    log0, log1 = math.log(_det(c0) / pooled), math.log(_det(c1) / pooled)
    out[0] = -n1 * log0 - n2 * log1
    for size, c in ((n1, c0), (n2, c1)):
        out[1] += size * (_trace(c, outer) + _trace(c, e) ** 2 / 2 - _det(e) / _det(c)) / (n1 + n2)
    for i, lam in enumerate(lambdas):
        mixed = (c1[0] - lam * e[0], c1[1] - lam * e[1], c1[2] - lam * e[2])
        if lam == 0:
            out[2 + i] = (_trace(c1, e) + _trace(c1, outer) - log0 + log1) / 2
        elif mixed[0] > 0 and _det(mixed) > 0:
            logs = (lam + 1) * log1 - lam * log0 - math.log(_det(mixed) / pooled)
            out[2 + i] = _grow((_trace(mixed, outer) + logs / (lam * (lam + 1))) / 2, lam)
        else:
            out[2 + i] = np.inf


@functools.cache
def scanner(kind: str) -> Callable[..., None]:
    split = gamma if kind == "normal_variance" else globals()[kind]

    @njit(error_model="numpy")
    def scan(x: Array, sizes: Array, shape: float, plan: Any, best: Array, where: Array) -> None:
        edge, side, lambdas, dimension, sample_size = plan
        if kind == "normal_variance":
            x, shape = x * x, 0.5
        elif kind == "normal":
            x = np.hstack((x, x * x))
        elif kind == "mvnormal":
            x = np.hstack((x, x[:, :1] * x, x[:, 1:] * x[:, 1:]))
        elif kind == "normal_mean":
            x = x.copy()
            for j in range(x.shape[1]):  # Gram–Schmidt
                x[:, j] -= x[:, j].mean()
                for i in range(j):
                    x[:, j] -= (x[:, j] * x[:, i]).mean() * x[:, i]
                x[:, j] /= x[:, j].std()
        length, columns = x.shape
        n, n1, left, total = sizes.sum(), 0.0, np.zeros(columns), np.zeros(columns)
        for k in range(length):
            for j in range(columns):
                total[j] += x[k, j]
        means, out = np.empty((3, columns)), np.empty(2 + len(lambdas))
        means[2], best[:] = total / n, -1.0
        for k in range(1, length - side + 1):
            n1 += sizes[k - 1]
            for j in range(columns):
                left[j] += x[k - 1, j]
                means[0, j], means[1, j] = left[j] / n1, (total[j] - left[j]) / (n - n1)
            if k < side:
                continue
            for i in range(len(out)):
                out[i] = 0.0
            split(means, n1, n - n1, shape, lambdas, out)
            w = n1 * (n - n1) / n
            for s in range(len(best) if edge <= k <= length - edge else 2):
                if s < 2:
                    value = out[0] * (w / n if s == 0 else 1.0)
                else:
                    value = w * (out[1] if s == len(best) - 1 else 2 * out[s])
                if value > best[s]:
                    best[s], where[s] = value, k
        loglog, half = math.log(math.log(sample_size)), dimension / 2
        best[1] = (
            math.sqrt(2 * loglog * best[1])
            - 2 * loglog
            - half * math.log(loglog)
            + math.lgamma(half)
        )

    return scan


@functools.cache
def simulator(kind: str) -> Callable[..., Array]:
    scan = scanner(kind)

    @njit
    def simulate(
        replicates: int, width: int, sizes: Array, law: Array, shape: float, plan: Any
    ) -> Array:
        x, best = np.empty((len(sizes), width)), np.empty((replicates, 3 + len(plan[2])))
        where = np.empty(best.shape, np.int32)
        for r in range(replicates):
            for k in range(len(sizes)):
                if kind == "binomial":
                    trials = int(sizes[k])
                    x[k, 0] = (
                        np.random.binomial(trials, law[0])
                        if trials > 1
                        else np.random.random() < law[0]
                    )
                elif kind == "multinomial":
                    x[k] = np.random.multinomial(int(sizes[k]), law)
                elif kind == "poisson":
                    x[k, 0] = np.random.poisson(law[0])
                elif kind == "gamma":
                    x[k, 0] = np.random.standard_gamma(shape)
                else:
                    for j in range(width):
                        x[k, j] = np.random.standard_normal()
            scan(x, sizes, shape, plan, best[r], where[r])
        return best

    return simulate
