"""What a reader calls a study's statistics, parameters and families."""

import json
import re
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsim.reports.document import Cell
from mcsim.statistics.statistic import Statistic
from mcsim.text import printable, show_number
from mcsim.values import as_written

_LONGEST_VALUE = 36
_MOST_SPELT_STEPS = 2

_FACTORS = {
    "length": "K",
    "theta": "θ",
    "probs": "probabilities",
    "cov": "covariance",
    "ar": "AR",
    "ma": "MA",
    "garch": "GARCH",
    "known_variance": "known variance",
    "outlier_scale": "outlier scale",
    "change_at": "change at",
    "change_after": "change after",
    "change_over": "over",
    "change_until": "until",
    "change_steps": "changes",
}
_AXES = {
    "change_after": "sections before the change",
    "change_until": "end of the change",
    "length": "length K (sections)",
    "trials": "trials a section",
    "df": "degrees of freedom of the t noise",
    "ar": "AR(1) coefficient",
    "ma": "MA(1) coefficient",
    "outliers": "share of outliers",
    "change_at": "place of the change (share of K)",
    "change_over": "duration of the change",
}
_PHIS = {"jensen_shannon": "Jensen–Shannon", "triangular": "Triangular"}
_OPTIONS = {"bartlett": "Bartlett", "ar1": "AR(1) variance"}


def listed(names: Iterable[str], most: int | None = None) -> str:
    names = list(names)
    if most and len(names) > most + 1:
        names[most:] = [f"{len(names) - most:,} others"]
    if len(names) == 1:
        return names[0]
    if any(", " in re.sub(r"\[.*\]|\(.*\)", "", each) for each in names):
        return f"{'; '.join(names[:-1])}; and {names[-1]}"
    return f"{', '.join(names[:-1])} and {names[-1]}"


def factor_name(column: str) -> str:
    name = printable(column.rstrip("_"))
    if name.startswith("change_") and name not in _FACTORS:
        return f"{factor_name(name.removeprefix('change_'))} after"
    return _FACTORS.get(name, name)


def axis_name(column: str) -> str:
    name = factor_name(column)
    return _AXES.get(column, f"{name} the change" if name.endswith(" after") else name)


def family_name(name: str) -> str:
    words = re.sub("^mv", "multivariate ", name).replace("_", " ")
    return words.title() if name in ("poisson", "bernoulli") else words


def in_words(column: str, level: str) -> str:
    """A factor at one of its levels, as it stands in a sentence."""
    name = factor_name(column)
    if column == "family":
        return f"{level} model"
    if column in ("noise", "change_", "change_steps"):
        return level
    if column == "known_variance":
        return f"{'known' if level == 'yes' else 'estimated'} variance"
    if column == "trials":
        return f"{level} trial{'s' * (level != '1')}"
    if column.startswith("change_") and name.endswith(" after") and column != "change_after":
        return f"{name.removesuffix(' after')} to {level}"
    return f"{name} = {level}" if len(name) == 1 else f"{name} {level}"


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
        value = f"{value[: _LONGEST_VALUE - 8]}… {_mark(value)}"
    return printable(value)


def _mark(text: str) -> str:
    """Tells apart values that are too long to show."""
    return f"#{zlib.crc32(text.encode()) % 16**5:05x}"


def show_steps(column: pd.Series, nulls: pd.Series) -> pd.Series:
    """From their JSON: a few steps in full, and otherwise their number."""

    def show(text: str) -> str:
        if len(steps := json.loads(text)) > _MOST_SPELT_STEPS:
            return f"{len(steps)} changes"
        keys = (sorted(step, key=lambda key: key in ("at", "after", "over")) for step in steps)
        return ", then ".join(
            " ".join(f"{key} {show_level(json.dumps([step[key]]))[1:-1]}" for key in own)
            for step, own in zip(steps, keys, strict=True)
        )

    shown = column.map({text: show(text) for text in column.dropna().unique()})
    alike = shown.notna() & pd.DataFrame({"shown": shown, "null": nulls}).duplicated(keep=False)
    return shown.mask(alike, shown + " " + column.map(_mark, na_action="ignore")).fillna("–")


def _show_lambdas(lambdas: set[float]) -> dict[float, str]:
    """Beside 2/3, a half is 1/2 too."""
    if not any("/" in show_number(each) for each in lambdas):
        return {each: show_number(each) for each in lambdas}
    fractions = {each: as_written(each) for each in lambdas}
    return {x: str(f) if 1 < f.denominator <= 10 else show_number(x) for x, f in fractions.items()}


def statistic_labels(statistics: Sequence[Statistic], *, as_typed: bool = False) -> dict[str, Cell]:
    """By id. Options are named only where they tell statistics apart, or are off their defaults.

    `as_typed` keeps the names of the config, for the terminal.
    """
    lambdas = _show_lambdas({each.lambda_ for each in statistics if each.lambda_ is not None})

    def differs(values: Iterable[Any]) -> bool:
        return len(set(values) - {None}) > 1

    shown = {
        name: differs(getattr(each, name) for each in statistics)
        for name in ("trim", "trim_rounding", "boundary")
    }
    procedures = [each.procedure for each in statistics if each.procedure]
    shown["resamples"] = len(set(procedures)) > len({(p.p_value, p.search) for p in procedures})
    shown["p_value"] = differs(each.p_value for each in procedures if each.search)
    labels = {}
    for each in statistics:
        text = printable(each.phi or each.name)
        if each.lambda_ is not None:
            text = f"T({lambdas[each.lambda_].replace('-', '-' if as_typed else '−')})"
        elif not (as_typed or each.fingerprint):
            text = _PHIS.get(each.phi or "") or each.definition.title or text
        words = ", ".join(_option_words(each, shown))
        labels[each.id] = Cell(f"{text} [{words}]" if words else text)
    return labels


def _option_words(statistic: Statistic, shown: dict[str, bool]) -> list[str]:
    trim, procedure = statistic.trim, statistic.procedure
    words: list[object] = [
        shown["trim"] and trim is not None and f"trim {show_number(trim)}",
        shown["trim_rounding"] and statistic.trim_rounding == "outward" and "outward",
        shown["boundary"] and statistic.boundary == "skip" and "skip",
    ]
    for option, value in statistic.options.items():
        if option.key == "critical_value":
            words.append(f"above {show_number(value)}")
        else:
            is_family = option.key == "family"
            words.append(f"as {family_name(value)}" if is_family else _OPTIONS.get(value, value))
    if procedure:
        words += [
            procedure.search and f"{procedure.search} search",
            (shown["p_value"] or not procedure.search) and procedure.p_value,
            shown["resamples"] and procedure.resamples and f"{procedure.resamples} resamples",
        ]
    return [each for each in words if isinstance(each, str)]
