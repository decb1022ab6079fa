"""Reproducibility, resuming, and the care taken of a results folder."""

import errno
import json
import shutil
import signal

import pandas as pd
import pytest

import mcsim
from mcsim.errors import noting_warnings, warn
from mcsim.parallel import in_threads
from mcsim.study import tasks
from tests.helpers import (
    DATA,
    assert_same,
    blocks_in,
    config,
    snapshot,
    start_mcsim,
    wait_until,
    write_config,
)

POWER = config(change={"at": 0.5, "theta": 0.45})
PRECISE = config(replicates={"se": 0.004, "max": 1e6}, change={"at": 0.5, "theta": 0.45})


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(tasks, "_BLOCK_ROWS", 2 * 160)


@pytest.mark.parametrize("jobs", [1, 2, 7])
def test_results_do_not_depend_on_jobs_or_blocks(jobs, monkeypatch):
    whole = mcsim.run(POWER, jobs=1)
    monkeypatch.setattr(tasks, "_BLOCK_ROWS", 96 * jobs)
    monkeypatch.setattr("mcsim.study.simulation._TINY_TASK", 0)
    cut = mcsim.run(POWER, jobs=jobs)
    assert_same(cut, whole)
    pd.testing.assert_frame_equal(cut.replicates(), whole.replicates())


def test_without_a_folder_no_file_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("mcsim.store.shelf._KEPT_IN_MEMORY", 0)
    assert len(mcsim.run(config()).replicates()) == 4000
    assert not list(tmp_path.iterdir())


def test_more_replicates_extend_and_fewer_delete_nothing(tmp_path):
    mcsim.run(config(), tmp_path)
    first = snapshot(tmp_path / "replicates")
    assert_same(mcsim.run(config(replicates=2000), tmp_path), mcsim.run(config(replicates=2000)))
    extended = snapshot(tmp_path / "replicates")
    assert first.items() < extended.items()
    assert_same(mcsim.run(config(replicates=500), tmp_path), mcsim.run(config(replicates=500)))
    assert len(mcsim.open_results(tmp_path).replicates()) == 2000
    assert snapshot(tmp_path / "replicates") == extended
    assert len(pd.read_parquet(tmp_path / "replicates")) == 8000


def test_a_grown_or_reordered_study_keeps_every_old_cell(tmp_path):
    old = mcsim.run(config(), tmp_path).summary
    files = snapshot(tmp_path / "replicates")
    grown = config(
        length=[70, 50, 20], statistics=[{"power_divergence": {"lambda": 3}}, "wald", "lrt"]
    )
    for summary in (mcsim.run(grown, tmp_path).summary, mcsim.run(grown).summary):
        assert_same(summary.query("length < 70 and statistic != 'power_divergence'"), old)
    assert files.items() < snapshot(tmp_path / "replicates").items()
    assert len(pd.read_parquet(tmp_path / "replicates")) == 9000


def test_many_conditions_are_never_rewritten(tmp_path):
    study = config(length=list(range(20, 220)), replicates=100, alpha=0.1, statistics="lrt")
    mcsim.run(study, tmp_path)
    files = snapshot(tmp_path / "replicates")
    mcsim.run(study, tmp_path)
    assert len(files) == 200
    assert snapshot(tmp_path / "replicates") == files


def test_a_run_to_a_precision_is_precise_and_reproducible(tmp_path):
    results = mcsim.run(PRECISE, jobs=1)
    assert results.summary.rejection_se.max() <= 0.004
    assert results.summary.adjusted_power_se.max() <= 0.004
    sizes = mcsim.run(PRECISE | {"change": None}).summary
    assert sizes.groupby("condition").rejection_se.max().between(0.003, 0.004).all()
    assert results.summary.replicates.nunique() > 1
    # What is stored already, be it more or less than is needed, changes nothing.
    for count in (1500, 40_000):
        mcsim.run(PRECISE, tmp_path, replicates=count)
        assert_same(mcsim.run(PRECISE, tmp_path, jobs=2), results)
    with pytest.warns(mcsim.McsimWarning, match="Raise max"):
        assert set(mcsim.run(config(replicates={"se": 1e-4, "max": 2500})).summary.replicates) == {
            2500
        }


@pytest.mark.parametrize("damage", ["truncate", "empty", "flip a bit", "delete"])
def test_a_damaged_file_is_noticed_and_recomputed(tmp_path, small_blocks, damage):
    whole = mcsim.run(config(), tmp_path)
    victim = blocks_in(tmp_path)[2]
    content = bytearray(victim.read_bytes())
    content[400] ^= 1
    victim.write_bytes({"truncate": content[:900], "empty": b""}.get(damage, content))
    if damage == "delete":
        victim.unlink()
    with pytest.warns(mcsim.McsimWarning, match="run the config again"):
        assert len(mcsim.open_results(tmp_path).replicates()) == 4000 - 320
    assert_same(mcsim.run(config(), tmp_path), whole)
    assert len(pd.read_parquet(tmp_path / "replicates")) == 4000


def test_a_damaged_summary_is_rebuilt(tmp_path):
    whole = mcsim.run(config(), tmp_path)
    (tmp_path / "summary.parquet").write_bytes(b"PAR1")
    assert_same(mcsim.open_results(tmp_path), whole)
    assert_same(mcsim.run(config(), tmp_path), whole)


LONG = {"length": 20_000, "replicates": 50_000}


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_process_is_reported_truthfully_and_resumes(tmp_path, cli, how):
    path, out = write_config(tmp_path / "study.yaml", **LONG), tmp_path / "out"
    with start_mcsim("run", path, "--out", out, "--replicates", "1e7", "--jobs", "2") as process:
        try:
            wait_until(lambda: len(blocks_in(out)) >= 2)
            code, _, error = cli("run", path, "--out", out, "--overwrite")
            assert (code, "another run is writing here" in error) == (2, True)
        finally:
            process.send_signal(how)
        error = process.communicate()[1]
    if how == signal.SIGINT:
        assert process.returncode == 130
        assert "run the same command again" in error
        assert "Traceback" not in error
    with pytest.warns(mcsim.McsimWarning, match="incomplete"):
        partial = mcsim.open_results(out)
    stored = len(pd.read_parquet(out / "replicates")) // 2
    assert not partial.complete
    assert set(partial.summary.replicates) == {stored}
    assert f"{stored:,} of 10,000,000" in cli("report", out)[1]
    files = snapshot(out / "replicates").items()
    assert_same(mcsim.run(path, out), mcsim.run(path))
    assert {each for each in files if each[0].suffix == ".parquet"} <= snapshot(
        out / "replicates"
    ).items()
    assert not list(out.rglob("*.tmp"))


def test_a_full_disk_loses_only_the_block_in_flight(tmp_path, cli, small_blocks, monkeypatch):
    path, out = write_config(tmp_path / "study.yaml"), tmp_path / "out"
    real_open = type(out).open

    def open_on_a_filling_disk(self, *arguments, **options):
        if self.suffix == ".tmp" and len(blocks_in(out)) >= 3:
            with real_open(self, "wb") as file:
                file.write(b"half a block")
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(self, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(type(out), "open", open_on_a_filling_disk)
        code, _, error = cli("run", path, "--out", out, "--jobs 1")
    assert (code, "No space left on device. Finished work is kept" in error) == (1, True)
    assert len(list((out / "replicates").iterdir())) == 3
    assert_same(mcsim.run(path, out), mcsim.run(path))


def test_a_run_that_cannot_fit_is_refused_and_leaves_nothing(tmp_path):
    with pytest.raises(mcsim.InputError, match="GB free"):
        mcsim.run(config(replicates=1e10, length=list(range(20, 520))), tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_dry_run_forecasts_and_writes_nothing(tmp_path, cli):
    path = write_config(tmp_path / "study.yaml", replicates=100_000)
    code, out, _ = cli("run", path, "--dry-run")
    assert (code, out.count("binomial"), list(tmp_path.iterdir())) == (0, 2, [path])
    cli("run", path)
    used = sum(each.stat().st_size for each in blocks_in(tmp_path / "results" / "small"))
    assert float(out.split(" MB of disk")[0].split()[-1]) == pytest.approx(used / 1e6, rel=0.15)
    assert "0.0 kB of disk" in cli("run", path, "--dry-run")[1]


@pytest.mark.parametrize("other", [{"seed": 6}, {"name": "other"}, {"length": 99}])
def test_another_experiment_is_refused_and_overwrite_spares_other_files(tmp_path, other):
    theirs = [tmp_path / "notes.txt", tmp_path / "replicates" / "_mine.parquet"]
    theirs[0].write_text("mine")
    mcsim.run(config(), tmp_path)
    theirs[1].write_text("mine")
    before = snapshot(tmp_path)
    with pytest.raises(mcsim.InputError, match="--overwrite"):
        mcsim.run(config(**other), tmp_path)
    assert snapshot(tmp_path) == before
    fresh = mcsim.run(config(**other))
    assert_same(mcsim.run(config(**other), tmp_path, overwrite=True), fresh)
    assert len(pd.read_parquet(tmp_path / "replicates")) == len(fresh.replicates())
    assert [each.read_text() for each in theirs] == ["mine", "mine"]


@pytest.mark.parametrize(
    "name", ["manifest.json", "summary.parquet", "replicates/data.csv", "replicates"]
)
def test_files_that_are_not_mcsims_are_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    before = snapshot(tmp_path)
    with pytest.raises(mcsim.InputError, match="not written by mcsim"):
        mcsim.run(config(), tmp_path, overwrite=True)
    assert snapshot(tmp_path) == before


def run_shards(tmp_path, study, names):
    for name in names:
        mcsim.run(study, tmp_path / name.replace("/", "of"), shard=name)
    return [tmp_path / name.replace("/", "of") for name in names]


@pytest.mark.parametrize(
    ("study", "names"),
    [
        (POWER, [f"{i}/7" for i in range(1, 8)]),
        (POWER, ["1/2", "2/3", "3/3", "2/3"]),  # unequal, overlapping, and one twice
        (PRECISE, [f"{i}/5" for i in range(1, 6)]),
    ],
)
def test_merged_shards_equal_a_single_run(tmp_path, study, names):
    merged, single = (
        mcsim.merge(run_shards(tmp_path, study, names), tmp_path / "all"),
        mcsim.run(study),
    )
    assert merged.complete
    assert_same(merged, single)
    assert len(pd.read_parquet(tmp_path / "all" / "replicates")) == len(single.replicates())


def test_a_missing_shard_is_named_and_can_be_added(tmp_path, cli):
    first, second, third = run_shards(tmp_path, POWER, ["1/3", "2/3", "3/3"])
    error = cli("merge", first, third, "--out all")[2]
    assert "shard 2/3;" in error
    assert not json.loads((tmp_path / "all" / "manifest.json").read_text())["complete"]
    assert cli("merge", second, "--out all")[0] == 0
    assert_same(mcsim.open_results(tmp_path / "all"), mcsim.run(POWER))


@pytest.mark.parametrize("other", [{"seed": 6}, {"statistics": "score"}, {"length": [20, 51]}])
def test_a_shard_of_another_study_is_refused(tmp_path, other):
    shards = run_shards(tmp_path, config(), ["1/2"]) + run_shards(
        tmp_path, config(**other), ["2/2"]
    )
    with pytest.raises(mcsim.InputError, match="2of2 holds"):
        mcsim.merge(shards, tmp_path / "all")
    assert not (tmp_path / "all").exists()


@pytest.mark.parametrize("shard", ["0/4", "5/4", "two"])
def test_shards_count_from_one(tmp_path, shard):
    with pytest.raises(mcsim.InputError, match="from 1 to N"):
        mcsim.run(config(), tmp_path, shard=shard)


@pytest.mark.parametrize("name", ["families", "power", "exact"])
def test_results_stored_in_format_1_open_whole_and_still_come_out_the_same(tmp_path, name):
    """Never regenerate these folders: they stand for what users have on disk."""
    folder = shutil.copytree(DATA / "format_1" / name, tmp_path / name)
    stored, kept = mcsim.open_results(folder), pd.read_parquet(folder / "summary.parquet")
    assert stored.complete
    assert "Findings" in stored.report()
    fresh = mcsim.run(stored.manifest["config"])
    for summary in (
        stored.summary,
        fresh.summary,
        mcsim.run(stored.manifest["config"], folder).summary,
    ):
        pd.testing.assert_frame_equal(summary[kept.columns], kept, rtol=1e-10, check_dtype=False)
    if name != "exact":
        pd.testing.assert_frame_equal(fresh.replicates(), stored.replicates(), rtol=1e-11)


def test_a_newer_format_is_refused(tmp_path):
    mcsim.run(config(), tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}, indent=1))
    with pytest.raises(mcsim.InputError, match="upgrade mcsim"):
        mcsim.open_results(tmp_path)


def test_a_warning_in_a_worker_thread_reaches_the_result():
    with noting_warnings([]) as noted:
        list(in_threads(lambda task, _: warn(task), ["one", "two"], jobs=2))
    assert sorted(noted) == ["one", "two"]
