"""Planned lengths, against studies at every length and fresh ones at the length found."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mcsim
from mcsim.planning.planner import find_rows
from mcsim.planning.request import read_request
from mcsim.summary.samples import power_bounds

ERRORS = 4
NORMAL = {"family": "normal_mean"}
SPARSE = {"family": "bernoulli", "theta": 0.1}


def study(model=NORMAL, change=None, **keys):
    change = change or {"at": 0.5, "mean": 1.5}
    return {"model": model, "change": change, "statistics": "lrt", "alpha": 0.05} | keys


def powers(config, lengths, **options):
    summary = mcsim.run(config | {"length": list(lengths)}, **options).summary
    return summary.dropna(subset="change_at").set_index("length")


@pytest.fixture(scope="module")
def several():
    config = study(change={"at": 0.5, "mean": [2, 0.01]}, statistics=["lrt", "wald"])
    return mcsim.plan(config | {"alpha": [0.1, 0.05]}, max_length=500, replicates=2000)


@pytest.mark.parametrize(
    ("config", "power", "method"),
    [
        (study(change={"at": 0.5, "mean": 0.7}), 0.8, "simulate"),
        (study({"family": "poisson", "rate": 2}, {"at": 0.5, "rate": 4}), 0.8, "exact"),
        (study(SPARSE, {"at": 0.3, "theta": 0.6}, method="simulate"), 0.9, "simulate"),
    ],
)
def test_a_fresh_study_at_the_planned_length_has_the_power(config, power, method):
    [row] = mcsim.plan(config, power=power).itertuples()
    assert row.method == method
    assert row.length_low <= row.length <= row.length_high
    fresh = powers(config, [row.length - 1, row.length], seed=77, replicates=50_000)
    shorter, planned = fresh.itertuples()
    assert planned.condition == row.condition
    allowed = ERRORS * np.hypot(fresh.adjusted_power_se.max(), row.adjusted_power_se)
    assert planned.adjusted_power == pytest.approx(row.adjusted_power, abs=allowed)
    assert shorter.adjusted_power - allowed < power < planned.adjusted_power + allowed


def test_an_exact_plan_is_the_least_of_all_lengths_though_longer_ones_fall_short():
    config = study(SPARSE, {"at": 0.7, "theta": 0.8}, statistics="score")
    truth = powers(config, range(2, 37), method="exact").adjusted_power
    gaps = []
    for power in (0.42, 0.675, 0.8):
        [row] = mcsim.plan(config, power=power, replicates=2000).itertuples()
        assert row.length == row.length_low == row.length_high == truth[truth >= power].index[0]
        assert row.length_stable == truth[truth < power].index[-1] + 1
        assert row.adjusted_power == pytest.approx(truth[row.length])
        gaps.append(row.length_stable - row.length)
    assert max(gaps) > 1


def test_a_simulated_plan_has_the_numbers_of_a_study_with_its_seed(monkeypatch):
    config = study(seed=3, replicates=3000)
    found = mcsim.plan(config, jobs=1)
    [row] = powers(config, found.length).to_dict("records")
    for name in found.filter(regex="adjusted|randomized|replicates"):
        assert found[name].item() == row[name]
    monkeypatch.setattr("mcsim.planning.curve._CELLS_WORTH_THREADS", 20_000)
    pd.testing.assert_frame_equal(mcsim.plan(config, jobs=3).curve, found.curve)


@settings(max_examples=25)
@given(
    st.floats(0, 3), st.sampled_from([32, 500]), st.sampled_from([0.2, 0.01]), st.integers(0, 99)
)
def test_the_bounds_for_stopping_early_hold_the_power(shift, count, alpha, seed):
    null, change = np.sort(np.random.default_rng(seed).normal([[0], [shift]], size=(2, count)))
    low, high = power_bounds(null, change, alpha, 1e-3)
    assert low <= stats.norm.sf(stats.norm.isf(alpha) - shift) <= high


def test_a_precision_can_be_asked_for():
    assert mcsim.plan(study(), replicates={"se": 0.003}).adjusted_power_se.item() <= 0.003
    assert "Raise max" in mcsim.plan(study(), replicates={"se": 0.003, "max": 900}).warnings[0]


def test_each_row_is_planned_and_one_out_of_reach_is_warned_of(several):
    assert several.change_mean.tolist() == [2] * 4 + [0.01] * 4
    assert several.length[0] < several.length[1]
    assert several.length[:2].tolist() == several.length[2:4].tolist()  # the tests are equivalent
    assert several.loc[4:, ["condition", "length", "adjusted_power"]].isna().all().all()
    [warning] = several.warnings
    assert "within 500 sections, nor by 3 more" in warning
    assert repr(several).count("not reached") == 4


def test_a_plan_is_a_data_frame(several):
    assert not [name for name in several if hasattr(type(several), name)]
    assert "adjusted_power" in repr(several[["length", "adjusted_power"]])
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(several)), pd.DataFrame(several))
    assert pd.read_csv(io.StringIO(several.report("csv"))).length[0] == several.length[0]
    shown = json.loads(several.report("json"))
    assert [each["length"] for each in shown["plan"]] == [*several.length[:4], *[None] * 4]
    assert (shown["warnings"], len(shown["curve"])) == (several.warnings, len(several.curve))


def test_a_change_placed_by_count_has_its_power_only_for_a_while():
    config = study(change={"after": 6, "mean": 2}, replicates=2000)
    found = mcsim.plan(config)
    assert found.change_after.item() == 6 < found.length.item() < 20
    assert found.length_stable.isna().item()
    lost = int(found.warnings[0].removesuffix(".").rpartition(" ")[2])
    assert "lose the power again" in found.warnings[0]
    kept, gone = powers(config, [lost * 2 // 3, lost], seed=1, replicates=10_000).adjusted_power
    assert kept > 0.8 > gone


def test_lengths_that_a_design_does_not_fit_are_passed_over():
    for config in (study(trim=0.49), study(change={"at": 0.1, "until": 0.15, "mean": 9}, trim=0)):
        length = mcsim.plan(config, replicates=1000).length.item()
        assert powers(config, [length], replicates=1000).adjusted_power.item() >= 0.8


def test_a_power_that_hangs_on_a_tie_is_warned_of():
    # Wald's statistic is infinite about 5% of the time near this length, and powerless below it.
    config = study(SPARSE, {"at": 0.5, "theta": 0.5}, statistics="wald", trim=0.25)
    [warning] = mcsim.plan(config, method="simulate", replicates=2000).warnings
    assert "hangs on whether one tied value may reject" in warning


def test_a_given_length_is_ignored_with_a_warning():
    plain = mcsim.plan(study(replicates=1000))
    with pytest.warns(mcsim.McsimWarning, match="length is not used"):
        found = mcsim.plan(mcsim.Experiment(**study(replicates=1000, length=[7, 900])))
    assert (found.length.item(), len(found.warnings)) == (plain.length.item(), 1)


def test_progress_moves_within_a_row_and_ends_whole():
    class Log(list):
        begin, advance = (lambda self, description, total: self.append(total)), list.append

    find_rows(read_request(study(replicates=1000), (), 0.8, None), 1, log := Log())
    assert len(log) > 10
    assert sum(log[1:]) == pytest.approx(log[0])


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"change": None}, {}, "change: a plan needs a change"),
        ({"change": {"at": 0.5, "mean": 0}}, {}, "leaves the parameters as they were"),
        ({"change": {"at": 0.5, "mean": 0.01}}, {"max_length": 3000}, "not reached .* 3,000 sec"),
        ({"change": {"after": 5, "mean": 0.5}}, {"max_length": 3000}, "no more sections before"),
        ({"change": {"after": 50, "mean": 1}}, {"max_length": 40}, "leaves none after"),
        ({"change": {"at": 0.5, "until": 0.4, "mean": 1}}, {}, "change.until"),
        ({"statistics": {"lrt": {"p_value": "permutation"}}}, {}, "without p_value.*mcsim run"),
        ({"statistics": {"lrt": {"search": "binary"}}}, {}, "without search"),
        ({"statistics": {"lrt": {"critical_value": 9}}}, {}, "without critical_value"),
        ({"alpha": list(np.linspace(0.01, 0.1, 1001))}, {}, "1,001 rows"),
        ({"alpha": 1e-9}, {}, "too small to plan for"),
        ({}, {"power": 80}, "power: .*0.8 for 80%"),
        ({}, {"power": 0.05}, "chance alone"),
        ({}, {"replicates": 50}, "takes 200 to"),
        ({}, {"method": "exact"}, "no exact law"),
        (
            study({"family": "poisson", "rate": 2, "exposure": {"per_section": [1, 2, 3]}})
            | {"change": {"at": 0.5, "rate": 3}},
            {},
            "model.exposure: a value for each section fixes the length",
        ),
    ],
)
def test_what_cannot_be_planned_is_refused(keys, options, message):
    with pytest.raises(mcsim.InputError, match=message):
        mcsim.plan(study() | keys, **options)


def test_the_command(cli, tmp_path):
    (tmp_path / "a.yaml").write_text(json.dumps(study(replicates=1000), indent=1))
    code, out, _ = cli("plan a.yaml --power 0.9 --plot curve.svg")
    assert (code, "power of 0.9: normal_mean, change at 0.5" in out) == (0, True)
    assert "size-adjusted power" in (tmp_path / "curve.svg").read_text()
    assert cli("plan a.yaml --power 0.9 --out a.json")[1] == ""
    [row] = json.loads((tmp_path / "a.json").read_text())["plan"]
    assert f" {row['length']} " in out
    for flags, message in [
        ("--power 1", "--power: "),
        ("--max-length 9", "not reached"),
        ("--plot a.gif", "--plot: "),
        ("--out a.pdf", "--out: "),
        ("--out a.yaml --format csv", "is an input"),
    ]:
        code, _, error = cli(f"plan a.yaml {flags}")
        assert (code, message in error) == (2, True)


def test_a_model_s_own_change_is_planned_as_the_study_s_is():
    shared = study(replicates=500)
    own = shared | {"model": NORMAL | {"change": shared["change"]}, "change": None}
    assert str(mcsim.plan(own)) == str(mcsim.plan(shared))
