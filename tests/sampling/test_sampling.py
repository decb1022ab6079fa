"""Streams against other implementations, and every sampler regime against its law.

A correct sampler fails one of these checks with probability 1e-5, or beyond 4.5 standard errors.
"""

import math

import numba
import numpy as np
import pytest
import randomgen
from scipy import stats

from mcsim.families import get_family
from mcsim.jit.compile import kernel
from mcsim.jit.lanes import LANES, any_lane, splat
from mcsim.jit.views import lane_array, lanes
from mcsim.sampling import alias, conditional
from mcsim.sampling.continuous import _passes
from mcsim.sampling.laws import CountLaws
from mcsim.sampling.streams import next_word, open_streams, stream_key
from tests.helpers import MODELS, draw, model_of, sample

LEVEL, ERRORS = 1e-5, 4.5


def assert_fits(values, law):
    """Pearson's test on cells that reach far into both tails."""
    values = np.ravel(values)
    tail = np.geomspace(20 / len(values), 0.02, 6)
    edges = np.unique(law.ppf(np.r_[tail, np.linspace(0.04, 0.96, 47), 1 - tail]))
    expected = np.diff(np.r_[0, law.cdf(edges), 1]) * len(values)
    observed = np.bincount(np.searchsorted(edges, values), minlength=len(expected))
    assert observed[expected < 1e-6].sum() == 0
    used = expected >= 1e-6
    chi_square = ((observed - expected)[used] ** 2 / expected[used]).sum()
    assert stats.chi2.sf(chi_square, used.sum() - 1) > LEVEL


@pytest.fixture(params=["tables", "no tables"])
def regime(request, monkeypatch):
    if request.param == "no tables":
        monkeypatch.setattr(alias, "MAX_ENTRIES", 0)


def test_streams_are_xoshiro_seeded_by_philox():
    def words(key, first, out):
        stream, view = open_streams(key, first, 2, 1), lanes(out)
        for i in range(len(out)):
            view[i], stream = next_word(stream)

    key, first, out = stream_key(2**100 + 7, "a condition"), 10**12, lane_array(50, dtype=np.uint64)
    numba.njit(words)(key, first, out)
    for lane in range(LANES):
        # NumPy steps the counter before its first block.
        counter = np.array([first + 2 * LANES + lane - 1, 1, 0, 0], np.uint64)
        state = np.random.Philox(key=key, counter=counter).random_raw(4)
        # randomgen has xoshiro256** only, which shares the state sequence; ++ is read off that.
        engine = randomgen.Xoshiro256(0)
        engine.state = {**engine.state, "s": state}
        for word in out[:, lane]:
            s = [int(each) for each in engine.state["s"]]
            mixed = (s[0] + s[3]) % 2**64
            assert int(word) == ((mixed << 23 | mixed >> 41) + s[0]) % 2**64
            engine.random_raw()


@pytest.mark.parametrize("trials", [1, 20, 64, 65, 1000, 10**6, 10**9])
@pytest.mark.parametrize("theta", [0.5, 0.1, 0.97, "sparse"])
def test_binomial(regime, trials, theta):
    theta = 0.3 / trials if theta == "sparse" else theta
    model = model_of("binomial", 100, {"theta": theta, "trials": trials})
    assert_fits(draw("binomial", model, 2000), stats.binom(trials, theta))


def test_binomial_sections_follow_their_own_trials_and_theta(regime):
    trials = (0, 3, 500, 3, 40, 7)
    model = model_of("binomial", 6, {"theta": 0.2, "trials": trials}, 3, {"theta": 0.6})
    data = draw("binomial", model, 50_000)[..., 0]
    assert not data[:, 0].any()
    for k in range(1, 6):
        assert_fits(data[:, k], stats.binom(trials[k], 0.2 if k < 3 else 0.6))


@pytest.mark.parametrize("theta", [0.0, 1.0])
def test_certain_outcomes(regime, theta):
    model = model_of("binomial", 5, {"theta": theta, "trials": 70})
    assert (draw("binomial", model, 64) == 70 * theta).all()


@pytest.mark.parametrize("law", [(20, 0.3), (1000, 0.999), (10**6, 0.4)])
def test_alias_tables_hold_the_exact_probabilities(law):
    laws = CountLaws.binomial(np.array([law[0]], float), np.array([law[1]]))
    low, high = laws.support(45.0)
    (size,) = sizes = alias.table_size(high - low + 1)
    entries = alias.build_tables(laws, low, sizes)
    own = (entries & ~np.uint64(size - 1)) / 2.0**64
    implied = own + np.bincount((entries % np.uint64(size)).astype(int), 1 - own, size)
    expected = stats.binom.pmf(low + np.arange(size), *law)
    np.testing.assert_allclose(implied / size, expected, rtol=1e-9, atol=1e-18)


@pytest.mark.parametrize("rate", [0.02, 3, 29.9, 30, 1e4, 1e9])
def test_poisson(regime, rate):
    model = model_of("poisson", 100, {"rate": rate / 2, "exposure": 2.0})
    assert_fits(draw("poisson", model, 2000), stats.poisson(rate))


@pytest.mark.parametrize("trials", [1, 12, 400])
def test_multinomial(regime, trials):
    before, after = (0.1, 0.25, 0.05, 0.6), (0.5, 0.0, 0.3, 0.2)
    model = model_of("multinomial", 40, {"probs": before, "trials": trials}, 30, {"probs": after})
    data = draw("multinomial", model, 3000)
    assert (data.sum(axis=2) == trials).all()
    assert not data[:, 30:, 1].any()
    assert_fits(data[:, 30:, 2], stats.binom(trials, after[2]))
    for chosen in ([0], [1], [2], [3], [0, 2], [1, 2]):
        assert_fits(
            data[:, :30, chosen].sum(axis=2), stats.binom(trials, np.take(before, chosen).sum())
        )


@pytest.mark.parametrize(
    ("family", "parameters", "law"),
    [
        ("exponential", {"mean": 3.0}, stats.expon(scale=3)),
        ("gamma", {"mean": 2.0, "shape": 0.05}, stats.gamma(0.05, scale=40)),
        ("gamma", {"mean": 2.0, "shape": 0.5}, stats.gamma(0.5, scale=4)),
        ("gamma", {"mean": 2.0, "shape": 1.01}, stats.gamma(1.01, scale=2 / 1.01)),
        ("gamma", {"mean": 2.0, "shape": 1e6}, stats.gamma(1e6, scale=2e-6)),
        ("normal", {"mean": 5.0, "sd": 2.0}, stats.norm(5, 2)),
        ("normal_mean", {"df": 5.0}, stats.t(5, scale=0.6**0.5)),
        ("normal_variance", {"df": 2.5, "sd": 3.0}, stats.t(2.5, scale=3 * 0.2**0.5)),
        ("poisson", {"rate": 4.0, "overdispersion": 3.0}, stats.nbinom(2, 1 / 3)),
        ("poisson", {"rate": 0.3, "overdispersion": 2.0}, stats.nbinom(0.3, 1 / 2)),
        (
            "binomial",
            {"theta": 0.25, "trials": 21, "overdispersion": 5.0},
            stats.betabinom(21, 1, 3),
        ),
        (
            "binomial",
            {"theta": 0.5, "trials": 10, "overdispersion": 9.91},
            stats.betabinom(10, 0.045 / 8.91, 0.045 / 8.91),
        ),
    ],
)
def test_other_laws(family, parameters, law):
    assert_fits(draw(family, model_of(family, 101, parameters), 3000), law)


@pytest.mark.parametrize("shape", [1.0, 2.5, 1e4])
def test_the_gamma_squeeze_decides_as_the_full_test_does(shape):
    d, rng = shape - 1 / 3, np.random.default_rng(1)
    z = rng.uniform(-math.sqrt(min(9 * d, 64)), 8, (5000, LANES))
    y = z / math.sqrt(9 * d)
    edge = z * z / 2 + d * (3 * np.log1p(y) - y * (3 + y * (3 + y)))
    # From far off the edge to as near as its rounding allows.
    gap = rng.choice([-1, 1], z.shape) * np.maximum(-edge * 10 ** rng.uniform(-7, 0, z.shape), 1e-9)
    u, passed = np.exp(edge + gap).clip(2.0**-53, 1 - 2.0**-53), np.empty(z.shape)
    _squeezed(z, y, u, d, passed)
    clear = np.abs(np.log(u) - edge) > 5e-10
    assert np.array_equal(passed[clear], (np.log(u) < edge)[clear])


@kernel
def _squeezed(z, y, u, d, out):
    for i in range(len(z)):
        # The same in every lane, so that no neighbour's doubt calls the full test.
        for j in range(LANES):
            passes = _passes(splat(0) == 0, splat(z[i, j]), splat(y[i, j]), splat(u[i, j]), d)
            out[i, j] = any_lane(passes)


def test_multivariate_normal_and_t():
    mean, cov = np.array([1, -2, 0.5]), np.array([[2, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 0.5]])
    parameters = {"mean": tuple(mean), "cov": cov.tolist()}
    centred = draw("mvnormal", model_of("mvnormal", 51, parameters), 3000).reshape(-1, 3) - mean
    for direction in np.array([[1, 0, 0], [0, 0, 1], [1, -1, 2]]):
        assert_fits(centred @ direction, stats.norm(0, (direction @ cov @ direction) ** 0.5))
    model = model_of("mvnormal_mean", 51, {**parameters, "df": 6.0})
    centred = draw("mvnormal_mean", model, 3000).reshape(-1, 3) - mean
    assert_fits((centred @ np.linalg.inv(cov) * centred).sum(axis=1), stats.f(3, 6, scale=2))


def test_autoregression_is_stationary_with_the_stated_coefficient():
    data = draw("normal", model_of("normal", 20, {"sd": 2.0, "ar": 0.6}), 20_000)[..., 0]
    assert_fits(data[:, 0], stats.norm(0, 2))
    assert_fits(data[:, -1], stats.norm(0, 2))
    assert_fits(data[:, 1:] - 0.6 * data[:, :-1], stats.norm(0, 2 * 0.8))


@pytest.mark.parametrize(
    ("trials", "total"), [([5, 0, 9, 30], 11), ([300, 900, 200], 1100), ([2e5, 1e5, 3e5], 7)]
)
def test_binomial_given_its_total_is_hypergeometric(trials, total):
    trials = np.array(trials, float)
    sampler = conditional.given_category_totals(trials, np.array([float(total)]))
    data = sample(sampler, len(trials), 1, 100_000)[..., 0]
    assert (data.sum(axis=1) == total).all()
    for k in np.flatnonzero(trials):
        assert_fits(data[:, k], stats.hypergeom(int(trials.sum()), int(trials[k]), total))


def test_hypergeometric_with_billions_of_trials():
    sampler = conditional.given_category_totals(np.full(50, 1e9), np.array([2e10]))
    first = sample(sampler, 50, 1, 20_000)[:, 0, 0]
    # At this size the law is normal to about 1e-5.
    assert_fits(first, stats.norm(4e8, (1e9 * 0.24 * 49 / 50) ** 0.5))


def test_multinomial_and_poisson_given_their_totals():
    trials, totals = np.array([40.0, 200, 160]), np.array([30.0, 170, 200])
    data = sample(conditional.given_category_totals(trials, totals), 3, 3, 50_000)
    assert (data.sum(axis=1) == totals).all()
    assert (data.sum(axis=2) == trials).all()
    assert_fits(data[:, 1, 1], stats.hypergeom(400, 200, 170))
    data = sample(conditional.given_total(np.array([1, 0, 2.5, 6.5, 0]), 90.0), 5, 1, 50_000)[
        ..., 0
    ]
    assert (data.sum(axis=1) == 90).all()
    assert_fits(data[:, 3], stats.binom(90, 0.65))


@pytest.mark.parametrize("family", ["binomial", "gamma", "normal"])
def test_lanes_blocks_sections_and_seeds_are_uncorrelated(family):
    model = model_of(family, 40, MODELS[family][0])
    data, other = (draw(family, model, 2**14, seed)[..., 0] for seed in (1, 2))
    pairs = [(data[:-lag], data[lag:]) for lag in (1, 2, LANES // 2, LANES, 2**12)]
    pairs += [(data[:, :-1], data[:, 1:]), (data, other)]
    for a, b in pairs + [((a - a.mean()) ** 2, (b - b.mean()) ** 2) for a, b in pairs]:
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < ERRORS / a.size**0.5


@pytest.mark.parametrize(
    ("family", "extra"),
    [
        *((name, {}) for name in MODELS),
        ("binomial", {"trials": 300, "overdispersion": 20.0}),
        ("poisson", {"rate": 20.0, "overdispersion": 9.0}),
        ("normal", {"df": 3.0, "ar": 0.5}),
    ],
)
def test_a_replicate_does_not_depend_on_its_neighbours(regime, family, extra):
    model = model_of(family, 30, {**MODELS[family][0], **extra})
    together, sampler = draw(family, model, 3 * LANES), get_family(family).sampler(model)
    out = lane_array(1, *together.shape[1:])
    sampler(stream_key(1, "test"), LANES + 5, out)
    assert np.array_equal(np.moveaxis(out[0], -1, 0), together[LANES + 5 : 2 * LANES + 5])
