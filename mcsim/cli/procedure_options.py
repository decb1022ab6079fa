"""The flags that choose a p-value and a search."""

from typing import Annotated

from mcsim.cli import common
from mcsim.cli.common import Text, option


def p_value_options(
    alpha: Annotated[Text, option("A", "The level. Default: 0.05.")] = None,
    p_value: Annotated[
        Text,
        option("P", "simulated (default), permutation, robust, exact, asymptotic or estrella."),
    ] = None,
    replicates: Annotated[
        Text, option("N", "How many to resample. Default: 9,999, or fewer.")
    ] = None,
    seed: common.Seed = None,
    confidence: Annotated[
        Text, option("X", "Of the interval for the location. Default: 0.95.")
    ] = None,
) -> None:
    """Only its signature is used."""


def search_options(
    search: Annotated[Text, option("S", "binary (the default with --family) or optimal.")] = None,
    min_size: Annotated[Text, option("N", "The fewest sections in a segment. Default: 1.")] = None,
    max_changes: Annotated[Text, option("N", "Keep the N clearest changes at most.")] = None,
) -> None:
    """Only its signature is used."""
