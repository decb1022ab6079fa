"""What a reader of a summary must be told."""

import math

import pandas as pd

from mcsim.config.study import Study

_FEWEST_IN_TAIL = 10


def cautions(study: Study, summary: pd.DataFrame, *, complete: bool) -> list[str]:
    found = []
    if not complete:
        found.append(
            f"This run is incomplete: {_shortfall(study, summary)}. Run it again to go on."
        )
    if study.method == "exact":
        return found
    counts = summary.replicates
    thin = summary[(counts > 0) & (counts * summary.alpha < _FEWEST_IN_TAIL - 1e-9)]
    if len(thin):
        alpha = thin.alpha.min()
        found.append(
            f"alpha {alpha:g} is too small for {thin.replicates.min():,} replicates: fewer than "
            f"{_FEWEST_IN_TAIL} are expected beyond the quantile. Use at least "
            f"{math.ceil(_FEWEST_IN_TAIL / alpha - 1e-9):,}."
        )
    for name, rows in summary[summary.n_undefined > 0].groupby("statistic"):
        found.append(
            f"{name} is undefined (NaN) in up to {rows.n_undefined.max():,} replicates of a "
            "condition. They do not reject."
        )
    if complete and study.target_se and (summary.rejection_se > study.target_se).any():
        found.append(
            f"The limit of {study.replicates:,} replicates left standard errors of up to "
            f"{summary.rejection_se.max():.2g}, above the {study.target_se:g} asked for. Raise max."
        )
    return found


def _shortfall(study: Study, summary: pd.DataFrame) -> str:
    if study.method == "exact":
        return f"{summary.empirical_quantile.count():,} of {len(summary):,} rows are computed"
    done = summary.groupby("condition").replicates.min().sum()
    if study.target_se:
        return f"{done:,} replicates are stored, short of the precision asked for"
    return f"{done:,} of {study.replicates * len(study.conditions):,} replicates are stored"
