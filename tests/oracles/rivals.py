"""The rival statistics and the options, straight from their definitions, in O(K²)."""

from fractions import Fraction

import numpy as np
from scipy.stats import rankdata


def _centred_sums(x, sizes):
    """Exact, so that 0 is 0."""
    x, sizes = [Fraction(each) for each in x], [Fraction(float(each)) for each in sizes]
    mean = sum(x) / sum(sizes)
    return np.array([float(sum(x[:k]) - mean * sum(sizes[:k])) for k in range(len(x) + 1)])


def sums_and_variance(name, family, x, known):
    """S_0..S_K, the sizes, and the variance of the total that the statistic assumes."""
    sizes = np.broadcast_to(known.get("trials", known.get("exposure", 1.0)), len(x))
    if name in ("pettitt", "self_normalized"):
        x = x / sizes if np.ptp(sizes) else x
        x, sizes = rankdata(x) if name == "pettitt" else x, np.ones(len(x))
        return _centred_sums(x, sizes), sizes, len(x) * np.var(x, ddof=1)
    x = (x - known["mean"]) ** 2 if family == "normal_variance" else x
    mean = x.sum() / sizes.sum()
    unit = {
        "binomial": mean * (1 - mean),
        "bernoulli": mean * (1 - mean),
        "poisson": mean,
        "gamma": mean**2 / known.get("shape", 1),
        "exponential": mean**2,
        "normal_variance": 2 * mean**2,
        "normal_mean": known["sd"] ** 2 if "sd" in known else np.var(x),
    }[family]
    return _centred_sums(x, sizes), sizes, unit * sizes.sum()


def _divide(top, bottom):
    return top / bottom if top and bottom else np.inf if top else 0.0


def path(name, sums, variance):
    """At k = 1..K − 1."""
    count = len(sums) - 1
    if name == "epidemic":
        return [_divide(max((sums - own) ** 2), variance) for own in sums[1:-1]]
    if name != "self_normalized":
        return [_divide(own**2, variance) for own in sums[1:-1]]
    x, values = np.diff(sums).round(12), []
    for k in range(1, count):
        sides = (_centred_sums(side, np.ones(len(side))) for side in (x[:k], x[k:]))
        values.append(_divide(count * sums[k] ** 2, sum((each**2).sum() for each in sides)))
    return values


def _lag_one(u):
    return u[1:] @ u[:-1] / (u @ u) if u @ u > 1e-20 else 0.0


def long_run_variance(kind, sums, sizes):
    """Of the total."""
    u, count = np.diff(sums), len(sizes)
    if kind == "bartlett":
        rho = _lag_one(u)
        width = 1.1447 * (4 * rho**2 * count / (1 - rho**2) ** 2) ** (1 / 3)
        lags = (j for j in range(1, count) if j < width)
        return u @ u + 2 * sum((1 - j / width) * (u[j:] @ u[:-j]) for j in lags)
    fits = []
    for k in range(1, count):
        sides = [(u[part], sizes[part]) for part in (np.s_[:k], np.s_[k:])]
        residuals = np.concatenate([own - n * own.sum() / n.sum() for own, n in sides])
        fits.append((round((residuals**2 / sizes).sum(), 9), k, residuals))
    rho = _lag_one(min(fits, key=lambda each: each[:2])[2])
    return u @ u * (1 + rho) / (1 - rho)


def aggregate(kind, values):
    values = np.array(values)[~np.isnan(values)]
    if kind == "exp":
        return np.logaddexp.reduce(values / 2) - np.log(len(values))
    return values.max() if kind == "max" else values.mean()
