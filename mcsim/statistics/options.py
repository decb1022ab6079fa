"""The options that any statistic may be given, in a config, as keywords and as flags."""

from typing import Any, NamedTuple

from mcsim.families import FAMILIES
from mcsim.statistics.aggregates import AGGREGATES
from mcsim.statistics.variances import VARIANCES
from mcsim.values import Reader, one_of, within

DIRECTIONS = {"two_sided": 0, "increase": 1, "decrease": -1}


class Option(NamedTuple):
    """At its default it is no part of an id, and a study that never sets it has no such column."""

    key: str
    attribute: str  # of a Statistic
    column: str  # of a summary
    default: Any
    read: Reader
    choices: tuple[str, ...] = ()  # none for a number
    studies_only: bool = False


def _choice(key: str, names: Any, column: str = "") -> Option:
    return Option(key, key, column or key, next(iter(names)), one_of(names), tuple(names))


OPTIONS = (
    _choice("aggregate", AGGREGATES, "aggregate_"),
    _choice("variance", VARIANCES),
    _choice("alternative", DIRECTIONS),
    Option("family", "family", "assumed_family", None, one_of(FAMILIES), tuple(FAMILIES), True),
    Option(
        "critical_value", "reject_above", "critical_value", None, within(-1e250, 1e250), (), True
    ),
)
