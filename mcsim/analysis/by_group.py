"""One analysis of each of several groups, with p-values that allow for their number."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsim.analysis.results import show_label
from mcsim.text import aligned


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, which holds the family-wise level under any dependence."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


@dataclass(frozen=True)
class ByGroup:
    by: list[str]
    values: list[list[Any]]  # of each group, in those columns
    results: list[Any]  # each a ChangeTest or a Segmentation
    notices: list[str]  # about the file as a whole

    @property
    def _names(self) -> list[str]:
        return [", ".join(map(show_label, values)) for values in self.values]

    @property
    def _adjusted(self) -> list[float]:
        return holm([test.p_value for test in self.results])

    def to_dict(self) -> dict[str, Any]:
        groups = [
            {"group": values[0] if len(values) == 1 else values}
            | result.to_dict()
            | {"holm_p_value": p, "holm_reject": p <= result.alpha}
            for values, result, p in zip(self.values, self.results, self._adjusted, strict=True)
        ]
        named = zip(self._names, self.results, strict=True)
        own = [f"{name}: {warning}" for name, result in named for warning in result.warnings]
        return {"by": self.by, "groups": groups, "warnings": self.notices + own}

    def __str__(self) -> str:
        by, alpha = show_label(", ".join(self.by)), self.results[0].alpha
        rows = [[by, "sections", "statistic", "p-value", "Holm p-value", ""]]
        for name, test, p in zip(self._names, self.results, self._adjusted, strict=True):
            bound = "≤ " * test.p_value_is_bound
            shown = [f"{test.statistic:.6g}", f"{bound}{test.p_value:.3g}", f"{bound}{p:.3g}"]
            length = test.segments[-1].stop if hasattr(test, "segments") else test.stop
            rows.append([name, f"{length:,}", *shown, "change" * (p <= alpha)])
        found = sum(p <= alpha for p in self._adjusted)
        verdict = (
            f"A change was found in {found} of {len(self.results)} groups at level {alpha:g}, "
            "after Holm's adjustment."
        )
        details = [
            f"{by} = {name}, taken alone: {result}"
            for name, result in zip(self._names, self.results, strict=True)
        ]
        return "\n\n".join([verdict, aligned(rows, right={1, 2, 3, 4}), *details])
