"""A real Dask scheduler, which cannot import mcsim, and worker processes, all on 127.0.0.1."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future

import distributed
import pytest

import mcsim
from mcsim.store import shelf
from mcsim.study import cluster, tasks
from tests.helpers import DATA, ROOT, assert_same, blocks_in, config

MANY = config(length=list(range(20, 50)), replicates=100)

# It misbehaves only on a worker, and only at the length that comes last.
FAULTY = """
import os, mcsim
@mcsim.generator
def faulty(rng, length):
    if length == 21 and os.environ.get("RESTART"):
        {fault}
    return rng.binomial(10, 0.3, length)
"""
FAULTY_STUDY = config(
    model={"family": "binomial", "theta": 0.3, "trials": 10, "generator": "faulty"},
    length=[18, 19, 20, 21],
    replicates=16,
)


@contextlib.contextmanager
def node(home, *arguments, **environment):
    """In a folder of its own, where it can see none of the run's files."""
    home.mkdir()
    options = {"cwd": home, "env": os.environ | environment, "start_new_session": True}
    command = [sys.executable, DATA / "dask_node.py", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of a cluster with one worker thread, whose process is replaced if it dies."""
    home = tmp_path_factory.mktemp("cluster")
    with (
        node(home / "scheduler", DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="1") as (_, own),
        node(home / "worker", own, RESTART="1"),
    ):
        yield own


@pytest.fixture
def client(address):
    with distributed.Client(address, set_as_default=False) as own:
        own.wait_for_workers(1, timeout=60)
        yield own


def run(*arguments, **options):
    """`mcsim.run`, but the test fails if it waits for ever."""
    outcome = Future()

    def work():
        try:
            outcome.set_result(mcsim.run(*arguments, **options))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(90)
    assert outcome.done(), "the run hangs"
    return outcome.result()


@pytest.fixture
def after_three_blocks(monkeypatch):
    """Call something once, in the middle of a run."""

    def arrange(action):
        written, write = [], shelf.write_atomically

        def counted(*arguments, **options):
            write(*arguments, **options)
            written.append(1)
            if len(written) == 3:
                action()

        monkeypatch.setattr(shelf, "write_atomically", counted)

    return arrange


def assert_kept_and_resumes(study, out, **options):
    kept = blocks_in(out)
    assert kept
    assert not mcsim.open_results(out).complete
    assert_same(mcsim.run(study, out, **options), mcsim.run(study, **options))
    assert set(kept) < set(blocks_in(out))


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_one_worker_thread_does_all_the_work(address, keep, monkeypatch):
    study = config(change={"at": 0.5, "theta": 0.45}, keep=keep)
    local = mcsim.run(study)
    monkeypatch.setattr(tasks.Worker, "compute", lambda *_: pytest.fail("ran on the client"))
    assert_same(run(study, scheduler=address), local)


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_procedures_decide_alike_on_a_cluster(address, keep):
    chosen = [{"lrt": {"p_value": "permutation", "resamples": 39}}]
    chosen += [{"lrt": {"p_value": "asymptotic", "search": "binary"}}]
    change = {"at": 0.5, "theta": 0.45}
    study = config(change=change, statistics=chosen, length=20, replicates=48, keep=keep)
    assert_same(run(study, scheduler=address), mcsim.run(study))


def test_plugins_travel_with_their_own_modules(tmp_path, address):
    (tmp_path / "mine.py").write_text(
        "import mcsim, my_helper\n@mcsim.statistic\ndef spread(x):\n    return "
        "my_helper.SCALE * x.std()\n"
    )
    (tmp_path / "my_helper.py").write_text("SCALE = 3.0\n")
    plugins = [tmp_path / "mine.py", DATA / "plugins.py"]
    study = config(
        model={"family": "normal_mean", "generator": "outliers"},
        statistics=["spread", {"phi_divergence": {"phi": "pearson"}}],
        length=12,
        replicates=200,
    )
    assert_same(run(study, plugins=plugins, scheduler=address), mcsim.run(study, plugins=plugins))


def test_a_plugin_that_cannot_travel_is_explained(address):
    lock = threading.Lock()

    @mcsim.generator
    def faulty(rng, length):
        with lock:
            return rng.binomial(10, 0.3, length)

    with pytest.raises(mcsim.InputError, match=r"cannot be sent to the workers.*lock"):
        run(FAULTY_STUDY, plugins=[faulty], scheduler=address)


def test_results_wait_on_the_worker_for_a_slow_client(
    tmp_path, address, client, after_three_blocks
):
    held = []

    def dawdle():
        time.sleep(0.5)
        held.append(sum(map(len, client.has_what().values())))

    after_three_blocks(dawdle)
    assert run(MANY, tmp_path, scheduler=address).complete
    assert held[0] <= 2


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        ("raise KeyError('oh')", mcsim.InputError, "faulty.*KeyError"),
        ("raise SystemExit(3)", (ConnectionError, mcsim.InputError), "SystemExit"),
        ("os._exit(1)", ConnectionError, "keep dying on one task"),
    ],
)
def test_a_task_that_fails_ends_the_run(tmp_path, address, fault, error, message):
    (plugin := tmp_path / "faulty.py").write_text(FAULTY.format(fault=fault))
    with pytest.raises(error, match=message):
        run(FAULTY_STUDY, tmp_path / "out", plugins=plugin, scheduler=address)
    assert_kept_and_resumes(FAULTY_STUDY, tmp_path / "out", plugins=plugin)


def test_a_killed_workers_tasks_are_computed_again(tmp_path, address, client, after_three_blocks):
    (victim,) = client.run(os.getpid).values()
    after_three_blocks(lambda: os.kill(victim, signal.SIGKILL))
    assert_same(run(MANY, tmp_path, scheduler=address), mcsim.run(MANY))
    assert victim not in client.run(os.getpid).values()


def test_workers_that_stay_paused_end_the_run(
    tmp_path, address, client, after_three_blocks, monkeypatch
):
    def set_status(name):
        client.run(
            lambda dask_worker: (
                setattr(dask_worker.memory_manager, "memory_pause_fraction", False),
                setattr(dask_worker, "status", distributed.Status[name]),
            )
        )

    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.5)
    after_three_blocks(lambda: set_status("paused"))
    try:
        with pytest.raises(ConnectionError, match=r"paused.*--memory-limit"):
            run(MANY, tmp_path, scheduler=address)
    finally:
        set_status("running")


def test_a_cluster_that_is_unfit_or_falls_apart(
    tmp_path, cli, after_three_blocks, monkeypatch, caplog
):
    other = tmp_path / "other" / "mcsim"
    other.mkdir(parents=True)
    (other / "__init__.py").touch()
    shutil.copy(ROOT / "mcsim" / "version.py", other)
    with (other / "version.py").open("a") as file:
        file.write("__version__ = '0.0.1'\n")
    with node(tmp_path / "scheduler") as (scheduler, address):
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "WORKER_SECONDS", 0.2)
            with pytest.raises(mcsim.InputError, match=f"no worker.*dask worker {address}"):
                run(MANY, tmp_path / "out", scheduler=address)
        with (
            node(tmp_path / "old", address, PYTHONPATH=str(other.parent)) as (_, worker),
            pytest.raises(mcsim.InputError, match=f"{worker} has mcsim 0.0.1.*install the same"),
        ):
            run(MANY, tmp_path / "out", scheduler=address)
        assert not (tmp_path / "out").exists()

        with node(tmp_path / "leaving", address) as (worker, _), monkeypatch.context() as patch:
            after_three_blocks(lambda: (worker.kill(), patch.setattr(cluster, "WORKER_SECONDS", 1)))
            with pytest.raises(ConnectionError, match="no worker"):
                run(MANY, tmp_path / "out", scheduler=address)
        assert len(blocks_in(tmp_path / "out")) >= 3

        (tmp_path / "many.yaml").write_text(json.dumps(MANY))
        with node(tmp_path / "orphan", address):
            after_three_blocks(scheduler.kill)
            code, _, error = cli("run many.yaml --out out --quiet --scheduler", address)
    assert (code, error.count("\n"), caplog.text) == (1, 1, "")
    assert f"the scheduler at {address} was lost" in error
    assert "Finished work is kept in out" in error
    assert len(blocks_in(tmp_path / "out")) >= 6
    assert_kept_and_resumes(MANY, tmp_path / "out")


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(mcsim.InputError, match=f"no Dask scheduler answers at {address}"):
            mcsim.run(config(), scheduler=address)
