"""A study's summary with names for its statistics and designs, and what varies among them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcsim.families import get_family
from mcsim.reports.names import (
    family_name,
    in_words,
    listed,
    show_level,
    show_steps,
    statistic_labels,
)
from mcsim.study.stored import StoredStudy
from mcsim.text import show_number

Levels = dict[str, dict[str, str]]


@dataclass(frozen=True)
class Factors:
    """Of some conditions: the design columns that tell them apart, and the others in words."""

    varying: list[str]
    fixed: str


class StudyView:
    def __init__(
        self, stored: StoredStudy, alphas: Sequence[float] | None, *, as_typed: bool = False
    ) -> None:
        self.stored, self.study = stored, stored.study
        self.summary = stored.summary_at(alphas or self.study.alphas)
        self.alphas = list(dict.fromkeys(self.summary.alpha))
        self.main_alpha = min(self.alphas, key=lambda each: abs(np.log(each / 0.05)))
        self.at_other_levels = not set(self.alphas) <= set(self.study.alphas)
        self.exact = self.study.method == "exact"
        self.labels = statistic_labels(self.study.statistics, as_typed=as_typed)
        columns = list(self.summary.columns)
        self._designs = self.summary.drop_duplicates("condition").set_index("condition")[
            columns[1 : columns.index("statistic")]
        ]
        self.levels = self._name_levels()
        is_null = (
            self.summary.change_at.isna() if "change_at" in columns else self.summary.alpha > 0
        )
        self.nulls, self.changes = self.summary[is_null], self.summary[~is_null]

    def _name_levels(self) -> Levels:
        """For each design column, its value as text in each condition."""
        texts = {name: column.map(show_level) for name, column in self._designs.items()}
        texts["family"] = self._designs.family.map(family_name)
        if "change_steps" in texts:
            nulls = pd.Series({each.id: each.null.id for each in self.study.conditions})
            texts["change_steps"] = show_steps(self._designs.change_steps, nulls)
        for name in ("change_steps", "change_after"):
            if name in texts:
                texts["change_at"] = texts["change_at"].where(texts[name] == "–", "–")
        levels = {name: column.to_dict() for name, column in texts.items()}
        for name in [each for each in levels if each.endswith("_per_section")]:
            plain = levels[name.removesuffix("_per_section")]
            own = {key: text for key, text in levels.pop(name).items() if text != "–"}
            short = {key: re.sub(r" \(#\w+\)$", "", text) for key, text in own.items()}
            plain.update(short if len(set(short.values())) == len(set(own.values())) else own)
        families = [get_family(name) for name in self._designs.family.unique()]
        for name, parameter in (
            each for f in families for each in f.named("violation", "known").items()
        ):
            at_default = {"–", show_level(parameter.default)}
            if name != "mean" and set(levels.get(name, {None: None}).values()) <= at_default:
                del levels[name]
        noises = {name: p.default for f in families for name, p in f.named("violation").items()}
        defaults = {name: show_level(value) for name, value in noises.items()}
        return _with_changes_joined(_with_noises_joined(levels, defaults))

    def at_main_level(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows.alpha == self.main_alpha]

    def procedures(self, rows: pd.DataFrame, *, searches: bool = False) -> pd.Series:
        """Whether each row is of a whole procedure, or of a search."""
        own = (
            s for s in self.study.statistics if s.procedure and (s.procedure.search or not searches)
        )
        return rows.statistic_id.isin([each.id for each in own])

    def names(self, rows: pd.DataFrame, most: int | None = 4) -> str:
        return listed((self.labels[each].text for each in rows.statistic_id.unique()), most)

    def factors(self, rows: pd.DataFrame) -> Factors:
        conditions, varying, fixed = rows.condition.unique(), [], []
        for name, level in self.levels.items():
            values = {level[each] for each in conditions}
            if len(values) > 1:
                varying.append(name)
            elif values and values != {"–"}:
                fixed.append(name)
        # The length comes last among the model's factors, as it does in the grid.
        for names in (varying, fixed):
            names.sort(key=lambda name: 2 if name.startswith("change_") else name == "length")
        return Factors(varying, self.describe(conditions[0], fixed) if fixed else "")

    def describe(self, condition: str, factors: Sequence[str]) -> str:
        named = ((name, self.levels[name][condition]) for name in factors)
        return ", ".join(in_words(name, text) for name, text in named if text != "–")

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
        parts.append("exact" if self.exact else replicates_behind(rows, "replicate"))
        return "; ".join(filter(None, parts))

    def or_supplied(self) -> str:
        """What follows a mention of the asymptotic critical value."""
        own = (s.reject_above is not None or s.critical_values for s in self.study.statistics)
        return ", or at the one supplied" * any(own)

    def caption(self, subject: str, rows: pd.DataFrame) -> str:
        """One that can be read without the text."""
        setup = self.setup(rows)
        return f"{subject} {setup[0].upper()}{setup[1:]}. {self.legend()}"

    def legend(self) -> str:
        meanings = ["K is the number of sections in a sequence"]
        if any(each.lambda_ is not None for each in self.study.statistics):
            meanings.append("T(λ) the power divergence statistic")
        if any("LR" in each.text.split() for each in self.labels.values()):
            meanings.append("LR the likelihood ratio")
        return f"{listed(meanings)}."


def replicates_behind(rows: pd.DataFrame, noun: str) -> str:
    """Rows that rest on none show no number."""
    counts = rows.replicates[rows.replicates > 0].tolist() or [0]
    ends = dict.fromkeys([min(counts), max(counts)])
    return f"{' to '.join(f'{each:,}' for each in ends)} {noun}{'s' * (max(counts) != 1)}"


def _with_noises_joined(levels: Levels, defaults: dict[str, str]) -> Levels:
    """Noises that are tried one at a time make one factor, and not a grid that is mostly empty."""
    names = [name for name in levels if name in defaults and len(set(levels[name].values())) > 1]
    rows = {c: tuple(levels[name][c] for name in names) for c in levels["family"]}
    full = math.prod(len(set(levels[name].values())) for name in names)
    if "noise" in levels or len(set(rows.values())) == full:
        return levels

    def show(row: tuple[str, ...]) -> str:
        used = ((n, t) for n, t in zip(names, row, strict=True) if t not in ("–", defaults[n]))
        words = (f"t({text})" if name == "df" else in_words(name, text) for name, text in used)
        return f"{', '.join(words) or 'plain'} noise"

    kept = {name: level for name, level in levels.items() if name not in names}
    return kept | {"noise": {condition: show(row) for condition, row in rows.items()}}


def _with_changes_joined(levels: Levels) -> Levels:
    """So do changes of different shapes."""
    names = [name for name in levels if name.startswith("change_")]
    rows = {c: [(n, levels[n][c]) for n in names if levels[n][c] != "–"] for c in levels["family"]}
    if len({tuple(name for name, _ in row) for row in rows.values() if row}) < 2:
        return levels
    texts = {c: ", ".join(in_words(*each) for each in row) or "–" for c, row in rows.items()}
    return {name: each for name, each in levels.items() if name not in names} | {"change_": texts}
