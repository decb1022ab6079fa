"""A cycle, which passes for changes if it is slow, and hides them if it is quick."""

import math

import numpy as np

from mcsim.analysis.shapes import find_shape, pooled
from mcsim.procedures.noise import fit_line

_MOST_POINTS, _POINTS_A_CYCLE, _FEWEST_CYCLES = 1024, 16, 1.75
# The periodogram is this much finer than the series' own frequencies, unless that is very long.
_PADDING = 16
# The share of the variance that a wave must have before it is tried.
_SHARE = 0.15
# What it must take from −2 log likelihood, besides log K for each of its three parameters.
_EVIDENCE = 12.0
# Levels that alternate more slowly than this period are changes. Their third harmonic is a third
# of the first, and a sine wave has none.
_SHORTEST_ALTERNATION, _SQUARE = 8, 1 / 6


def find_season(values: np.ndarray, weights: np.ndarray, *, lines: bool, looks: int) -> float:
    """The period in sections, or 0."""
    # Differences show a quick cycle beside a trend or a step.
    for frequency in filter(None, map(_strongest_frequency, (values, np.diff(values)))):
        size = max(1, min(-(-len(values) // _MOST_POINTS), int(1 / frequency / _POINTS_A_CYCLE)))
        own = pooled(weights, size)[:_MOST_POINTS]
        part = pooled(values * weights, size)[:_MOST_POINTS] / own
        wave, squareness = _fit_wave(part, own, frequency * size)
        if frequency * _SHORTEST_ALTERNATION < 1 and squareness > _SQUARE:
            continue
        plain, adjusted = (find_shape(each, own, lines=lines).best for each in (part, part - wave))
        charge = 3 * math.log(len(part)) + _EVIDENCE + 2 * math.log(looks)
        if adjusted.score - adjusted.gain + charge < plain.score - plain.gain:
            return 1 / frequency
    return 0.0


def _strongest_frequency(values: np.ndarray) -> float:
    """In cycles a section; 0 if that is too weak or too slow to be a season."""
    length, left = len(values), values - fit_line(values)
    points = 1 << math.ceil(math.log2(min(_PADDING * length, max(length, 2**20))))
    power = np.abs(np.fft.rfft(left, points)) ** 2
    peak = int(power.argmax())
    is_strong = 2 * power[peak] > max(_SHARE * length, _EVIDENCE) * (left @ left)
    return peak / points if is_strong and peak / points * length >= _FEWEST_CYCLES else 0.0


def _fit_wave(
    values: np.ndarray, weights: np.ndarray, frequency: float
) -> tuple[np.ndarray, float]:
    """A sine wave about a line, and the size of its third harmonic in the phase of a square's."""
    time, roots = np.arange(len(values)), np.sqrt(weights)
    angles = 2 * math.pi * frequency * time
    terms = np.column_stack([np.cos(angles), np.sin(angles), time**0, time / len(time)])
    sizes = np.linalg.lstsq(terms * roots[:, None], values * roots, rcond=1e-6)[0]
    third = -np.cos(3 * (angles - math.atan2(sizes[1], sizes[0])))
    harmonic = 2 * np.average((values - terms @ sizes) * third, weights=weights)
    return terms[:, :2] @ sizes[:2], harmonic / max(math.hypot(*sizes[:2]), 1e-300)
