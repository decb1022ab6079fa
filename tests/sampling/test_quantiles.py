"""Quantiles far into the tails, which no simulation reaches."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mcsim.jit.views import lane_array
from mcsim.sampling.count_quantiles import count_quantiles
from mcsim.sampling.gamma_quantiles import gamma_quantiles
from mcsim.sampling.laws import LOG_TAIL, CountLaws

NORMALS = np.linspace(-8, 8.1, 16)


def at_normals(quantiles):
    out = lane_array(1, 1, 1)
    out[:] = NORMALS
    quantiles(None, 0, out)
    return out.ravel()


@pytest.mark.parametrize("shape", [0.05, 0.5, 1.0, 30.0, 1e5, 1.1e5, 1e7])
def test_gamma_quantiles_hold_ten_digits(shape):
    values = at_normals(gamma_quantiles(np.array([shape]), shape))
    with mpmath.workdps(40):
        for z, x in zip(NORMALS[1::2], map(mpmath.mpf, values[1::2]), strict=True):
            a = mpmath.mpf(shape)
            x_density = mpmath.exp(a * mpmath.log(x) - x - mpmath.loggamma(a))
            below = x_density / a * mpmath.hyp1f1(1, a + 1, x, maxterms=10**7)
            relative_error = abs(below - mpmath.ncdf(z)) / x_density
            assert relative_error < 1e-10 * min(1, 100 / shape**0.5)


@given(st.integers(2, 3000), st.floats(1e-6, 1 - 1e-6), st.floats(1e-4, 0.99), st.booleans())
def test_overdispersed_counts(trials, theta, share, bounded):
    dispersion, mean = 1 + share**3 * (trials - 1) + 1e-3, trials * theta
    if bounded:
        laws = CountLaws.binomial(np.array([float(trials)]), np.array([theta]))
        size = (trials - dispersion) / (dispersion - 1)
        x = np.arange(trials + 1)
        p = stats.betabinom.pmf(x, trials, size * theta, size * (1 - theta))
    else:
        laws, dispersion = CountLaws.poisson(np.array([mean])), min(dispersion, 20)
        x = np.arange(12_000)
        p = stats.nbinom.pmf(x, mean / (dispersion - 1), 1 / dispersion)
    laws = laws.overdispersed(dispersion)
    low, high = laws.support(LOG_TAIL)
    assert max(p[x < low].sum(), p[x > high].sum()) < np.exp(-LOG_TAIL)
    counts = at_normals(count_quantiles(laws))
    for z, count in zip(NORMALS, counts, strict=True):
        beyond, tail = p[x < count if z < 0 else x > count].sum(), stats.norm.sf(abs(z))
        assert beyond * (1 - 1e-6) < tail < (beyond + p[int(count)]) * (1 + 1e-6)
