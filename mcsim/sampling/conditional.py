"""Sequences of counts with given totals. Under no change their law holds no unknown parameter."""

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.lanes import splat
from mcsim.jit.views import lane_array, lanes
from mcsim.sampling import Sampler
from mcsim.sampling.counts import binomial, hypergeometric
from mcsim.sampling.streams import MAIN, open_streams


def given_category_totals(trials: np.ndarray, totals: np.ndarray) -> Sampler:
    """Deal the items of each category into sections; trials beyond `totals` are failures."""
    size = float(trials.sum())
    return lambda key, first, out: _deal(
        key, first, out, trials, size, totals, lane_array(len(totals))
    )


def given_total(exposure: np.ndarray, total: float) -> Sampler:
    """Scatter `total` events over the sections in proportion to their exposure."""
    ahead = np.cumsum(exposure[::-1])[::-1]
    shares = np.divide(exposure, ahead, out=np.zeros_like(exposure), where=ahead > 0)
    return lambda key, first, out: _scatter(key, first, out, shares, total)


@kernel
def _deal(
    key: np.ndarray,
    first: int,
    out: np.ndarray,
    trials: np.ndarray,
    size: float,
    totals: np.ndarray,
    scratch: np.ndarray,
) -> None:
    undealt = lanes(scratch)
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        for category in range(len(totals)):
            undealt[category] = totals[category]
        remaining = size
        for k in range(len(trials)):
            draws, pool = splat(trials[k]), splat(remaining)
            for category in range(len(totals)):
                count, stream = hypergeometric(stream, draws, undealt[category], pool)
                data[k, category] = count
                draws, pool = draws - count, pool - undealt[category]
                undealt[category] -= count
            remaining -= trials[k]


@kernel
def _scatter(
    key: np.ndarray, first: int, out: np.ndarray, shares: np.ndarray, total: float
) -> None:
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(key, first, group, MAIN)
        remaining = splat(total)
        for k in range(len(shares)):
            count, stream = binomial(stream, remaining, splat(shares[k]))
            data[k, 0] = count
            remaining -= count
