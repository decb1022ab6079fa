"""Tasks computed on a Dask cluster. They carry their code, and results come back as bytes.

The scheduler sees only bytes, so it needs neither mcsim nor the user's modules. A result waits on
its worker until this process asks for it, one at a time.
"""

import contextlib
import itertools
import logging
import pickle
import queue
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from mcsim.errors import InputError
from mcsim.plugins.fingerprint import is_users
from mcsim.study.tasks import Done, Task, Worker
from mcsim.version import FORMAT_VERSION, STREAM_VERSION, __version__

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
ANSWER_SECONDS = 60
# Long enough that handling a task costs the client and the scheduler under 1% of it.
TASK_SECONDS = 20.0
_LOOK_SECONDS = 3.0
_TASKS_A_THREAD = 2

_VERSION = f"{__version__} (streams {STREAM_VERSION}, format {FORMAT_VERSION})"
# Text, so that a worker with another mcsim, or none, can still answer.
_ASK_VERSION = """
__import__("importlib.util").util.find_spec("mcsim") and
"{0.__version__} (streams {0.STREAM_VERSION}, format {0.FORMAT_VERSION})"
.format(__import__("mcsim.version").version)
""".replace("\n", " ").strip()


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install mcsim with its extra, as in pip install '.[dask]'"
            ) from None
        self._address, self._closing = address, contextlib.ExitStack()
        self._closing.enter_context(_quiet_dask())
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, ImportError) as error:
            self._closing.close()
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}); check that one is running "
                "there, and write its address as tcp://HOST:PORT"
            ) from None
        try:
            with self._failures_explained():
                self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        deadline = time.monotonic() + WORKER_SECONDS
        while not self._count_threads():
            if time.monotonic() > deadline:
                raise InputError(self._no_worker())
            time.sleep(0.1)
        # One that cannot answer now is checked again with each task.
        for worker, version in self._client.run(eval, _ASK_VERSION, {}, on_error="ignore").items():
            _require_version(worker, version, _VERSION)

    def _no_worker(self) -> str:
        if self._paused:
            return (
                f"every worker of {self._address} has been paused for {WORKER_SECONDS} s; "
                "start them with a higher --memory-limit or fewer --nthreads"
            )
        return (
            f"the scheduler at {self._address} has had no worker for {WORKER_SECONDS} s; "
            f"start some with `dask worker {self._address}`"
        )

    def _count_threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionResetError("the connection has closed")
        about = self._client.sync(self._client.scheduler.identity, callback_timeout=ANSWER_SECONDS)
        workers = about["workers"].values()
        self._paused = any(each["status"] == "paused" for each in workers)
        self.threads = sum(each["nthreads"] for each in workers if each["status"] == "running")
        self._looked = time.monotonic()
        if self.threads:
            self._staffed = self._looked
        return self.threads

    def close(self) -> None:
        with self._closing, contextlib.suppress(OSError, CancelledError):
            self._client.close(timeout=1)

    def compute(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Done]]:
        waiting = iter(tasks)
        running: dict[Any, Task] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        with _users_code_by_value() as dumps:
            while True:
                room = max(_TASKS_A_THREAD * max(self.threads, 1) - len(running), 0)
                calls = [(task, _packed(task, dumps)) for task in itertools.islice(waiting, room)]
                with self._failures_explained():
                    for task, call in calls:
                        future = self._client.submit(pickle.loads, call, key=_new_key())
                        running[future] = task
                        future.add_done_callback(finished.put)
                    if not running:
                        return
                    future, answer = self._next_answer(finished)
                if future:
                    future.release()
                    self._staffed = time.monotonic()
                    yield running.pop(future), self._read(answer)

    def _next_answer(self, finished: "queue.SimpleQueue[Any]") -> tuple[Any, bytes]:
        """None for the future if none is ready yet. Dask itself would wait for ever."""
        if time.monotonic() - self._looked > min(_LOOK_SECONDS, WORKER_SECONDS):
            self._count_threads()
            if self._looked - self._staffed > WORKER_SECONDS:
                raise _ClusterError(self._no_worker())
        try:
            future = finished.get(timeout=min(_LOOK_SECONDS, WORKER_SECONDS))
        except queue.Empty:
            return None, b""

        async def fetch() -> bytes:
            return await future

        try:
            return future, self._client.sync(fetch, callback_timeout=WORKER_SECONDS)
        except TimeoutError:  # its worker has died with the result, which is computed again
            future.add_done_callback(finished.put)
            return None, b""

    def _read(self, answer: bytes) -> Done:
        outcome = pickle.loads(answer)
        if isinstance(outcome, Done):
            return outcome
        is_bad_input, problem = outcome
        if is_bad_input:
            raise InputError(problem)
        raise _ClusterError(f"a task failed on a worker of {self._address} ({problem})")

    @contextlib.contextmanager
    def _failures_explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise _ClusterError(
                f"workers of {self._address} keep dying on one task; their logs say why, "
                "which is often too little memory or a plug-in that crashes"
            ) from None
        except (_ClusterError, InputError):
            raise
        except Exception as error:
            # What a closed client raises differs between Dask's versions.
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                if not isinstance(error, ImportError | AttributeError):
                    raise
                raise InputError(
                    f"a worker of {self._address} cannot import mcsim {_VERSION} ({error}); "
                    "install the same one on every worker"
                ) from None
            raise _ClusterError(
                f"the scheduler at {self._address} was lost ({type(error).__name__}); "
                "check that it is running"
            ) from None


class _ClusterError(ConnectionError):
    """With a message that is fit to be shown."""


class _Call:
    """Unpickling it computes the task."""

    def __init__(self, task: bytes) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return _answer, (self._task, _VERSION)


def _packed(task: Task, dumps: Callable[[Task], bytes]) -> bytes:
    try:
        return pickle.dumps(_Call(dumps(task)))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"a plug-in cannot be sent to the workers ({error}); "
            "make that object inside the function, or use --shard in place of --scheduler"
        ) from None


def _new_key() -> str:
    return f"mcsim-{uuid.uuid4().hex}"


def _require_version(worker: str, version: str | None, wanted: str) -> None:
    if version != wanted:
        has = f"mcsim {version}" if version else "no mcsim"
        raise InputError(f"the worker {worker} has {has}, not {wanted}; install the same one there")


_WORKER = Worker()


def _answer(task: bytes, version: str) -> bytes:
    """An error goes back as text, since its class may be unknown at the other end."""
    try:
        # Checked again here for workers that join during the run.
        _require_version("that joined late", _VERSION, version)
        return pickle.dumps(_WORKER.compute(pickle.loads(task)))
    except InputError as error:
        return pickle.dumps((True, str(error)))
    except (Exception, SystemExit) as error:
        return pickle.dumps((False, f"{type(error).__name__}: {error}"))


def _is_news(record: logging.LogRecord) -> bool:
    """A fetch that timed out leaves a task of Dask's behind, which asyncio later complains of."""
    return not record.exc_info or type(record.exc_info[1]).__name__ != "AllExit"


@contextlib.contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask's client logs a traceback for each failure that is explained here in a line."""
    loggers = [logging.getLogger(name) for name in ("distributed.client", "distributed.batched")]
    levels = [each.level for each in loggers]
    # It stays, since the complaint waits for the garbage collector.
    logging.getLogger("asyncio").addFilter(_is_news)
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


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
