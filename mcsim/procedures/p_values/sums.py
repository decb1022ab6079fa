"""A short cut for a normal mean: its statistics are ordered by the largest weighted partial sum."""

from typing import NamedTuple

import numpy as np

from mcsim.families.normal_mean import NormalMean
from mcsim.formulas.contract import LRT, SCORE, WALD
from mcsim.procedures.resamples import Batch

# Sums that are this close, relatively, may be a tie.
_CLOSE = 1e-6


class Sums(NamedTuple):
    weights: np.ndarray  # for k from 1
    centred: np.ndarray  # [sequence, section, column]
    largest: np.ndarray  # of weights[k]·S_k², for each sequence


def observed_sums(batch: Batch) -> Sums | None:
    """If, at a given sum of squares, the statistic rises with the largest weights[k]·S_k²."""
    statistic, setting, definition = batch.statistic, batch.setting, batch.statistic.definition
    is_mean = isinstance(batch.family, NormalMean) and setting.mean_model is not None
    measures = (SCORE,) if definition.weighted else (LRT, WALD, SCORE)
    is_plain = statistic.is_plain_maximum and statistic.boundary == "reject"
    if not (is_mean and is_plain and definition.measure in measures) or definition.transform:
        return None
    candidates = statistic.candidates(setting)
    k = np.arange(1.0, candidates.stop)
    weights = (k >= candidates.start) / (1.0 if definition.weighted else k * (setting.length - k))
    centred = np.ascontiguousarray(batch.data - batch.data[:, :1])
    centred -= centred.mean(axis=1, keepdims=True)
    sums = centred[:, : len(weights), 0].cumsum(axis=1)
    return Sums(weights, centred, (sums * sums * weights).max(axis=1))


def signs(found: np.ndarray, bars: np.ndarray) -> np.ndarray:
    """1 where surely above, −1 where surely below, and 0 where the statistic must be computed."""
    return (found > bars * (1 + _CLOSE)).view(np.int8) - (found < bars * (1 - _CLOSE))
