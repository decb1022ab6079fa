"""`keep: summary` against the same study with its replicates."""

import json
import shutil
import signal

import numpy as np
import pandas as pd
import pytest

import mcsim
from mcsim.study import pace, simulation, tasks
from tests.helpers import DATA, assert_same, config, snapshot, start_mcsim, wait_until, write_config

POWER = config(change={"at": 0.5, "theta": 0.45}, keep="summary", length=20)
PRECISE = POWER | {"replicates": {"se": 0.008}}
EQUAL = [
    *("replicates", "rejection_rate", "rejection_low", "verdict", "n_infinite", "n_undefined"),
    *("location_bias", "location_bias_se", "location_rmse", "location_rmse_se"),
]


def digests_in(folder):
    return sorted((folder / "tallies").glob("*.parquet"))


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr(pace.Pace, "_replicates", lambda *_: 144)
    monkeypatch.setattr(simulation, "_TINY_TASK", 0)


@pytest.fixture
def drawn(monkeypatch):
    """The numbers of replicates in the tasks computed."""
    sizes, compute = [], tasks.Worker.compute

    def counted(self, task, *rest):
        sizes.append(len(task.span))
        return compute(self, task, *rest)

    monkeypatch.setattr(tasks.Worker, "compute", counted)
    return sizes


@pytest.mark.parametrize(
    ("model", "change"),
    [
        ({"family": "bernoulli", "theta": 0.1}, {"theta": 0.4}),
        ({"family": "normal_mean"}, {"mean": 1}),
    ],
)
def test_a_summary_keeps_its_promises(model, change):
    study = config(
        model=model,
        change={"at": 0.5, **change},
        length=24,
        statistics=["wald", "darling_erdos"],
        boundary=["reject", "skip"],
        replicates=30_000,
        alpha=[0.7, 0.05, 0.003],
    )
    full, kept = mcsim.run(study), mcsim.run(study, keep="summary").summary
    pd.testing.assert_frame_equal(kept[EQUAL], full.summary[EQUAL], check_exact=True)
    values = {
        k: v.to_numpy() for k, v in full.replicates().groupby(["condition", "statistic_id"]).value
    }

    def beyond(condition, row, critical):
        return (values[condition, row.statistic_id] > critical + 1e-11 * abs(critical)).mean()

    null = kept.condition[0]
    for row, true in zip(kept.itertuples(), full.summary.itertuples(), strict=True):
        assert row.empirical_quantile in values[row.condition, row.statistic_id]
        assert row.quantile_low <= true.quantile_low
        assert row.empirical_quantile >= true.empirical_quantile
        assert row.empirical_quantile == pytest.approx(true.empirical_quantile, rel=2e-4)
        if row.condition == null:
            assert row.attained_size == beyond(null, row, row.empirical_quantile) <= row.alpha
        else:
            critical = row.adjusted_critical_value
            assert critical == pytest.approx(true.adjusted_critical_value, rel=2e-4)
            assert row.adjusted_power == beyond(row.condition, row, critical)
            assert row.adjusted_size == beyond(null, row, critical)
            assert row.randomized_power == pytest.approx(
                true.randomized_power, abs=true.randomized_power_se / 4
            )


@pytest.mark.parametrize("study", [POWER, PRECISE])
def test_workers_and_tasks_change_nothing(study, tmp_path, request):
    whole = mcsim.run(study, jobs=1)
    request.getfixturevalue("small_tasks")
    assert_same(mcsim.run(study, tmp_path, jobs=2), whole)
    (tmp_path / "summary.parquet").unlink()
    assert_same(mcsim.open_results(tmp_path), whole)
    pd.testing.assert_frame_equal(
        whole.summary[EQUAL], mcsim.run(study, keep="replicates").summary[EQUAL], check_exact=True
    )


@pytest.mark.filterwarnings("ignore:these shards overlap")
@pytest.mark.parametrize(
    ("study", "names"),
    [
        (POWER, ["1/2", "3/4", "4/4", "3/4"]),
        (POWER, ["1/3", "2/5", "3/5", "4/5", "5/5"]),  # overlapping
        (PRECISE | {"length": [10, 20]}, ["1/3", "2/3", "3/3"]),
    ],
)
def test_merged_shards_equal_a_single_run(tmp_path, study, names):
    for name in names:
        mcsim.run(study, tmp_path / f"shard{name.replace('/', 'of')}", shard=name)
    merged = mcsim.merge(tmp_path / "shard*", tmp_path / "all", jobs=1)
    assert merged.complete
    assert_same(merged, mcsim.run(study))
    files = digests_in(tmp_path / "all")
    assert study is not POWER or len(files) == 2
    assert_same(mcsim.merge(tmp_path / "shard*", tmp_path / "all"), merged)
    assert digests_in(tmp_path / "all") == files


def test_shards_that_keep_different_things_merge_one_by_one(tmp_path, drawn):
    study = POWER | {"change": None}
    for number, keep in [(1, "summary"), (2, "summary"), (3, "replicates")]:
        mcsim.run(study, tmp_path / str(number), shard=f"{number}/3", keep=keep)
    with pytest.warns(mcsim.McsimWarning) as caught:
        assert set(mcsim.merge(tmp_path / "1", tmp_path / "all").summary.replicates) == {333}
    assert "shard 2/3, 3/3;" in str(caught[0].message)
    mcsim.merge(tmp_path / "2", tmp_path / "all")
    merged = mcsim.merge(tmp_path / "3", tmp_path / "all")
    assert sum(drawn) == 1000
    assert_same(merged, mcsim.run(study))


def test_more_replicates_extend_and_fewer_lose_nothing(tmp_path, drawn):
    fresh = {count: mcsim.run(POWER, replicates=count) for count in (1000, 2500, 1500)}
    files = {}
    for count, needed in [(1000, 1000), (2500, 1500), (1500, 500), (1000, 0), (2500, 0)]:
        drawn.clear()
        assert_same(mcsim.run(POWER, tmp_path, replicates=count), fresh[count])
        assert sum(drawn) == 2 * needed
        assert files.items() <= (files := snapshot(tmp_path / "tallies")).items()


def test_statistics_and_levels_can_be_added(tmp_path):
    mcsim.run(POWER, tmp_path)
    for added in ({"statistics": ["score", "wald", "lrt"]}, {"alpha": [0.05, 0.07]}):
        assert_same(mcsim.run(POWER | added, tmp_path), mcsim.run(POWER | added))


def test_switching_keep_loses_nothing_and_reuses_replicates(tmp_path, drawn):
    kept, full = (
        mcsim.run(POWER, replicates=1500),
        mcsim.run(POWER, keep="replicates", replicates=1500),
    )
    mcsim.run(POWER, tmp_path, keep="replicates")
    for keep, expected, needed in [
        ("summary", kept, 500),
        ("replicates", full, 500),
        ("summary", kept, 0),
    ]:
        drawn.clear()
        assert_same(mcsim.run(POWER, tmp_path, keep=keep, replicates=1500), expected)
        assert sum(drawn) == 2 * needed
        assert len(pd.read_parquet(tmp_path / "replicates")) >= 4000


def test_a_report_at_other_levels_gives_a_true_count_or_none(tmp_path):
    study = config(model={"family": "normal_mean"}, length=10, replicates=200_000)
    alphas = [0.025, 0.005, *np.linspace(0.2, 0.4, 5)]
    full = mcsim.run(study)._stored.summary_at(alphas)
    results = mcsim.run(study, tmp_path, keep="summary")
    kept = mcsim.open_results(tmp_path)._stored.summary_at(alphas)
    known = kept.rejection_rate.notna()
    assert known[kept.alpha < 0.1].all()
    assert kept.rejection_rate[known].tolist() == full.rejection_rate[known].tolist()
    assert (kept.rejection_low <= full.rejection_low).all()
    assert (kept.rejection_high >= full.rejection_high).all()
    np.testing.assert_allclose(kept.empirical_quantile, full.empirical_quantile, rtol=2e-4)
    assert "known only to lie" in results.report(alpha=kept.alpha[~known].iloc[0])


def test_replicates_are_explained_and_can_be_drawn_again():
    kept, full = mcsim.run(POWER), mcsim.run(POWER, keep="replicates")
    with pytest.raises(mcsim.InputError, match="keep: replicates"):
        kept.replicates()
    condition = kept.summary.condition.iloc[-1]
    assert kept.regenerate(condition, 77).tolist() == full.regenerate(condition, 77).tolist()


def test_a_damaged_digest_is_noticed_and_recomputed(tmp_path):
    whole = mcsim.run(POWER, tmp_path)
    content = bytearray((victim := digests_in(tmp_path)[0]).read_bytes())
    content[400] ^= 1
    victim.write_bytes(content)
    with pytest.warns(mcsim.McsimWarning, match="is damaged"):
        assert_same(mcsim.run(POWER, tmp_path), whole)


def test_interrupted_work_is_kept_and_ends_in_one_file(tmp_path, small_tasks, drawn, monkeypatch):
    whole, compute = mcsim.run(POWER), tasks.Worker.compute

    def failing(self, *arguments):
        if len(drawn) % 5 == 4:
            drawn.append(0)
            raise KeyboardInterrupt
        return compute(self, *arguments)

    drawn.clear()
    monkeypatch.setattr(tasks.Worker, "compute", failing)
    monkeypatch.setattr(simulation, "_CHECKPOINT_SECONDS", (0, 0))
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            mcsim.run(POWER, tmp_path, jobs=1)
        with pytest.warns(mcsim.McsimWarning, match=f"{sum(drawn):,} of 2,000"):
            mcsim.open_results(tmp_path)
    assert_same(mcsim.run(POWER, tmp_path, jobs=1), whole)
    assert (sum(drawn), len(digests_in(tmp_path))) == (2000, 2)


def test_a_killed_run_resumes_to_the_same_result(tmp_path):
    path = write_config(tmp_path / "study.yaml", length=2000, keep="summary", statistics="lrt")
    out = tmp_path / "out"
    with start_mcsim("run", path, "--out", out, "--replicates", "1e9", "--jobs", "1") as process:
        try:
            wait_until(lambda: digests_in(out))
        finally:
            process.send_signal(signal.SIGKILL)
    with pytest.warns(mcsim.McsimWarning, match="incomplete"):
        done = int(mcsim.open_results(out).summary.replicates[0])
    assert done
    assert_same(mcsim.run(path, out, replicates=done + 999), mcsim.run(path, replicates=done + 999))
    assert len(digests_in(out)) == 1


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        ({"change": {"at": 0.5, "theta": 0.4}}, 1),
        ({"replicates": {"se": 0.02}}, 1),
        ({"keep": "summary"}, 2),
        ({"statistics": "cusum"}, 2),
        ({"statistics": [{"lrt": {"critical_value": 7}}]}, 2),
        ({"change": {"at": 0.3, "until": 0.6, "theta": 0.4}}, 2),
        ({"change": {"at": 0.5, "theta": 0.4}, "replicates": {"se": 0.05}}, 2),
    ],
)
def test_only_what_the_first_release_would_misread_has_format_2(changes, version):
    assert mcsim.run(config(**changes)).manifest["format_version"] == version


@pytest.mark.parametrize("keep", ["summary", "replicates"])
def test_results_stored_in_format_2_open_and_still_come_out_the_same(tmp_path, keep, drawn):
    """Never regenerate these folders: they stand for what users have on disk."""
    folder = shutil.copytree(DATA / "format_2" / keep, tmp_path / keep)
    kept = pd.read_parquet(folder / "summary.parquet")
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["format_version"] == 2
    study, opened = manifest["config"], mcsim.open_results(folder)
    (folder / "summary.parquet").unlink()
    stored = [opened, mcsim.open_results(folder), mcsim.run(study, folder)]
    assert not drawn
    for results in (*stored, mcsim.run(study)):
        assert results.complete
        pd.testing.assert_frame_equal(
            results.summary[kept.columns], kept, rtol=1e-8, check_dtype=False
        )
    assert_same(mcsim.run(study, folder, replicates=300), mcsim.run(study, replicates=300))
