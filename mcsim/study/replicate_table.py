"""A study's stored replicates as one table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsim.config.condition import Condition
from mcsim.statistics.procedure import CHANGES, HAUSDORFF, Decision
from mcsim.statistics.statistic import Statistic
from mcsim.study.procedures import seeds_of
from mcsim.summary.columns import text_column
from mcsim.summary.outcomes import located
from mcsim.summary.precision import Demand
from mcsim.summary.statistic_columns import statistic_table

_TYPES = {"replicate": np.int64, "value": float, "location": np.int32, "infinite": bool}
_DECISION_TYPES = {"alpha": float, "seed": object, CHANGES: float, HAUSDORFF: float}

Columns = dict[str, np.ndarray]


def replicate_table(
    demand: Demand, conditions: Sequence[Condition], statistics: Sequence[Statistic]
) -> pd.DataFrame:
    """A row for each replicate of a statistic, and of a procedure at each α."""
    study = demand.holdings.study
    has_procedures = any(each.procedure for each in study.statistics)
    types: dict[str, Any] = _TYPES | (_DECISION_TYPES if has_procedures else {})
    chunks, owners = [{name: np.empty(0, each) for name, each in types.items()}], [(0, 0)]
    for c, condition in enumerate(conditions):
        for s, statistic in enumerate(statistics):
            own = _read(demand, condition, statistic.bare)
            own["location"] = located(condition, statistic, own["value"], own["location"])
            parts = _decided(demand, condition, statistic, own) if statistic.procedure else [own]
            chunks += parts
            owners += [(c, s)] * len(parts)
    lengths = [len(each["value"]) for each in chunks]
    of_condition, of_statistic = np.repeat(owners, lengths, axis=0).T
    labels = statistic_table(statistics, study)
    labels = labels.astype(
        dict.fromkeys(labels.columns.difference(["lambda_", "trim", "resamples"]), "category")
    )
    frame = labels.take(of_statistic).reset_index(drop=True)
    ids = [each.id for each in conditions]
    frame.insert(0, "condition", pd.Categorical.from_codes(of_condition, ids))
    for name in types:
        pieces = zip(chunks, lengths, strict=True)
        frame[name] = np.concatenate([c[name] if name in c else [np.nan] * n for c, n in pieces])
    frame["location"] = frame.location.astype("Int32").mask(frame.location == 0)
    if has_procedures:
        frame = frame.astype(dict.fromkeys([CHANGES, HAUSDORFF], "Int32"))
        frame = frame.assign(seed=text_column(frame.seed), reject=frame[CHANGES] > 0)
    return frame


def _read(demand: Demand, condition: Condition, record: Statistic) -> Columns:
    span = range(demand.replicates(condition))
    chunks = [[np.empty(0, each) for each in _TYPES.values()]]
    chunks += demand.holdings.replicates.read(condition.id, record.id, span, list(_TYPES))
    return dict(zip(_TYPES, map(np.concatenate, zip(*chunks, strict=True)), strict=True))


def _decided(
    demand: Demand, condition: Condition, statistic: Statistic, bare: Columns
) -> list[Columns]:
    assert statistic.procedure
    study, numbers = demand.holdings.study, bare["replicate"]
    # As text, since they are too long for an integer column.
    seeds = np.array([str(each) for each in seeds_of(condition, statistic, study.seed, numbers)])
    parts = []
    for alpha in study.alphas:
        parts.append(bare | {"alpha": np.full(len(numbers), alpha), "seed": seeds.astype(object)})
        for outcome in statistic.procedure.outcomes:
            own = _read(demand, condition, statistic.recording(Decision(alpha, outcome)))
            # An unfinished run may hold the one without the other.
            parts[-1][outcome] = pd.Series(own["value"], own["replicate"]).reindex(numbers).values
    return parts
