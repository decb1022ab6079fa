"""From bits to variates.

A `Sampler` fills `out[group, section, column, lane]` with the replicates numbered from `first`.
Every change to what a sampler draws needs a new STREAM_VERSION.
"""

from collections.abc import Callable

import numpy as np

Sampler = Callable[[np.ndarray, int, np.ndarray], None]
"""sampler(key, first, out)"""


def in_order(*stages: Sampler) -> Sampler:
    """The first fills `out`, and each of the others alters it."""

    def draw(key: np.ndarray, first: int, out: np.ndarray) -> None:
        for stage in stages:
            stage(key, first, out)

    return draw
