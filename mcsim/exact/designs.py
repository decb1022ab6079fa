"""The exact law of a design, the exact p-value of data, and the limits of both."""

import math
import threading

import numpy as np

from mcsim.errors import InputError
from mcsim.exact.law import ExactLaw
from mcsim.exact.recursion import Walk, likely_ranges
from mcsim.families.base import Family
from mcsim.formulas.contract import LRT, SCORE, WALD
from mcsim.formulas.setting import Setting
from mcsim.parameters import Values
from mcsim.sampling.laws import CountLaws
from mcsim.scenarios.model import Model
from mcsim.statistics.statistic import Statistic

TRUNCATED_MASS = 1e-14
# For one tail probability: multiplications (a few seconds), and numbers held in memory.
MAX_OPERATIONS = 3e10
MAX_CELLS = 4e6
MAX_TABLE = 5e7
# Below this the terms of a p-value underflow.
SMALLEST_P = 1e-285


class OutOfReachError(InputError):
    """The recursion does not apply, or would take too long."""


def _section_laws(family: Family, model: Model, statistic: Statistic) -> CountLaws:
    if family.section_laws is None:
        raise OutOfReachError(f"family {family.name} has no exact law (binomial and poisson do)")
    for name, parameter in family.named("violation").items():
        if model.parameters.get(name, parameter.default) != parameter.default:
            counts = "overdispersed counts" if name == "overdispersion" else f"counts with {name}"
            raise OutOfReachError(f"{counts} have no exact law here")
    if statistic.exact_obstacle:
        raise OutOfReachError(statistic.exact_obstacle)
    return family.section_laws(model)


def _log_tail(length: int, truncated_mass: float) -> float:
    """Each section has six tails cut: two of its own, and of the sums up to it and after it."""
    return math.log(6 * (length + 1) / truncated_mass)


def _cost(laws: CountLaws, log_tail: float, statistic: Statistic, *, given_total: bool) -> float:
    """The operations for one tail probability; refuses what is past a limit."""
    ranges, (low, high) = likely_ranges(laws, log_tail), laws.support(log_tail)
    totals = 1.0 if given_total else float(ranges.high[-1] - ranges.low[-1] + 1)
    steps, table = high - low + 1.0, ranges.rest_high - ranges.rest_low + 1.0
    variance = np.cumsum(laws.variance)
    spread = np.sqrt(variance * (1 - variance / max(variance[-1], 1e-300)))
    corridor = np.minimum((ranges.high - ranges.low)[1:], 8 * spread + steps) + 32
    cells = totals * len(steps)
    # A Poisson φ-divergence is a sum over counts at every state.
    formula = 3e5 if statistic.phi and laws.rate.any() else 5e3
    operations = totals * (corridor @ steps) + 3 * (table[1:] @ steps) + formula * cells
    if operations > MAX_OPERATIONS or cells > MAX_CELLS or table.sum() > MAX_TABLE:
        excess = max(operations / MAX_OPERATIONS, cells / MAX_CELLS, table.sum() / MAX_TABLE)
        raise OutOfReachError(
            f"{len(steps):,} sections with {laws.mean.sum():,.0f} counts in all are too many for "
            f"the exact recursion ({excess:,.1f} times its limit)"
        )
    return operations


def design_cost(family: Family, model: Model, statistic: Statistic) -> float:
    laws = _section_laws(family, model, statistic)
    return _cost(laws, _log_tail(model.length, TRUNCATED_MASS), statistic, given_total=False)


def design_law(
    family: Family,
    model: Model,
    setting: Setting,
    statistic: Statistic,
    cancel: threading.Event | None = None,
) -> ExactLaw:
    """Probabilities are off by at most TRUNCATED_MASS, and rounding."""
    log_tail = _log_tail(model.length, TRUNCATED_MASS / 2)
    laws = _section_laws(family, model, statistic)
    walk, ks = Walk(laws, log_tail), statistic.candidates(setting)
    totals, copies = walk.likely_totals(TRUNCATED_MASS / 4), None
    two_sided = not statistic.direction
    # A divergence is from one side to the other, so it differs when read backwards.
    reversible = two_sided and statistic.definition.measure in (LRT, SCORE, WALD)
    mirrored = reversible and walk.alike and setting.even and ks[0] + ks[-1] == setting.length
    # With a fair coin, a total of successes stands for that total of failures too.
    if two_sided and setting.sizes_are_trials and (2 * laws.mean == setting.sizes).all():
        totals = totals[2 * totals <= setting.sample_size]
        copies = np.where(2 * totals < setting.sample_size, 2, 1)
    return ExactLaw(
        family, setting, statistic, walk, totals, cancel, copies=copies, mirrored=mirrored
    )


def conditional_p_value(
    family: Family,
    setting: Setting,
    statistic: Statistic,
    data: np.ndarray,
    known: Values,
    observed: float,
    alpha: float,
) -> tuple[float, float]:
    """P(statistic ≥ observed | the total), no less than SMALLEST_P; and the critical value.

    The total's law is centred on the one observed, though any parameter gives the same answer.
    """
    model = Model(len(data), {**known, **family.estimate(data, known)})
    laws, total = _section_laws(family, model, statistic), round(data.sum())
    for truncated_mass in (1e-30, 1e-100, 1e-298):
        log_tail = _log_tail(len(data), truncated_mass)
        _cost(laws, log_tail, statistic, given_total=True)
        walk = Walk(laws, log_tail)
        law = ExactLaw(family, setting, statistic, walk, np.array([total]))
        joint = law.tail(statistic.just_below(observed))
        if joint > 1e13 * truncated_mass:
            break
    chance = walk.probability_of(total)
    return min(max(joint / chance, SMALLEST_P), 1.0), law.quantile(alpha * chance)[0]
