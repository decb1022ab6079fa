"""Sections whose noise is magnified."""

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.lanes import where
from mcsim.jit.views import lanes
from mcsim.parameters import Parameter
from mcsim.sampling.streams import next_uniform, open_streams, purpose_named
from mcsim.scenarios.noise import Data, Noise
from mcsim.values import within

_PURPOSE = purpose_named("outliers")


@kernel
def _magnify(key: np.ndarray, first: int, out: np.ndarray, share: float, scale: float) -> None:
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, _PURPOSE)
        for k in range(data.shape[0]):
            u, stream = next_uniform(stream)
            factor = where(u < share, scale, 1.0)
            for column in range(data.shape[1]):
                data[k, column] *= factor


OUTLIERS = Noise(
    (
        Parameter(
            "outliers",
            within(0, 1, ends="[)", fix="a share of the sections, such as 0.05 for 5%"),
            "violation",
            "The chance that a section's noise is multiplied by outlier_scale.",
            0.0,
        ),
        Parameter(
            "outlier_scale",
            within(0, 1e6),
            "violation",
            "What multiplies an outlier's noise.",
            10.0,
        ),
    ),
    Data.NORMAL,
    _magnify,
    instead="use a generator, or overdispersion for counts",
    about="a random share of sections whose noise is multiplied",
)
