"""What a study found, in a few sentences: the gravest first."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mcsim.reports import numbers
from mcsim.reports.document import Table, refer_to
from mcsim.reports.view import StudyView
from mcsim.summary.power import Z95
from mcsim.summary.verdicts import BAND


def findings(view: StudyView, critical_values: Sequence[Table] = ()) -> list[str]:
    """Paragraphs. `critical_values` are the numbered tables that hold them."""
    paragraphs = [
        [*_about_sizes(view), *_about_critical_values(view, critical_values)],
        [*_about_power(view), *_about_searches(view)],
    ]
    if not view.nulls.verdict.isin(["liberal", "conservative"]).any():
        paragraphs.reverse()
    nothing = f"Nothing has been computed yet{' at this level' * view.at_other_levels}."
    if view.summary.empirical_quantile.notna().any() or view.summary.rejection_rate.notna().any():
        nothing = "The designs with no change have not been computed yet."
    return [" ".join(each) for each in paragraphs if each] or [nothing]


def _subject(view: StudyView, rows: pd.DataFrame, singular: str, plural: str) -> str:
    count = rows.statistic_id.nunique()
    names = f"All {count} tests" if count == len(view.labels) > 2 else view.names(rows)
    return f"{names} {singular if count == 1 else plural}"


def _in_designs(view: StudyView, rows: pd.DataFrame) -> str:
    counts, total = rows.groupby("statistic_id").condition.nunique(), view.nulls.condition.nunique()
    if counts.min() == total:
        return ""
    if counts.max() == total:
        return " in one or more designs"
    return f" in {'up to ' * (counts.nunique() > 1)}{counts.max():,} of the {total:,} designs"


def _extreme(view: StudyView, rows: pd.DataFrame, *, largest: bool) -> str:
    """The size that is farthest from its level: the main one, if that is among these rows."""
    shown = main if len(main := view.at_main_level(rows)) else rows
    ratios = shown.rejection_rate / shown.alpha
    row = next(shown.loc[[ratios.idxmax() if largest else ratios.idxmin()]].itertuples())
    owner = f" of {view.labels[row.statistic_id].text}" * (rows.statistic_id.nunique() > 1)
    verb = "is" if len(shown) == 1 else "reaches" if largest else "falls to"
    size = numbers.rate(row).replace(">", "over ").replace("<", "under ")
    design = view.describe(row.condition, view.factors(view.nulls).varying)
    return (
        f"at a nominal {row.alpha:g}, the size{owner} {verb} {size}{f' ({design})' * bool(design)}"
    )


def _always(rows: pd.DataFrame, holds: pd.Series) -> pd.DataFrame:
    """The rows of the statistics for which it holds in every row."""
    return rows[~rows.statistic_id.isin(rows.statistic_id[~holds])]


def _about_sizes(view: StudyView) -> Iterator[str]:
    rows = view.nulls[view.nulls.rejection_rate.notna()]
    liberal, conservative = (rows[rows.verdict == each] for each in ("liberal", "conservative"))
    cells = (set(zip(e.condition, e.statistic_id, strict=True)) for e in (liberal, conservative))
    levels = " at some levels" * bool(set.intersection(*cells))
    if len(liberal):
        yield (
            f"{_subject(view, liberal, 'rejects', 'reject')} too often{levels}"
            f"{_in_designs(view, liberal)}: {_extreme(view, liberal, largest=True)}."
        )
    # An interval that reaches above the band leaves it open.
    every = view.nulls
    safe = _always(every, every.rejection_high <= BAND[1] * every.alpha)
    if len(safe) == len(every):
        yield "No test rejects too often."
    elif len(safe) == len(rows) > 0:
        yield f"{_subject(view, safe, 'does', 'do')} not reject too often."
    elif len(safe) and len(liberal):
        yield f"{_subject(view, safe, 'never does', 'never do')}."
    if len(conservative):
        yield (
            f"{_subject(view, conservative, 'is', 'are')} conservative{levels}"
            f"{_in_designs(view, conservative)}, which costs power: "
            f"{_extreme(view, conservative, largest=False)}."
        )
    if len(accurate := _always(every, every.verdict == "accurate")):
        yield f"{_subject(view, accurate, 'stays', 'stay')} within a tenth of the nominal level."
    yield from about_undecided(view)


def about_undecided(view: StudyView) -> Iterator[str]:
    rows = view.nulls[view.nulls.rejection_rate.notna()]
    if (open_rows := rows[rows.verdict == "undecided"]).empty:
        return
    count, needed = len(open_rows), open_rows.replicates_needed.dropna()
    which = f"{count:,} of the {len(rows):,} sizes" if count < len(rows) else "the sizes"
    which = f"a size of {view.names(open_rows)} is" if count == 1 else f"{which} are"
    advice = ""
    if len(needed):
        enough = int(needed.quantile(0.75, interpolation="higher"))
        share = "it" if count == 1 else "them" if enough == needed.max() else "most"
        advice = f"; about {enough:,} in all should settle {share}"
    yield f"More replicates are needed to tell whether {which} within a tenth of the level{advice}."


def _about_critical_values(view: StudyView, tables: Sequence[Table]) -> Iterator[str]:
    rows = view.nulls[view.nulls.empirical_quantile.notna()]
    if tables and np.isfinite(rows.empirical_quantile).any():
        yield f"The critical values that hold each level are in {refer_to(tables)}."
    if len(infinite := rows[rows.empirical_quantile == math.inf]):
        yield (
            f"{_subject(view, infinite, 'is', 'are')} infinite so often"
            f"{_in_designs(view, infinite)} that no critical value holds the level; "
            "try boundary: skip."
        )
    if len(lawless := rows[rows.rejection_low.isna()]):
        yield (
            f"{_subject(view, lawless, 'has', 'have')} no limit law here, and so no size; "
            "a p_value or a critical_value would give one."
        )


def _comparable(rows: pd.DataFrame, value: str) -> pd.DataFrame:
    """Means compare only over the same conditions, which an unfinished run may not have."""
    known = rows[rows[value].notna()]
    tests = known.groupby("condition").statistic_id.transform("size")
    return known[tests == known.statistic_id.nunique()]


def _ranking(view: StudyView, rows: pd.DataFrame, value: str, error: str) -> str:
    """The highest and the lowest of the statistics' means over the conditions."""
    own = rows.groupby("statistic_id", sort=False)
    means = own[value].mean().sort_values(ascending=False, kind="stable")
    errors = own[error].apply(lambda each: math.hypot(*each) / len(each))
    count = rows.condition.nunique()
    over = f"averaged over the {count:,} cases, " * (count > 1)
    best, worst = (view.labels[each].text for each in means.index[[0, -1]])
    high, low = (numbers.share(each) for each in means.iloc[[0, -1]])
    if len(means) == 1:
        return f"{over}is {high} for {best}"
    # Tests see the same replicates, so these errors overstate that of a difference.
    margins = Z95 * np.hypot(errors[means.index], errors[means.index[0]])
    close = means.index[means.iloc[0] - means <= margins]
    if len(close) == len(means):
        span = high if high == low else f"{low} to {high}"
        return f"{over}is {span}, with no {'clear ' * (not view.exact)}difference between the tests"
    rivals = rows[rows.statistic_id.isin(close[1:])]
    near = "equal to it" if view.exact else "within its error"
    within = f", with {view.names(rivals, 2)} {near}," if len(rivals) else ""
    return f"{over}is highest for {best} ({high}){within} and lowest for {worst} ({low})"


def _sentence(subject: str, ranking: str) -> str:
    return f"{subject}{',' * (not ranking.startswith('is '))} {ranking}."


def _about_power(view: StudyView) -> Iterator[str]:
    rows, alpha = view.at_main_level(view.changes), view.main_alpha
    for value, level in [("randomized_power", "exactly"), ("adjusted_power", "at most")]:
        if len(known := _comparable(rows, value)):
            which = "every test" if known.statistic_id.nunique() > 1 else "the test"
            subject = f"With {which} held to a size of {level} {alpha:g}, power"
            yield _sentence(subject, _ranking(view, known, value, f"{value}_se"))
            break
    tests = rows[view.procedures(rows) & ~view.procedures(rows, searches=True)]
    if len(tests := _comparable(tests, "rejection_rate")):
        subject = f"At a nominal {alpha:g}, whatever a procedure's true size, power"
        yield _sentence(subject, _ranking(view, tests, "rejection_rate", "rejection_se"))


def _about_searches(view: StudyView) -> Iterator[str]:
    rows = view.at_main_level(view.changes)
    if "right_count_rate" in rows and len(rows := _comparable(rows, "right_count_rate")):
        subject = f"At a nominal {view.main_alpha:g}, the share with the true number of changes"
        yield _sentence(subject, _ranking(view, rows, "right_count_rate", "right_count_se"))


def about_infinities(view: StudyView) -> list[str]:
    rows = view.at_main_level(view.summary)
    rules, notes = {"reject": "Those reject.", "skip": "Those candidates are skipped."}, []
    for boundary, own in rows[rows.infinite_rate > 1e-9].groupby("boundary"):
        worst = next(own.nlargest(1, "infinite_rate").itertuples())
        share = f"{100 * worst.infinite_rate:.3g}% of sequences"
        share += "" if view.exact else f" ({worst.n_infinite:,} of {worst.replicates:,})"
        design = view.describe(worst.condition, view.factors(view.summary).varying)
        where = f", most often with {design}" * bool(design)
        rule = "" if view.procedures(own).any() and boundary == "reject" else rules[boundary]
        notes.append(f"Infinite values of {view.names(own)} occur in up to {share}{where}. {rule}")
    return [each.strip() for each in notes]
