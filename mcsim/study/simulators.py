"""From a condition and its statistics to what computes their replicates."""

from collections.abc import Sequence

from mcsim.config.assumptions import assumed
from mcsim.config.condition import Condition
from mcsim.engine.simulator import Simulator
from mcsim.families import get_family
from mcsim.statistics.statistic import Statistic


def make_simulator(condition: Condition, statistics: Sequence[Statistic]) -> Simulator:
    family, slow = get_family(condition.family), condition.generator is not None
    others = {each.family: assumed(condition, each) for each in statistics if each.family}
    return Simulator(
        family,
        condition.setting(),
        statistics,
        condition.sampler(),
        slow_sampler=slow,
        assumed=others,
    )
