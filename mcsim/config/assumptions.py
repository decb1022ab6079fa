"""A condition as a statistic sees it."""

import math
from typing import Any

import numpy as np

from mcsim.config.condition import Condition
from mcsim.errors import OptionError
from mcsim.families import get_family
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.parameters import Values
from mcsim.procedures.p_values.asymptotic import under_family
from mcsim.statistics.statistic import Statistic


def assumed(condition: Condition, statistic: Statistic) -> tuple[Family, Setting]:
    """The family that a statistic works with, which is told what it needs from the model."""
    model, setting = get_family(condition.family), condition.setting()
    if statistic.family in (None, model.name):
        return model, setting
    family = get_family(statistic.family)
    if problem := _mismatch(family, model, setting):
        instead = "normal_mean" if setting.width == 1 else "mvnormal_mean"
        fix = "leave this out" if model.name == "multinomial" else f"assume {instead}"
        raise OptionError(
            "family", f"{family.name} cannot test {model.name} data, {problem}; {fix}"
        )
    return family, family.setting(condition.length, setting.width, told(condition, statistic))


def told(condition: Condition, statistic: Statistic) -> Values:
    """The parameters from which the statistic's family takes what it must know."""
    model = get_family(condition.family)
    if statistic.family in (None, model.name):
        return condition.parameters
    family = get_family(statistic.family)
    known: dict[str, Any] = (
        {family.sizes_parameter: condition.setting().sizes} if family.sizes_parameter else {}
    )
    offered = {"shape": 1.0} if model.name == "exponential" else {}
    for name in family.needed_for_data({}) - set(known):
        if (value := {**offered, **condition.parameters}.get(name)) is None:
            raise OptionError(
                "family",
                f"{family.name} must be told the {name}, and a {model.name} model has none; "
                f"assume {'exponential' if name == 'shape' else 'normal'}",
            )
        known[name] = np.ravel(value)[0].item()
    return known


def _mismatch(family: Family, model: Family, setting: Setting) -> str | None:
    """Why `family` could not have produced the model's data."""
    if model.name == "multinomial":
        return "whose columns have a fixed sum"
    if setting.width > 1 and not family.multivariate:
        return f"which have {setting.width} columns"
    if family.name == "multinomial":
        return "which are not counts in categories"
    if family.discrete and not model.discrete:
        return "which are not counts"
    if family.name in ("binomial", "bernoulli") and not setting.sizes_are_trials:
        return "which have no trials"
    if family.name == "bernoulli" and (setting.sizes != 1).any():
        return "which are not all 0 or 1"
    if family.fixes_spread and not (model.fixes_spread or model.discrete):
        return "which can be negative"
    return None


def limit_quantile(condition: Condition, statistic: Statistic, alpha: float) -> float:
    """NaN if the statistic has no limit law, or that is not known so far out."""
    limited = under_family(statistic, statistic.family or condition.family)
    dimension = dimension_of(condition, statistic)
    if (law := limited.limit_law(dimension)) and alpha < law.smallest_p:
        return math.nan
    return limited.critical_value(dimension, alpha)


def dimension_of(condition: Condition, statistic: Statistic) -> int:
    """The parameters that may change."""
    if statistic.definition.ignores_family:
        return 1
    return assumed(condition, statistic)[1].dimension if statistic.family else condition.dimension


def rejection_threshold(condition: Condition, statistic: Statistic, alpha: float) -> float:
    """What the test rejects above; NaN if nothing says."""
    if statistic.reject_above is not None:
        return statistic.reject_above
    return limit_quantile(condition, statistic, alpha)
