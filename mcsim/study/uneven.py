"""A short trial of each generator, for a change of its own making."""

import numpy as np
import pandas as pd

from mcsim.config.condition import Condition, Sections
from mcsim.config.study import Study
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array

_TRIAL_CELLS = 2**16
_FEWEST_REPLICATES, _MOST_REPLICATES = 2 * LANES, 16 * LANES
_MOST_TRIALS = 32
_SPLITS = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])
# With 32 replicates, Student's t passes this about once in ten million.
_CERTAIN = 7.0


def uneven_nulls(study: Study) -> list[str]:
    """Ids of conditions with no change whose generator is seen to make one."""
    trials: dict[str, Condition] = {}
    for each in sorted(study.conditions, key=lambda each: each.length):
        # Sections of different sizes differ in law with no change at all.
        by_section = any(isinstance(value, Sections) for value in each.parameters.values())
        if each.generator and not each.has_change and not by_section:
            trials[repr((each.generator, each.family, each.parameters))] = each
    chosen = list(trials.values())
    chosen = chosen[:: len(chosen) // _MOST_TRIALS + 1]
    return [each.id for each in chosen if _is_uneven(_draw(each, study))]


def _draw(condition: Condition, study: Study) -> np.ndarray:
    """data[replicate, section, column], of no more replicates than the study draws anyway."""
    count = _TRIAL_CELLS // (condition.length * condition.width)
    count = min(max(count, _FEWEST_REPLICATES), _MOST_REPLICATES, study.replicates)
    if count < _FEWEST_REPLICATES or condition.length * condition.width > 4 * _TRIAL_CELLS:
        return np.empty((0, 0, 0))
    out = lane_array(count // LANES, condition.length, condition.width)
    condition.sampler()(condition.key(study.seed), 0, out)
    return np.moveaxis(out, -1, 1).reshape(-1, condition.length, condition.width)


def _is_uneven(data: np.ndarray) -> bool:
    """Whether ranks, or their distances from the middle, are on average larger on one side.

    Each replicate gives one difference, and those are independent whatever the dependence within.
    """
    count, length, width = data.shape
    ks = np.unique(np.clip(np.round(_SPLITS * length).astype(int), 1, length - 1))
    for column in range(width):
        ranks = pd.Series(data[..., column].ravel()).rank(pct=True).to_numpy()
        levels = ranks.reshape(count, length) - ranks.mean()
        for scores in (levels, np.abs(levels)):
            sums = scores.cumsum(axis=1)
            differences = sums[:, ks - 1] / ks - (sums[:, -1:] - sums[:, ks - 1]) / (length - ks)
            errors = differences.std(axis=0, ddof=1) / np.sqrt(count)
            if (np.abs(differences.mean(axis=0)) > _CERTAIN * errors + 1e-9).any():
                return True
    return False
