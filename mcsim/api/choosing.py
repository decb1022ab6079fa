"""The options that `test` and `segment` fill in when no family is given."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mcsim.analysis.choice import (
    SEVERAL_COLUMNS,
    Diagnosis,
    diagnose,
    explain,
    family_told,
    share_a_total,
)
from mcsim.analysis.observations import is_two_level_text
from mcsim.api.sequences import read_series
from mcsim.api.statistics import read_statistic
from mcsim.families import get_family
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.searches import can_search
from mcsim.procedures.series import Series
from mcsim.statistics.statistic import Statistic
from mcsim.values import one_of, read_option

# With any of these the user has tests in mind, which only a binary search makes.
_OF_TESTS = ("trim", "trim_rounding", "boundary")


class Choice(NamedTuple):
    series: Series
    options: dict[str, str]
    because: str


def choose(x: Any, options: Mapping[str, Any], allowed: Any, searches: list[str]) -> Choice:
    """What the user gave is kept, and the rest is chosen to suit it.

    `searches` are in order of preference, and there are none for a test of one change.
    """
    statistic = read_statistic(options)
    given = read_option(options, "p_value", one_of(P_VALUES))
    told = family_told(options, several=_has_several_columns(x))
    if not told and is_two_level_text(x, options.get("missing")):
        told = "bernoulli", "the values have two levels"
    series = read_series(x, told[0] if told else "normal_mean", options, allowed)
    if told == SEVERAL_COLUMNS and share_a_total(series.data):
        told = "multinomial", "the columns are counts with one total"
        series = read_series(x, told[0], options, allowed)
    series.prepared()  # refuses columns that repeat each other
    diagnosis = diagnose(
        series,
        told[1] if told else None,
        allow_trend=_suits_a_trend(statistic, given, len(series)),
        insist_on_counts=given == "exact",
    )
    series = diagnosis.series
    several_changes = bool(searches)
    if len(searches) != 1 and (not searches or any(options.get(o) is not None for o in _OF_TESTS)):
        searches = ["binary"]
    ways = [
        (method, search)
        for method in ([given] if given else _p_values(diagnosis, several_changes=several_changes))
        for search in searches
    ]
    # If none will do, the first p-value is refused later, with the last search's reason.
    design = (series.family, series.prepared()[1], statistic)
    possible = ((method, each) for method, each in ways if can_search(each, *design, method))
    method, search = next(possible, (ways[0][0], searches[-1]))
    chosen = {"family": series.family.name, "p_value": method}
    return Choice(
        series, chosen | {"search": search} if several_changes else chosen, explain(diagnosis)
    )


def _p_values(diagnosis: Diagnosis, *, several_changes: bool) -> list[str]:
    """In order of preference. One outlier would set a permutation's penalty for all changes."""
    if diagnosis.dependent:
        return ["robust", "permutation"]
    if not diagnosis.misfit:
        return ["simulated"]
    series = diagnosis.series
    clips_outliers = series.data.shape[1] == 1 and series.family.name != "normal"
    return (
        ["robust", "permutation"]
        if several_changes and clips_outliers
        else ["permutation", "robust"]
    )


def _suits_a_trend(statistic: Statistic, method: str | None, length: int) -> bool:
    family = get_family("normal_trend")
    setting = family.setting(length, 1, {})
    return can_search("binary", family, setting, statistic, method or "simulated")


def _has_several_columns(x: Any) -> bool:
    if hasattr(x, "shape"):
        return len(x.shape) > 1 and x.shape[1] > 1
    first: Any = x[0] if isinstance(x, list | tuple) and x else None
    return hasattr(first, "__len__") and not isinstance(first, str) and len(first) > 1
