"""When two values of a statistic count as one."""

from typing import Any

import numpy as np

# Values this close, relatively, are one value reached by different roundings.
TIE = 1e-11


def above(critical: Any) -> Any:
    """What a value must exceed to count as greater than `critical`."""
    return critical * (1 + np.sign(critical) * TIE)
