"""The columns of a summary that describe its conditions."""

import json
from typing import Any

import pandas as pd

from mcsim.config.condition import Condition, Sections
from mcsim.config.study import Study
from mcsim.families import get_family
from mcsim.summary.columns import RESULT_COLUMNS, text_column
from mcsim.summary.statistic_columns import STATISTIC_COLUMNS

_TAKEN = {"condition", "statistic_id", "alpha", "method", *STATISTIC_COLUMNS, *RESULT_COLUMNS}


def design_table(study: Study) -> pd.DataFrame:
    """A row for each condition. A vector or matrix is JSON text, which any reader can group by."""
    used = {name for each in study.conditions for name in _noise_keys_in_use(each)}
    records = [_design_record(each, used) for each in study.conditions]
    names = list(dict.fromkeys(name for record in records for name in record))
    columns = {}
    for name in sorted(names, key=lambda each: each.startswith("change_")):
        values = [record.get(name) for record in records]
        if any(isinstance(each, str | tuple) for each in values):
            values = [v if v is None or isinstance(v, str) else json.dumps(v) for v in values]
            columns[name] = text_column(values)
        elif any(isinstance(each, bool) for each in values):
            columns[name] = pd.Series(values, dtype="boolean" if None in values else bool)
        else:
            columns[name] = pd.Series(values, dtype=float if None in values else None)
    return pd.DataFrame(columns)


def _noise_keys_in_use(condition: Condition) -> set[str]:
    family, given = get_family(condition.family), condition.to_json()["parameters"]
    noises = [] if condition.generator else family.noises
    names = {name for each in noises if given.keys() & each.names for name in each.names}
    return names & family.left_to_generators


def _design_record(condition: Condition, used: set[str]) -> dict[str, Any]:
    """Most noises have columns only in a study that uses them."""
    record = {"condition": condition.id, "family": condition.family, "length": condition.length}
    if condition.generator:
        record["generator"] = condition.generator
    family = get_family(condition.family)
    optional = family.left_to_generators
    shown = set() if condition.generator else optional & used
    names = [name for name in family.named() if name not in optional or name in shown]
    extra = condition.parameters.keys() - names if condition.generator else ()
    for name in (*names, *sorted(extra)):
        value = condition.parameters[name]
        if isinstance(value, Sections):
            record |= {name: None, f"{name}_per_section": value.label}
        else:
            record[name + "_" * (name in _TAKEN or hasattr(pd.DataFrame, name))] = value
    return record | {f"change_{name}": value for name, value in _change_record(condition).items()}


def _change_record(condition: Condition) -> dict[str, Any]:
    if not condition.has_change:
        return {}
    first, *later = condition.changes
    if later:
        steps = json.dumps([each.to_keys() for each in condition.changes])
        return {"at": condition.change_at, "steps": steps}
    names = [name for name in get_family(condition.family).named() if name in first.values]
    return {"at": condition.change_at, **first.timing} | {n: first.values[n] for n in names}
