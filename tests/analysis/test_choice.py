"""`test` and `segment` with no family."""

import json

import numpy as np
import pandas as pd
import pytest

import mcsim
from benchmarks.series import autoregression
from tests.helpers import public_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STEP = np.repeat([0.0, 1.0], 60)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=200),
        lambda rng: rng.normal(0.05 * np.arange(200), 0.3),
        lambda rng: rng.negative_binomial(5, 5 / 505, 200),
        lambda rng: autoregression(rng, 200, 0.6),
    ],
    ids=["white noise", "a line", "overdispersed counts", "AR(1)"],
)
def test_series_with_no_change_seldom_give_one(draw):
    rng, runs = np.random.default_rng(1), 40
    found = (mcsim.segment(draw(rng), replicates=19, seed=s, jobs=1) for s in range(runs))
    assert sum(bool(each.locations) for each in found) <= runs * 0.05 + 3 * (runs * 0.05) ** 0.5


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("normal_mean", lambda rng: rng.normal(3 * STEP)),
        ("normal_mean", lambda rng: 4 * STEP + autoregression(rng, 120, 0.5)),
        ("normal_mean", lambda rng: rng.normal(3 * STEP) + 50 * (np.arange(120) == 20)),
        ("normal_trend", lambda rng: rng.normal(np.abs(np.arange(120) - 60))),
        ("normal", lambda rng: rng.normal(0, 1 + 5 * STEP)),
        ("normal", lambda rng: rng.normal(0, STEP)),
        ("poisson", lambda rng: rng.poisson(0.3 + 4 * STEP)),
        ("bernoulli", lambda rng: rng.random(120) < 0.05 + 0.9 * STEP),
        ("mvnormal_mean", lambda rng: rng.normal(np.c_[3 * STEP, -STEP])),
    ],
)
def test_the_usual_choice_finds_the_change_and_can_be_repeated(family, draw):
    rng, right = np.random.default_rng(2), 0
    for _ in range(5):
        x = draw(rng)
        found = mcsim.segment(x, replicates=99, jobs=1)
        right += found.family == family and any(abs(k - 60) <= 5 for k in found.locations)
    assert right >= 3
    for analysis in (mcsim.segment, mcsim.change_test):
        first = analysis(x, replicates=99)
        again = analysis(x, replicates=99, **first.chosen)
        assert first.to_dict() | {"chosen": None, "chosen_because": None} == again.to_dict()


def test_the_printed_flags_repeat_the_choice(cli):
    x = np.random.default_rng(3).normal(np.abs(np.arange(80) - 30))
    pd.DataFrame({"x": x}).to_csv("x.csv", index=False)
    for command in ("test x.csv --replicates 99", "segment x.csv --replicates 99"):
        code, out, _ = cli(command)
        result, choice = out.split("\n\nChose normal_trend and ")
        assert code == 0
        assert "because lines fit the data better" in choice
        assert cli(command, choice.split("add: ")[1])[1].strip() == result
        assert json.loads(cli(command, "--format json")[1])["chosen"]["family"] == "normal_trend"


def test_what_is_given_is_kept():
    x = np.random.default_rng(4).binomial(20, 0.3 + 0.3 * STEP)
    assert mcsim.segment(x, trials=20, replicates=99).chosen["family"] == "binomial"
    assert mcsim.segment(x, statistic="wald", replicates=99).chosen["search"] == "binary"
    assert mcsim.change_test(x, p_value="asymptotic").chosen["p_value"] == "asymptotic"


def test_a_jump_in_a_steep_line_with_memory_is_found():
    rng, time = np.random.default_rng(5), np.arange(500)
    x = 0.2 * time + 5 * (time >= 250) + autoregression(rng, 500, 0.5)
    assert 250 in mcsim.segment(x, replicates=39).locations


def test_series_without_noise():
    assert mcsim.segment(np.arange(50) * 0.1, replicates=99).locations == []
    assert mcsim.segment([3.5] * 30, replicates=99).locations == []
    teeth = np.tile(np.repeat([0, 5.5], 10), 7)
    assert mcsim.segment(teeth, replicates=99).locations == [*range(10, 140, 10)]


@pytest.mark.parametrize("x", [[0] * 40 + [1000, 1000] + [0] * 40, [1000] + [0] * 40])
def test_a_spike_in_a_constant_series_is_no_segment(x):
    assert mcsim.segment(x, replicates=99).locations == []


def test_a_clear_step_in_coarsely_rounded_data_is_always_found():
    rng = np.random.default_rng(7)
    for _ in range(15):
        found = mcsim.segment(np.round(rng.normal(STEP, 0.4)), replicates=39, jobs=1)
        assert found.family == "normal_mean"
        assert any(abs(k - 60) <= 8 for k in found.locations)


def test_a_step_of_one_sd_is_seldom_taken_for_a_line():
    rng, runs = np.random.default_rng(8), 60
    tests = [mcsim.change_test(rng.normal(STEP), replicates=19, jobs=1) for _ in range(runs)]
    lines = [test for test in tests if test.family == "normal_trend"]
    assert len(lines) < runs * 0.15 + 3 * (runs * 0.15) ** 0.5
    assert any('compare family="normal_mean"' in test.chosen_because for test in lines)


def test_dependence_in_one_of_several_columns_is_allowed_for():
    rng = np.random.default_rng(9)
    x = np.c_[autoregression(rng, 200, 0.6), rng.normal(size=(200, 9))]
    assert mcsim.change_test(x, replicates=19).chosen["p_value"] == "robust"


def test_counts_with_one_total_are_multinomial():
    x = np.random.default_rng(10).multinomial(50, [0.2, 0.3, 0.5], 40)
    assert mcsim.change_test(x, replicates=19).family == "multinomial"


def test_a_very_short_series_is_not_said_to_fit():
    assert "cannot show a trend" in mcsim.change_test([1.1, 2, 3.2, 4, 4.9]).chosen_because


def test_a_random_walk_comes_with_a_warning():
    x = np.cumsum(np.cumsum(np.random.default_rng(6).normal(size=150)))
    assert any("differences" in each for each in mcsim.segment(x, replicates=39).warnings)


def test_the_nile_gives_1898_alone():
    flow = pd.read_csv(public_data("nile.csv"), index_col=0).squeeze()
    for values in (flow, flow + 1e12, flow * 1e-12):
        assert mcsim.segment(values).labels == [1898]
