"""What a folder holds of a study: replicates, and with `keep: summary` tallies too."""

import math
from collections.abc import Iterable
from pathlib import Path

from mcsim.config.assumptions import rejection_threshold
from mcsim.config.condition import Condition
from mcsim.config.study import Study
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import above
from mcsim.store.digests import Digest
from mcsim.store.replicates import Replicates
from mcsim.store.spans import Spans, size, union, without
from mcsim.store.tallies import Pile, Tallies


def thresholds_at(
    condition: Condition, statistic: Statistic, alphas: Iterable[float]
) -> list[float]:
    """What a value must exceed to reject, at those of the levels where there is such a number."""
    criticals = (rejection_threshold(condition, statistic, alpha) for alpha in alphas)
    return sorted({float(above(each)) for each in criticals if math.isfinite(each)})


class Holdings:
    """`finished` says that the run is over, so that its tallies count whatever their thresholds.

    `live` says that another process may be writing.
    """

    def __init__(
        self, study: Study, folder: Path | None, *, finished: bool = False, live: bool = False
    ) -> None:
        self.study, self._finished = study, finished
        self.replicates = Replicates(study.seed, folder)
        self.tallies = Tallies(study.seed, folder if study.keeps_summary else None, snapshot=live)
        self.damaged = [*self.replicates.damaged, *self.tallies.damaged]

    def cover(self, condition: Condition, statistic: Statistic, span: range) -> dict[str, Digest]:
        if not self.tallies.entries(condition.id):
            return {}
        thresholds = thresholds_at(condition, statistic, self.study.alphas)
        return self.tallies.cover(
            condition.id, statistic.id, span, thresholds, strict=not self._finished
        )

    def untallied(self, condition: Condition, statistic: Statistic, span: range) -> Spans:
        digests = self.cover(condition, statistic, span).values()
        return without([span], (each for digest in digests for each in digest.spans))

    def missing(self, condition: Condition, statistic: Statistic, span: range) -> Spans:
        return union(
            gap
            for part in self.untallied(condition, statistic, span)
            for gap in self.replicates.missing(condition.id, statistic.id, part)
        )

    def count(self, condition: Condition, statistic: Statistic, span: range) -> int:
        return len(span) - size(self.missing(condition, statistic, span))

    def has_all(self, condition: Condition, span: range) -> bool:
        return not any(self.missing(condition, each, span) for each in self.study.records)

    def pile(self, condition: Condition, statistics: Iterable[Statistic], span: range) -> Pile:
        """One that starts from the work in progress within `span`."""
        statistics = tuple(statistics)
        pile = Pile(self.tallies, self.study.seed, condition.id, (each.id for each in statistics))
        # A run to a precision looks again at its first so many replicates, so they stay apart.
        if self.study.target_se is None:
            first, *others = (self.cover(condition, each, span) for each in statistics)
            pile.take_in({n: d for n, d in first.items() if all(n in each for each in others)})
        return pile
