"""A change in the mean, the variance or both of one normal variable."""

import numpy as np

from mcsim.families.base import Gaussian
from mcsim.formulas import gaussian, phi_laws
from mcsim.formulas.contract import (
    LRT,
    POWER,
    SCORE,
    WALD,
    Formulas,
    Request,
    folded,
    power_from_renyi,
    skip_where,
)
from mcsim.formulas.gaussian import accumulate_moments
from mcsim.formulas.phi import Phi
from mcsim.formulas.scales import (
    axis_of,
    bound_normal,
    compare_scales,
    room_left,
    scale_renyi,
)
from mcsim.formulas.setting import Setting, Sides
from mcsim.formulas.tiers import tiered, tiers_in
from mcsim.jit.compile import inline
from mcsim.jit.elementary import log_and_gap
from mcsim.jit.lanes import Lanes, single, where
from mcsim.jit.views import View
from mcsim.parameters import Parameter, Values


@inline
def _measure(
    left: View, right: View, n1: Lanes, n2: Lanes, request: Request, out: View, work: View
) -> None:
    per_n = 1.0 / (n1 + n2)
    b, a = n1 * per_n, n2 * per_n
    w, shift = n1 * a, (left[0] - right[0]) * (left[0] - right[0])
    v0, v1 = left[1] / n1, right[1] / n2
    per_pooled = 1.0 / (b * v0 + a * v1 + a * b * shift)
    t0, t1 = v0 * per_pooled, v1 * per_pooled
    gaps = n1 * log_and_gap(t0, t0 - 1.0)[1] + n2 * log_and_gap(t1, t1 - 1.0)[1]
    out[LRT] = gaps + w * shift * per_pooled
    second_moments = (v0 - v1 + (a - b) * shift) * per_pooled
    out[SCORE] = w * (shift * per_pooled + 0.5 * second_moments * second_moments)
    if request.wald or len(request.lambdas):
        forward, backward = compare_scales(left[1], right[1], n1, n2)
        shift0, shift1 = shift / v0, shift / v1
        at_left = shift0 + 0.5 * backward.excess * backward.excess
        out[WALD] = w * (b * at_left + a * (shift1 + 0.5 * forward.excess * forward.excess))
        for i, lambda_ in enumerate(request.lambdas):
            order, swapped = folded(lambda_)
            scales, distance = (backward, shift0) if swapped else (forward, shift1)
            room = room_left(scales, order)
            renyi = 0.5 * (scale_renyi(scales, order) + where(room > 0.0, distance / room, 0.0))
            out[POWER + i] = 2.0 * w * power_from_renyi(renyi, order)
    skip_where((v0 == 0.0) | (v1 == 0.0), out)


@tiered
@inline
def _screen(
    before: View, after: View, sizes: np.ndarray, request: Request, bounds: View, work: View
) -> None:
    length, tiers = len(sizes) - 1, tiers_in(request, bounds)
    per_total = 1.0 / before[length, 1]  # brings any units into the range of float32
    for k in range(1, length):
        left, right = before[k], after[length - k]
        n1, n2, per_w = sizes[k, 0], sizes[k, 1], sizes[k, 2]
        per_within = 1.0 / single((left[1] + right[1]) * per_total)
        x = single((left[1] * n2 - right[1] * n1) * per_total) * per_within * per_w
        shift = (
            single((left[0] - right[0]) * (left[0] - right[0]) * per_total) * per_within * length
        )
        axis = axis_of(x, n1 * (1 / length))
        bound_normal(bounds[k], (axis, axis), x * x, shift, n2 * axis.b, tiers, 1)


class Normal(Gaussian):
    name = "normal"
    parameters = (
        Parameter("mean", gaussian.read_mean, "changing", "The mean.", 0.0),
        Parameter("sd", gaussian.read_sd, "changing", "The standard deviation.", 1.0),
    )
    formulas = Formulas("normal", accumulate_moments, _measure, _screen, gaussian.moment_columns)

    def setting(self, length: int, width: int, known: Values) -> Setting:
        return Setting(np.ones(length), dimension=2, min_side=2, min_length=4)

    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        v0, v1 = sides.left[:, 1:] / sides.n1[:, None], sides.right[:, 1:] / sides.n2[:, None]
        shift = (sides.left[:, :1] - sides.right[:, :1]) / np.sqrt(v1)
        return phi_laws.normal_divergence(phi, shift, v0 / v1)
