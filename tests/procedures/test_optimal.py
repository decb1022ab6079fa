"""The optimal search against exhaustive ones whose costs come from the families' densities."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import xlogy

import mcsim
from mcsim.families import FAMILIES, get_family
from mcsim.procedures.decisions import told_to_a_test
from mcsim.procedures.searches import SEARCHES
from mcsim.procedures.searches.costs import LEVELS, make_cost
from mcsim.procedures.searches.likelihood import Likelihood
from mcsim.procedures.searches.partition import Partitioner
from mcsim.procedures.searches.penalty import critical_penalty
from mcsim.procedures.searches.spikes import clip_spikes
from tests.helpers import MODELS, draw, model_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def cost_by_definition(name, known, whole):
    """−2 log likelihood of a segment. A common variance is that of the whole, about no change."""

    def left(x):
        design = np.vander(np.arange(len(x)), 1 + (name == "normal_trend"))
        return x - design @ np.linalg.lstsq(design, x)[0]

    def cost(x):
        n = len(x)
        if name in ("binomial", "bernoulli", "multinomial"):
            cells = x if name == "multinomial" else np.c_[x, known.get("trials", 1) - x]
            return -2 * xlogy(cells.sum(0), cells.sum(0) / cells.sum()).sum()
        if name == "poisson":
            return -2 * xlogy(x.sum(), x.mean())
        if name in ("gamma", "exponential"):
            return 2 * known.get("shape", 1) * n * math.log(x.mean())
        if name == "normal_variance":
            return n * math.log(np.mean((x - known["mean"]) ** 2))
        if name in ("normal", "mvnormal"):
            return n * np.linalg.slogdet(left(x).T @ left(x) / n)[1]
        return np.sum(left(x) @ precision * left(x))

    precision = np.linalg.inv(left(whole).T @ left(whole) / len(whole))
    return functools.cache(lambda start, stop: cost(whole[start:stop]))


def total(cost, locations, length, penalty):
    edges = itertools.pairwise([0, *locations, length])
    return sum(itertools.starmap(cost, edges)) + penalty * len(locations)


def example(name, length):
    family, (parameters, change) = get_family(name), MODELS[name]
    data = draw(name, model_of(name, length, parameters, length // 3, change), 1)[0]
    known = family.complete(told_to_a_test(family, parameters))
    setting = family.setting(length, data.shape[1], known)
    likelihood = Likelihood.of(family, setting, known)
    search = Partitioner(likelihood.cost, length, setting.min_side)
    return search, likelihood.columns(data[None]), cost_by_definition(name, known, data)


@pytest.mark.parametrize("name", FAMILIES)
def test_it_equals_the_best_of_every_segmentation(name):
    search, values, cost = example(name, 10)
    every = [
        each
        for count in range(10)
        for each in itertools.combinations(range(1, 10), count)
        if np.diff([0, *each, 10]).min() >= search.min_size
    ]
    for penalty in (0.1, 1.0, 4.0):
        value = functools.partial(total, cost, length=10, penalty=penalty)
        found = search(values, penalty).locations(0)
        assert value(found) == pytest.approx(min(map(value, every)))
        for most in range(len(found)):
            fewer = search.at_most(values, penalty, most).locations(0)
            assert len(fewer) <= most
            assert value(fewer) == pytest.approx(min(value(e) for e in every if len(e) <= most))
    gain = max((cost(0, 10) - total(cost, each, 10, 0)) / len(each) for each in every[1:])
    assert critical_penalty(search, values, 1.0) == pytest.approx(gain)


def unpruned(cost, length, penalty, min_size):
    best = [-penalty] + [math.inf] * length
    for stop in range(min_size, length + 1):
        best[stop] = min(best[s] + cost(s, stop) for s in range(stop - min_size + 1)) + penalty
    return best[length]


@pytest.mark.parametrize("name", ["poisson", "gamma", "normal", "normal_trend", "mvnormal"])
def test_pruning_loses_nothing(name):
    search, values, cost = example(name, 75)
    for penalty in (2.0, 7.0, 20.0):
        found = search(values, penalty).locations(0)
        best = unpruned(cost, 75, penalty, search.min_size)
        assert total(cost, found, 75, penalty) == pytest.approx(best)


@given(st.integers(0, 10**6), st.integers(40, 200), st.integers(1, 20), st.floats(0.5, 30))
def test_pruning_loses_nothing_with_ties_and_a_least_size(seed, length, min_size, penalty):
    rng = np.random.default_rng(seed)
    x = np.round(rng.normal(np.cumsum(rng.normal(0, 3, length) * (rng.random(length) < 0.03))))
    sums, squares = (np.append(0, np.cumsum(each)).tolist() for each in (x, x * x))

    def cost(a, b):
        return squares[b] - squares[a] - (sums[b] - sums[a]) ** 2 / (b - a)

    search = Partitioner(make_cost(LEVELS), length, min_size)
    found = search(x[None, :, None], penalty).locations(0)
    assert np.diff([0, *found, length]).min() >= min_size
    best = unpruned(cost, length, penalty, min_size)
    assert total(cost, found, length, penalty) == pytest.approx(best)


@pytest.mark.parametrize("name", ["normal_mean", "normal_trend", "normal", "exponential"])
def test_the_penalty_holds_the_level(name):
    study = {"model": {"family": name}, "length": 30, "alpha": 0.1, "replicates": 1500}
    row = mcsim.run(study | {"statistics": {"lrt": {"search": "optimal"}}}).summary.iloc[0]
    assert abs(row.rejection_rate - 0.1) < 3.5 * row.rejection_se


@pytest.mark.parametrize("model", [{"family": "normal_mean"}, {"family": "poisson", "rate": 5}])
def test_the_robust_penalty_allows_for_memory(model):
    study = {"model": model | {"ar": 0.5}, "length": 100, "alpha": 0.1, "replicates": 150}
    procedure = {"search": "optimal", "p_value": "robust", "resamples": 19}
    row = mcsim.run(study | {"statistics": {"lrt": procedure}}).summary.iloc[0]
    assert abs(row.rejection_rate - 0.1) < 3.5 * (0.1 * 0.9 / 150) ** 0.5


def test_a_short_bump_is_found_at_both_ends():
    model = {"model": {"family": "normal_mean"}, "length": 500, "alpha": 0.05, "replicates": 200}
    bump = {"change": {"after": 240, "until": 260, "mean": 1.5}}
    found = mcsim.run(model | bump | {"statistics": {"lrt": {"search": "optimal"}}}).summary.iloc[1]
    assert found.right_count_rate > 0.85 - 2 * found.right_count_se


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("name", FAMILIES)
def test_every_search_gives_a_whole_result_for_every_family(name, search):
    parameters, change = MODELS[name]
    data = draw(name, model_of(name, 400, parameters, 200, change), 1)[0]
    options = told_to_a_test(get_family(name), parameters) | {"replicates": 99, "min_size": 5}
    found = mcsim.segment(data, family=name, search=search, **options)
    assert found.p_value <= 0.05
    assert min(abs(k - 200) for k in found.locations) < 40
    assert min(each.stop - each.start for each in found.segments) >= 5
    assert all(a <= k <= b for k, (a, b) in zip(found.locations, found.intervals, strict=True))
    assert found.to_dict()["search"] == search
    assert f"{search} segmentation" in str(found).lower()


@pytest.mark.parametrize("p_value", ["simulated", "permutation", "robust"])
@pytest.mark.parametrize("family", ["poisson", "bernoulli", "normal_mean", "normal_trend"])
def test_data_without_noise(family, p_value):
    options = {"family": family, "search": "optimal", "p_value": p_value, "replicates": 99}
    for level in (0, 1):
        found = mcsim.segment([level] * 20, **options)
        assert (found.locations, found.p_value) == ([], 1)
    assert mcsim.segment([0] * 13 + [1] * 14, **options).locations == [13]


def test_the_p_value_agrees_with_the_changes_whatever_the_jobs_and_units():
    rng, options = np.random.default_rng(2), {"search": "optimal", "replicates": 299, "alpha": 0.3}
    for _ in range(10):
        x = rng.normal(np.repeat([0, 0.5], 20))
        one = mcsim.segment(x, family="normal_mean", jobs=1, **options)
        other = mcsim.segment(1e-6 * x + 1, family="normal_mean", jobs=2, **options)
        assert bool(one.locations) == (one.p_value <= 0.3) == (one.statistic > one.penalty)
        assert (other.locations, other.p_value) == (one.locations, one.p_value)


def test_a_tie_is_no_change_of_spread():
    x = np.round([3, 3, *np.random.default_rng(1).normal(5, 2, 60)], 1)
    found = mcsim.segment(x, family="normal", search="optimal", replicates=199)
    assert not found.locations
    assert any("ties" in each for each in found.warnings)


@pytest.mark.parametrize(
    ("options", "fix"),
    [
        ({"family": "normal_mean", "statistic": "wald"}, "use plain lrt, or binary"),
        ({"family": "normal_mean", "p_value": "asymptotic"}, "use one of simulated"),
        ({"family": "normal", "p_value": "robust"}, "use permutation"),
        ({"family": "exponential", "p_value": "robust"}, "use permutation"),
    ],
)
def test_what_has_no_meaning_is_refused(options, fix):
    with pytest.raises(mcsim.InputError, match=fix):
        mcsim.segment(np.arange(20.0) % 7, search="optimal", **options)


def test_a_maximum_on_the_edge_of_the_trim_is_no_change_of_its_own():
    x = [30, 30] + [1] * 98
    assert mcsim.segment(x, family="poisson").locations == [2]
    assert mcsim.segment(x[::-1], family="poisson").locations == [98]


def test_spikes_are_pulled_to_the_running_median_and_lines_left_alone():
    x = np.random.default_rng(3).normal(size=(1, 40))
    x[0, [10, 11, 30]] = 50, 60, -40
    reach = 3.5 / 0.954 * np.median(np.abs(np.diff(x)))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(x[0], 5), axis=1)
    expected = np.clip(x[0, 2:-2], medians - reach, medians + reach)
    np.testing.assert_allclose(clip_spikes(x)[0, 2:-2], expected)
    curve = np.exp(np.arange(60.0)[None] / 15)
    np.testing.assert_array_equal(clip_spikes(curve), curve)
