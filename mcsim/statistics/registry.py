"""The registry of built-in statistics."""

from mcsim.statistics.likelihood import LIKELIHOOD_STATISTICS

STATISTICS = {each.name: each for each in (*LIKELIHOOD_STATISTICS,)}
