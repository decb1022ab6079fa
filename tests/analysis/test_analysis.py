"""scan, change_test and segment on real and awkward data."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import mcsim
from tests.helpers import public_data

GOSPELS = mcsim.lindisfarne()
SCRIBES = {"family": "binomial", "trials": GOSPELS.total}


def test_lindisfarne_likelihood_ratio():
    scan = mcsim.scan(GOSPELS.s_endings, **SCRIBES)
    # T(2) peaks at 31; the likelihood ratio has a local maximum there, and its largest at 18.
    assert scan.values[scan.candidates == 31].item() == pytest.approx(381.118385, abs=1e-6)
    assert (scan.statistic, scan.location) == (pytest.approx(413.547923, abs=1e-6), 18)


@pytest.mark.parametrize(
    ("file", "options", "value", "location", "label"),
    [
        ("coal_yearly.csv", "--family poisson", 69.988345, 41, 1891),
        ("coal_intervals.csv", "--family exponential", 71.219452, 124, 124),
        ("nile.csv", "--family normal_mean --statistic wald --trim 0.15", 77.479357, 28, 1898),
        ("nile.csv", "--family normal_mean", 57.368412, 28, 1898),
        ("nile.csv", "--family normal", 57.555875, 28, 1898),
    ],
)
def test_public_data(cli, file, options, value, location, label):
    test = json.loads(cli("test", public_data(file), options, "--format json")[1])
    assert (test["statistic"], test["location"], test["label"]) == (
        pytest.approx(value, abs=1e-6),
        location,
        label,
    )
    words = options.split()
    keywords = {flag[2:]: text for flag, text in zip(words[::2], words[1::2], strict=True)}
    assert (
        mcsim.scan(pd.read_csv(public_data(file)).iloc[:, -1], **keywords).statistic
        == test["statistic"]
    )


def test_the_twelve_lindisfarne_steps(cli):
    cli("init lindisfarne")
    command = (
        "segment lindisfarne.csv --family binomial --column s_endings --trials total --lambda 2 "
        "--statistic power_divergence --trim 0.05 --trim-rounding outward "
        "--p-value estrella --alpha 0.01"
    )
    result = json.loads(cli(command, "--format json")[1])
    steps = [
        (s["start"] + 1, s["stop"], s["location"], round(s["statistic"], 4))
        for s in result["steps"]
    ]
    assert steps == [
        *[(1, 64, 31, 587.8749), (1, 31, 18, 75.2619), (1, 18, 10, 35.7891), (1, 10, 6, 9.5167)],
        *[(11, 18, 12, 1.7874), (19, 31, 24, 37.9812), (19, 24, 23, 26.3204), (19, 23, 22, 2.0322)],
        *[(25, 31, 28, 3.3639), (32, 64, 52, 39.9782), (32, 52, 51, 4.3835), (53, 64, 58, 9.6268)],
    ]
    p_values = [float(f"{step['p_value']:.3g}") for step in result["steps"]]
    assert p_values.pop(4) > 0.8
    assert p_values == [
        1.26e-126,
        9.17e-16,
        2.33e-7,
        0.0579,
        8.05e-8,
        2.26e-5,
        0.818,
        0.644,
        3.04e-8,
        0.467,
        0.0551,
    ]
    assert result["locations"] == [10, 18, 23, 24, 31, 52]
    assert [each["stop"] for each in result["segments"]] == [10, 18, 23, 24, 31, 52, 64]
    assert cli(command)[1].startswith("6 changes, after 10, 18, 23, 24, 31, 52.")


def test_a_missing_value_is_an_error_or_is_dropped_with_labels_intact(cli, tmp_path):
    counts = pd.Series(
        [1.0, 0, np.nan, 1, 0, 8, 9, 7], pd.RangeIndex(1990, 1998, name="year"), name="n"
    )
    with pytest.raises(mcsim.InputError, match=r"row 3: .*drop_missing"):
        mcsim.scan(counts, family="poisson")
    assert mcsim.change_test(counts, family="poisson", drop_missing=True).label == 1994
    scan = mcsim.scan(counts.tolist(), family="poisson", drop_missing=True)
    assert (scan.location, scan.label) == (4, 5)
    counts.to_csv(tmp_path / "n.csv")
    assert "n.csv, line 4: a value is missing" in cli("test n.csv --family poisson")[2]
    assert "4 (1994)" in cli("test n.csv --family poisson --drop-missing")[1]


@pytest.mark.parametrize(
    ("x", "options"),
    [
        ([0] * 20, {"family": "poisson"}),
        ([3] * 20, {"family": "poisson"}),
        ([0] * 20, {"family": "bernoulli"}),
        ([7] * 20, {"family": "binomial", "trials": 7}),
        ([[4, 0]] * 20, {"family": "multinomial"}),
        ([0] * 20, {"family": "exponential"}),
        ([0.1] * 20, {"family": "gamma", "shape": 2}),
        ([0.1] * 20, {"family": "normal_mean"}),
        ([0.1] * 20, {"family": "normal"}),
        ([0.1] * 20, {"family": "normal_variance", "mean": 0.1}),
        ([0.7] * 20, {"family": "normal_variance", "mean": 0.1}),
        ([[0.1, 3]] * 20, {"family": "mvnormal"}),
        ([[0.1, 3]] * 20, {"family": "mvnormal_mean"}),
    ],
)
@pytest.mark.parametrize("p_value", ["simulated", "asymptotic"])
def test_a_constant_series(x, options, p_value):
    for chosen in ({}, {"statistic": "wald"}, {"lambda_": -1}, {"phi": "triangular"}):
        result = mcsim.segment(x, p_value=p_value, replicates=19, **options, **chosen)
        (step,) = result.steps
        assert (step.statistic, step.p_value, step.location, result.locations) == (0, 1, None, [])
        assert "nan" not in str(result).lower() + str(step).lower()


@pytest.mark.parametrize("options", [{}, {"statistic": "wald"}, {"lambda_": -2}, {"lambda_": -1}])
def test_a_step_from_zero_is_located_even_among_infinite_values(options):
    assert mcsim.segment([0] * 13 + [9] * 14, family="poisson", **options).locations == [13]


def test_no_change_gives_no_locations_and_ties_go_to_the_first():
    assert mcsim.segment([3, 4, 2, 5, 3, 4] * 6, family="poisson").locations == []
    assert mcsim.scan([9, 1, 1, 1, 1, 1, 9], family="poisson").location == 1


def test_a_tie_at_the_start_is_no_change_of_variance():
    x = [3, 3, 5, 2, 4, 6, 3, 1, 4, 5, 2, 3, 6, 4, 2, 5, 3, 4, 1, 5]
    with pytest.warns(mcsim.McsimWarning, match="no variation"):
        test = mcsim.change_test(x, family="normal")
    assert not test.reject
    assert np.isfinite(test.statistic)


def test_very_short_series_and_min_size():
    with pytest.raises(mcsim.InputError, match="at least 2 observations, not 1"):
        mcsim.segment([4], family="poisson")
    with pytest.raises(mcsim.InputError, match="at least 3 observations, not 2"):
        mcsim.change_test([1.0, 2.0], family="normal_mean")
    with pytest.raises(mcsim.InputError, match="no observations"):
        mcsim.scan([], family="poisson")
    assert mcsim.segment([0, 30], family="poisson").locations == [1]
    x = [20] * 4 + [2] * 15
    assert mcsim.segment(x, family="poisson", min_size=4).locations == [4]
    assert mcsim.segment(x[::-1], family="poisson", min_size=4).locations == [15]
    assert mcsim.segment(x, family="poisson", min_size=5).locations == [5]
    with pytest.raises(mcsim.InputError, match=r"min_size: .*at most 9"):
        mcsim.segment(x, family="poisson", min_size=10)


def test_max_changes_keeps_the_clearest():
    x = [10] * 15 + [16] * 15 + [100] * 15 + [160] * 15
    assert mcsim.segment(x, family="poisson").locations == [15, 30, 45]
    assert mcsim.segment(x, family="poisson", max_changes=2).locations == [30, 45]


@pytest.mark.parametrize("family", ["normal_mean", "normal"])
@pytest.mark.parametrize("source", ["made", "nile"])
def test_offsets_and_units_do_not_matter(family, source):
    x = np.random.default_rng(1).normal(np.repeat([1100, 850], 50), 130).round()
    x = pd.read_csv(public_data("nile.csv")).flow.to_numpy() if source == "nile" else x
    plain = mcsim.scan(x, family=family)
    for moved in (x + 1e12, x * 1e-12):
        scan = mcsim.scan(moved, family=family)
        assert (scan.statistic, scan.location) == (
            pytest.approx(plain.statistic, rel=1e-10),
            plain.location,
        )


def test_narrow_integers_and_a_billion_trials():
    x, n = np.array([100, 120, 110, 60, 70, 65] * 9), np.full(54, 127)
    plain = mcsim.scan(x, family="binomial", trials=n).values
    for kind in (np.int8, np.uint8, np.int32, np.float32):
        assert np.array_equal(
            mcsim.scan(x.astype(kind), family="binomial", trials=n.astype(kind)).values, plain
        )
    huge = (5 * 10**8 + 300 * x).astype(np.int32)
    test = mcsim.change_test(
        huge, family="binomial", trials=np.full(54, 10**9, np.int32), replicates=999
    )
    # With so many trials the likelihood ratio is Pearson's statistic.
    score = mcsim.scan(huge, family="binomial", trials=10**9, statistic="score")
    assert test.statistic == pytest.approx(score.statistic, rel=1e-8)


def test_empty_sections_and_unseen_categories_add_nothing():
    x, n = [1, 2, 1, 7, 8, 6], [10] * 6
    plain = mcsim.scan(x, family="binomial", trials=n, trim=0)
    padded = mcsim.change_test(
        [0, *x[:3], 0, *x[3:], 0], family="binomial", trials=[0, *n[:3], 0, *n[3:], 0], trim=0
    )
    assert (padded.statistic, padded.location) == (plain.statistic, 4)
    counts = np.array([[5, 3, 2], [4, 4, 2], [1, 3, 6], [2, 2, 6], [1, 4, 5]])
    for options in ({"p_value": "asymptotic"}, {"statistic": "darling_erdos"}):
        one, other = (
            mcsim.change_test(each, family="multinomial", **options)
            for each in (counts, np.insert(counts, 1, 0, axis=1))
        )
        assert (one.statistic, one.p_value, one.interval) == (
            other.statistic,
            other.p_value,
            other.interval,
        )


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (
            [1, 9, 2],
            {"family": "binomial", "trials": 5},
            "row 2: 9 successes in 5 trials.*which column",
        ),
        ([1, 0, 2], {"family": "bernoulli"}, "row 3: .*use family binomial"),
        ([1, -1, 2], {"family": "poisson"}, "row 2: .*negative"),
        ([1, 2, 2.5], {"family": "poisson"}, "row 3: .*whole number"),
        ([0, 0.4, 0.5], {"family": "binomial", "trials": 10}, "row 2: .*proportions"),
        ([1, 2, 3], {"family": "binomial", "trials": [5, 5.5, 5]}, "row 2: 5.5 .*whole number"),
        ([1, 2, 3], {"family": "binomial", "trials": [5, 5]}, "2 values for 3 rows"),
        ([1, 2, 3], {"family": "binomial"}, "trials: .*needs it"),
        ([1, 2, 3], {"family": "poisson", "exposure": [1, 0, 1]}, "row 2: .*no exposure"),
        ([1, 2, 3], {"family": "poisson", "trials": 5}, "no use for it"),
        ([1, "two", 3], {"family": "poisson"}, "row 2: 'two'"),
        ([1, np.inf, 3], {"family": "normal_mean"}, "row 2: inf"),
        ([1, 2, -3], {"family": "exponential"}, "row 3: .*negative"),
        ([1, 2, 3], {"family": "normal_mean", "sd": 2}, "known_variance"),
        ([1, 2, 3], {"family": "normal_variance"}, "mean: .*needs it"),
        ([[1, 2], [2, 4], [4, 8], [3, 6]], {"family": "mvnormal_mean"}, "linear combination"),
        ([[1, 2], [2, 4]], {"family": "poisson"}, "one column"),
        ([1, 2, 3], {"family": "poisson", "lamda_": 1}, "did you mean 'lambda_'"),
        ([1, 2, 3], {"family": "poisson", "statistic": "wald", "lambda_": 1}, "does not take it"),
        ([1, 2, 3], {"family": "poisson", "replicates": 9}, "at least 19"),
        ([1, 2, 4], {"family": "normal_mean", "p_value": "exact"}, "use simulated"),
        (
            [1, 2, 3],
            {"family": "poisson", "statistic": "modified_lrt", "p_value": "estrella"},
            "use asymptotic",
        ),
    ],
)
def test_bad_data_is_named_with_its_fix(x, options, message):
    with pytest.raises(mcsim.InputError, match=message):
        mcsim.change_test(x, **options)


def test_pandas_objects_give_labels_and_failures_may_stand_for_trials():
    dated = GOSPELS.set_axis(pd.date_range("2020-01-01", periods=64, freq="MS")).astype("Int64")
    test = mcsim.change_test(
        dated.s_endings, family="binomial", failures=dated.total - dated.s_endings
    )
    assert (test.label, test.to_dict()["label"]) == (pd.Timestamp("2021-06-01"), "2021-06-01")
    assert (test.before, test.after) == ({"theta": 522 / 655}, {"theta": 502 / 1510})
    assert "≤ 0.0001, from 9,999 simulated" in repr(test)
    with pytest.raises(mcsim.InputError, match="align"):
        mcsim.scan(dated.s_endings, **SCRIBES)


def test_simulated_p_values_are_seeded_and_agree_with_exact_ones():
    part = GOSPELS[52:]
    options = {"family": "binomial", "trials": part.total, "lambda_": 2}
    exact = mcsim.change_test(part.s_endings, p_value="exact", **options).p_value
    tests = [
        mcsim.change_test(part.s_endings, replicates=500_000, jobs=j, **options) for j in (1, 2)
    ]
    assert tests[0].to_dict() == tests[1].to_dict()
    assert abs(tests[0].p_value - exact) < 4 * (exact * (1 - exact) / 500_000) ** 0.5


@pytest.mark.parametrize(
    ("family", "make"),
    [
        ("bernoulli", lambda rng: rng.random(20) < 0.1),
        ("poisson", lambda rng: rng.poisson(0.2, 20)),
        ("normal_mean", lambda rng: rng.normal(size=20)),
        ("normal", lambda rng: rng.normal(size=20)),
    ],
)
def test_the_default_test_holds_its_level_at_length_20(family, make, monkeypatch):
    # They take half of the time, and have no part in the decision.
    monkeypatch.setattr("mcsim.analysis.segmentation.diagnose_fit", lambda *_, **__: [])
    rng, runs = np.random.default_rng(20), 1500
    rejections = [
        mcsim.segment(make(rng), family=family, seed=seed, replicates=199, max_changes=0, jobs=1)
        .steps[0]
        .reject
        for seed in range(runs)
    ]
    reach = 3 * (0.05 * 0.95 / runs) ** 0.5
    assert np.mean(rejections) < 0.05 + reach
    # Without ties the size is α itself.
    assert np.mean(rejections) > (0.05 - reach if "normal" in family else 0)


def test_the_location_interval_covers():
    rng, runs, covered = np.random.default_rng(7), 400, 0
    for seed in range(runs):
        x = rng.normal(np.repeat([0, 1.2], [25, 35]))
        low, high = mcsim.change_test(
            x, family="normal_mean", p_value="asymptotic", seed=seed
        ).interval
        covered += low <= 25 <= high
    assert 0.95 - 3 * (0.05 * 0.95 / runs) ** 0.5 < covered / runs < 1


def test_warnings_come_when_they_should_and_rarely_otherwise():
    def warned(x, **options):
        return " ".join(mcsim.change_test(x, p_value="asymptotic", **options).warnings)

    rng = np.random.default_rng(3)
    assert "infinite" in warned([0] * 9 + [4, 6, 5] * 9, family="poisson", statistic="wald")
    assert "sparse" in warned(rng.poisson(0.3, 100), family="poisson")
    assert "overdispersed" in warned(rng.negative_binomial(10, 0.4, 100), family="poisson")
    assert "autocorrelated" in warned(
        np.convolve(rng.normal(size=200), [1, 0.8]), family="normal_mean"
    )
    false_alarms = sum(bool(warned(rng.poisson(9, 100), family="poisson")) for _ in range(200))
    assert false_alarms < 200 * 0.02 + 3 * (200 * 0.02) ** 0.5
    with warnings.catch_warnings(action="error"), pytest.raises(mcsim.McsimWarning):
        warned(rng.poisson(0.3, 100), family="poisson")
