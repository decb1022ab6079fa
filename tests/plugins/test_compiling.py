"""Compiled plug-ins against the plain functions."""

import math
import warnings

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsim
from mcsim.config.loading import load_study
from mcsim.families import get_family
from mcsim.plugins import calling
from mcsim.plugins.calling import StatisticCall
from tests.helpers import config, sample


def values_of(plugin, sequences):
    data, family = np.array(sequences, float)[:, :, None], get_family("normal_mean")
    length = data.shape[1]
    setting = family.setting(length, 1, family.complete({}))
    return StatisticCall.of(plugin)(data, setting, range(1, length)).tolist()


def quotient(a, b):
    return a // b


@mcsim.statistic
def traps(x):
    which, n = x[0], int(x[1])
    if which == 0:
        return float(n * 2**61 + n)
    if which == 1:
        return float(n**30 + 2**-n)
    if which == 2:
        return float(quotient(7, n))
    if which == 3:
        return x[0] / x[1]
    if which == 4:
        return math.log(abs(n) + 1) + 7 % n
    if which == 5:
        return float((x[1] > 0) + (x[1] > 1))
    return x[n]


@given(st.integers(0, 6), st.integers(-5, 5))
def test_where_numba_and_python_differ_python_decides(which, n):
    ordinary, sequence = [6, 0], np.array([which, n], float)
    try:
        with np.errstate(all="ignore"):
            expected = traps(sequence)
    except (ArithmeticError, ValueError, IndexError) as error:
        with pytest.raises(mcsim.InputError, match=rf"py, line \d+: {type(error).__name__}"):
            values_of(traps, [ordinary, sequence])
    else:
        found = values_of(traps, [ordinary, sequence, ordinary])
        assert found == pytest.approx([6, expected, 6], rel=1e-14)


def test_floats_go_on_to_infinity_as_in_numpy():
    @mcsim.statistic
    def unguarded(x):
        return math.log(x[0]) + 1 / int(x[1])

    found = values_of(unguarded, [[0, 1], [1, 2], [1, 0], [-1, 1]])
    np.testing.assert_equal(found, [-np.inf, 0.5, np.inf, np.nan])


def test_a_generator_may_take_the_log_of_a_parameter_that_is_zero():
    @mcsim.generator
    def shifted(rng, length, shift=0.0):
        return rng.random(length) + math.exp(math.log(shift))

    study = config(model={"family": "normal_mean", "generator": shifted}, length=20)
    data = sample(load_study(study).conditions[0].sampler(), 20, 1, 16)
    assert 0 < data.min() < data.max() < 1


def test_ranks_of_tied_counts_are_pythons_after_data_without_ties():
    @mcsim.statistic
    def first_half(x):
        return (np.argsort(np.argsort(x))[:20] ** 2).sum()

    rng = np.random.default_rng(0)
    counts = np.vstack([np.zeros(40), rng.poisson(2, (30, 40))])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        values_of(first_half, rng.random((10, 40)))
    with pytest.warns(mcsim.McsimWarning, match="other values than in Python"):
        assert values_of(first_half, counts) == [first_half(each) for each in counts]


def test_writing_to_its_arguments_does_not_reach_the_next_sequence():
    @mcsim.statistic
    def vandal(x, candidates):
        candidates[0] += 1
        return x[candidates[0]]

    assert values_of(vandal, [[0, 1, 2, 3]] * 3) == [2, 2, 2]


def test_a_plugin_is_compiled_once_and_again_when_a_value_changes(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    weights = np.array([2.0])

    @mcsim.statistic
    def weighted(x):
        return weights[0] * x[0]

    def as_in_a_new_process():
        monkeypatch.setattr(calling, "_compiled", {})
        with numba.core.event.install_recorder("numba:compile") as compilations:
            return values_of(weighted, [[3, 0]]), bool(compilations.buffer)

    assert as_in_a_new_process() == ([6], True)
    assert as_in_a_new_process() == ([6], False)
    weights[0] = 5
    assert as_in_a_new_process() == ([15], True)


def test_a_refusal_names_the_line_and_what_numba_lacks():
    @mcsim.statistic
    def chosen(x):
        return np.choose(1, x)

    line = chosen.function.__code__.co_firstlineno + 2
    with pytest.warns(mcsim.McsimWarning, match=rf"py, line {line}: it lacks numpy.choose"):
        assert values_of(chosen, [[3, 4]]) == [4]


def test_a_statistic_that_numba_gets_wrong_runs_in_python():
    top = np.int8(127)

    @mcsim.statistic
    def wraps(x):
        return top + top

    with pytest.warns(mcsim.McsimWarning, match="other values than in Python"):
        assert values_of(wraps, [[0, 0]] * 2) == [-2, -2]


def test_a_compiled_generator_draws_numpys_numbers_even_where_python_steps_in():
    @mcsim.generator
    def mixed(rng, length, mean):
        x = rng.poisson(10.0, length) + rng.normal(mean, 2.0) + rng.binomial(200, 0.4, length)
        x += rng.standard_t(3.0, length)
        x[0] = min(x[0] / (rng.random() // 0.5), 1.0)
        return x

    study = config(model={"family": "normal_mean", "generator": mixed}, length=200)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sampler = load_study(study).conditions[0].sampler()
        compiled = sample(sampler, 200, 1, 1000)
    sampler._loop = None
    np.testing.assert_allclose(compiled, sample(sampler, 200, 1, 1000), rtol=1e-13)


def test_regenerating_after_a_value_has_changed_is_warned_of():
    shift = [0.0]

    @mcsim.generator
    def moved(rng, length):
        return rng.random(length) + shift[0]

    study = config(model={"family": "normal_mean", "generator": moved}, statistics="lrt")
    with pytest.warns(mcsim.McsimWarning, match="slowly"):
        results = mcsim.run(study, replicates=100)
    shift[0] = 1.0
    with pytest.warns(mcsim.McsimWarning, match="changed since the run"):
        results.regenerate(results.summary.condition[0], 0)
