"""Data that break the model are warned about, and data that suit it are not."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcsim
from benchmarks.diagnostics import SUITED, causes, step, wave, without_a_decade
from benchmarks.series import autoregression
from mcsim.analysis.shapes import fits_of
from tests.helpers import public_data

QUICK = {"replicates": 99, "jobs": 1}
KNOWN = {"family": "normal_mean", "known_variance": True, "sd": 1}


@pytest.fixture
def rng():
    return np.random.default_rng(15)


def advice(result):
    return {each.cause: each.use for each in result.diagnostics}


def with_outlier(rng):
    return rng.normal(step(0, 1)) + 50 * (np.arange(100) == 29)


@pytest.mark.parametrize("search", ["binary", "optimal"])
def test_a_line_cut_into_steps_is_still_called_a_trend(rng, search):
    x = rng.normal(0.05 * np.arange(200), 0.3)
    found = mcsim.segment(x, family="normal_mean", search=search, **QUICK)
    assert len(found.locations) > 5
    assert advice(found) == {"trend": {"family": "normal_trend"}}
    assert not mcsim.segment(x, family="normal_trend", **QUICK).diagnostics


def test_overdispersion_survives_being_cut_to_pieces(rng):
    found = mcsim.segment(rng.negative_binomial(5, 5 / 505, 200), family="poisson", **QUICK)
    assert len(found.locations) > 50
    assert advice(found) == {"dispersion": {"p_value": "permutation"}}


def test_unequal_exposures_are_not_sent_to_permutation(rng):
    exposure = rng.uniform(1, 30, 80)
    x = rng.poisson(exposure * rng.gamma(2, 2, 80))
    test = mcsim.change_test(x, family="poisson", exposure=exposure, **QUICK)
    assert advice(test)["dispersion"] == {"p_value": "robust"}


def test_most_false_rejections_on_heavy_tails_come_with_a_warning(rng):
    tests = [mcsim.change_test(rng.standard_t(3, 100), family="normal", **QUICK) for _ in range(60)]
    silent = [t for t in tests if t.reject and {"p_value": "permutation"} not in advice(t).values()]
    assert sum(test.reject for test in tests) > 15
    assert len(silent) < 60 * 0.05 + 3 * (60 * 0.05) ** 0.5


@pytest.mark.parametrize(("sd", "effect"), [(1.5, "too small"), (0.5, "hard to find")])
def test_a_wrong_known_sd(rng, sd, effect):
    (found,) = mcsim.change_test(rng.normal(0, sd, 100), **KNOWN, **QUICK).diagnostics
    assert (found.cause, found.use) == ("known_sd", {"known_variance": None, "sd": None})
    assert effect in found.message


def test_an_outlier_that_hides_a_shift_is_named(rng):
    x = pd.Series(with_outlier(rng), index=range(1901, 2001))
    with pytest.warns(mcsim.McsimWarning, match=r'section 30 \(1930\) .* statistic="pettitt"'):
        assert not mcsim.change_test(x, family="normal_mean", **QUICK).reject
    assert mcsim.change_test(x, family="normal_mean", statistic="pettitt", **QUICK).reject


@pytest.mark.parametrize("search", ["binary", "optimal"])
@pytest.mark.parametrize(
    ("cause", "options", "draw"),
    [
        ("outliers", {"family": "normal_mean"}, with_outlier),
        ("dependence", {"family": "normal_mean"}, lambda rng: autoregression(rng, 300, 0.5)),
        ("dependence", {"family": "normal"}, lambda rng: autoregression(rng, 300, -0.5)),
        ("tails", {"family": "normal"}, lambda rng: rng.laplace(size=400)),
        ("spread", {"family": "normal_mean"}, lambda rng: rng.normal(0, step(1, 5))),
        ("known_sd", KNOWN, lambda rng: rng.normal(0, 2, 100)),
        ("dispersion", {"family": "exponential"}, lambda rng: rng.gamma(5, size=100)),
    ],
)
def test_the_advice_can_be_followed_and_ends_the_warning(rng, search, cause, options, draw):
    x, options = draw(rng), options | QUICK | {"search": search}
    use = advice(mcsim.segment(x, **options))[cause]
    assert cause not in advice(mcsim.segment(x, **options | use))


def test_the_command_line_names_flags_and_json_has_the_causes(rng, cli):
    pd.DataFrame({"x": autoregression(rng, 300, 0.5)}).to_csv("x.csv", index=False)
    for command in ("test", "segment"):
        _, out, error = cli(f"{command} x.csv --family normal_mean --replicates 99 --format json")
        (found,) = json.loads(out)["diagnostics"]
        assert (found["cause"], found["use"]) == ("dependence", {"p_value": "robust"})
        assert found["message"].endswith("use --p-value robust")
        assert found["message"] in error


@pytest.mark.parametrize(("ar", "use"), [(0.4, None), (0.9, {"p_value": "robust"})])
def test_a_long_run_variance_is_trusted_with_mild_dependence_only(rng, ar, use):
    x = autoregression(rng, 400, ar)
    test = mcsim.change_test(x, family="normal_mean", statistic="self_normalized", **QUICK)
    assert advice(test).get("dependence") == use


def test_no_p_value_is_trusted_with_volatility_that_clusters(rng):
    x = rng.normal(0, np.exp(autoregression(rng, 1000, 0.8)))
    test = mcsim.change_test(x, family="normal", p_value="robust", **QUICK)
    assert "come in clusters" in " ".join(test.warnings)


def test_a_long_series_is_judged_from_end_to_end(rng):
    x = rng.normal(np.linspace(0, 1, 50_000))
    x[43_210] += 20
    test = mcsim.change_test(x, family="normal_mean", p_value="asymptotic", jobs=1)
    assert advice(test).keys() == {"trend", "outliers"}
    assert "section 43211" in " ".join(test.warnings)


def test_one_spike_in_a_constant_series_is_an_outlier_and_no_trend():
    assert causes(np.array([0] * 40 + [1000] + [0] * 40), {"family": "normal_mean"}) == ["outliers"]


def test_lone_events_in_a_long_series_are_not_dependence(rng):
    for _ in range(4):
        assert causes(1.0 * (rng.random(100_000) < 1e-4), {"family": "bernoulli"}) == []


def test_slow_noise_is_warned_about_in_a_test_even_where_steps_fit_it(rng):
    series = (autoregression(rng, 100, 0.8) for _ in range(30))
    tests = [mcsim.change_test(x, family="normal_mean", **QUICK) for x in series]
    assert all(advice(test).keys() & {"dependence", "trend"} for test in tests)


def test_growth_by_a_factor_is_sent_to_its_logs(rng):
    time = np.arange(200)
    growth, line = np.exp(rng.normal(time / 40, 0.02)), rng.normal(20 + time, 3)
    assert "growth" in causes(growth, {"family": "normal_trend"})
    for straight in (np.log(growth), line):
        assert causes(straight, {"family": "normal_trend"}) == []


@pytest.mark.parametrize(
    ("period", "length", "beside"),
    [(12, 200, 0), (12, 200, step(0, 4, length=200)), (4, 60, np.arange(60)), (365, 3000, 0)],
)
def test_a_season_is_named_with_its_period(rng, period, length, beside):
    x = rng.normal(beside + 3 * wave(period, length))
    (found,) = (
        each
        for each in mcsim.change_test(x, family="normal_mean", **QUICK).diagnostics
        if each.cause == "season"
    )
    named = float(found.message.split("about ")[1].split()[0])
    # Frequencies closer than a quarter of a cycle over the series can hardly be told apart.
    assert abs(1 / named - 1 / period) < 0.25 / length
    assert "season" not in causes(x - 3 * wave(period, length), {"family": "normal_mean"})


def test_a_weekly_pattern_in_counts_is_a_season_and_levels_that_alternate_are_not(rng):
    counts = rng.poisson(np.tile([50, 52, 51, 50, 48, 20, 15], 20))
    assert "season" in causes(counts, {"family": "poisson"})
    assert "season" not in causes(rng.normal(step(*[0, 3] * 5)), {"family": "normal_mean"})


def test_a_gap_in_a_trend_is_not_left_to_pass_for_a_jump(rng):
    line, options = rng.normal(0.5 * np.arange(110)), {"family": "normal_trend", **QUICK}
    by_year = without_a_decade(line)
    by_date = by_year.set_axis(pd.to_datetime(by_year.index.astype(str)))
    by_name = by_year.reindex(range(1901, 2011)).rename("plot {}".format)
    for x in (by_year, by_date, by_name, by_name.to_numpy()):
        test = mcsim.change_test(x, drop_missing=True, **options)
        assert (test.reject, test.location) == (True, 40)
        assert list(advice(test)) == ["spacing"]
        assert "after section 40" in test.warnings[-1]
    assert "spacing" in advice(mcsim.segment(by_year, **QUICK))


def test_uneven_labels_that_do_not_bend_the_line_raise_nothing(rng):
    x = rng.normal(0.5 * np.arange(100))
    for index in (
        pd.date_range("2001", periods=100, freq="MS"),
        pd.date_range("2001", periods=100, freq="B"),
        np.cumsum(rng.integers(1, 9, 100)),
    ):
        assert not causes(pd.Series(x, index), {"family": "normal_trend"})


def test_rare_events_in_runs_are_called_bursts():
    runs, apart = np.isin(range(100), [20, 21, 22, 23, 70, 71, 72]), np.arange(100) % 14 == 5
    for x in (runs, ~runs):
        use = advice(mcsim.segment(x, **QUICK))["bursts"]
        assert not mcsim.segment(x, **QUICK, **use).locations
    assert not mcsim.segment(apart, **QUICK).diagnostics


@pytest.mark.parametrize(
    "options",
    [
        {"family": "normal_mean", "statistic": "pettitt"},
        {"family": "normal_mean", "known_variance": True, "sd": 2},
        {"family": "poisson", "lambda_": 2, "p_value": "exact"},
        {"family": "poisson"},
        {"family": "binomial", "trials": 1000},
    ],
)
def test_the_advice_on_a_trend_drops_what_stands_in_its_way(rng, options):
    x = np.round(rng.normal(np.linspace(300, 600, 100), 2))
    use = advice(mcsim.change_test(x, **options, **QUICK))["trend"]
    assert mcsim.change_test(x, **options | use, **QUICK).family == "normal_trend"


def test_false_alarms_are_rare(rng):
    short = [(options, draw) for options, draw in SUITED.values() if len(draw(rng)) <= 150]
    alarms = [bool(causes(draw(rng), options)) for options, draw in short for _ in range(8)]
    assert np.mean(alarms) < 0.03 + 3 * (0.03 / len(alarms)) ** 0.5


def test_the_nile_is_not_cried_over():
    flow = pd.read_csv(public_data("nile.csv")).iloc[:, -1]
    assert causes(flow, {"family": "normal_mean"}) == causes(flow, {"family": "normal"}) == []


@pytest.mark.parametrize("family", ["poisson", "normal_mean", "normal", "exponential"])
@pytest.mark.parametrize("x", [[4] * 30, [1] * 13 + [9] * 14, [30, 30] + [1] * 98, [1, 5, 2]])
def test_data_without_noise_raise_nothing(x, family):
    assert causes(np.array(x), {"family": family}) == []


@settings(max_examples=30)
@given(
    st.lists(st.sampled_from([0, 0, 1, 2, 3, 50, 10**9]), min_size=10, max_size=40),
    st.sampled_from(["poisson", "normal_mean", "normal", "normal_trend"]),
)
def test_awkward_data_give_no_error_and_each_cause_once(x, family):
    found = causes(np.array(x), {"family": family})
    assert len(found) == len(set(found))


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (-3, 1e9)])
def test_units_do_not_matter(rng, scale, offset):
    x = autoregression(rng, 200, 0.6) + 30 * (np.arange(200) == 7)
    found = causes(x * scale + offset, {"family": "normal_mean"})
    assert found == causes(x, {"family": "normal_mean"}) == ["dependence", "outliers"]


@pytest.mark.parametrize("lines", [False, True])
def test_the_fits_are_weighted_least_squares_and_hold_the_best_single_change(rng, lines):
    x, weights, time = rng.normal(size=30), rng.uniform(0.2, 5, 30), np.arange(30)

    def by_polyfit(locations):
        parts = np.split(time, locations)
        fits = [np.polyfit(t, x[t], int(lines), w=weights[t] ** 0.5) for t in parts]
        return np.concatenate([*map(np.polyval, fits, parts)])

    edge, fits = 4 if lines else 2, fits_of(x, weights, lines=lines)
    best = min(range(edge, 31 - edge), key=lambda k: weights @ (x - by_polyfit([k])) ** 2)
    assert [best] in [fit.locations for fit in fits]
    for fit in fits:
        assert fit.fitted == pytest.approx(by_polyfit(fit.locations))
