"""Shards gathered into one results folder."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mcsim.config.study import Study
from mcsim.engine.paths import Maxima
from mcsim.errors import InputError, warn
from mcsim.parallel import Progress, count_jobs
from mcsim.store.blocks import Block
from mcsim.store.folder import REPLICATES, locked
from mcsim.store.manifest import Manifest, begin, inspect_folder
from mcsim.store.replicates import Store
from mcsim.study.forecast import require_space
from mcsim.study.runner import conclude
from mcsim.study.stored import StoredStudy
from mcsim.study.tasks import Shard
from mcsim.summary.precision import replicates_wanted


def merge_folders(sources: Sequence[Path], out: Path, progress: Progress) -> StoredStudy:
    """The sources are only read. What `out` already holds is not copied again."""
    if not sources:
        raise InputError("nothing to merge; give the shards' folders")
    manifests = {source: Manifest.read(source) for source in sources}
    study = max((each.study for each in manifests.values()), key=lambda each: each.replicates)
    for source, manifest in manifests.items():
        if problem := _mismatch(manifest, study):
            raise InputError(f"{source} holds {problem}; merge only shards of one config and seed")
    inspect_folder(out, study, overwrite=False)
    copied = {path.name: path for each in sources for path in (each / REPLICATES).glob("*.parquet")}
    fresh = (path for name, path in copied.items() if not (out / REPLICATES / name).exists())
    require_space(out, sum(path.stat().st_size for path in fresh))
    with locked(out):
        previous = inspect_folder(out, study, overwrite=False)
        shards = [
            s for each in (*manifests.values(), previous) if each for s in each.fields["shards"]
        ]
        store = Store(study.seed, out)
        begin(out, Manifest.of(study, complete=False, shards=shards), overwrite=False)
        for path in store.damaged:
            path.unlink()
        progress.begin("Copying", len(manifests))
        for source in manifests:
            _copy(source, study, store)
            progress.advance(1)
        outcome = conclude(study, out, store, count_jobs(None), progress, shards)
    if not outcome.complete:
        _name_missing(study, store, shards)
    return outcome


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
    return None


def _copy(source: Path, study: Study, into: Store) -> None:
    store = Store(study.seed, source)
    for path in store.damaged:
        warn(f"{path} is damaged and was left out")
    for condition in study.conditions:
        for name, block in store.blocks(condition.id):
            span = range(block.start, block.stop)
            gaps = {each: into.missing(condition.id, each, span) for each in block.statistics}
            if set(gaps.values()) == {(span,)}:
                into.add(block, (source / REPLICATES / name).read_bytes())
                continue
            # Shards that were cut differently overlap, and no reader should see a replicate twice.
            for statistic, gap in ((each, gap) for each in gaps for gap in gaps[each]):
                chunks = store.read(condition.id, statistic, gap, ["value", "location", "infinite"])
                columns = (np.concatenate(each)[None] for each in zip(*chunks, strict=True))
                part = Block(study.seed, condition.id, gap.start, gap.stop, (statistic,))
                into.add(part, part.encode(Maxima(*columns)))


def _name_missing(study: Study, store: Store, given: Sequence[str]) -> None:
    def lacks(shard: Shard) -> bool:
        return any(
            store.missing(c.id, s.id, range(span.start, min(span.stop, wanted[c])))
            for c, span in shard.spans(study).items()
            for s in study.statistics
        )

    if given:
        wanted = {each: replicates_wanted(study, store, each) for each in study.conditions}
        count = max(Shard.parse(each).count for each in given)
        shards = (Shard(number, count) for number in range(1, count + 1))
        names = ", ".join(str(each) for each in shards if lacks(each))
        warn(f"missing or unfinished: shard {names}; run each with --shard, and merge again")
