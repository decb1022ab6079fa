"""The summary's numbers from the exact law, kept in the folder so that a run can resume."""

import contextlib
import hashlib
import json
import math
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from mcsim.config.assumptions import rejection_threshold
from mcsim.config.condition import Condition
from mcsim.config.study import Study
from mcsim.errors import InputError
from mcsim.exact.designs import OutOfReachError, design_cost, design_law
from mcsim.families import get_family
from mcsim.statistics.statistic import Statistic
from mcsim.statistics.ties import above
from mcsim.store.folder import EXACT, write_atomically
from mcsim.summary.counts import Split, short_of
from mcsim.summary.estimates import QUANTILES, Rows
from mcsim.summary.power import power_columns

# In a null's row, and not a column: the probability of a tie with its quantile.
_TIED = "tied"


def exact_costs(study: Study) -> dict[Condition, float]:
    """Operations for one tail probability of each statistic; refuses what is out of reach."""
    costs = {}
    # The cost depends on a statistic only through how it is evaluated.
    kinds = {
        (bool(s.phi), bool(s.definition.function), s.exact_obstacle): s for s in study.statistics
    }.values()
    try:
        for condition in sorted(study.conditions, key=lambda each: -each.length):
            if condition.generator:
                raise OutOfReachError("data from a generator have no exact law")
            family = get_family(condition.family)
            costs[condition] = max(design_cost(family, condition.model, each) for each in kinds)
    except OutOfReachError as error:
        raise OutOfReachError(f"method exact: {error}; use --method simulate") from None
    return costs


class ExactRows:
    def __init__(self, folder: Path | None, *, for_powers: bool) -> None:
        self._folder, self._for_powers = folder, for_powers

    def _path(self, condition: Condition, statistic: Statistic) -> Path | None:
        digest = hashlib.sha256(statistic.id.encode()).hexdigest()[:16]
        return self._folder and self._folder / EXACT / f"{condition.id}-{digest}.json"

    def _load(self, path: Path | None) -> dict[str, dict[str, float]]:
        """Rows by α. Numbers are kept as text, since JSON has no infinity."""
        with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
            stored = json.loads(path.read_bytes()) if path else {}
            return {a: {k: float(v) for k, v in row.items()} for a, row in stored.items()}
        return {}

    def stored(self, condition: Condition, statistic: Statistic, alphas: Sequence[float]) -> Rows:
        known = self._load(self._path(condition, statistic))
        return [known.get(repr(alpha), {}) for alpha in alphas]

    def require(self, study: Study, alphas: Sequence[float]) -> None:
        for alpha in set(alphas) - set(study.alphas):
            if not self.stored(study.conditions[0], study.statistics[0], [alpha])[0]:
                raise InputError(
                    f"exact results have no replicates from which to get alpha {alpha:g}; "
                    "add it to the config and run again"
                )

    def compute(
        self,
        condition: Condition,
        statistic: Statistic,
        alphas: Sequence[float],
        null_rows: Rows | None,
        cancel: threading.Event,
    ) -> Rows:
        path = self._path(condition, statistic)
        known = self._load(path)
        last = "randomized_power" if null_rows else _TIED if self._for_powers else "attained_size"
        if wanted := [i for i, a in enumerate(alphas) if last not in known.get(repr(a), ())]:
            family, setting = get_family(condition.family), condition.setting()
            law = design_law(family, condition.model, setting, statistic, cancel)
            shared = {"infinite_rate": law.infinite_rate(), "rejection_se": 0.0}
            rows = {i: dict(shared) for i in wanted}
            # Rates come first, since they bracket the quantiles.
            for i, row in rows.items():
                if math.isnan(critical := rejection_threshold(condition, statistic, alphas[i])):
                    del row["rejection_se"]
                else:
                    rate = law.tail(above(critical))
                    row |= dict.fromkeys(
                        ("rejection_rate", "rejection_low", "rejection_high"), rate
                    )
            for i, row in rows.items():
                quantile, beyond = law.quantile(alphas[i])
                row |= dict.fromkeys(QUANTILES, quantile)
                row |= {} if null_rows else {"attained_size": beyond}
            # Ties come last, since a cut just below infinity would be a useless bracket.
            for i, row in rows.items():
                if null_rows:
                    row |= _power_columns(law.tail, null_rows[i], alphas[i])
                elif self._for_powers:
                    reaching = law.tail(short_of(row["empirical_quantile"]))
                    row[_TIED] = max(reaching - row["attained_size"], 0)
                known[repr(alphas[i])] = row
            if path:
                text = {a: {k: repr(float(v)) for k, v in row.items()} for a, row in known.items()}
                write_atomically(path, json.dumps(text).encode())
        return [known[repr(alpha)] for alpha in alphas]


def exact_power(condition: Condition, statistic: Statistic, alpha: float) -> dict[str, float]:
    """The columns of adjusted and randomized power alone."""
    family, setting = get_family(condition.family), condition.setting()
    models = (condition.null.model, condition.model)
    for model in models:
        design_cost(family, model, statistic)
    null, change = (design_law(family, model, setting, statistic) for model in models)
    if math.isfinite(guess := rejection_threshold(condition, statistic, alpha)):
        null.tail(above(guess))  # brackets the quantile
    quantile, size = null.quantile(alpha)
    tied = max(null.tail(short_of(quantile)) - size, 0)
    null_row = {"empirical_quantile": quantile, "attained_size": size, _TIED: tied}
    return _power_columns(change.tail, null_row, alpha)


def _power_columns(
    tail: Callable[[float], float], null_row: dict[str, float], alpha: float
) -> dict[str, float]:
    critical = null_row["empirical_quantile"]
    null, power = Split(critical, null_row["attained_size"], null_row[_TIED]), tail(above(critical))
    change = Split(critical, power, max(tail(short_of(critical)) - power, 0))
    return (
        power_columns(null, change, alpha)
        | dict.fromkeys(("adjusted_power_low", "adjusted_power_high"), power)
        | dict.fromkeys(("adjusted_power_se", "randomized_power_se"), 0.0)
    )
