"""What a replicate gives besides its value: whole numbers, of which frequencies are kept."""

from collections.abc import Mapping

import numpy as np

from mcsim.config.assumptions import assumed
from mcsim.config.condition import Condition
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import TIE


def outcome_names(condition: Condition, statistic: Statistic) -> list[str]:
    """The stored columns whose frequencies the summary needs."""
    if statistic.decision:
        return []
    # Unless infinite candidates are skipped, the value itself shows them.
    wanted = {"infinite": statistic.boundary == "skip", "location": condition.location is not None}
    return [name for name, is_wanted in wanted.items() if is_wanted]


def outcomes_of(
    condition: Condition, statistic: Statistic, columns: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    if statistic.decision:
        return {statistic.decision.outcome: np.nan_to_num(columns["value"]).astype(np.int64)}
    outcomes = {name: columns[name] for name in outcome_names(condition, statistic)}
    if "location" in outcomes:
        outcomes["location"] = located(condition, statistic, columns["value"], columns["location"])
    return outcomes


def located(
    condition: Condition, statistic: Statistic, values: np.ndarray, locations: np.ndarray
) -> np.ndarray:
    """0 where nothing speaks for a change: all candidates tie, so the first is no estimate."""
    if not statistic.definition.transform:
        return locations * (values != 0)
    least = statistic.transformed(np.zeros(1), assumed(condition, statistic)[1])[0]
    return locations * (np.abs(values - least) > TIE * abs(least))
