"""A series of standard normals, passed through a model's noises."""

from collections.abc import Sequence

import numpy as np

from mcsim.errors import OptionError
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.parameters import Values
from mcsim.sampling import Sampler, in_order
from mcsim.sampling.continuous import fill_standard_normal
from mcsim.scenarios.noise import Noise, kernels_on

MAX_LEAD_IN = 100_000
# Cells drawn at a time when there is a lead-in, which may be far longer than the sequence.
_SCRATCH_CELLS = 2**16


def check_lead_in(noises: Sequence[Noise], parameters: Values) -> None:
    for noise in kernels_on(noises, parameters):
        if (sections := noise.lead_in(parameters)) > MAX_LEAD_IN:
            raise OptionError(
                noise.names[0],
                f"the noise would take {sections:,} sections to settle and the limit is "
                f"{MAX_LEAD_IN:,}; make it less persistent",
            )


def series_sampler(noises: Sequence[Noise], parameters: Values) -> Sampler:
    chosen = [each for each in kernels_on(noises, parameters) if not each.in_data_units]
    draw = in_order(_normals, *(each.bound_to(parameters) for each in chosen))
    lead_in = sum(each.lead_in(parameters) for each in chosen)
    return _after_lead_in(draw, lead_in) if lead_in else draw


def _normals(key: np.ndarray, first: int, out: np.ndarray) -> None:
    fill_standard_normal(key, first, out.reshape(len(out), -1, LANES))


def _after_lead_in(sampler: Sampler, lead_in: int) -> Sampler:
    def draw(key: np.ndarray, first: int, out: np.ndarray) -> None:
        length, width = lead_in + out.shape[1], out.shape[2]
        scratch = lane_array(max(_SCRATCH_CELLS // (length * width * LANES), 1), length, width)
        for group in range(0, len(out), len(scratch)):
            longer = scratch[: len(out) - group]
            sampler(key, first + group * LANES, longer)
            out[group : group + len(longer)] = longer[:, lead_in:]

    return draw
