"""The numbers of a study, against exact values and against its own replicates."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mcsim
from mcsim.resources import CONFIGS
from mcsim.summary import estimates, order_statistics
from mcsim.summary.threshold_counts import ThresholdCounts
from tests.helpers import DATA, assert_same, config

ERRORS = 4


def test_table_1_lies_within_four_standard_errors_of_the_truth():
    summary = mcsim.run(CONFIGS / "table1.yaml", replicates=200_000).summary
    exact = pd.read_csv(DATA / "table1_exact.csv")
    both = summary.merge(
        exact, on=["statistic", "lambda_", "length", "alpha"], suffixes=("", "_true")
    )
    truth = both.rejection_rate_true
    assert len(both) == 54
    assert (
        (both.rejection_rate - truth).abs() < ERRORS * np.sqrt(truth * (1 - truth) / 200_000)
    ).all()
    np.testing.assert_allclose(both.asymptotic_quantile, both.asymptotic_quantile_true, atol=1e-8)


def test_bernoulli_sections_break_the_asymptotics_and_the_report_says_so():
    results = mcsim.run(
        config(
            model={"family": "bernoulli", "theta": 0.5},
            length=64,
            statistics=[{"power_divergence": {"lambda": [2, 0]}}],
            alpha=0.05,
            replicates=200_000,
        )
    )
    summary = results.summary
    assert (
        (summary.rejection_rate - [0.249760, 0.156267]).abs() < ERRORS * summary.rejection_se
    ).all()
    # The last four sections agree with probability 1/8.
    assert ((summary.n_infinite / 200_000 - 1 / 8).abs() < ERRORS * (7 / 64 / 200_000) ** 0.5).all()
    assert set(summary.verdict) == {"liberal"}
    assert "Infinite values of T(2) and T(0)" in repr(results)


def test_columns_follow_from_the_replicates(tmp_path):
    results = mcsim.run(
        config(length=30, change={"at": 0.3, "theta": 0.45}, replicates=4000), tmp_path
    )
    summary, raw = (
        pd.read_parquet(tmp_path / "summary.parquet"),
        pd.read_parquet(tmp_path / "replicates"),
    )
    assert_same(results, summary)
    assert not [name for name in summary if hasattr(pd.DataFrame, name)]
    null = summary.condition[0]
    for row in summary.itertuples():
        own = raw[(raw.condition == row.condition) & (raw.statistic_id == row.statistic_id)]
        rejections = int((own.value > row.asymptotic_quantile).sum())
        wilson = stats.binomtest(rejections, 4000).proportion_ci(method="wilson")
        assert (row.rejection_rate, row.n_infinite) == (
            rejections / 4000,
            np.isinf(own.value).sum(),
        )
        assert (row.rejection_low, row.rejection_high) == pytest.approx(wilson)
        assert row.empirical_quantile == np.quantile(
            own.value, 1 - row.alpha, method="inverted_cdf"
        )
        if row.condition != null:
            under_null = raw[(raw.condition == null) & (raw.statistic_id == row.statistic_id)].value
            critical = np.quantile(under_null, 1 - row.alpha, method="inverted_cdf")
            assert row.adjusted_power == (own.value > critical * (1 + 1e-11)).mean()
            assert row.location_bias == pytest.approx((own.location - 9).mean())
            assert row.location_bias_se == pytest.approx(own.location.sem())
            assert row.location_rmse == pytest.approx(((own.location - 9) ** 2).mean() ** 0.5)
            assert pd.isna(row.verdict)


def test_standard_errors_match_the_spread_over_seeds():
    study = config(
        model={"family": "normal_mean"},
        change={"at": 0.5, "mean": 0.9},
        length=30,
        statistics="lrt",
        alpha=0.05,
        replicates=2000,
    )
    runs = 150
    rows = pd.concat([mcsim.run(study, seed=seed, jobs=1).summary[1:] for seed in range(runs)])
    for name in ("adjusted_power", "location_bias", "location_rmse"):
        assert rows[f"{name}_se"].mean() / rows[name].std() == pytest.approx(
            1, abs=ERRORS / (2 * runs) ** 0.5
        )
    # Without the critical value's own noise the error would be far too small.
    power = rows.adjusted_power.mean()
    assert (power * (1 - power) / 2000) ** 0.5 < 0.7 * rows.adjusted_power.std()


@given(st.integers(1, 10**7), st.sampled_from([0.5, 0.1, 0.05, 0.001]))
def test_the_quantile_interval_has_its_coverage(count, alpha):
    rank, low, high = estimates.quantile_ranks(count, alpha)
    below = stats.binom(count, 1 - alpha)
    assert low <= rank <= high
    assert below.cdf(high - 1) - below.cdf(low - 1) >= 0.95
    assert below.cdf(low) >= 0.025 * (1 - 1e-9)


def ranking_of(values, ranks, pieces):
    chunks = np.array_split(values, pieces)
    return order_statistics.Ranking(iter(chunks), lambda: chunks, len(values), ranks)


@given(
    st.lists(st.floats() | st.sampled_from([0.0, 1.5, np.inf]), min_size=1, max_size=60), st.data()
)
def test_order_statistics_are_exact_in_memory_or_streamed(values, choices):
    values = np.array(values)
    ranks = choices.draw(st.lists(st.integers(0, len(values) + 1), min_size=1, max_size=4))
    ordered = np.r_[-np.inf, np.sort(np.where(np.isnan(values), -np.inf, values)), np.inf]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(order_statistics, "IN_MEMORY", choices.draw(st.sampled_from([1, 6, 20, 100])))
        ranking = ranking_of(values, ranks, 2)
    found = [ranking.value(rank) for rank in ranks]
    assert found == ordered[ranks].tolist()
    for threshold in {*found, *values[~np.isnan(values)]}:
        assert ranking.count_above([threshold]) == [np.count_nonzero(values > threshold)]


@given(st.integers(0, 5000), st.integers(1, 3000), st.integers(0, 2**32))
def test_a_tally_counts_and_keeps_what_numpy_does(length, room, seed):
    rng, levels = np.random.default_rng(seed), np.r_[-np.inf, np.arange(8.0), np.inf]
    values = rng.choice(np.append(levels, np.nan), length)
    pairs = np.sort(rng.choice(levels, (3, 2)))
    counter = ThresholdCounts(pairs, room)
    for part in np.split(values, [length // 7]):
        counter.add(part)
    assert (counter.exceeding == (values > pairs[..., None]).sum(-1)).all()
    assert (counter.reaching == (values >= pairs[..., None]).sum(-1)).all()
    for number, (low, high) in enumerate(pairs):
        inside = values[(values > low) & (values < high)]
        assert counter.kept(number).tolist() == inside[:room].tolist()


@pytest.mark.parametrize("decimals", [0, 2, 15])
def test_order_statistics_of_more_values_than_the_first_sample(decimals):
    values = np.random.default_rng(0).chisquare(3, 300_001).round(decimals)
    ranks = [1, 2, 150_000, 285_000, 285_001, 299_990, 300_001]
    ranking = ranking_of(values, ranks, 7)
    for rank, value in zip(ranks, np.sort(values)[np.subtract(ranks, 1)], strict=True):
        assert ranking.value(rank) == value
        assert ranking.count_above([value]) == [np.count_nonzero(values > value)]


def test_order_statistics_survive_a_misleading_start():
    values = np.arange(90_000.0)[::-1]
    assert ranking_of(values, [75_000], 1).value(75_000) == 74_999


def test_a_streamed_summary_equals_one_made_in_memory(monkeypatch):
    study = config(change={"at": 0.5, "theta": 0.5}, statistics=["darling_erdos", "wald"])
    in_memory = mcsim.run(study)
    monkeypatch.setattr(order_statistics, "IN_MEMORY", 50)
    monkeypatch.setattr("mcsim.study.tasks._BLOCK_ROWS", 200)
    monkeypatch.setattr("mcsim.store.replicates._BATCH", 150)
    monkeypatch.setattr("mcsim.store.shelf._KEPT_IN_MEMORY", 30_000)
    assert_same(mcsim.run(study), in_memory)


def test_too_few_replicates_for_alpha_is_warned_of():
    with pytest.warns(mcsim.McsimWarning, match="alpha 0.001 is too small.*at least 10,000"):
        mcsim.run(config(alpha=[0.05, 0.001]))


def test_skipping_counts_the_same_replicates_as_infinite():
    model = {"family": "bernoulli", "theta": 0.02}
    results = mcsim.run(
        config(model=model, length=12, statistics="wald", boundary=["reject", "skip"])
    )
    reject, skip = (rows for _, rows in results.replicates().groupby("boundary"))
    assert reject.infinite.tolist() == skip.infinite.tolist() == np.isinf(reject.value).tolist()
    nothing_left = skip.location.isna()
    assert nothing_left.any()
    assert (skip.value[nothing_left] == 0).all()


@pytest.mark.parametrize(
    ("model", "axis"),
    [
        (
            {"family": "binomial", "theta": 0.3, "trials": 20, "overdispersion": [1, 2]},
            "overdispersion",
        ),
        ({"family": "poisson", "rate": 5, "overdispersion": [1, 2]}, "overdispersion"),
        ({"family": "normal_variance", "df": ["inf", 5]}, "df"),
        ({"family": "normal_mean", "ar": [0, 0.4]}, "ar"),
    ],
)
def test_a_wrong_model_inflates_the_size(model, axis):
    summary = mcsim.run(config(model=model, length=100, statistics="lrt", alpha=0.05)).summary
    assert summary[axis].tolist() == [float(each) for each in model[axis]]
    assert summary.verdict[0] != "liberal" == summary.verdict[1]
