"""The kernels against 120-digit arithmetic, on generated data."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from mcsim.engine.paths import evaluate_paths
from mcsim.families import get_family
from mcsim.formulas.contract import LARGEST
from tests.helpers import statistic
from tests.oracles import closed_form

lambdas = st.one_of(
    st.sampled_from([0, -1, 1, 2, -2, -0.5, 2 / 3, 25, -30]),
    st.floats(-4, 4).filter(lambda x: abs(x) > 1e-30),
    st.builds(
        lambda centre, sign, digits: centre + sign * 10.0**-digits,
        st.sampled_from([0, -1]),
        st.sampled_from([-1, 1]),
        st.integers(3, 15),
    ),
)


def check(family, data, known, lambda_, oracle, names=("lrt", "wald", "score"), floor=1e-40):
    data = np.array(data, float).reshape(len(data), -1)
    setting = get_family(family).setting(len(data), data.shape[1], known)
    assume(setting.splits)
    for name in (*names, "power_divergence"):
        options = {"lambda_": float(lambda_)} if name == "power_divergence" else {}
        chosen = statistic(name, trim=0, **options)
        values = evaluate_paths(get_family(family), setting, chosen, data[None])[0][0]
        for k, value in zip(chosen.candidates(setting), values, strict=True):
            exact = oracle(k, name, lambda_)
            expected = math.inf if exact == math.inf else float(min(exact, LARGEST))
            assert value >= 0
            assert value == pytest.approx(expected, rel=1e-9, abs=floor), (name, k)


@st.composite
def binomial_data(draw):
    most = draw(st.sampled_from([1, 3, 30, 10**4, 10**9]))
    trials = draw(st.lists(st.integers(0, most) | st.just(most), min_size=2, max_size=7))
    if draw(st.booleans()):
        return [draw(st.integers(0, n) | st.sampled_from([0, n])) for n in trials], trials
    # Nearly equal estimates, where careless formulas cancel.
    theta = draw(st.floats(0, 1))
    return [min(max(round(n * theta) + draw(st.integers(-2, 2)), 0), n) for n in trials], trials


@given(binomial_data(), lambdas)
def test_binomial(data, lambda_):
    x, trials = data

    def oracle(k, name, lam):
        y1, y2, n1, n2 = sum(x[:k]), sum(x[k:]), sum(trials[:k]), sum(trials[k:])
        return closed_form.counts([y1, n1 - y1], [y2, n2 - y2], n1, n2, name, lam)

    check("binomial", x, {"trials": trials}, lambda_, oracle)


counts = st.integers(0, 3) | st.integers(0, 10**8) | st.integers(10**8 - 3, 10**8)


@given(st.lists(st.tuples(counts, counts, counts), min_size=2, max_size=5), lambdas)
def test_multinomial(rows, lambda_):
    def oracle(k, name, lam):
        left, right = np.sum(rows[:k], axis=0).tolist(), np.sum(rows[k:], axis=0).tolist()
        return closed_form.counts(left, right, sum(left), sum(right), name, lam)

    check("multinomial", rows, {"trials": np.sum(rows, axis=1)}, lambda_, oracle)


@given(
    st.lists(st.tuples(counts, st.sampled_from([1, 0.25, 3.5, 1e6])), min_size=2, max_size=6),
    lambdas,
)
def test_poisson(rows, lambda_):
    x, exposure = zip(*rows, strict=True)

    def oracle(k, name, lam):
        sizes = sum(exposure[:k]), sum(exposure[k:])
        return closed_form.counts([sum(x[:k])], [sum(x[k:])], *sizes, name, lam, poisson=True)

    check("poisson", x, {"exposure": exposure}, lambda_, oracle)


@given(st.lists(counts.map(lambda x: x + 1), min_size=2, max_size=6), st.floats(0.1, 50), lambdas)
def test_gamma(x, shape, lambda_):
    def oracle(k, name, lam):
        return closed_form.gamma(x[:k], x[k:], shape, name, lam)

    check("gamma", x, {"shape": shape}, lambda_, oracle)


@given(
    st.integers(0, 10**6), st.sampled_from([0, 1e6, 1e12]), st.sampled_from([0, 1, 1e4]), lambdas
)
def test_normal_with_large_offsets_and_shifts(seed, offset, shift, lambda_):
    x = np.random.default_rng(seed).normal(offset + shift * (np.arange(9) > 4), 100).tolist()

    def oracle(k, name, lam):
        return closed_form.normal(x[:k], x[k:], name, lam)

    check("normal", x, {}, lambda_, oracle, names=("lrt", "wald"))
    check("mvnormal", x, {}, lambda_, oracle, names=("lrt", "wald"), floor=1e-12)
