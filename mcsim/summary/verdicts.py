"""Whether a test holds its level, and how many replicates it would take to tell."""

import numpy as np
import pandas as pd
from scipy import special

from mcsim.summary.columns import text_column
from mcsim.summary.power import Z95

# Bradley's band for an accurate size, as multiples of α.
BAND = (0.9, 1.1)
# How often `replicates_needed` is enough.
CHANCE_OF_A_VERDICT = 0.8

_ROUND_COUNTS = np.outer(10.0 ** np.arange(1, 14), [1, 1.5, 2, 3, 4, 5, 7]).ravel()


def verdicts(summary: pd.DataFrame, is_null: np.ndarray) -> pd.Series:
    low, high = summary.rejection_low, summary.rejection_high
    least, most = BAND[0] * summary.alpha, BAND[1] * summary.alpha
    cases = [~is_null | low.isna(), high < least, low > most, (low >= least) & (high <= most)]
    names = np.array([None, "conservative", "liberal", "accurate", "undecided"])
    return text_column(names[np.select(cases, range(4), 4)])


def replicates_needed(summary: pd.DataFrame) -> pd.Series:
    """For each `undecided`, a round number of replicates in all that would probably decide it.

    No number is certain to, since the size may lie on an edge of the band. The estimate of a
    longer run is forecast from this one's and its error, and must clear both edges. While a size
    of exactly α is not ruled out, there must also be enough to find that one accurate.
    """
    is_open = (summary.verdict == "undecided") & summary.rejection_rate.notna()
    rate, low, high, count, alpha = (
        summary.loc[is_open, name].to_numpy(float)[:, None]
        for name in ("rejection_rate", "rejection_low", "rejection_high", "replicates", "alpha")
    )
    rate = (rate * count + 0.5) / (count + 1)  # a rate of 0 has an error too
    totals = np.maximum(_ROUND_COUNTS, count + 1)
    spread = np.sqrt(rate * (1 - rate) * (1 / count - 1 / totals))
    undecided, covered = np.zeros(totals.shape), np.zeros(totals.shape)
    for edge in (np.minimum(each * alpha, 1) for each in BAND):
        reach = Z95 * np.sqrt(edge * (1 - edge) / totals)
        start, stop = (special.ndtr((edge + side * reach - rate) / spread) for side in (-1, 1))
        undecided += stop - np.maximum(start, covered)
        covered = stop
    enough = (undecided <= 1 - CHANCE_OF_A_VERDICT) & (totals > count + 1)
    errors = Z95 + special.ndtri((1 + CHANCE_OF_A_VERDICT) / 2)
    for_exact_size = alpha * (1 - alpha) * (errors / ((BAND[1] - 1) * alpha)) ** 2
    enough &= totals >= for_exact_size * ((low <= alpha) & (alpha <= high))
    needed = pd.Series(_ROUND_COUNTS[enough.argmax(axis=1)], summary.index[is_open])
    return needed.where(enough.any(axis=1)).reindex(summary.index).astype("Int64")
