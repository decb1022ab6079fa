"""Blocks computed on a Dask cluster. Tasks carry their code, and results come back as bytes."""

import contextlib
import pickle
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import joblib

from mcsim.errors import InputError
from mcsim.plugins.fingerprint import is_users
from mcsim.study.tasks import Task, Worker
from mcsim.version import STREAM_VERSION, __version__

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
# Finished blocks wait in this process until they are written, so only so many are under way.
_WAVE = 32

_VERSION = f"{__version__} (streams {STREAM_VERSION})"
# Text, so that a worker with another mcsim, or none, can still answer.
_ASK_VERSION = """
__import__("importlib.util").util.find_spec("mcsim") and
"{0.__version__} (streams {0.STREAM_VERSION})".format(__import__("mcsim.version").version)
""".replace("\n", " ").strip()


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install mcsim with its extra, as in pip install '.[dask]'"
            ) from None
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, ImportError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}); check that one is running "
                "there, and write its address as tcp://HOST:PORT"
            ) from None
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {self._address} has had no worker for {WORKER_SECONDS} s; "
                f"start some with `dask worker {self._address}`"
            ) from None
        for worker, version in self._client.run(eval, _ASK_VERSION, {}).items():
            _require_version(worker, version, _VERSION)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close(timeout=1)

    def compute(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, bytes]]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from joblib._dask import DaskDistributedBackend

        done = 0
        with _users_code_by_value() as dumps:
            while done < len(tasks):
                try:
                    size = _WAVE * max(sum(self._client.nthreads().values()), 1)
                    backend = DaskDistributedBackend(
                        client=self._client, wait_for_workers_timeout=0
                    )
                    parallel = joblib.Parallel(
                        max(size // _WAVE, 2),
                        backend,
                        return_as="generator_unordered",
                        batch_size=1,
                    )
                    calls = (
                        joblib.delayed(_compute)(number, dumps(tasks[number]), _VERSION)
                        for number in range(done, min(done + size, len(tasks)))
                    )
                    for number, content in parallel(calls):
                        yield tasks[number], content
                except (KilledWorker, CancelledError, OSError) as error:
                    raise ConnectionError(
                        f"the cluster at {self._address} failed ({type(error).__name__}: {error})"
                    ) from None
                done += size


def _require_version(worker: str, version: str | None, wanted: str) -> None:
    if version != wanted:
        has = f"mcsim {version}" if version else "no mcsim"
        raise InputError(f"the worker {worker} has {has}, not {wanted}; install the same one there")


def _compute(number: int, payload: bytes, version: str) -> tuple[int, bytes]:
    # Checked again here for workers that join during the run.
    _require_version("that joined late", _VERSION, version)
    return number, Worker().compute(pickle.loads(payload)).to_pybytes()


@contextlib.contextmanager
def _users_code_by_value() -> Iterator[Any]:
    """Workers cannot import the user's modules, since they may see none of the user's files."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = {
        module
        for name, module in list(sys.modules.items())
        if is_users(module) and name == module.__name__ and name not in registered
    }
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield cloudpickle.dumps
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
