"""One formula for LANES sequences side by side, and for single sequences however long."""

from typing import Any

import numpy as np

from mcsim.jit.compile import Compiled, inline, kernel, variant
from mcsim.jit.views import lanes


def over_sequences(formula: Compiled) -> Compiled:
    """Apply formula(source, out, work, *shared) to each sequence of a batch.

    The three arrays are [sequence, k], or [group, k, lane]. The formula indexes them by k alone.
    """
    each = inline(formula)

    @kernel
    @variant(formula.__name__)
    def in_lanes(source: np.ndarray, out: np.ndarray, work: np.ndarray, shared: Any) -> None:
        for group in range(len(source)):
            each(lanes(source[group]), lanes(out[group]), lanes(work[group]), *shared)

    @kernel
    @variant(formula.__name__)
    def in_rows(source: np.ndarray, out: np.ndarray, work: np.ndarray, shared: Any) -> None:
        for row in range(len(source)):
            each(source[row], out[row], work[row], *shared)

    def apply(source: np.ndarray, out: np.ndarray, work: np.ndarray, *shared: Any) -> None:
        (in_lanes if source.ndim == 3 else in_rows)(source, out, work, shared)

    return apply
