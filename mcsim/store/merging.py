"""The files of several folders of one study, gathered so that no replicate counts twice."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mcsim.engine.paths import Maxima
from mcsim.store.blocks import Block
from mcsim.store.folder import REPLICATES, TALLIES
from mcsim.store.holdings import Holdings
from mcsim.store.replicates import Replicates
from mcsim.store.tallies import Tallies, is_superseded


def bytes_to_copy(sources: Iterable[Path], out: Path) -> int:
    fresh = {
        path.name: path.stat().st_size
        for source in sources
        for kind in (REPLICATES, TALLIES)
        for path in (source / kind).glob("*.parquet")
        if not (out / kind / path.name).exists()
    }
    return sum(fresh.values())


def copy_results(source: Holdings, into: Holdings) -> None:
    for condition in into.study.conditions:
        _copy_blocks(condition.id, source.replicates, into.replicates)
        _copy_digests(condition.id, source.tallies, into.tallies)


def _copy_blocks(condition: str, source: Replicates, into: Replicates) -> None:
    for name, block in source.entries(condition):
        span = range(block.start, block.stop)
        gaps = {each: into.missing(condition, each, span) for each in block.statistics}
        if set(gaps.values()) == {(span,)}:
            into.add(block, source.content(name))
            continue
        # Shards that were cut differently overlap, and no reader should see a replicate twice.
        for statistic, gap in ((each, gap) for each in gaps for gap in gaps[each]):
            chunks = source.read(condition, statistic, gap, ["value", "location", "infinite"])
            columns = (np.concatenate(each)[None] for each in zip(*chunks, strict=True))
            part = Block(block.seed, condition, gap.start, gap.stop, (statistic,))
            into.add(part, part.encode(Maxima(*columns)))


def _copy_digests(condition: str, source: Tallies, into: Tallies) -> None:
    held = dict(into.entries(condition))
    for name, digest in source.entries(condition):
        alike = (each for each in held.values() if each.thresholds == digest.thresholds)
        if name not in held and not any(is_superseded(digest, each) for each in alike):
            into.add(digest, source.content(name))


def join_digests(holdings: Holdings) -> None:
    """One file in place of the shards', for each condition that has all its replicates.

    Joined any earlier, an unfinished shard's part could not give way to the finished shard.
    """
    study, span = holdings.study, range(holdings.study.replicates)
    for condition in study.conditions:
        if holdings.tallies.entries(condition.id) and holdings.has_all(condition, span):
            holdings.pile(condition, study.records, span).write(settled=True)
