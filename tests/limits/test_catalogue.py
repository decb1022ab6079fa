import math

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

from mcsim.errors import InputError
from mcsim.limits import BridgeExp, BridgeMean, DarlingErdos, Kiefer, Kuiper, SelfNormalized
from mcsim.limits.averages import OneSidedMean
from mcsim.limits.catalogue import limit_law
from mcsim.limits.mean import chi_square_weights
from mcsim.limits.self_normalized import AGGREGATES
from mcsim.resources import DATA

PROCESSES = [("kiefer", None), ("trimmed_bessel", 0.0), ("trimmed_bessel", 0.15)]
AVERAGES = [
    (name, dim, trim, aggregate, one_sided)
    for name, trim in PROCESSES
    for aggregate in ("mean", "exp")
    for dim, one_sided in [(1, False), (1, True), (3, False)]
]
MAXIMA = [
    ("trimmed_bessel", 1, 0.15, "max", True),
    ("kiefer", 1, None, "max", True),
    ("kuiper", 1, None, "max", False),
    *(("self_normalized", 1, None, a, side) for a in AGGREGATES for side in (False, True)),
]


@pytest.mark.parametrize(
    "key",
    [
        (None, 1, 0.1),
        ("trimmed_bessel", 1, 0.0),
        ("trimmed_bessel", 2, 0.1, "max", True),
        ("darling_erdos", 1, None, "mean"),
        ("kuiper", 1, None, "exp"),
        ("kuiper", 1, None, "max", True),
        ("self_normalized", 2, None),
    ],
)
def test_some_combinations_have_no_law(key):
    assert limit_law(*key) is None


@pytest.mark.parametrize("key", AVERAGES + MAXIMA, ids=str)
def test_every_law_is_a_tail_probability_that_its_quantiles_invert(key):
    law = limit_law(*key)
    tails = law.sf(np.geomspace(1e-8, 1000, 30))
    assert tails[0] <= 1
    assert (np.diff(tails) <= 0).all()
    assert law.sf([-1, 0, np.inf]).tolist() == [1, 1, 0]
    levels = np.array([0.4, 1e-5, 1e-60])
    assert law.sf(law.isf(levels)) == pytest.approx(levels, rel=1e-8, abs=0)


def test_the_printed_cusum_limits():
    laws = {
        "kolmogorov": (Kiefer(), 0.5),
        "kuiper": (Kuiper(), 0.5),
        "cramer_von_mises": (BridgeMean(trim=None), 1),
        "anderson_darling": (BridgeMean(trim=0), 1),
    }
    # These are inexact as printed, and are replaced by what numerical inversion gives.
    exact = {1.610: 1.621, 3.070: 3.077, 3.857: 3.878}
    for row in pd.read_csv(DATA / "published" / "cusum_limits.csv").itertuples():
        law, power = laws[row.law]
        value = exact.get(row.critical_value, row.critical_value)
        assert law.isf(row.alpha) ** power == pytest.approx(value, abs=5e-4), row


@pytest.mark.parametrize("x", [0.1, 0.5, 1.49, 1.51, 10, 300])
def test_kuipers_law_is_that_of_an_excursions_height(x):
    assert Kuiper().sf(x) == pytest.approx(Kiefer(3).sf(x), rel=1e-11, abs=0)


@pytest.mark.parametrize("x", [0.05, 0.3, 2, 40, 130])
def test_the_mean_in_two_axes_against_its_series(x):
    j = np.arange(1, 60)
    plain = 2 * np.sum((-1.0) ** (j + 1) * np.exp(-((j * np.pi) ** 2) * x / 2))
    weighted = np.sum((-1.0) ** (j + 1) * (2 * j + 1) * np.exp(-j * (j + 1) * x / 2))
    assert BridgeMean(2, None).sf(x) == pytest.approx(plain, rel=1e-5, abs=0)
    assert BridgeMean(2, 0).sf(x) == pytest.approx(weighted, rel=1e-5, abs=0)


@settings(max_examples=6)
@given(st.integers(4, 10_000), st.floats(0.01, 0.499), st.floats(-1.5, 3))
def test_the_mean_against_imhofs_integral_over_a_discretised_covariance(dim, trim, score):
    t = trim + (1 - 2 * trim) * (np.arange(400) + 0.5) / 400
    s = special.logit(t)
    weights = np.linalg.eigvalsh(np.exp(-np.abs(s[:, None] - s) / 2)) / 400
    assert chi_square_weights(trim)[:3] == pytest.approx(weights[::-1][:3], abs=2e-5)
    sd = math.sqrt(2 * dim * np.sum(weights**2))
    x = dim + score * sd

    def integrand(u):
        logs = -dim / 2 * np.log(1 - 2j * u / sd * weights).sum() - 1j * u / sd * x
        return np.exp(logs).imag / u

    tail = 0.5 + integrate.quad(integrand, 0, 300, limit=500)[0] / math.pi
    assert BridgeMean(dim, trim).sf(x) == pytest.approx(tail, abs=1e-4)


@pytest.mark.parametrize("trim", [None, 0, 0.3])
def test_the_diffusion_equation_gives_the_two_sided_mean(trim):
    class BothSides(OneSidedMean):
        _one_sided = False

    quantiles, law = BridgeMean(1, trim).isf, BothSides(1, trim)
    for levels, error in [([0.9, 0.5, 0.05, 1e-3], 0.003), ([1e-6], 0.03), ([1e-9, 1e-30], 0.15)]:
        assert law.sf(quantiles(levels)) == pytest.approx(levels, rel=error, abs=0)


@pytest.mark.parametrize(("dim", "one_sided"), [(1, False), (1, True), (3, False), (30, False)])
def test_the_exp_aggregate_has_the_mean_of_its_integrand(dim, one_sided):
    """E exp(|B(t)|²/2) is (1 − t(1 − t))^(−dim/2)."""
    excess = integrate.quad(lambda t: (1 - t * (1 - t)) ** (-dim / 2) - 1, 0, 1)[0]
    x = np.linspace(0, 4.5, 1000) ** 2
    tails = limit_law("kiefer", dim, None, "exp", one_sided).sf(x)
    assert np.trapezoid(np.exp(x) * tails, x) == pytest.approx(excess / (1 + one_sided), rel=1e-3)


@pytest.mark.parametrize(("name", "trim"), PROCESSES)
def test_averages_against_simulated_bridges(name, trim):
    paths, points, cut = 20_000, 100, trim or 0
    # Chebyshev's points, which crowd where the standardised bridge moves fastest.
    angles = (np.arange(points) + 0.5) * np.pi / points
    t, weights = 0.5 - (0.5 - cut) * np.cos(angles), np.sin(angles) / np.sin(angles).sum()
    root = np.linalg.cholesky(np.minimum.outer(t, t) - np.outer(t, t))
    bridges = np.random.default_rng(1).standard_normal((3, paths, points)) @ root.T
    if trim is not None:
        bridges /= np.sqrt(t * (1 - t))
    levels = np.array([0.5, 0.1, 0.01])
    for dim, one_sided in [(1, False), (1, True), (3, False)]:
        q = np.sum((bridges[:dim].clip(0) if one_sided else bridges[:dim]) ** 2, axis=0)
        for aggregate, values in [("mean", q @ weights), ("exp", np.log(np.exp(q / 2) @ weights))]:
            quantiles = limit_law(name, dim, trim, aggregate, one_sided).isf(levels)
            errors = (values[:, None] > quantiles).mean(axis=0) - levels
            assert (np.abs(errors) < 4 * np.sqrt(levels * (1 - levels) / paths)).all()


def test_the_exp_aggregate_over_a_short_interval_is_half_a_chi_square():
    levels = np.array([0.5, 0.05, 1e-5])
    assert BridgeExp(4, 0.4999).isf(levels) == pytest.approx(special.chdtri(4, levels) / 2, 2e-3)


@pytest.mark.parametrize(("trim", "x"), [(0.05, 0.3), (0.15, 7), (0.49, 3), (1e-6, 40)])
def test_the_one_sided_maximum_against_parabolic_cylinder_functions(trim, x):
    with mp.workdps(15):
        u, time = mp.sqrt(x), 2 * mp.log((1 - mp.mpf(trim)) / trim)
        later = mp.invertlaplace(lambda q: mp.pcfd(-2 * q - 1, -u) / mp.pcfd(-2 * q, -u) / q, time)
        tail = mp.ncdf(-u) + mp.npdf(u) * later
    law = limit_law("trimmed_bessel", 1, trim, "max", True)
    assert law.sf(x) == pytest.approx(float(tail), rel=1e-9, abs=0)


def test_the_one_sided_maximum_has_the_atom_of_a_bridge_that_stays_negative():
    law, atom = limit_law("trimmed_bessel", 1, 0.15, "max", True), math.asin(0.15 / 0.85) / math.pi
    assert law.cdf(1e-30) == pytest.approx(atom, rel=1e-9)
    assert law.ppf(atom / 2) == 0


def test_one_side_has_half_the_far_tail():
    assert limit_law("kiefer", 1, None, "max", True).sf(9) == pytest.approx(Kiefer().sf(9) / 2)
    one_sided = limit_law("darling_erdos", 1, None, "max", True)
    assert one_sided.cdf(1.3) ** 2 == pytest.approx(DarlingErdos().cdf(1.3))
    assert one_sided.sf(one_sided.isf(0.05)) == pytest.approx(0.05)


def test_the_self_normalised_law_meets_shao_and_zhangs_table():
    table = pd.read_csv(DATA / "published" / "self_normalised.csv").query("dim == 1")
    errors = np.sqrt(table.alpha * (1 - table.alpha) / 10_000)
    assert (np.abs(SelfNormalized().sf(table.critical_value) - table.alpha) < 3 * errors).all()


def test_the_self_normalised_tail_is_cautious_beyond_the_simulation():
    """Within the table, the log tail is close to a line in √x."""
    law = SelfNormalized()
    roots = np.sqrt(law.isf([1e-2, law.smallest_p]))
    line = np.polynomial.Polynomial.fit(roots, np.log([1e-2, law.smallest_p]), 1)
    x = np.array([220, 400, 1e4])
    assert (law.sf(x) > np.exp(line(np.sqrt(x)))).all()


def test_the_script_of_the_stored_law_computes_shao_and_zhangs_statistic(monkeypatch):
    from benchmarks import self_normalized_law as script

    monkeypatch.setattr(script, "add_spreads", script.add_spreads.py_func)
    x = np.random.default_rng(2).standard_normal(12)
    sums = np.append(0, np.cumsum(x - x.mean()))

    def spread(side):
        return np.sum(np.cumsum(side - side.mean()) ** 2)

    values = [12 * sums[k] ** 2 / (spread(x[:k]) + spread(x[k:][::-1])) for k in range(1, 12)]
    expected = [
        each
        for path in (np.array(values), np.where(sums[1:-1] > 0, values, 0))
        for each in (path.max(), path.mean(), np.log(np.exp(path / 2).mean()))
    ]
    assert script.statistics.py_func(sums) == pytest.approx(expected)


@pytest.mark.parametrize("law", [BridgeMean, BridgeExp])
@pytest.mark.parametrize(("options", "name"), [({"dim": 0}, "dim"), ({"trim": 0.5}, "trim")])
def test_bad_arguments_of_an_average_are_named(law, options, name):
    with pytest.raises(InputError, match=name):
        law(**options)
