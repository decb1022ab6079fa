"""Each noise against its theory. Estimates are averaged over independent replicates."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

from mcsim.families import FAMILIES, get_family
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.sampling.streams import stream_key
from mcsim.scenarios.model import Model, Step
from mcsim.scenarios.noises import NOISES
from tests.helpers import MODELS, draw, model_of
from tests.sampling.test_sampling import ERRORS, assert_fits

# A value that turns each noise on.
EXAMPLES = {
    "overdispersion": 2.0,
    "df": 1.5,
    "garch": (0.1, 0.8),
    "ar": 0.5,
    "ma": -0.4,
    "outliers": 0.2,
    "slope": 0.1,
}


def series(length=8, replicates=100_000, **parameters):
    return draw("normal", model_of("normal", length, parameters), replicates)[..., 0]


def assert_mean(values, expected):
    """In each column."""
    errors = values.std(axis=0) / len(values) ** 0.5
    assert (np.abs(values.mean(axis=0) - expected) <= ERRORS * errors).all()


def assert_autocorrelations(x, expected):
    """From every section, the first included."""
    assert_mean(x, 0)
    for lag, value in enumerate([1, *expected]):
        assert_mean(x[:, lag:] * x[:, : x.shape[1] - lag], value)


@pytest.mark.parametrize("noise", NOISES, ids=lambda each: each.names[0])
def test_the_contract(noise):
    name = noise.names[0]
    for each in noise.parameters:
        assert (each.role, each.read(each.default)) == ("violation", each.default)
    families = [f for f in map(get_family, FAMILIES) if noise in f.noises]
    assert families
    for family in families:
        assert set(noise.names) <= set(family.named("violation"))
        parameters, change = MODELS[family.name]
        plain = model_of(family.name, 9, parameters, 4, change)
        model = model_of(family.name, 9, parameters | {name: EXAMPLES[name]}, 4, change)
        family.check_noise(model)
        data = draw(family.name, model, 3 * LANES)
        assert np.isfinite(data).all()
        assert not np.array_equal(data, draw(family.name, plain, 3 * LANES))
        for sequence in data:
            family.check_data(sequence, model.parameters)
        alone = lane_array(1, *data.shape[1:])
        family.sampler(model)(stream_key(1, "test"), LANES + 5, alone)
        assert np.array_equal(np.moveaxis(alone[0], -1, 0), data[LANES + 5 : 2 * LANES + 5])


def test_every_one_column_family_can_be_dependent():
    for family in map(get_family, FAMILIES):
        assert family.multivariate or {"ar", "ma"} <= set(family.named("violation"))


@pytest.mark.parametrize(("ar", "ma"), [(0, 0.5), (0, -1), (0.7, 0.4), (-0.6, 0.3), (0.5, -0.5)])
@pytest.mark.parametrize("innovations", [{}, {"df": 9.0}, {"garch": (0.1, 0.6)}])
def test_arma(ar, ma, innovations):
    first = (1 + ar * ma) * (ar + ma) / (1 + 2 * ar * ma + ma**2)
    x = series(5, 40_000, ar=float(ar), ma=float(ma), mean=3.0, sd=2.0, **innovations)
    assert_autocorrelations((x - 3) / 2, [first, first * ar, first * ar**2])


def test_garch():
    # The eighth moment exists, so that the fourth has a standard error.
    a, b = 0.12, 0.7
    x = series(4, 200_000, garch=(a, b))
    assert_autocorrelations(x, [0, 0])
    kurtosis = 3 * (1 - (a + b) ** 2) / (1 - (a + b) ** 2 - 2 * a * a)
    assert_mean(x**4, kurtosis)
    first = a * (1 - a * b - b * b) / (1 - 2 * a * b - b * b)
    assert_autocorrelations((x**2 - 1) / (kurtosis - 1) ** 0.5, first * (a + b) ** np.arange(3))


@pytest.mark.parametrize("df", [0.2, 0.5, 1.0, 2.0])
def test_t_without_a_variance_is_unscaled(df):
    assert_fits(series(20, 10_000, df=df, sd=3.0), stats.t(df, scale=3))


def test_cauchy_autoregression_is_stationary():
    x = series(df=1.0, ar=0.8, replicates=30_000)
    for k in (0, -1):
        assert_fits(x[:, k], stats.cauchy(scale=0.6 / 0.2))


def test_outliers_are_single_sections():
    x = series(outliers=0.1, outlier_scale=5.0, ar=0.5)
    for edge in (-10, -3, -1, 0.5, 6):
        assert_mean(x < edge, 0.9 * stats.norm.cdf(edge) + 0.1 * stats.norm.cdf(edge / 5))
    assert_autocorrelations(x / 3.4**0.5, 1.4**2 / 3.4 * 0.5 ** np.arange(1, 3))


def test_slope_adds_to_a_change():
    model = model_of("normal_mean", 6, {"slope": 0.5, "sd": 2.0, "ma": 0.3}, 4, {"mean": 10.0})
    x = draw("normal_mean", model, 20_000)[..., 0] - [0, 0.5, 1, 1.5, 12, 12.5]
    assert_autocorrelations(x / 2, [0.3 / 1.09, 0])


def test_several_variables_keep_their_covariance():
    cov = np.array([[1, 0.5], [0.5, 2]])
    parameters = {"cov": cov.tolist(), "garch": (0.1, 0.5), "ma": 0.5, "slope": 1.0}
    x = draw("mvnormal", model_of("mvnormal", 2, parameters), 50_000) - [[0], [1]]
    for k, j, share in [(0, 0, 1), (1, 1, 1), (0, 1, 0.4)]:
        assert_mean(x[:, k, :, None] * x[:, j, None, :], share * cov)


def beta_binomial(trials, theta, dispersion):
    size = (trials - dispersion) / (dispersion - 1)
    return stats.betabinom(trials, size * theta, size * (1 - theta))


@pytest.mark.parametrize(
    ("family", "parameters", "name", "law"),
    [
        ("bernoulli", {}, "theta", lambda theta, _: stats.bernoulli(theta)),
        ("binomial", {"trials": (5, 40, 9, 10**6)}, "theta", lambda t, n: stats.binom(n, t)),
        (
            "binomial",
            {"trials": (4, 40, 9, 900), "overdispersion": 3.5},
            "theta",
            lambda theta, n: beta_binomial(n, theta, 3.5),
        ),
        ("poisson", {"exposure": (1, 50, 2, 1e8)}, "rate", lambda r, n: stats.poisson(r * n)),
        (
            "poisson",
            {"exposure": (1, 50, 2, 1e4), "overdispersion": 4.0},
            "rate",
            lambda rate, n: stats.nbinom(rate * n / 3, 1 / 4),
        ),
        ("exponential", {}, "mean", lambda mean, _: stats.expon(scale=mean)),
        ("gamma", {"shape": 0.05}, "mean", lambda mean, _: stats.gamma(0.05, scale=20 * mean)),
        ("gamma", {"shape": 7.0}, "mean", lambda mean, _: stats.gamma(7, scale=mean / 7)),
    ],
)
def test_the_copula_gives_each_section_its_own_quantile(family, parameters, name, law):
    noise = {"ar": 0.6, "ma": 0.3}
    complete = get_family(family).complete({name: 0.2, **parameters, **noise})
    x = draw(family, Model.with_steps(4, complete, [Step(1, {name: 0.6}, 2)]), 4000)[..., 0]
    rank = stats.norm.cdf(series(4, 4000, **noise))
    sizes = parameters.get("trials") or parameters.get("exposure") or [1] * 4
    for k, value in enumerate([0.2, 0.4, 0.6, 0.6]):
        own = law(value, sizes[k])
        if get_family(family).discrete:
            counts, place = np.unique(x[:, k], return_inverse=True)
            assert (own.cdf(counts - 1)[place] < rank[:, k]).all()
            assert (rank[:, k] <= own.cdf(counts)[place]).all()
        else:
            np.testing.assert_allclose(x[:, k], own.ppf(rank[:, k]), rtol=1e-10)


def test_the_autocorrelation_of_coins():
    x = draw("bernoulli", model_of("bernoulli", 5, {"theta": 0.5, "ar": 0.7}), 50_000)[..., 0]
    assert_autocorrelations(2 * x - 1, 2 / math.pi * np.arcsin(0.7 ** np.arange(1, 4)))


def test_the_autocorrelation_of_waiting_times():
    x = draw("exponential", model_of("exponential", 5, {"ar": -0.6}), 50_000)[..., 0]
    z = np.linspace(-8, 8, 161)
    weighted = stats.norm.logsf(z)[:, None] * stats.norm.pdf(z)[:, None] * stats.norm.pdf(z)
    expected = [
        integrate.trapezoid(weighted * stats.norm.logsf(r * z[:, None] + (1 - r * r) ** 0.5 * z), z)
        for r in (-0.6, 0.36)
    ]
    assert_autocorrelations(x - 1, integrate.trapezoid(expected, z) - 1)


@pytest.mark.parametrize(
    ("theta", "trials", "dispersion"), list(itertools.product([0.0, 1.0], [0, 9], [1.0, 2.0]))
)
def test_certain_counts_stay_certain(theta, trials, dispersion):
    parameters = {"theta": theta, "trials": (9, trials), "ar": 0.5, "overdispersion": dispersion}
    data = draw("binomial", model_of("binomial", 2, parameters), 32)[..., 0]
    assert (data == [9 * theta, trials * theta]).all()
