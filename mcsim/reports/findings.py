"""What a study found, in plain words."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from mcsim.reports import numbers
from mcsim.reports.document import Bullets, Part
from mcsim.reports.view import StudyView
from mcsim.summary.verdicts import BAND

_MOST_LISTED = 4


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def findings(view: StudyView) -> list[Part]:
    rows = view.nulls[view.nulls.empirical_quantile.notna()]
    if rows.empty:
        return ["Nothing has been computed yet."]
    main = rows[rows.alpha == view.main_alpha]
    bullets = [_about_statistic(view, own) for _, own in main.groupby("statistic_id", sort=False)]
    return [
        *_about_levels(view, rows),
        f"At a nominal {view.main_alpha:g}:",
        Bullets(bullets),
        *_about_power(view),
    ]


def _about_levels(view: StudyView, rows: pd.DataFrame) -> list[str]:
    rows = rows[rows.rejection_rate.notna()]
    if rows.empty:
        return []
    standing: dict[str, list[str]] = {"liberal": [], "unsure": [], "conservative": [], "holds": []}
    for statistic, own in rows.groupby("statistic_id", sort=False):
        if (own.verdict == "liberal").any():
            kind = "liberal"
        elif (own.rejection_rate > BAND[1] * own.alpha).any():
            kind = "unsure"
        else:
            kind = "conservative" if (own.verdict == "conservative").any() else "holds"
        standing[kind].append(view.labels[statistic].text)
    phrases = {
        "liberal": "Rejecting too often, for some design or level: {}.",
        "unsure": "Possibly rejecting too often (more replicates would tell): {}.",
        "conservative": (
            "Holding the level, but at times rejecting too rarely, which costs power: {}."
        ),
        "holds": "With no sign of missing the level: {}.",
    }
    sentences = [phrases[kind].format(listed(names)) for kind, names in standing.items() if names]
    if not standing["liberal"] and not standing["unsure"]:
        sentences.insert(0, "No test rejects too often at its asymptotic critical value.")
    return [" ".join(sentences)]


def _about_statistic(view: StudyView, rows: pd.DataFrame) -> str:
    name, varying = view.labels[rows.statistic_id.iloc[0]].text, view.factors(view.nulls).varying

    def at(row: Any) -> str:
        return f" at {view.describe(row.condition, varying)}" if varying else ""

    if rows.rejection_rate.isna().all():
        size = f"{name} has no asymptotic critical value."
    elif len(rows) == 1:
        row = next(rows.itertuples())
        size = f"{name} has size {numbers.rate(row)} ({row.verdict})."
    else:
        ordered = list(rows.sort_values("rejection_rate", kind="stable").itertuples())
        counts = rows.verdict.value_counts()
        verdicts = listed(f"{verdict} in {count}" for verdict, count in counts.items())
        verdicts = f"{counts.index[0]} in all" if len(counts) == 1 else verdicts
        low, high = (f"{numbers.rate(row)}{at(row)}" for row in (ordered[0], ordered[-1]))
        size = (
            f"{name} has sizes from {low} to {high}. It is {verdicts} of the {len(rows)} designs."
        )
    finite = [row for row in rows.itertuples() if math.isfinite(row.empirical_quantile)]
    advice, limits = "", {numbers.asymptotic(row) for row in finite} - {"–"}
    instead = f" in place of {limits.pop()}" if len(limits) == 1 else ""
    if 0 < len(finite) <= _MOST_LISTED:
        advice = f" Use {listed(numbers.quantile(row) + at(row) for row in finite)}{instead}."
    elif finite:
        finite.sort(key=lambda row: row.empirical_quantile)
        span = f"{numbers.quantile(finite[0])} to {numbers.quantile(finite[-1])}"
        advice = f" Use the design's own critical value ({span}){instead}."
    if len(finite) < len(rows):
        advice += (
            f" In {len(rows) - len(finite)} of them it is infinite so often that no critical value "
            "holds the level; try boundary: skip."
        )
    return size + advice


def _about_power(view: StudyView) -> list[str]:
    rows = view.changes[
        (view.changes.alpha == view.main_alpha) & view.changes.adjusted_power.notna()
    ]
    if rows.empty:
        return []
    means = (
        rows.groupby("statistic_id", sort=False).adjusted_power.mean().sort_values(ascending=False)
    )
    shown = [f"{mean:.2f} for {view.labels[each].text}" for each, mean in means.items()]
    shown = shown if len(shown) <= 8 else [*shown[:4], f"at the lowest {shown[-1]}"]
    count = rows.condition.nunique()
    over = f", averaged over the {count} changes," if count > 1 else ""
    return [
        "With each test held to that level by its own critical value, "
        f"power{over} is {listed(shown)}."
    ]


def about_infinities(view: StudyView) -> list[str]:
    rows = view.summary[
        (view.summary.infinite_rate > 1e-9) & (view.summary.alpha == view.main_alpha)
    ]
    varying, notes = view.factors(view.summary).varying, []
    rules = {"reject": "Those reject.", "skip": "Those candidates are skipped."}
    for boundary, own in rows.groupby("boundary"):
        worst = next(own.nlargest(1, "infinite_rate").itertuples())
        names = listed(view.labels[each].text for each in own.statistic_id.unique())
        share = f"{100 * worst.infinite_rate:.3g}% of sequences"
        share += "" if view.exact else f" ({worst.n_infinite:,} of {worst.replicates:,})"
        where = f", most often at {view.describe(worst.condition, varying)}" if varying else ""
        notes.append(f"Infinite values of {names} occur in up to {share}{where}. {rules[boundary]}")
    return notes
