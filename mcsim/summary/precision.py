"""How many replicates a condition needs."""

import math

import numpy as np

from mcsim.config.assumptions import rejection_threshold
from mcsim.config.condition import Condition
from mcsim.config.study import Study
from mcsim.statistics.statistic import above
from mcsim.store.replicates import Store
from mcsim.summary.threshold_counts import ThresholdCounts

_STEP = 1000


def replicates_wanted(study: Study, store: Store, condition: Condition) -> int:
    """The count at which the rule stops, or else the next one at which it must look.

    Every look uses just the first so many replicates, so the answer depends neither on what else
    is stored nor on how the run was interrupted.
    """
    if study.target_se is None:
        return study.replicates
    count = min(_STEP, study.replicates)
    while count < study.replicates:
        if any(store.missing(condition.id, each.id, range(count)) for each in study.statistics):
            break
        needed = _largest_variance(study, store, condition, count) / study.target_se**2
        if needed <= count:
            break
        # Early estimates are rough, so the run grows by a bounded factor and then looks again.
        count = min(math.ceil(min(1.03 * needed, 10 * count) / _STEP) * _STEP, study.replicates)
    return count


def is_complete(study: Study, store: Store) -> bool:
    spans = ((each, range(replicates_wanted(study, store, each))) for each in study.conditions)
    return not any(store.missing(c.id, s.id, span) for c, span in spans for s in study.statistics)


def _largest_variance(study: Study, store: Store, condition: Condition, count: int) -> float:
    variances = []
    for statistic in study.statistics:
        criticals = [rejection_threshold(condition, statistic, each) for each in study.alphas]
        counter = ThresholdCounts(above(np.array(criticals)))
        for (values,) in store.read(condition.id, statistic.id, range(count), ["value"]):
            counter.add(values)
        # Two added successes and failures keep a rate of 0 from looking exact. With no critical
        # value, the rate that matters is α itself, or a power that may be near 1/2.
        fallback = study.alphas if condition.change_at is None else 0.5
        rates = np.where(np.isnan(criticals), fallback, (counter.exceeding + 2) / (count + 4))
        variances.append((rates * (1 - rates)).max())
    return max(variances)
