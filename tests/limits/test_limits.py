import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from mcsim.errors import InputError
from mcsim.limits import DarlingErdos, Estrella, Kiefer, TrimmedBessel
from tests.helpers import DATA


def test_reference_tails():
    for row in pd.read_csv(DATA / "limit_laws.csv").itertuples():
        if row.law == "darling_erdos":
            law = DarlingErdos()
        else:
            law = Kiefer(row.dim) if row.law == "kiefer" else TrimmedBessel(row.dim, row.trim)
        assert law.sf(row.x) == pytest.approx(row.upper_tail, rel=1e-5, abs=0), row


@pytest.mark.parametrize(
    ("dim", "trim", "x"),
    [(1, 0.49, 3), (30, 0.01, 60), (230, 0.1, 300), (2, 1e-6, 20), (3, 0.3, 1200)],
)
def test_trimmed_bessel_against_kummer_functions(dim, trim, x):
    with mp.workdps(25):
        z, b, time = mp.mpf(x) / 2, mp.mpf(dim) / 2, 2 * mp.log((1 - mp.mpf(trim)) / trim)
        later = mp.invertlaplace(
            lambda q: mp.hyp1f1(q + 1, b + 1, z) / q / mp.hyp1f1(q, b, z), time
        )
        tail = mp.gammainc(b, z, regularized=True) + z**b * mp.exp(-z) / mp.gamma(b + 1) * later
    assert TrimmedBessel(dim, trim).sf(x) == pytest.approx(float(tail), rel=1e-10, abs=0)


@pytest.mark.parametrize("x", [0.2, 0.64, 0.66, 2, 30, 300])
def test_kiefer_in_one_and_three_dimensions(x):
    assert Kiefer(1).sf(x) == pytest.approx(special.kolmogorov(x**0.5), rel=1e-11, abs=0)
    n = np.arange(1, 50)
    excursion = 2 * np.sum((4 * n**2 * x - 1) * np.exp(-2 * n**2 * x))
    assert Kiefer(3).sf(x) == pytest.approx(excursion, rel=1e-11, abs=0)


@pytest.mark.parametrize(("dim", "x"), [(2, 15), (10, 4), (30, 13), (30, 30), (100, 40)])
def test_kiefer_far_tail_against_its_series_at_high_precision(dim, x):
    with mp.workdps(30):
        nu = mp.mpf(dim) / 2 - 1
        zeros = [mp.besseljzero(nu, n) for n in range(1, 32)]
        terms = sum(
            j ** (2 * nu) / mp.besselj(nu + 1, j) ** 2 * mp.exp(-j * j / 2 / x) for j in zeros
        )
        tail = 1 - 2 ** (1 - nu) / mp.gamma(nu + 1) / mp.mpf(x) ** (nu + 1) * terms
    assert Kiefer(dim).sf(x) == pytest.approx(float(tail), rel=1e-9, abs=0)


def test_estrella_gives_the_published_values():
    tails = Estrella(1, 0.05).sf([8.31, 9.90, 13.45])
    assert tails == pytest.approx([0.097789, 0.048868, 0.0098358], rel=2e-5)


@given(st.integers(1, 40), st.floats(0.001, 0.499))
def test_estrella_is_a_tail_probability(dim, trim):
    tails = Estrella(dim, trim).sf(np.linspace(0, 150, 600))
    assert tails[0] == 1
    assert tails[-1] >= 0
    assert (np.diff(tails) <= 0).all()


@given(st.integers(1, 60), st.floats(0.001, 0.45), st.floats(-250, -0.01), st.integers(0, 3))
def test_quantiles_invert_tails(dim, trim, exponent, which):
    law = [TrimmedBessel(dim, trim), Estrella(dim, trim), Kiefer(dim), DarlingErdos()][which]
    assert law.sf(law.isf(10**exponent)) == pytest.approx(10**exponent, rel=1e-9, abs=0)


@pytest.mark.parametrize("law", [TrimmedBessel(2, 0.1), Kiefer(2), Estrella(), DarlingErdos()])
def test_edges_and_shapes_follow_scipy(law):
    assert law.sf([-np.inf, 1e300, np.inf]).tolist() == [1, 0, 0]
    assert law.isf(0) == law.ppf(1) == np.inf
    assert np.isnan([law.sf(np.nan), law.isf(1.5), law.ppf(-1)]).all()
    assert law.cdf(law.ppf([[0.3, 0.9]])) == pytest.approx(np.array([[0.3, 0.9]]))


@pytest.mark.parametrize(("options", "name"), [({"dim": 0}, "dim"), ({"trim": 0}, "trim")])
def test_bad_arguments_are_named(options, name):
    with pytest.raises(InputError, match=name):
        TrimmedBessel(**options)
