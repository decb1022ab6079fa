"""φ of every kind that a user may write, each with φ'(1) = 0 and φ''(1) = 1."""

import numpy as np

from mcsim.statistics.phis import PhiDefinition


def _huber(t):
    return np.where(abs(t - 1) < 0.3, (t - 1) ** 2 / 2, 0.3 * (abs(t - 1) - 0.15))


def _kinked(t):
    return 2 * (np.sqrt(t) - 1) ** 2 + np.maximum(t - 1.4, 0)


def _clipped(t):
    """Not convex at 1e-3."""
    return t - 1 - np.log(np.maximum(t, 1e-3))


FUNCTIONS = {
    "jensen_shannon": lambda t: 2 * (t * np.log(2 * t / (1 + t)) + np.log(2 / (1 + t))),
    "jeffreys": lambda t: (t - 1) * np.log(t) / 2,
    "lopsided": lambda t: (t - 1) ** 2 / (0.2 * t + 1.8),
    "two_powers": lambda t: ((t - 1) ** 2 / t + (t**3 - 3 * t + 2) / 3) / 4,
    "mixed": lambda t: ((t - 1) * np.log(t) + (t - 1) ** 2 / (t + 3)) / 2.5,
    "huber": _huber,
    "kinked": _kinked,
    "clipped": _clipped,
    "exponential": lambda t: np.exp(t - 1) - t,
}
PHIS = {name: PhiDefinition(name, each, name) for name, each in FUNCTIONS.items()}
KINKS = (1e-3, 0.7, 1.3, 1.4)
