"""Each statistic at one split in 120-digit arithmetic, from the textbook formulas."""

import mpmath

mp = mpmath.mp.clone()
mp.dps = 120
mpf, inf = mp.mpf, mp.inf


def _kullback(ps, qs):
    return sum(
        q if p == 0 else inf if q == 0 else p * mp.log(p / q) - p + q
        for p, q in zip(ps, qs, strict=True)
    )


def _product(p, q, lam):
    """p^(λ+1)·q^(−λ), with its limits."""
    if p == q:
        return p
    if p == 0:
        return 0 if lam > -1 else inf
    if q == 0:
        return 0 if lam < 0 else inf
    return p ** (lam + 1) * q**-lam


def _quadratic(difference, at):
    return sum(d * d / p if p else inf for d, p in zip(difference, at, strict=True) if d)


def counts(left, right, n1, n2, name, lam=None, poisson=False):
    """`left` and `right` are the counts of every category on each side."""
    n1, n2 = mpf(n1), mpf(n2)
    n, w = n1 + n2, n1 * n2 / (n1 + n2)
    p, q = [y / n1 for y in left], [y / n2 for y in right]
    pooled = [(a + b) / n for a, b in zip(left, right, strict=True)]
    difference = [a - b for a, b in zip(p, q, strict=True)]
    if name == "lrt":
        return 2 * (n1 * _kullback(p, pooled) + n2 * _kullback(q, pooled))
    if name == "score":
        return w * _quadratic(difference, pooled)
    if name == "wald":
        return w * (n1 * _quadratic(difference, p) + n2 * _quadratic(difference, q)) / n
    lam = mpf(lam)
    if lam in (0, -1):
        return 2 * w * (_kullback(p, q) if lam == 0 else _kullback(q, p))
    integral = sum(_product(a, b, lam) for a, b in zip(p, q, strict=True))
    if poisson:
        exponent = integral - (lam + 1) * p[0] + lam * q[0]
        integral = inf if exponent == inf else mp.exp(min(exponent, 10**4))
    return 2 * w * (integral - 1) / (lam * (lam + 1))


def gamma(left, right, shape, name, lam=None):
    """`left` and `right` are the observations on each side."""
    n1, n2 = len(left), len(right)
    m0, m1 = mp.fsum(left) / n1, mp.fsum(right) / n2
    n, w = n1 + n2, mpf(n1) * n2 / (n1 + n2)
    pooled = (n1 * m0 + n2 * m1) / n
    if name == "lrt":
        return 2 * shape * (n * mp.log(pooled) - n1 * mp.log(m0) - n2 * mp.log(m1))
    if name == "score":
        return w * shape * (m0 - m1) ** 2 / pooled**2
    if name == "wald":
        return w * shape * (m0 - m1) ** 2 * (n1 / m0**2 + n2 / m1**2) / n
    lam = mpf(lam)
    if lam in (0, -1):
        t = m0 / m1 if lam == 0 else m1 / m0
        return 2 * w * shape * (t - 1 - mp.log(t))
    rate = (lam + 1) / m0 - lam / m1
    if rate <= 1e-100 / m0:
        return inf
    return 2 * w * ((rate * m0 ** (lam + 1) * m1**-lam) ** -shape - 1) / (lam * (lam + 1))


def normal(left, right, name, lam=None):
    def fit(xs):
        mean = mp.fsum(xs) / len(xs)
        return mean, mp.fsum((x - mean) ** 2 for x in xs) / len(xs)

    n1, n2 = len(left), len(right)
    (m0, v0), (m1, v1), (_, v) = fit(left), fit(right), fit([*left, *right])
    n, w, shift = n1 + n2, mpf(n1) * n2 / (n1 + n2), (m0 - m1) ** 2
    if name == "lrt":
        return n * mp.log(v) - n1 * mp.log(v0) - n2 * mp.log(v1)
    if name == "wald":
        return (
            w
            * sum(k * (shift / s + (v0 - v1) ** 2 / 2 / s**2) for k, s in [(n1, v0), (n2, v1)])
            / n
        )
    lam = mpf(lam)
    if lam in (0, -1):
        top, bottom = (v0, v1) if lam == 0 else (v1, v0)
        return w * ((top + shift) / bottom - 1 - mp.log(top / bottom))
    mixed = (lam + 1) * v1 - lam * v0
    if mixed <= 0:
        return inf
    exponent = min(lam * (lam + 1) * shift / (2 * mixed), 10**4)
    integral = mp.sqrt(v1 ** (lam + 1) * v0**-lam / mixed) * mp.exp(exponent)
    return 2 * w * (integral - 1) / (lam * (lam + 1))
