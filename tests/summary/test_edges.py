"""Studies at the edges, where a number could mislead: ties, flat sequences, powers of 1."""

import itertools
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcsim
from mcsim.summary.cautions import missed_precision
from mcsim.summary.columns import RESULT_COLUMNS
from mcsim.summary.earlier import with_all_columns
from mcsim.summary.estimates import rate_with_error
from mcsim.summary.samples import sample_power
from mcsim.summary.verdicts import CHANCE_OF_A_VERDICT, replicates_needed, verdicts
from tests.helpers import DATA, blocks_in, config

ERRORS = 4


def design(family, before, after, length, at=0.5, **keys):
    name = {"bernoulli": "theta", "poisson": "rate", "normal_mean": "mean"}[family]
    model, change = {"family": family, name: before}, {"at": at, name: after}
    keys = {"statistics": "lrt", "alpha": 0.05} | keys
    return config(model=model, change=change, length=length, **keys)


def changed(results):
    return results.summary.dropna(subset="change_at").reset_index(drop=True)


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_tests_of_unequal_size_are_compared_at_exactly_alpha(keep):
    study = design("bernoulli", 0.1, 0.7, 20, 0.9, statistics=["score", "lrt"], alpha=0.01)
    exact = changed(mcsim.run(study, method="exact"))
    assert exact.adjusted_size.tolist() == pytest.approx([0, 0.00963], abs=1e-5)
    assert (exact.adjusted_power[0], exact.randomized_power[0].round(3)) == (0, 0.038)
    rows = changed(mcsim.run(study, replicates=100_000, keep=keep))
    assert (rows.adjusted_size[0], rows.adjusted_power[0]) == (0, 0)
    errors = (rows.randomized_power - exact.randomized_power) / rows.randomized_power_se
    assert (errors.abs() < ERRORS).all()


def test_randomized_power_is_that_found_by_enumeration():
    data = np.array(list(itertools.product([0, 1], repeat=8)))
    ks, total = np.arange(1, 8), data.sum(axis=1, keepdims=True)
    gaps = data.cumsum(axis=1)[:, :-1] - ks * total / 8
    variances = np.maximum(total * (8 - total), 1) / 64 * ks * (8 - ks) / 8
    values = (gaps**2 / variances).max(axis=1).round(9)
    null, change = (
        np.where(data, p, 1 - p).prod(axis=1) for p in (np.full(8, 0.3), np.repeat([0.3, 0.8], 4))
    )
    cuts = [*np.unique(values)[::-1], -1]
    sizes, powers = ([law[values > cut].sum() for cut in cuts] for law in (null, change))
    study = design("bernoulli", 0.3, 0.8, 8, statistics="score", alpha=[0.2, 0.05])
    for row in changed(mcsim.run(study, method="exact")).itertuples():
        assert row.adjusted_size == pytest.approx(max(s for s in sizes if s <= row.alpha))
        assert row.randomized_power == pytest.approx(np.interp(row.alpha, sizes, powers))


@pytest.mark.parametrize(
    ("study", "se"),
    [
        (design("poisson", 10, 13, 40, alpha=0.01), 0.005),
        (design("normal_mean", 0, 1, 30, keep="summary"), 0.004),
    ],
)
def test_the_precision_asked_for_holds_for_adjusted_power(study, se):
    results = mcsim.run(study, replicates={"se": se})
    assert results.summary[["rejection_se", "adjusted_power_se"]].max().max() <= se
    assert not results.warnings
    stopped = mcsim.run(study, replicates={"se": se, "max": 3000})
    error = missed_precision(stopped._stored.study, stopped.summary)
    assert error == stopped.summary.adjusted_power_se.max() > se
    assert "The limit of 3,000 replicates" in stopped.warnings[0]


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_a_sequence_of_zeros_has_no_location(keep):
    study = design("poisson", 0.01, 0.05, 40, replicates=50_000, keep=keep)
    [row] = changed(mcsim.run(study)).itertuples()
    assert row.location_bias == pytest.approx(5.1, abs=0.05 + ERRORS * row.location_bias_se)
    assert row.location_rmse == pytest.approx(10.2, abs=0.05 + ERRORS * row.location_rmse_se)


def test_a_sequence_of_ones_has_no_location_under_any_statistic():
    statistics = ["lrt", "darling_erdos", "modified_lrt", "score"]
    results = mcsim.run(design("bernoulli", 0.99, 0.9, 12, statistics=statistics, replicates=200))
    condition = changed(results).condition[0]
    is_flat = [results.regenerate(condition, r).std() == 0 for r in range(200)]
    assert 50 < sum(is_flat) < 150
    for name in statistics:
        own = results.replicates(condition=condition, statistic=name)
        assert own.location.isna().tolist() == is_flat


def test_a_summary_of_the_first_release_has_its_locations_corrected(tmp_path):
    summary = mcsim.run(design("poisson", 0.01, 0.05, 40), tmp_path).summary
    columns = pd.read_parquet(DATA / "format_1" / "power" / "summary.parquet").columns
    later = [name for name in RESULT_COLUMNS if name not in columns]
    summary.drop(columns=later).assign(location_bias=-1.9).to_parquet(tmp_path / "summary.parquet")
    pd.testing.assert_frame_equal(mcsim.open_results(tmp_path).summary, summary)


def test_columns_that_follow_from_a_stored_summary_are_filled_in():
    filled = ["adjusted_size", "adjusted_critical_value", "replicates_needed"]
    for method, more in [("simulate", []), ("exact", ["adjusted_power_low"])]:
        results = mcsim.run(design("bernoulli", 0.3, [0.6, 0.8], [8, 12], method=method))
        earlier = results.summary.drop(columns=filled + more)
        restored = with_all_columns(results._stored.study, earlier)
        pd.testing.assert_frame_equal(restored, results.summary, check_like=True)


@pytest.mark.parametrize(
    "study",
    [design("poisson", 0.05, 0.4, 30), design("bernoulli", 0.1, 0.5, 20, statistics="score")],
)
def test_the_interval_of_adjusted_power_covers_on_sparse_counts(study):
    truth, runs = changed(mcsim.run(study, method="exact")).adjusted_power[0], 400
    stored = mcsim.run(study, replicates=1000 * runs).replicates()
    nulls, changes = np.sort(stored.value.to_numpy().reshape(2, runs, 1000))
    rows = pd.DataFrame(map(sample_power, nulls, changes, [study["alpha"]] * runs))
    covered = (rows.adjusted_power_low <= truth) & (truth <= rows.adjusted_power_high)
    assert covered.mean() > 0.95 - 2 * (0.95 * 0.05 / runs) ** 0.5
    first = changed(mcsim.run(study, replicates=1000))
    pd.testing.assert_frame_equal(first[rows.columns], rows[:1])


def test_a_power_of_one_has_a_bound():
    [row] = changed(mcsim.run(design("poisson", 2, 20, 30))).itertuples()
    assert (row.adjusted_power, row.adjusted_power_high) == (1, 1)
    assert row.adjusted_power_low == pytest.approx(0.025 ** (1 / 1000))


@pytest.mark.parametrize(("alpha", "count"), [(0.05, 10_000), (0.01, 1000)])
def test_the_replicates_needed_decide_as_often_as_is_promised(alpha, count):
    def judged(hits, counts):
        rows = pd.DataFrame(map(rate_with_error, hits, counts))
        rows = rows.assign(alpha=alpha, replicates=counts)
        return rows.assign(verdict=verdicts(rows, np.ones(len(rows), bool)))

    rng = np.random.default_rng(1)
    sizes = rng.uniform(0, 3 * alpha, 4000)
    first = judged(hits := rng.binomial(count, sizes), [count] * len(sizes))
    needed = replicates_needed(first)
    is_open = needed.notna()
    assert is_open.equals(first.verdict == "undecided")
    totals = needed[is_open].to_numpy(int)
    later = judged(hits[is_open] + rng.binomial(totals - count, sizes[is_open]), totals)
    error = (CHANCE_OF_A_VERDICT * (1 - CHANCE_OF_A_VERDICT) / len(later)) ** 0.5
    assert CHANCE_OF_A_VERDICT - ERRORS * error < (later.verdict != "undecided").mean() < 0.97


def test_an_undecided_row_says_how_many_replicates_it_needs():
    study = config(length=50, statistics="modified_lrt", alpha=0.1, replicates=200)
    [row] = mcsim.run(study).summary.itertuples()
    assert row.verdict == "undecided"
    [again] = mcsim.run(study, replicates=row.replicates_needed).summary.itertuples()
    assert again.verdict != "undecided"
    assert again.replicates_needed is pd.NA


@pytest.mark.parametrize(("shift", "scale"), [(1, 1), (0, 2), (0, 1)])
def test_a_generator_that_makes_its_own_change_is_warned_of(shift, scale):
    @mcsim.generator
    def own(rng, length):
        # In Python alone, which saves compiling it.
        return stats.norm(*np.repeat([[0, shift], [1, scale]], length // 2, 1)).rvs(length, rng)

    model = {"family": "normal_mean", "generator": "own"}
    study = config(model=model, length=60, statistics="lrt", alpha=0.2, replicates=64)
    warnings = mcsim.run(study, plugins=[own]).warnings
    is_warned = any("own draws data whose level" in each for each in warnings)
    assert is_warned == ((shift, scale) != (0, 1))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"at": 0.02}, "after section 2 of 100 lies outside the candidates, 5 to 95"),
        ({"at": 0.9, "trim": 0.15}, "after section 90 of 100 lies outside the candidates, 15 to"),
        ({"at": 0.02, "statistics": "modified_lrt"}, None),
        ({"at": 0.05}, None),
    ],
)
def test_a_change_outside_the_trim_is_warned_of(keys, words):
    warnings = mcsim.run(design("poisson", 2, 4, 100, **keys)).warnings
    assert [words in each for each in warnings] == [True] * bool(words)


def test_every_warning_is_on_the_result_and_in_json(tmp_path):
    study = design("bernoulli", 0.5, 0.9, 40, 0.03, statistics="wald", alpha=0.001)
    mcsim.run(study, tmp_path / "a")
    blocks_in(tmp_path / "a")[0].write_bytes(b"damaged")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    with pytest.warns(mcsim.McsimWarning) as caught:
        results = mcsim.run(study, tmp_path / "a")
    assert results.warnings == [str(each.message) for each in caught]
    assert len(results.warnings) == 3
    shown = json.loads(results.report("json"))
    assert (shown["warnings"], shown["complete"]) == (results.warnings, True)
    null = shown["summary"][0]
    assert list(null) == list(results.summary)
    assert (null["quantile_high"], null["adjusted_power"]) == ("Infinity", None)

    opened = mcsim.open_results(tmp_path / "b")
    assert any("damaged" in w for w in json.loads(opened.report("json", alpha=0.2))["warnings"])
    assert any("damaged" in each for each in opened.warnings)
