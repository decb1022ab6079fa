"""A folder's lock, its name, the number of its files, and how often they are read."""

import errno
import fcntl
import re
import shlex
from pathlib import Path

import pytest

import mcsim
from mcsim.config.loading import load_study
from mcsim.store.folder import folder_name
from mcsim.store.lock import locked
from mcsim.study import pace
from mcsim.study.shell import quoted
from mcsim.study.tasks import Task
from tests.helpers import assert_same, blocks_in, config, write_config


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def without_flock(request, monkeypatch):
    def unsupported(*_):
        raise OSError(request.param, "not here")

    monkeypatch.setattr(fcntl, "flock", unsupported)


def test_a_locked_folder_is_refused(tmp_path):
    with locked(tmp_path), pytest.raises(mcsim.InputError, match=r"another run.*\.mcsim-lock"):
        mcsim.run(config(), tmp_path)


def test_without_flock_runs_still_take_turns(tmp_path, without_flock):
    with locked(tmp_path), pytest.raises(mcsim.InputError, match="another run"):
        mcsim.run(config(), tmp_path)
    assert mcsim.run(config(), tmp_path).complete
    assert mcsim.run(config(replicates=1100), tmp_path).complete


def test_a_lock_left_by_another_machine_is_named(tmp_path):
    (tmp_path / ".mcsim-running").write_text("1\nanother-node\n")
    with pytest.raises(mcsim.InputError, match="one was killed: delete ") as caught:
        mcsim.run(config(), tmp_path)
    Path(str(caught.value).partition("delete ")[2]).unlink()
    assert mcsim.run(config(), tmp_path).complete


def test_a_finished_run_is_not_read_again(tmp_path, monkeypatch):
    first = mcsim.run(config(), tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr("mcsim.store.shelf._contents", lambda _: pytest.fail("read again"))
        assert_same(mcsim.run(config(), tmp_path), first)
        assert mcsim.open_results(tmp_path).report() == first.report()
    blocks_in(tmp_path)[0].unlink()
    assert len(mcsim.run(config(), tmp_path).replicates()) == 4000


def test_a_phi_makes_few_files(tmp_path):
    study = config(statistics=[{"phi_divergence": {"phi": "triangular"}}], length=100)
    mcsim.run(study, tmp_path, replicates=20_000, jobs=1)
    assert len(blocks_in(tmp_path)) < 10


@pytest.mark.parametrize("threads", [1, 2, 16])
@pytest.mark.parametrize("seconds_a_replicate", [1e-6, 1e-4, 1e-2])
def test_tasks_cover_the_work_in_few_pieces_of_bounded_time(
    threads, seconds_a_replicate, monkeypatch
):
    clock = [0.0]
    monkeypatch.setattr(pace, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    study = load_study(config(statistics=[{"phi_divergence": {"phi": "triangular"}}], length=500))
    whole = Task(1, study.conditions[0], study.statistics, range(10**6))
    own, spans = pace.Pace(threads, pace.LEAST_SECONDS), []
    for piece in own.cut([whole]):
        own.record(piece, seconds := len(piece.span) * seconds_a_replicate)
        clock[0] += seconds / threads
        spans.append(piece.span)
        assert seconds <= 20
    assert [each.start for each in spans] + [10**6] == [0] + [each.stop for each in spans]
    assert len(spans) <= 10**6 * seconds_a_replicate / 20 + 50 * threads


def test_merge_and_report_take_jobs_and_merge_expands_wildcards(tmp_path, cli):
    write_config(tmp_path / "study.yaml")
    for shard in ("1/2", "2/2"):
        cli("run study.yaml --shard", shard)
    assert cli("merge results/small-shard-* --out all --jobs 1")[0] == 0
    assert cli("report all --alpha 0.2 --jobs 2")[1] == mcsim.run(config()).report(alpha=0.2)
    for command, problem in [
        ("merge nothing-* --out all", "no folder matches"),
        ("report all --jobs 0", "--jobs"),
    ]:
        code, _, error = cli(command)
        assert (code, problem in error) == (2, True)


@pytest.mark.parametrize("name", ["a:b?", 'x"<y>|*', "end.", "end ", "CON", "nul.v2", "com1"])
def test_a_name_that_windows_refuses_is_changed_only_there(name, monkeypatch):
    assert folder_name(name) == name
    monkeypatch.setattr("sys.platform", "win32")
    assert not re.search(r'[<>:"|?*]|[. ]$|^(con|nul|com1)($|\.)', folder_name(name).lower())
    assert folder_name("control 2.b") == "control 2.b"


def test_suggested_commands_are_quoted_for_the_platform(monkeypatch):
    path = Path("it's my study")
    assert shlex.split(quoted(path)) == [str(path)]
    assert quoted(Path("-x")) == "./-x"
    monkeypatch.setattr("sys.platform", "win32")
    assert (quoted(path), quoted(Path("C:\\a\\b"))) == ('"it\'s my study"', "C:\\a\\b")
