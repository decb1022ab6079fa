"""Shards checked, gathered into one results folder, and summarised."""

import glob
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from mcsim.config.loading import load_study
from mcsim.config.study import Study
from mcsim.errors import InputError, warn
from mcsim.parallel import Progress, count_jobs
from mcsim.store.folder import MANIFEST
from mcsim.store.holdings import Holdings
from mcsim.store.lock import locked
from mcsim.store.manifest import Manifest, begin, inspect_folder
from mcsim.store.merging import bytes_to_copy, copy_results, join_digests
from mcsim.store.spans import union
from mcsim.study.forecast import require_space
from mcsim.study.runner import conclude
from mcsim.study.shards import Shard
from mcsim.study.shell import quoted
from mcsim.study.simulation import Simulation
from mcsim.study.stored import StoredStudy
from mcsim.summary.precision import Demand


def merge_folders(
    sources: Sequence[Path], out: Path, jobs: int | None, progress: Progress
) -> StoredStudy:
    """The sources are only read. What `out` already holds is not copied again."""
    if not sources:
        raise InputError("nothing to merge; give the shards' folders")
    threads = count_jobs(jobs)
    manifests = {path: Manifest.read(path) for each in sources for path in _expanded(each)}
    study = max(
        (m.study for m in manifests.values()), key=lambda s: (s.replicates, s.precise_power)
    )
    for source, manifest in manifests.items():
        if problem := _mismatch(manifest, study):
            raise InputError(f"{source} holds {problem}; merge only shards of one config and seed")
    inspect_folder(out, study, overwrite=False)
    require_space(out, bytes_to_copy(manifests, out))
    with locked(out):
        manifest = _joined(
            study, [*manifests.values(), inspect_folder(out, study, overwrite=False)]
        )
        holdings = Holdings(manifest.study, out)
        begin(out, manifest, overwrite=False)
        for path in holdings.damaged:
            path.unlink()
        progress.begin("Copying", len(manifests))
        for source in manifests:
            held = Holdings(manifest.study, source)
            for path in held.damaged:
                warn(f"{path} is damaged and was left out")
            copy_results(held, holdings)
            progress.advance(1)
        if manifest.study.keeps_summary and study.target_se is None:
            _recompute_overlaps(holdings, out, threads, progress)
            join_digests(holdings)
        outcome = conclude(out, manifest, demand := Demand(holdings), threads, progress)
    if not outcome.complete:
        _name_missing(demand, manifest.fields["shards"])
    return outcome


def _expanded(source: Path) -> list[Path]:
    """Not every shell expands wildcards. A folder that has such a name stands for itself."""
    if source.exists() or glob.escape(str(source)) == str(source):
        return [source]
    matches = sorted(map(Path, glob.glob(str(source))))
    if not (folders := [each for each in matches if each.is_dir()]):
        raise InputError(f"no folder matches {source}; give folders that each hold a {MANIFEST}")
    return folders


def _mismatch(manifest: Manifest, study: Study) -> str | None:
    own = manifest.study
    if own.method == "exact":
        return "exact results, which have no replicates"
    if conflict := manifest.conflict(study):
        return conflict
    if {each.id for each in own.conditions} != {each.id for each in study.conditions}:
        return "other conditions, or another version of a generator"
    if set(own.statistics) != set(study.statistics):
        return "other statistics, or another version of a plug-in"
    if own.keeps_summary and not set(study.alphas) <= set(own.alphas):
        return "a summary at other levels of alpha"
    if set(own.records) != set(study.records):
        return "procedures decided at other levels of alpha"
    return None


def _joined(study: Study, manifests: Iterable[Manifest | None]) -> Manifest:
    """Replicates can be summarised but not the other way round, so one summary decides `keep`."""
    given = [each for each in manifests if each]
    if any(each.study.keeps_summary for each in given):
        study = replace(study, keep="summary", config=study.config | {"keep": "summary"})
    shards, uneven = (
        [item for each in given for item in each.fields.get(key, ())]
        for key in ("shards", "uneven")
    )
    return Manifest.of(study, complete=False, shards=shards, uneven=uneven)


def _recompute_overlaps(holdings: Holdings, out: Path, threads: int, progress: Progress) -> None:
    """Of two tallies that overlap only one can count, so the rest of the other is drawn again."""
    study = holdings.study
    lost = [
        (condition, part)
        for condition in study.conditions
        for held in union(s for _, d in holdings.tallies.entries(condition.id) for s in d.spans)
        if not holdings.has_all(
            condition, part := range(held.start, min(held.stop, study.replicates))
        )
    ]
    if not lost:
        return
    problem = "these shards overlap, and a summary cannot be cut"
    if any(c.fingerprint for c in study.conditions) or any(s.fingerprint for s in study.statistics):
        fix = f"run the config with its plug-ins and --out {quoted(out)}"
        warn(f"{problem}; to compute the rest, {fix}")
        return
    warn(f"{problem}; the replicates beside the overlap are computed again")
    # The stored statistics have no code.
    holdings.study = replace(study, statistics=load_study(study.config).statistics)
    simulation = Simulation(holdings, threads, None, progress)
    for condition, part in lost:
        simulation.fill({condition: part}, settle=False)


def _name_missing(demand: Demand, given: Sequence[str]) -> None:
    def lacks(shard: Shard) -> bool:
        return not all(
            demand.holdings.has_all(c, range(span.start, min(span.stop, demand.replicates(c))))
            for c, span in shard.spans(demand.holdings.study).items()
        )

    if given:
        count = max(Shard.parse(each).count for each in given)
        shards = (Shard(number, count) for number in range(1, count + 1))
        names = ", ".join(str(each) for each in shards if lacks(each))
        warn(f"missing or unfinished: shard {names}; run each with --shard, and merge again")
