"""How many replicates each condition needs."""

import math

from mcsim.config.assumptions import rejection_threshold
from mcsim.config.condition import Condition
from mcsim.store.holdings import Holdings
from mcsim.summary.counts import Cell
from mcsim.summary.estimates import AROUND, count_cell, estimate
from mcsim.summary.power import Around, error_from_critical
from mcsim.summary.procedure_rows import COUNT_RATES, decided

_STEP = 1000
# Binned values give slightly other errors than the values themselves. With this much to spare, a
# run that keeps its replicates nearly always stops where one that keeps a summary does.
_SPARE = 0.97

Needs = dict[Condition, float]


class Demand:
    """The counts at which the rule of precision stops, or else the next ones at which it must look.

    Every look uses just the first so many replicates, so the answer depends neither on what else
    is stored nor on how the run was interrupted.
    """

    def __init__(self, holdings: Holdings) -> None:
        self.holdings, self._study = holdings, holdings.study
        study, self._target = self._study, self._study.target_se or 0.0
        first = min(_STEP, study.replicates) if self._target else study.replicates
        self._counts = dict.fromkeys(study.conditions, first)
        self._undecided = study.groups() if self._target else []
        self.look()

    def replicates(self, condition: Condition) -> int:
        return self._counts[condition]

    def is_met(self) -> bool:
        return all(self.holdings.has_all(c, range(count)) for c, count in self._counts.items())

    def look(self) -> None:
        """Go on as far as what is now held allows."""
        self._undecided = [group for group in self._undecided if not self._decide(group)]

    def _decide(self, group: list[Condition]) -> bool:
        counts, most = self._counts, self._study.replicates
        while any(counts[each] < most for each in group):
            if not all(self.holdings.has_all(each, range(counts[each])) for each in group):
                return False
            if not (grown := self._grown(group)):
                break
            counts.update(grown)
        return True

    def _grown(self, group: list[Condition]) -> dict[Condition, int]:
        needs = {each: self._largest_variance(each) / self._target**2 for each in group}
        if len(group) == 1:
            return self._next_counts(needs)
        grown = self._next_counts(self._with_powers(needs, _SPARE * self._target, binned=True))
        if grown or self._study.keeps_summary:
            return grown
        return self._next_counts(self._with_powers(needs, self._target, binned=False))

    def _next_counts(self, needs: Needs) -> dict[Condition, int]:
        """Early estimates are rough, so a run grows by a bounded factor and then looks again."""
        counts, most = self._counts, self._study.replicates
        return {
            each: min(math.ceil(min(1.03 * need, 10 * counts[each]) / _STEP) * _STEP, most)
            for each, need in needs.items()
            if counts[each] < min(need, most)
        }

    def _cells(self, condition: Condition, *, procedures: bool = False) -> list[Cell]:
        span = range(self._counts[condition])
        chosen = (each for each in self._study.statistics if bool(each.procedure) == procedures)
        return [Cell(self.holdings, condition, each, span) for each in chosen]

    def _largest_variance(self, condition: Condition) -> float:
        study, count, variances = self._study, self._counts[condition], []
        for cell in self._cells(condition):
            criticals = [rejection_threshold(condition, cell.statistic, a) for a in study.alphas]
            counts = count_cell(cell, count, criticals, [], binned=study.keeps_summary)
            for alpha, critical in zip(study.alphas, criticals, strict=True):
                # With no critical value, the rate that matters is α, or a power maybe near 1/2.
                rate = 0.5 if condition.has_change else alpha
                if not math.isnan(critical):
                    rate = _steadied(counts.rejections(critical)[0], count)
                variances.append(rate * (1 - rate))
        for cell in self._cells(condition, procedures=True):
            for row in (decided(cell, a, binned=study.keeps_summary) for a in study.alphas):
                rates = (row[name] for name in ("rejection_rate", *COUNT_RATES) if name in row)
                variances += [r * (1 - r) for r in (_steadied(e * count, count) for e in rates)]
        return max(variances)

    def _with_powers(self, needs: Needs, target: float, *, binned: bool) -> Needs:
        """An adjusted power's error has a part from its own replicates and one from its null's."""
        (null, *changes), needs, alphas = needs, dict(needs), self._study.alphas
        null_rows = [estimate(cell, alphas, None, binned=binned) for cell in self._cells(null)]
        for change in changes:
            for cell, of_null in zip(self._cells(change), null_rows, strict=True):
                for row in estimate(cell, alphas, of_null, binned=binned):
                    wanted = self._share_out(row[AROUND], self._counts[null], target**2)
                    for condition, need in zip((change, null), wanted, strict=True):
                        needs[condition] = max(needs[condition], need)
        return needs

    def _share_out(self, change: Around, null_count: int, allowed: float) -> tuple[float, float]:
        """Replicates of the change and of its null. Each gets half the variance, if it needs it."""
        most, count = self._study.replicates, change.count
        power = _steadied(change.at.beyond * count, count)
        own, from_null = power * (1 - power), error_from_critical(change) ** 2
        if own / count + from_null <= allowed:
            return 0, 0
        is_fixed = null_count == most and from_null < allowed
        wanted = own / (allowed - (from_null if is_fixed else min(from_null, allowed / 2)))
        left = allowed - own / min(max(wanted, count), most)
        growth = from_null / (left if left > 0 else allowed / 2)
        # Ties make the null's part fall in steps, which small increases would be slow to reach.
        return wanted, null_count * max(growth, 1.25) if growth > 1 + 1e-9 else 0


def _steadied(successes: float, count: int) -> float:
    """Two added successes and failures keep a rate of 0 from looking exact."""
    return (successes + 2) / (count + 4)
