"""Binary segmentation."""

import contextlib
import heapq
from collections.abc import Callable
from typing import NamedTuple

from mcsim.errors import NoCandidateError


class Split(NamedTuple):
    """A change that a test found, with the evidence for it."""

    p_value: float
    statistic: float
    location: int


def binary_search(
    length: int, test: Callable[[int, int], Split | None], max_changes: int | None
) -> tuple[dict[tuple[int, int], int], bool]:
    """Where each stretch was split, and whether `max_changes` left a significant change out.

    The strongest evidence is acted on first, so `max_changes` keeps the clearest changes.
    """
    waiting: list[tuple[float, float, int, int, int]] = []

    def examine(start: int, stop: int) -> None:
        if split := test(start, stop):
            heapq.heappush(waiting, (split.p_value, -split.statistic, start, stop, split.location))

    examine(0, length)
    splits: dict[tuple[int, int], int] = {}
    while waiting and len(splits) != max_changes:
        start, stop, location = heapq.heappop(waiting)[2:]
        splits[start, stop] = location
        for side in [(start, location), (location, stop)]:
            with contextlib.suppress(NoCandidateError):
                examine(*side)
    return splits, bool(waiting)
