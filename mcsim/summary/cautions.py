"""What a reader of a summary must be told."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator

import pandas as pd

from mcsim.config.assumptions import assumed
from mcsim.config.study import Study
from mcsim.statistics.statistic import Statistic
from mcsim.summary.procedure_rows import COUNT_RATES
from mcsim.text import printable

_FEWEST_IN_TAIL = 10


def cautions(
    study: Study,
    own: pd.DataFrame,
    summary: pd.DataFrame,
    *,
    complete: bool,
    uneven: Collection[str] = (),
    sharded: bool = False,
) -> list[str]:
    """`own` is at the study's levels, and `summary` at those that are shown."""
    found = []
    if not complete:
        fix = "Merge all its shards once they have run" if sharded else "Run it again to go on"
        found.append(f"This run is incomplete: {_shortfall(study, own)}. {fix}.")
    found += design_cautions(study, uneven)
    if study.method == "exact":
        return found
    if any(each.procedure for each in study.statistics) and (
        others := set(summary.alpha) - set(study.alphas)
    ):
        levels = ", ".join(f"{each:g}" for each in sorted(others)[:5])
        found.append(
            "A statistic with a p_value or a search is decided only at the levels of the config. "
            f"Add alpha {levels} to it and run again."
        )
    counts = summary.replicates
    thin = summary[(counts > 0) & (counts * summary.alpha < _FEWEST_IN_TAIL - 1e-9)]
    if len(thin):
        alpha, fewest = thin.alpha.min(), int(thin.replicates.min())
        found.append(
            f"alpha {alpha:g} is too small for {fewest:,} replicate{'s' * (fewest != 1)}: fewer "
            f"than {_FEWEST_IN_TAIL} are expected to reject. Use at least "
            f"{math.ceil(_FEWEST_IN_TAIL / alpha - 1e-9):,}."
        )
    for name, rows in summary[summary.n_undefined > 0].groupby("statistic"):
        found.append(
            f"{name} is undefined (NaN) in up to {rows.n_undefined.max():,} replicates of a "
            "condition. They do not reject."
        )
    if complete and (error := missed_precision(study, own)):
        found.append(
            f"The limit of {study.replicates:,} replicates left standard errors of up to "
            f"{error:.2g}, above the {study.target_se:g} asked for. Raise max."
        )
    if len(unknown := summary[summary.rejection_rate.isna() & summary.rejection_low.notna()]):
        levels = ", ".join(f"{each:g}" for each in unknown.alpha.unique()[:5])
        found.append(
            f"With keep: summary, some rejection rates at alpha {levels} are known only to lie "
            "between rejection_low and rejection_high. Add the level to the config and run again."
        )
    return found


def missed_precision(study: Study, summary: pd.DataFrame) -> float | None:
    """The largest standard error, if `max` stopped a run before all were as small as was asked."""
    names = ["rejection_se", *["adjusted_power_se"] * study.precise_power]
    names += [name.replace("_rate", "_se") for name in COUNT_RATES if name in summary]
    largest = float(summary[names].max().max())
    return largest if study.target_se and largest > study.target_se else None


def design_cautions(study: Study, uneven: Collection[str]) -> list[str]:
    return [*_uneven_nulls(study, uneven), *_changes_outside_trim(study)]


def _uneven_nulls(study: Study, uneven: Collection[str]) -> Iterator[str]:
    for name in dict.fromkeys(each.generator for each in study.conditions if each.id in uneven):
        yield (
            f"The generator {printable(str(name))} draws data whose level or spread changes along "
            "the sequence where the config has no change. Those rows are summarised as a null, "
            "but their sizes and quantiles are not a null's. Put the change under change:, and "
            "have the generator draw it from there."
        )


def _changes_outside_trim(study: Study) -> Iterator[str]:
    """One caution for each trim, with its first case."""
    cases: dict[float | None, list[str]] = defaultdict(list)
    trims = {(s.trim, s.trim_rounding, s.family): s for s in study.statistics if _is_trimmed(s)}
    for condition in (each for each in study.conditions if each.locations):
        for (trim, *_), statistic in trims.items():
            kept = statistic.candidates(assumed(condition, statistic)[1])
            cases[trim] += [
                f"after section {location} of {condition.length} lies outside the candidates, "
                f"{kept[0]} to {kept[-1]}"
                for location in condition.locations or ()
                if location not in kept
            ]
    for trim, own in cases.items():
        if own := list(dict.fromkeys(own)):
            others = f" (as in {len(own) - 1:,} more cases)" if len(own) > 1 else ""
            yield (
                f"The true change {own[0]}, that trim {trim:g} leaves{others}. A trimmed test "
                "cannot locate it, and loses power. Lower trim, or move the change."
            )


def _is_trimmed(statistic: Statistic) -> bool:
    """A search looks beyond the trim."""
    return bool(statistic.trim) and not (statistic.procedure and statistic.procedure.search)


def _shortfall(study: Study, summary: pd.DataFrame) -> str:
    if study.method == "exact":
        return f"{summary.empirical_quantile.count():,} of {len(summary):,} rows are computed"
    done = summary.groupby("condition").replicates.min().sum()
    if study.target_se:
        return f"{done:,} replicates are stored, short of the precision asked for"
    return f"{done:,} of {study.replicates * len(study.conditions):,} replicates are stored"
