"""Every route to a φ-divergence, against adaptive quadrature of the user's own formula."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import mcsim
from mcsim.formulas import phi_laws, quadrature
from mcsim.formulas.phi import Phi
from mcsim.formulas.phi_powers import sandwich
from tests.oracles.phis import FUNCTIONS, KINKS, PHIS

INTEGRABLE = [name for name in PHIS if name != "exponential"]


def integral(name, log_density, log_ratio, low, high):
    """∫ f1·φ(t), in pieces that end where the polynomial `log_ratio` meets a kink."""
    roots = np.concatenate([(log_ratio - math.log(t)).trim().roots() for t in KINKS])
    cuts = [each.real for each in roots if each.imag == 0 and low < each.real < high]

    def integrand(x):
        return math.exp(log_density(x)) * FUNCTIONS[name](math.exp(log_ratio(x)))

    return integrate.quad(integrand, low, high, points=cuts, epsabs=0, epsrel=1e-11, limit=200)[0]


def normal_integral(name, shift, ratio):
    x = np.polynomial.Polynomial([0, 1])
    log_ratio = (x**2 - (x - shift) ** 2 / ratio - math.log(ratio)) / 2
    return integral(name, lambda z: -(z * z + math.log(math.tau)) / 2, log_ratio, -25, 25)


@pytest.mark.parametrize("name", INTEGRABLE)
def test_normal_laws(name):
    phi, shifts = PHIS[name].phi, np.array([0.02, 0.3, 1.1, 2.5])
    expected = [normal_integral(name, each, 1) for each in shifts]
    np.testing.assert_allclose(phi_laws.shift_divergence(phi, shifts), expected, rtol=1e-9)
    ratios = np.array([1.01, 0.7, 1.3, 0.9])
    expected = [normal_integral(name, *each) for each in zip(shifts, ratios, strict=True)]
    found = phi_laws.normal_divergence(phi, shifts[:, None], ratios[:, None])
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("name", INTEGRABLE)
@pytest.mark.parametrize("shape", [0.5, 1, 12])
def test_gamma_laws(name, shape):
    def log_density(root):  # of √x, which is bounded
        return (2 * shape - 1) * math.log(root) - root * root + math.log(2) - math.lgamma(shape)

    ratios = np.array([0.65, 0.98, 1.3])
    log_ratios = (np.polynomial.Polynomial([-shape * math.log(r), 0, 1 - 1 / r]) for r in ratios)
    expected = [integral(name, log_density, each, 0, 16) for each in log_ratios]
    found = phi_laws.gamma_divergence(PHIS[name].phi, ratios, shape)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("name", INTEGRABLE)
def test_poisson_laws(name):
    rates, counts = np.array([[0.01, 3, 3.02, 40], [0.03, 1.5, 3, 45]]), np.arange(130)[:, None]
    p, q = (stats.poisson.logpmf(counts, each) for each in rates)
    expected = (np.exp(q) * FUNCTIONS[name](np.exp(p - q))).sum(axis=0)
    found = phi_laws.poisson_divergence(PHIS[name].phi, *rates)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("name", PHIS)
def test_cells(name):
    t = np.geomspace(1e-9, 600, 2000)
    found = PHIS[name].phi.cell(t / 1e3, np.full(len(t), 1e-3))
    np.testing.assert_allclose(found, FUNCTIONS[name](t) / 1e3, rtol=1e-9)


@pytest.mark.parametrize("name", ["jensen_shannon", "lopsided", "jeffreys", "two_powers", "mixed"])
def test_sums_of_powers_hold_for_laws_far_apart(name):
    rng, phi = np.random.default_rng(0), PHIS[name].phi
    shift, ratio = rng.normal(size=(2, 300, 1)) * np.geomspace(1e-4, 6, 300)[:, None]
    for route, laws in [
        ("normal_divergence", (shift, np.exp(ratio))),
        ("gamma_divergence", (np.exp(ratio[:, 0]), 2.5)),
        ("poisson_divergence", (np.exp(shift[:, 0] / 2), np.exp(ratio[:, 0] / 2))),
    ]:
        found, expected = (getattr(each, route)(phi, *laws) for each in (phi_laws, quadrature))
        np.testing.assert_allclose(found, expected, rtol=1e-8)  # the quadrature's own error


@pytest.mark.parametrize("name", INTEGRABLE)
@pytest.mark.parametrize("scale", [1 / 32, 1])
def test_the_bounds_hold_between_the_points_where_they_were_checked(name, scale):
    bounds, sizes = sandwich(PHIS[name].phi, scale), np.geomspace(1e-2, 25, 20_000)
    t = np.r_[np.exp(sizes), np.exp(-sizes), KINKS]

    def powers(lambdas):
        special = {0: t * np.log(t) - t + 1, -1: t - 1 - np.log(t)}
        return np.array(
            [
                special[a] if a in special else (t ** (a + 1) - t - a * (t - 1)) / (a * (a + 1))
                for a in lambdas
            ]
        )

    psi, between = FUNCTIONS[name](t), powers(bounds.lambdas)
    assert (bounds.lower @ between <= psi).all()
    assert (bounds.upper @ between >= psi).all()
    assert (bounds.factor * powers(bounds.ceiling_lambdas).mean(axis=0) >= psi).all()


@pytest.mark.parametrize("name", ["mixed", "jensen_shannon", "lopsided"])
@pytest.mark.parametrize("scale", [1 / 32, 1, 4])
def test_the_bounds_hold_for_normal_laws_however_far_apart(name, scale):
    phi, shifts = PHIS[name].phi, np.geomspace(0.1, 1e7, 60)
    bounds, exact = sandwich(phi, scale), phi_laws.shift_divergence(phi, shifts)
    bends = bounds.lambdas * (bounds.lambdas + 1)
    powers = [np.expm1(b * shifts**2 / 2) / b if b else shifts**2 / 2 for b in bends]
    assert (bounds.lower @ powers <= exact).all()
    assert (bounds.upper @ powers >= exact).all()


def test_kinks_are_found():
    np.testing.assert_allclose(np.exp(PHIS["huber"].phi.kinks), [0.7, 1.3], rtol=1e-4)
    np.testing.assert_allclose(np.exp(PHIS["kinked"].phi.kinks), [1.4], rtol=1e-8)
    assert not len(PHIS["jensen_shannon"].phi.kinks)


def test_a_phi_that_outgrows_every_power():
    steep, data = FUNCTIONS["exponential"], np.array([0, 300, 0, 1, 1, 0])
    scan = mcsim.scan(data, family="binomial", trials=500, phi=steep, trim=0)
    k = scan.candidates
    p, q = np.cumsum(data)[:-1] / (500 * k), (data.sum() - np.cumsum(data)[:-1]) / (500 * (6 - k))
    with np.errstate(all="ignore"):
        expected = 1000 * k * (6 - k) / 6 * (q * steep(p / q) + (1 - q) * steep((1 - p) / (1 - q)))
    np.testing.assert_allclose(scan.values[:-1], expected[:-1], rtol=1e-9)
    assert scan.values[-1] == np.inf
    for family in ("poisson", "normal_mean", "exponential", "normal"):
        with pytest.raises(mcsim.InputError, match="faster than any power"):
            mcsim.scan(data + np.arange(1, 7), family=family, phi=steep)


@pytest.mark.parametrize("power", [-40, -6, 5, 12, 150])
def test_a_high_power_is_still_a_power(power):
    phi = Phi("power", lambda t: t**power - 1)
    assert not phi.outgrows_powers
    assert power in phi.tail_exponents


def test_a_formula_that_overflows_is_continued_with_a_warning():
    with pytest.warns(mcsim.McsimWarning, match="not finite beyond t = 711"):
        phi = Phi("log_cosh", lambda t: np.log(np.cosh(t - 1)))
    assert phi.cell(np.ones(1), np.array([1e-4])) == pytest.approx(1 - 1e-4 * (1 + math.log(2)))


def test_a_phi_that_falls_below_its_tangent_far_out_is_refused():
    with pytest.raises(mcsim.InputError, match="not convex between t = 1 and 1"):
        Phi("falling", lambda t: (t - 1) ** 2 - 1e-12 * (t - 1) ** 6)
