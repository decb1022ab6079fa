"""Run a study, computing only what its folder lacks."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from mcsim.config.condition import Condition
from mcsim.config.former_ids import with_former_ids
from mcsim.config.study import Study
from mcsim.engine.maxima import workspace_bytes
from mcsim.errors import InputError, warn
from mcsim.families import get_family
from mcsim.parallel import NoProgress, Progress, count_jobs
from mcsim.store.folder import REPLICATES
from mcsim.store.holdings import Holdings
from mcsim.store.lock import locked
from mcsim.store.manifest import Manifest, begin, inspect_folder, read_summary, write_summary
from mcsim.store.stamp import is_stamped, stamp
from mcsim.study import forecast
from mcsim.study.cluster import Cluster
from mcsim.study.shards import Shard
from mcsim.study.simulation import Simulation
from mcsim.study.simulators import make_simulator
from mcsim.study.stored import StoredStudy
from mcsim.study.uneven import uneven_nulls
from mcsim.summary.exact_rows import ExactRows, exact_costs
from mcsim.summary.precision import Demand
from mcsim.summary.table import summarise, summarise_replicates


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
        if self.folder and (previous := self._previous()):
            names = (path.name for path in (self.folder / REPLICATES).glob("*"))
            self.study = with_former_ids(self.study, previous.study, names)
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

    def _open_holdings(self) -> Holdings:
        """What is already there; nothing is changed."""
        wanted = self.study.method != "exact" and not self.overwrite
        holdings = Holdings(self.study, self.folder if wanted else None)
        if self.study.method != "exact":
            needed = sum(
                forecast.disk_needed(holdings, c, forecast.likely_span(self.study, c, span))
                for c, span in self._spans.items()
            )
            forecast.require_space(self.folder, needed)
        return holdings

    def dry_run(self) -> pd.DataFrame:
        self._previous()
        return forecast.forecast(self._open_holdings(), self._spans)

    def execute(self) -> StoredStudy:
        request = [Manifest.of(self.study, complete=True).fields, str(self.shard)]
        with contextlib.ExitStack() as stack:
            if self._previous() and self.folder and is_stamped(self.folder, request):
                with locked(self.folder):
                    return StoredStudy(
                        self.folder, Manifest.read(self.folder), read_summary(self.folder)
                    )
            if self.folder and not self.folder.exists():
                self._open_holdings()  # a run that cannot fit leaves no folder behind
            self._try_plugins()
            cluster = None
            if self.scheduler:
                cluster = stack.enter_context(contextlib.closing(Cluster(self.scheduler)))
            if self.folder:
                stack.enter_context(locked(self.folder))
            stored = self._go_on(cluster)
            if self.folder:
                stamp(self.folder, request)
            return stored

    def _go_on(self, cluster: Cluster | None) -> StoredStudy:
        study, previous, holdings = self.study, self._previous(), self._open_holdings()
        shards = [*(previous.fields["shards"] if previous else ())]
        shards += [str(self.shard)] if self.shard else []
        manifest = Manifest.of(study, complete=False, shards=shards, uneven=uneven_nulls(study))
        if self.folder:
            begin(self.folder, manifest, overwrite=self.overwrite)
            holdings = Holdings(study, self.folder) if self.overwrite else holdings
        if study.method == "exact":
            return finish(self.folder, manifest.completed(), self._exact(), None)
        demand = self._simulate(holdings, cluster)
        return conclude(self.folder, manifest, demand, self.threads, self.progress)

    def _try_plugins(self) -> None:
        """So that a mistake in one shows before the folder is touched."""
        plugins = [each for each in self.study.records if each.fingerprint]
        by_kind = {(each.family, each.generator): each for each in self.study.conditions[::-1]}
        for condition in by_kind.values():
            if plugins or condition.generator:
                make_simulator(condition, plugins).run(condition.key(self.study.seed), 0, 2)

    def _exact(self) -> pd.DataFrame:
        study = self.study
        self.progress.begin("Computing", sum(self._costs.values()) * len(study.statistics))
        estimator = ExactRows(self.folder, for_powers=study.has_changes).compute
        return summarise(study, estimator, study.alphas, self.threads, self.progress, self._costs)

    def _simulate(self, holdings: Holdings, cluster: Cluster | None) -> Demand:
        for path in holdings.damaged:
            warn(f"{path} is damaged; its replicates are computed again")
            path.unlink()
        demand = Demand(holdings)
        simulation = Simulation(holdings, self.threads, cluster, self.progress)
        # A shard's tallies are for `merge` to join, unless it has whole conditions.
        settle = not self.shard or self.study.target_se is not None
        filled: dict[Condition, range] = {}
        while True:
            wanted = {
                each: range(span.start, min(span.stop, demand.replicates(each)))
                for each, span in self._spans.items()
            }
            if not (spans := {c: span for c, span in wanted.items() if filled.get(c) != span}):
                return demand
            simulation.fill(spans, settle=settle)
            filled |= spans
            demand.look()


def conclude(
    folder: Path | None, manifest: Manifest, demand: Demand, jobs: int, progress: Progress
) -> StoredStudy:
    study = manifest.study
    summary = summarise_replicates(demand, study, study.alphas, jobs, progress)
    return finish(folder, manifest.completed() if demand.is_met() else manifest, summary, demand)


def finish(
    folder: Path | None, manifest: Manifest, summary: pd.DataFrame, demand: Demand | None
) -> StoredStudy:
    if folder:
        write_summary(folder, summary, manifest.fields["format_version"])
        manifest.write(folder)
    return StoredStudy(folder, manifest, summary, demand)
