"""A study's decisions, which stop early, are those of `change_test`, which does not."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mcsim
from mcsim.families import get_family
from mcsim.procedures.decisions import Decider
from mcsim.procedures.p_values import P_VALUES
from tests.helpers import statistic

ALPHAS = [0.05, 0.2, 0.5]
COUNTS = {"family": "poisson", "rate": 0.4}
MEAN = {"family": "normal_mean"}
RARE = {"family": "multinomial", "probs": [0.6, 0.39, 0.01], "trials": 3}


@pytest.mark.parametrize(
    ("model", "name", "method"),
    [
        *((COUNTS, "lrt", method) for method in P_VALUES),
        *(
            (MEAN | {"df": 1}, name, method)
            for name in ("lrt", "cusum", "darling_erdos")
            for method in ("permutation", "simulated")
        ),
        (MEAN | {"known_variance": True, "sd": 2}, "wald", "simulated"),
        (MEAN | {"ar": 0.5}, "pettitt", "robust"),
        (MEAN | {"ar": 0.5}, "self_normalized", "robust"),
        ({"family": "normal_trend"}, "lrt", "permutation"),
        ({"family": "mvnormal", "mean": [0, 0]}, "lrt", "robust"),
        *((RARE, "lrt", method) for method in ("simulated", "robust", "asymptotic")),
    ],
)
def test_a_study_decides_as_the_test_does_on_each_regenerated_replicate(model, name, method):
    entry = {name: {"p_value": method} | ({"resamples": 99} if P_VALUES[method].resamples else {})}
    config = {"model": model, "length": 21, "statistics": [entry], "alpha": ALPHAS}
    results = mcsim.run(config, replicates=20, seed=16, jobs=1)
    told = {key: model[key] for key in ("family", "known_variance", "sd") if key in model}
    decided = results.replicates()
    for (condition, replicate, seed), rows in decided.groupby(["condition", "replicate", "seed"]):
        x, options = results.regenerate(condition, replicate), {"replicates": 99, "seed": seed}
        test = mcsim.change_test(x, statistic=name, p_value=method, jobs=1, **options | told)
        assert rows.reject.tolist() == (test.p_value <= rows.alpha).tolist()
    assert 0 < decided.reject.sum() < len(decided) == 60


def decider(length, name, resamples, alphas, method="permutation"):
    family = get_family("normal_mean")
    design = (family, family.setting(length, 1, {}), {}, statistic(name))
    return Decider(*design, method, resamples, alphas)


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from([0, 0, 0.1, 0.2, 0.3, 1, 1e9]), min_size=4, max_size=9),
    st.sampled_from(["lrt", "wald", "score", "cusum"]),
    st.integers(19, 400),
    st.integers(0, 2**70),
    st.sampled_from(["permutation", "simulated"]),
)
def test_stopping_early_changes_nothing_even_at_the_p_value_itself(
    x, name, resamples, seed, method
):
    options = {"statistic": name, "replicates": resamples, "seed": seed, "jobs": 1}
    p = mcsim.change_test(x, family="normal_mean", p_value=method, **options).p_value
    alphas = [a for a in (0.05, p - 1e-6, p + 1e-6) if 1 / (resamples + 1) <= a < 1]
    zero, data = np.zeros(1, int), np.array(x, float)[None, :, None]
    rejected = decider(len(x), name, resamples, alphas, method).decide_stretches(
        data, seed, zero, zero
    )
    assert rejected.ravel().tolist() == [p <= alpha for alpha in alphas]


def test_most_resamples_are_spared():
    own, numbers = decider(30, "lrt", 999, [0.05]), np.arange(2000)
    own.decide_stretches(
        np.random.default_rng(1).normal(size=(2000, 30, 1)), 1, numbers, 0 * numbers
    )
    # Stopping at the 50th that is as extreme takes 50·(1 + log 20) on average.
    assert own.resamples_drawn / 2000 < 1.2 * 50 * (1 + math.log(20))


def size_of(model, length, resamples, alphas):
    entry = {"lrt": {"p_value": "permutation", "resamples": resamples}}
    config = {"model": model, "length": length, "statistics": [entry], "alpha": alphas}
    return mcsim.run(config, replicates=10_000, seed=16, jobs=1).summary


def test_without_ties_the_size_is_the_share_of_ranks_that_reject():
    summary = size_of(MEAN | {"df": 3}, 200, 29, [0.05, 0.11])
    exact = np.floor(summary.alpha * 30) / 30
    assert (abs(summary.rejection_rate - exact) < 3.5 * summary.rejection_se).all()


def test_with_ties_the_size_is_that_found_by_enumeration():
    length, theta, resamples, alpha = 8, 0.4, 39, 0.2
    series = np.array([*itertools.product([0, 1], repeat=length)])
    values = np.array([mcsim.scan(x, family="bernoulli").statistic for x in series])
    totals = series.sum(axis=1)
    alike = totals == totals[:, None]
    extreme = (alike & (values >= values[:, None] - 1e-9)).sum(axis=1) / alike.sum(axis=1)
    chances = theta**totals * (1 - theta) ** (length - totals)
    exact = chances @ stats.binom.cdf(alpha * (resamples + 1) - 1, resamples, extreme)
    (row,) = size_of({"family": "bernoulli", "theta": theta}, length, resamples, alpha).itertuples()
    assert exact < alpha - 10 * row.rejection_se
    assert abs(row.rejection_rate - exact) < 3.5 * row.rejection_se
