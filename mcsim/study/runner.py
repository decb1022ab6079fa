"""Run a study, computing only what its folder lacks."""

import contextlib
import threading
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from mcsim.config.condition import Condition
from mcsim.config.study import Study
from mcsim.engine.maxima import workspace_bytes
from mcsim.errors import InputError, check_cancelled, warn
from mcsim.families import get_family
from mcsim.parallel import NoProgress, Progress, count_jobs, in_threads
from mcsim.store import folder as folders
from mcsim.store.manifest import Manifest, begin, inspect_folder, write_summary
from mcsim.store.replicates import Store
from mcsim.study import forecast
from mcsim.study.cluster import Cluster
from mcsim.study.simulators import make_simulator
from mcsim.study.stored import StoredStudy
from mcsim.study.tasks import Shard, Task, Worker, missing_tasks
from mcsim.summary.exact_rows import ExactRows, exact_costs
from mcsim.summary.precision import is_complete, replicates_wanted
from mcsim.summary.table import summarise, summarise_replicates

_TINY_BLOCK = 2**18


@dataclass
class Run:
    study: Study
    folder: Path | None = None
    jobs: int | str | None = None
    scheduler: str | None = None
    shard: Shard | None = None
    overwrite: bool = False
    progress: Progress = field(default_factory=NoProgress)

    def __post_init__(self) -> None:
        """Refuse what cannot work, before anything is written."""
        study = self.study
        largest = max(study.conditions, key=lambda each: each.length * each.width**2)
        needs = workspace_bytes(get_family(largest.family), largest.setting())
        self.threads = count_jobs(self.jobs, needs)
        if study.method == "exact":
            if self.shard or self.scheduler:
                raise InputError("method exact runs on one machine; drop --shard and --scheduler")
            self._costs = exact_costs(study)
        if self.shard and self.folder is None:
            raise InputError("a shard must be stored to be merged; give out= a folder")
        whole = dict.fromkeys(study.conditions, range(study.replicates))
        self._spans = self.shard.spans(study) if self.shard else whole

    def _previous(self) -> Manifest | None:
        if self.folder is None:
            return None
        return inspect_folder(self.folder, self.study, overwrite=self.overwrite)

    def _open_store(self) -> Store:
        """What is already there; nothing is changed."""
        wanted = self.study.method != "exact" and not self.overwrite
        store = Store(self.study.seed, self.folder if wanted else None)
        if self.study.method != "exact":
            needed = sum(
                forecast.disk_needed(
                    self.study, store, c, forecast.likely_span(self.study, c, span)
                )
                for c, span in self._spans.items()
            )
            forecast.require_space(self.folder, needed)
        return store

    def dry_run(self) -> pd.DataFrame:
        self._previous()
        return forecast.forecast(self.study, self._open_store(), self._spans)

    def execute(self) -> StoredStudy:
        with contextlib.ExitStack() as stack:
            self._previous()
            if self.folder and not self.folder.exists():
                self._open_store()  # a run that cannot fit leaves no folder behind
            self._try_plugins()
            cluster = None
            if self.scheduler:
                cluster = stack.enter_context(contextlib.closing(Cluster(self.scheduler)))
            if self.folder:
                stack.enter_context(folders.locked(self.folder))
            previous, store = self._previous(), self._open_store()
            shards = [*(previous.fields["shards"] if previous else ())]
            shards += [str(self.shard)] if self.shard else []
            if self.folder:
                unfinished = Manifest.of(self.study, complete=False, shards=shards)
                begin(self.folder, unfinished, overwrite=self.overwrite)
                store = Store(self.study.seed, self.folder) if self.overwrite else store
            if self.study.method == "exact":
                return finish(self.study, self.folder, store, self._exact(), complete=True)
            self._simulate(store, cluster)
            return conclude(self.study, self.folder, store, self.threads, self.progress, shards)

    def _try_plugins(self) -> None:
        """So that a mistake in one shows before the folder is touched."""
        plugins = [each for each in self.study.statistics if each.fingerprint]
        by_kind = {(each.family, each.generator): each for each in self.study.conditions[::-1]}
        for condition in by_kind.values():
            if plugins or condition.generator:
                make_simulator(condition, plugins).run(condition.key(self.study.seed), 0, 2)

    def _exact(self) -> pd.DataFrame:
        study = self.study
        self.progress.begin("Computing", sum(self._costs.values()) * len(study.statistics))
        estimator = ExactRows(self.folder).compute
        return summarise(study, estimator, study.alphas, self.threads, self.progress, self._costs)

    def _simulate(self, store: Store, cluster: Cluster | None) -> None:
        for path in store.damaged:
            warn(f"{path} is damaged; its replicates are computed again")
            path.unlink()
        spans = self._spans
        while tasks := [task for c in spans for task in self._tasks(store, c, spans[c])]:
            self.progress.begin("Simulating", sum(task.cost for task in tasks))
            with contextlib.closing(self._compute(tasks, store, cluster)) as finished:
                for task in finished:
                    self.progress.advance(task.cost)
            if self.study.target_se is None:
                break
            spans = {task.condition: spans[task.condition] for task in tasks}

    def _tasks(self, store: Store, condition: Condition, span: range) -> Iterator[Task]:
        wanted = range(span.start, min(span.stop, replicates_wanted(self.study, store, condition)))
        return missing_tasks(self.study, store, condition, wanted)

    def _compute(
        self, tasks: Sequence[Task], store: Store, cluster: Cluster | None
    ) -> Generator[Task, None, None]:
        if cluster:
            for task, content in cluster.compute(tasks):
                store.add(task.block, content)
                yield task
            return
        worker = Worker()

        def work(task: Task, cancel: threading.Event) -> None:
            content = worker.compute(task, cancel)
            check_cancelled(cancel)
            store.add(task.block, content)

        # Tiny blocks are mostly Python, where threads only wait for each other.
        threads = self.threads if max(each.cost for each in tasks) > _TINY_BLOCK else 1
        yield from (task for task, _ in in_threads(work, tasks, threads))


def conclude(
    study: Study,
    folder: Path | None,
    store: Store,
    jobs: int,
    progress: Progress,
    shards: Sequence[str],
) -> StoredStudy:
    summary = summarise_replicates(study, store, study.alphas, jobs, progress)
    return finish(study, folder, store, summary, complete=is_complete(study, store), shards=shards)


def finish(
    study: Study,
    folder: Path | None,
    store: Store,
    summary: pd.DataFrame,
    *,
    complete: bool,
    shards: Sequence[str] = (),
) -> StoredStudy:
    manifest = Manifest.of(study, complete=complete, shards=() if complete else shards)
    if folder:
        write_summary(folder, summary)
        manifest.write(folder)
    return StoredStudy(folder, manifest, summary, store)
