"""Each statistic from the densities alone: refit both sides, then sum or integrate on a grid."""

import math

import numpy as np
from scipy import special, stats


class Law:
    """One unit of data. θ is a flat vector in Wald's parametrisation."""

    changing = slice(None)

    def fit_pair(self, left, right, n1, n2):
        return self.fit(left, n1), self.fit(right, n2)

    def log_likelihood(self, data, sizes, theta):
        return self.log_density(data, theta).sum()

    def sufficient(self, x):
        return x

    def mean_sufficient(self, data, size):
        return self.sufficient(data).sum(axis=0) / size


class Categorical(Law):
    """One trial, as the indicators of all categories but the last."""

    def fit(self, data, size):
        return data.sum(axis=0) / size

    def grid(self, *thetas):
        return np.eye(len(thetas[0]) + 1)[:, :-1], 0.0

    def log_density(self, x, theta):
        return self._terms(x, 1, theta)

    def log_likelihood(self, data, sizes, theta):
        return self._terms(data, sizes, theta).sum()

    def _terms(self, x, trials, theta):
        last = special.xlogy(trials - x.sum(axis=1), 1 - theta.sum())
        return special.xlogy(x, theta).sum(axis=1) + last


class Poisson(Law):
    def fit(self, data, size):
        return data.sum(axis=0) / size

    def grid(self, *thetas):
        return np.arange(600.0)[:, None], 0.0

    def log_density(self, x, theta):
        return stats.poisson.logpmf(x[:, 0], theta[0])

    def log_likelihood(self, data, sizes, theta):
        return stats.poisson.logpmf(data[:, 0], theta[0] * sizes).sum()


class Gamma(Law):
    def __init__(self, shape):
        self.shape = shape

    def fit(self, data, size):
        return data.mean(axis=0)

    def grid(self, *thetas):
        log_x = np.arange(-50, 9, 0.01) + math.log(thetas[0][0])
        return np.exp(log_x)[:, None], log_x + math.log(0.01)

    def log_density(self, x, theta):
        return stats.gamma.logpdf(x[:, 0], self.shape, scale=theta[0] / self.shape)


class Normal(Law):
    """θ is the mean and then the covariance's lower triangle, of which a part may be given."""

    def __init__(self, width, mean=None, cov=None, common_cov=False):
        self.width, self.mean, self.cov, self.common_cov = width, mean, cov, common_cov
        self.lower = np.tril_indices(width)
        if mean is not None:
            self.changing = slice(width, None)
        elif common_cov:
            self.changing = slice(width)

    def fit(self, data, size):
        mean = data.mean(axis=0) if self.mean is None else np.atleast_1d(self.mean)
        cov = (data - mean).T @ (data - mean) / size if self.cov is None else self.cov
        return np.r_[mean, np.atleast_2d(cov)[self.lower]]

    def fit_pair(self, left, right, n1, n2):
        a, b = super().fit_pair(left, right, n1, n2)
        if self.common_cov:
            a[self.width :] = b[self.width :] = (n1 * a + n2 * b)[self.width :] / (n1 + n2)
        return a, b

    def _unpack(self, theta):
        cov = np.zeros((self.width, self.width))
        cov[self.lower] = cov.T[self.lower] = theta[self.width :]
        return theta[: self.width], cov

    def grid(self, *thetas):
        mean, cov = self._unpack(sum(thetas) / len(thetas))
        u = np.linspace(-4, 4, 2001 if self.width == 1 else 201)
        axis, log_step = 3 * np.sinh(u), np.log(3 * np.cosh(u) * (u[1] - u[0]))
        z = np.stack(np.meshgrid(*[axis] * self.width), axis=-1).reshape(-1, self.width)
        log_weight = sum(np.meshgrid(*[log_step] * self.width)).ravel()
        return mean + z @ np.linalg.cholesky(cov).T, log_weight + np.linalg.slogdet(cov)[1] / 2

    def log_density(self, x, theta):
        return np.atleast_1d(stats.multivariate_normal.logpdf(x, *self._unpack(theta)))

    def sufficient(self, x):
        centred = x - (self.mean or 0)
        products = (centred[:, :, None] * centred[:, None, :])[:, self.lower[0], self.lower[1]]
        return np.hstack([x, products])[:, self.changing]


def law_of(family, known, width):
    cov = None
    if known.get("known_variance"):
        cov = np.array(known["cov"]) if "cov" in known else known["sd"] ** 2
    return {
        "binomial": Categorical(),
        "bernoulli": Categorical(),
        "multinomial": Categorical(),
        "poisson": Poisson(),
        "gamma": Gamma(known.get("shape")),
        "exponential": Gamma(1),
        "normal_mean": Normal(1, cov=cov, common_cov=True),
        "mvnormal_mean": Normal(width, cov=cov, common_cov=True),
        "normal_variance": Normal(1, mean=known.get("mean")),
        "normal": Normal(1),
        "mvnormal": Normal(width),
    }[family]


def information(law, theta):
    """The mean square of the score, which is found by a five-point difference."""
    x, log_weight = law.grid(theta)
    scores = []
    for step in 1e-4 * np.eye(len(theta))[law.changing]:
        f = [law.log_density(x, theta + j * step) for j in (-2, -1, 1, 2)]
        scores.append((f[0] - 8 * f[1] + 8 * f[2] - f[3]) / 12e-4)
    scores = np.array(scores)
    return (scores * np.exp(law.log_density(x, theta) + log_weight)) @ scores.T


def divergence(law, theta0, theta1, term):
    """∫ term(log f0, log f1); infinite if the integrand is largest at the edge of the grid."""
    x, log_weight = law.grid(theta0, theta1)
    with np.errstate(over="ignore"):
        terms = term(
            law.log_density(x, theta0) + log_weight, law.log_density(x, theta1) + log_weight
        )
    far = np.abs(x).max(axis=1) > 0.5 * np.abs(x).max()
    return math.inf if len(x) > 100 and terms[far].sum() >= 0.5 * terms.sum() else terms.sum()


def power_term(lam):
    def term(a, b):
        if lam in (0, -1):
            a, b = (a, b) if lam == 0 else (b, a)
            return np.exp(a) * (a - b) - np.exp(a) + np.exp(b)
        tangent = (lam + 1) * np.exp(a) - lam * np.exp(b)
        return (np.exp((lam + 1) * a - lam * b) - tangent) / (lam * (lam + 1))

    return term


# Each is f1·φ(f0/f1)/φ''(1).
PHI_TERMS = {
    "jensen_shannon": lambda a, b: (
        2 * sum(np.exp(f) * (f - np.logaddexp(a, b) + math.log(2)) for f in (a, b))
    ),
    "triangular": lambda a, b: (np.exp(a) + np.exp(b)) * np.tanh((a - b) / 2) ** 2,
}


def statistic_at(law, data, sizes, k, name, lambda_=None, phi=None, sample_size=None):
    n1, n2 = sizes[:k].sum(), sizes[k:].sum()
    n, w = n1 + n2, n1 * n2 / (n1 + n2)
    (theta0, theta1), pooled = law.fit_pair(data[:k], data[k:], n1, n2), law.fit(data, n)
    if name in ("power_divergence", "phi_divergence"):
        return (
            2 * w * divergence(law, theta0, theta1, PHI_TERMS[phi] if phi else power_term(lambda_))
        )
    if name == "wald":
        difference = (theta0 - theta1)[law.changing]
        mixed = (n1 * information(law, theta0) + n2 * information(law, theta1)) / n
        return w * difference @ mixed @ difference
    if name == "cusum":
        return statistic_at(law, data, sizes, k, "score") * w / n
    if name == "score":
        x, log_weight = law.grid(pooled)
        weights = np.exp(law.log_density(x, pooled) + log_weight)
        cov = np.atleast_2d(np.cov(law.sufficient(x).T, aweights=weights, ddof=0))
        difference = law.mean_sufficient(data[:k], n1) - law.mean_sufficient(data[k:], n2)
        return w * difference @ np.linalg.solve(cov, difference)
    lrt = 2 * (
        law.log_likelihood(data[:k], sizes[:k], theta0)
        + law.log_likelihood(data[k:], sizes[k:], theta1)
        - law.log_likelihood(data, sizes, pooled)
    )
    m, loglog = len(pooled[law.changing]), math.log(math.log(sample_size))
    return {
        "lrt": lrt,
        "modified_lrt": lrt * w / n,
        "darling_erdos": math.sqrt(2 * loglog * lrt)
        - (2 * loglog + m / 2 * math.log(loglog) - math.lgamma(m / 2)),
    }[name]
