"""From bits to variates.

A `Sampler` fills `out[group, section, column, lane]` with the replicates numbered from `first`.
Every change to what a sampler draws needs a new STREAM_VERSION.
"""

from collections.abc import Callable

import numpy as np

Sampler = Callable[[np.ndarray, int, np.ndarray], None]
"""sampler(key, first, out)"""
