"""A real Dask scheduler and worker processes, all on 127.0.0.1."""

import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import mcsim
from mcsim.study import cluster, tasks
from tests.helpers import DATA, ROOT, assert_same, blocks_in, config, wait_until

NODE = DATA / "dask_node.py"


@pytest.fixture
def start(tmp_path):
    """Start nodes in folders of their own, where they can see none of the run's files."""
    processes = []

    def node(*arguments, **environment):
        home = tmp_path / f"node{len(processes)}"
        home.mkdir()
        command = [sys.executable, NODE, *arguments]
        options = {
            "cwd": home,
            "env": os.environ | environment,
            "stdout": subprocess.PIPE,
            "text": True,
        }
        processes.append(subprocess.Popen(command, **options))
        return processes[-1], processes[-1].stdout.readline().strip()

    yield node
    for process in processes:
        process.kill()
        process.communicate()


def test_a_cluster_survives_a_killed_worker_and_runs_plugins(tmp_path, start, monkeypatch):
    _, address = start()
    (victim, _), _ = start(address), start(address)
    monkeypatch.setattr(tasks, "_BLOCK_ROWS", 2**11)
    study, out = config(length=[2000, 3000], replicates=60_000), tmp_path / "out"
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(mcsim.run, study, out, scheduler=address)
        wait_until(lambda: running.done() or len(blocks_in(out)) >= 10)
        victim.kill()
        stored_at_the_kill = len(blocks_in(out))
        assert_same(running.result(timeout=120), mcsim.run(study))
    assert stored_at_the_kill < len(blocks_in(out)) / 2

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
    assert_same(
        mcsim.run(study, plugins=plugins, scheduler=address), mcsim.run(study, plugins=plugins)
    )


def test_no_worker_or_one_with_another_version_is_refused(tmp_path, start, monkeypatch):
    _, address = start()
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    with pytest.raises(mcsim.InputError, match="no worker"):
        mcsim.run(config(), scheduler=address)
    other = tmp_path / "other" / "mcsim"
    other.mkdir(parents=True)
    (other / "__init__.py").touch()
    shutil.copy(ROOT / "mcsim" / "version.py", other)
    with (other / "version.py").open("a") as file:
        file.write("__version__ = '0.0.1'\n")
    _, worker = start(address, PYTHONPATH=str(other.parent))
    with pytest.raises(mcsim.InputError, match=f"{worker} has mcsim 0.0.1.*install the same"):
        mcsim.run(config(), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(mcsim.InputError, match=f"no Dask scheduler answers at {address}"):
            mcsim.run(config(), scheduler=address)
