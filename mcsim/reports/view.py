"""A study's summary with names for its statistics and designs, and what varies among them."""

import json
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsim.families import get_family
from mcsim.reports.document import Cell
from mcsim.statistics.statistic import Statistic
from mcsim.study.stored import StoredStudy
from mcsim.text import printable, show_number

_LONGEST_VALUE = 36


@dataclass(frozen=True)
class Factors:
    """Of some conditions: the design columns that tell them apart, and the others in words."""

    varying: list[str]
    fixed: str


class StudyView:
    def __init__(self, stored: StoredStudy, alphas: Sequence[float] | None) -> None:
        self.stored, self.study = stored, stored.study
        self.summary = stored.summary_at(alphas or self.study.alphas)
        self.alphas = list(dict.fromkeys(self.summary.alpha))
        self.main_alpha = min(self.alphas, key=lambda each: abs(np.log(each / 0.05)))
        self.exact = self.study.method == "exact"
        self.labels = statistic_labels(self.study.statistics)
        columns = list(self.summary.columns)
        self._designs = self.summary.drop_duplicates("condition").set_index("condition")[
            columns[1 : columns.index("statistic")]
        ]
        self.levels = self._name_levels()
        is_null = (
            self.summary.change_at.isna() if "change_at" in columns else self.summary.alpha > 0
        )
        self.nulls, self.changes = self.summary[is_null], self.summary[~is_null]

    def _name_levels(self) -> dict[str, dict[str, str]]:
        """For each design column, its value as text in each condition."""
        levels = {name: column.map(show_level).to_dict() for name, column in self._designs.items()}
        for name in [each for each in levels if each.endswith("_per_section")]:
            plain = levels[name.removesuffix("_per_section")]
            plain.update({key: text for key, text in levels.pop(name).items() if text != "–"})
        families = [get_family(name) for name in set(levels["family"].values())]
        for name, parameter in (
            each for f in families for each in f.named("violation", "known").items()
        ):
            at_default = {"–", show_level(parameter.default)}
            if name != "mean" and set(levels.get(name, {None: None}).values()) <= at_default:
                del levels[name]
        return levels

    def factors(self, rows: pd.DataFrame) -> Factors:
        conditions, varying, fixed = rows.condition.unique(), [], []
        for name, level in self.levels.items():
            values = {level[each] for each in conditions}
            if len(values) > 1:
                varying.append(name)
            elif values and values != {"–"}:
                fixed.append(
                    values.pop() if name == "family" else f"{factor_name(name)} {values.pop()}"
                )
        # The length comes last among the model's factors, as it does in the grid.
        varying.sort(key=lambda name: 2 if name.startswith("change_") else name == "length")
        return Factors(varying, ", ".join(fixed))

    def describe(self, condition: str, factors: Sequence[str]) -> str:
        named = ((name, self.levels[name][condition]) for name in factors)
        return ", ".join(
            text if name == "family" else f"{factor_name(name)} {text}"
            for name, text in named
            if text != "–"
        )

    def setup(self, rows: pd.DataFrame) -> str:
        """What these rows have in common, for a caption."""
        parts = [self.factors(rows).fixed]
        statistics = self.study.statistics
        trims = {(each.trim, each.trim_rounding) for each in statistics if each.trim is not None}
        if len(trims) == 1:
            ((trim, rounding),) = trims
            parts.append(f"trim {show_number(trim)}{', rounded outward' * (rounding == 'outward')}")
        if all(each.boundary == "skip" for each in statistics):
            parts.append("infinite values skipped")
        if self.exact:
            parts.append("exact")
        else:
            counts = dict.fromkeys([rows.replicates.min(), rows.replicates.max()])
            parts.append(" to ".join(f"{each:,}" for each in counts) + " replicates")
        return "; ".join(filter(None, parts))

    def legend(self) -> str:
        uses_symbol = any(each.lambda_ is not None for each in self.study.statistics)
        return "T(λ) is the power divergence statistic." if uses_symbol else ""


def factor_name(column: str) -> str:
    if column == "change_at":
        return "change at"
    name = printable(column.rstrip("_"))
    return f"{name.removeprefix('change_')} after" if name.startswith("change_") else name


def show_level(value: Any) -> str:
    value = json.dumps(value) if isinstance(value, tuple) else value
    if pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, str):
        return show_number(value)
    if value.startswith("["):
        value = re.sub(r"-?\d+\.\d+", lambda number: show_number(float(number[0])), value)
    if len(value) > _LONGEST_VALUE:
        value = f"{value[: _LONGEST_VALUE - 8]}… #{zlib.crc32(value.encode()) % 16**5:05x}"
    return printable(value)


def statistic_labels(statistics: Sequence[Statistic]) -> dict[str, Cell]:
    """By id. Options are named only where they differ."""

    def differs(option: str) -> bool:
        return len({getattr(each, option) for each in statistics} - {None}) > 1

    labels = {}
    for each in statistics:
        text, latex = printable(each.phi or each.name), None
        if each.lambda_ is not None:
            text, latex = f"T({show_number(each.lambda_)})", f"$T_{{{show_number(each.lambda_)}}}$"
        options = [
            f"trim {show_number(each.trim)}" if differs("trim") and each.trim is not None else None,
            "outward" if differs("trim_rounding") and each.trim_rounding == "outward" else None,
            "skip" if differs("boundary") and each.boundary == "skip" else None,
            *(
                show_level(value).replace("_", " ") if isinstance(value, str) else f"> {value:g}"
                for value in each.options.values()
            ),
        ]
        suffix = f" [{', '.join(filter(None, options))}]" if any(options) else ""
        labels[each.id] = Cell(text + suffix, latex and latex + suffix)
    return labels
