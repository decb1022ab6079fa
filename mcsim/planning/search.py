"""The least length at which a power is reached, where power need not rise with the length."""

import itertools
import math

import numpy as np
from scipy import special

from mcsim.planning.curve import Curve, Point
from mcsim.planning.request import ladder

# Among lengths below this, a design may fit one and neither of its neighbours.
_SHORT = 64
# Lengths looked at beyond the last one that falls short, for another that does.
_LOOK_AHEAD = 20
# The curve is drawn at these multiples of the planned length, with this share of the replicates.
_DRAWN = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.2, 1.45, 1.7, 2)
DRAWN_SHARE = 1 / 4


def least_length(curve: Curve) -> int | None:
    """Each gap of the ladder is halved for as long as the power could be reached within it."""
    if not curve.design.changes_anything:
        curve.at(curve.design.example.length)
        return None
    while True:
        gaps = itertools.pairwise(ladder(curve.request.max_length))
        length = next(filter(None, (_first_within(curve, *gap) for gap in gaps)), None)
        if length is None or _reaches(curve, curve.at(length, 1)):
            return length


def _reaches(curve: Curve, point: Point | None) -> bool:
    return point is not None and point.power >= curve.request.power


def _falls_short(curve: Curve, length: int) -> bool:
    return (point := curve.at(length)) is None or point.high < curve.request.power


def _first_within(curve: Curve, start: int, stop: int) -> int | None:
    """After `start`, and up to `stop`."""
    if stop - start > curve.step(start) and _may_reach_between(curve, start, stop):
        middle = (start + stop) // 2
        return _first_within(curve, start, middle) or _first_within(curve, middle, stop)
    return stop if _reaches(curve, curve.at(stop)) else None


def _may_reach_between(curve: Curve, start: int, stop: int) -> bool:
    first, last = curve.at(start), curve.at(stop)
    if first is None or last is None:
        return first is not last or stop <= _SHORT
    highest = special.ndtri(max(first.ceiling, last.ceiling)) + _hump(first, stop)
    return highest >= special.ndtri(curve.request.power)


def _hump(first: Point, stop: int) -> float:
    """How far the power between two lengths may rise above both, in normal scores.

    A score is about twice the log of the information, which a whole section more or less on the
    short side of a change moves at once. A change placed by count also has a best length, after
    which it leaves the trim or drowns.
    """
    condition = first.condition
    length, locations = condition.length, [step.location for step in condition.model.steps]
    times = [time for change in condition.changes for time in change.timing.values()]
    shortest = np.diff([0, *locations, length]).min() if min(times) < 1 else length
    slope = min(2 * max(times) / length, 0.5) if max(times) >= 1 else 0
    return 2 / shortest + slope * math.log(stop / length)


def interval(curve: Curve, length: int) -> tuple[int, int | None]:
    """All lengths tried below the first end fall short, and the second reaches, at 95%."""
    tried = sorted({1, *curve.points, *curve.misfits})
    pairs = itertools.pairwise(tried)
    low = next(before + 1 for before, each in pairs if not _falls_short(curve, each))
    high, step = length, curve.step(length)
    while high <= min(8 * length, curve.request.max_length):
        if (point := curve.at(high)) and point.low >= curve.request.power:
            return low, high
        high += max(step, (high - length) // 2)
    return low, None


def draw_around(curve: Curve, length: int) -> None:
    for multiple in _DRAWN:
        curve.at(round(multiple * length), DRAWN_SHARE)


def relapses(curve: Curve, length: int) -> list[int]:
    """Longer lengths, of those tried, at which the power is seen to fall short again."""
    point, step, longest = curve.points[length], curve.step(length), curve.request.max_length
    # Elsewhere the teeth are too fine for the simulation to see.
    if step == 1 or point.columns["adjusted_size"] < 0.95 * curve.alpha:
        last = length
        for each in range(length + step, min(2 * length + _LOOK_AHEAD, longest) + 1, step):
            if each > last + _LOOK_AHEAD * step:
                break
            last = each if _falls_short(curve, each) else last
    if any(change.after for change in point.condition.changes):
        kept = length
        for _ in range(4):
            if _falls_short(curve, lost := min(2 * kept, longest)):
                while lost - kept > max(kept // 20, 1):
                    middle = (kept + lost) // 2
                    kept, lost = (kept, middle) if _falls_short(curve, middle) else (middle, lost)
                break
            kept = lost
    return [each for each in sorted(curve.points) if each > length and _falls_short(curve, each)]
