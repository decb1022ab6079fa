"""Every family × statistic against its definition. A new registry entry is covered at once."""

import numpy as np
import pytest

import mcsim
from mcsim.families import FAMILIES, get_family
from mcsim.resources import examples
from mcsim.statistics.phis import PHIS
from mcsim.statistics.registry import STATISTICS
from tests.helpers import MODELS, draw, model_of
from tests.oracles import by_definition

LENGTH = 36
CHOICES = {
    None: [{}],
    "lambda": [{"lambda_": each} for each in (-2, -1, -0.5, 0, 0.3, 2 / 3, 1, 2)],
    "phi": [{"phi": each} for each in PHIS],
}
EVERY_STATISTIC = [
    {"statistic": name, **options}
    for name, definition in STATISTICS.items()
    for options in CHOICES[definition.option]
    if definition.measure is not None or definition.option  # the others: tests/statistics
]
# A trend's sections have no one law, and so no divergences; see test_normal_trend.py.
OF_ONE_LAW = [name for name in FAMILIES if name != "normal_trend"]
VARIANTS = [
    *((name, {}) for name in OF_ONE_LAW),
    ("normal_mean", {"known_variance": True, "sd": 1.7}),
    ("mvnormal_mean", {"known_variance": True, "cov": [[1.2, 0.3], [0.3, 2]]}),
    ("binomial", {"trials": [4, 30, 0, 11] * 9}),
    ("poisson", {"exposure": [0.5, 3, 1.25] * 12}),
]


def example(name, extra=None, seed=3):
    """One sequence without a change, and what a user would know about it."""
    family, parameters = get_family(name), {**MODELS[name][0], **(extra or {})}
    known = {key: parameters[key] for key in family.named("known") if key in parameters}
    return draw(name, model_of(name, LENGTH, parameters), 1, seed)[0], known | (extra or {})


def test_every_family_has_a_test_model_and_a_shipped_config():
    assert set(MODELS) == set(FAMILIES)
    shipped = "".join(path.read_text("utf-8") for path in examples().values())
    assert all(f"family: {name}" in shipped for name in FAMILIES)


@pytest.mark.parametrize(("name", "extra"), VARIANTS)
def test_statistics_equal_their_definitions(name, extra):
    data, known = example(name, extra)
    law = by_definition.law_of(name, known, data.shape[1])
    sizes = np.broadcast_to(known.get("trials", known.get("exposure", 1.0)), LENGTH)
    sample_size = sizes.sum() if "trials" in known else LENGTH
    free = data[:, :-1] if name == "multinomial" else data
    for options in EVERY_STATISTIC:
        scan = mcsim.scan(data, family=name, trim=0.25, **known, **options)
        for k in (15, 20):
            expected = by_definition.statistic_at(
                law,
                free,
                sizes,
                k,
                *[options.get(o) for o in ("statistic", "lambda_", "phi")],
                sample_size,
            )
            value = scan.values[scan.candidates == k].item()
            assert value == pytest.approx(expected, rel=1e-7), (options, k)


@pytest.mark.parametrize("name", ["gamma", "exponential", "normal_variance", "normal", "mvnormal"])
def test_a_divergent_integral_is_infinite(name):
    data, known = example(name)
    centre = known.get("mean", 0)
    data[:18] = centre + 5 * (data[:18] - centre)
    law = by_definition.law_of(name, known, data.shape[1])
    for lambda_, finite in [(1, False), (-2, True), (-0.5, True)]:
        scan = mcsim.scan(data, family=name, lambda_=lambda_, trim=0.49, **known)
        expected = by_definition.statistic_at(
            law, data, np.ones(LENGTH), 18, "power_divergence", lambda_
        )
        assert np.isfinite(scan.statistic) == np.isfinite(expected) == finite


def transformations(name, data, known):
    """Changes of the data that no statistic may notice."""
    if name in ("binomial", "bernoulli"):
        yield known.get("trials", 1) - data, known
    if name == "multinomial":
        yield data[:, [2, 0, 1]], known
    if name in ("gamma", "exponential"):
        yield data * 1e-7, known
    if name == "normal_variance":
        yield 1e3 - 7 * data, {"mean": 1e3 - 7 * known["mean"]}
    if name in ("normal_mean", "normal"):
        yield 1e4 - 3 * data, known
        yield data * 1e-12, known
    if name.startswith("mv"):
        yield data @ np.array([[2, -1], [0.5, 30]]) + [1e3, -40], known


@pytest.mark.parametrize("name", [each for each in OF_ONE_LAW if each != "poisson"])
def test_invariances(name):
    data, known = example(name)
    for options in EVERY_STATISTIC:
        plain = mcsim.scan(data, family=name, trim=0.3, **known, **options)
        for moved, moved_known in transformations(name, data, known):
            scan = mcsim.scan(moved, family=name, trim=0.3, **moved_known, **options)
            np.testing.assert_allclose(scan.values, plain.values, rtol=1e-7, atol=1e-10)
            assert scan.location == plain.location


@pytest.mark.parametrize("name", OF_ONE_LAW)
def test_reversing_time_swaps_the_sides(name):
    data, known = example(name)
    forward = mcsim.scan(data, family=name, lambda_=0.7, **known)
    backward = mcsim.scan(data[::-1], family=name, lambda_=-1.7, **known)
    np.testing.assert_allclose(backward.values[::-1], forward.values, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", OF_ONE_LAW)
@pytest.mark.parametrize("lambda_", [1, 0, -0.5, -2, 0.05])
def test_a_phi_that_restates_a_power_divergence(name, lambda_):
    """From the ends of the sequence too, where estimates are far apart or on the boundary."""

    def restated(t):
        return (
            3 * t * np.log(t)
            if lambda_ == 0
            else (t ** (lambda_ + 1) - t) / lambda_ / (lambda_ + 1)
        )

    for seed in range(1 if name == "mvnormal" else 6):
        data, known = example(name, {"exposure": 0.2} if name == "poisson" else None, seed)
        built_in = mcsim.scan(data, family=name, lambda_=lambda_, trim=0, **known)
        own = mcsim.scan(data, family=name, phi=restated, trim=0, **known)
        np.testing.assert_allclose(own.values, built_in.values, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("name", OF_ONE_LAW)
def test_lrt_holds_its_level_in_long_sequences(name):
    model = {"family": name, **MODELS[name][0]}
    study = {"model": model, "length": 2000, "statistics": "lrt", "trim": 0.15, "alpha": 0.05}
    assert 0.035 < mcsim.run(study | {"replicates": 20_000}).summary.rejection_rate.item() < 0.06


@pytest.mark.parametrize("name", FAMILIES)
def test_a_replicate_can_be_regenerated_and_scanned(name):
    (parameters, change), known = MODELS[name], example(name)[1]
    divergence = {"power_divergence": {"lambda": 2 / 3}} if name in OF_ONE_LAW else "wald"
    results = mcsim.run(
        {
            "model": {"family": name, **parameters},
            "change": {"at": 0.5, **change},
            "length": 80,
            "replicates": 300,
            "alpha": 0.05,
            "statistics": ["darling_erdos", "lrt", divergence],
        }
    )
    lrt = results.summary.query("statistic == 'lrt'")
    size, power = lrt.rejection_rate
    assert power - size > 4 * np.hypot(*lrt.rejection_se)
    for row in results.replicates().query("replicate in [0, 137, 299]").itertuples():
        data = results.regenerate(row.condition, row.replicate)
        lambda_ = None if np.isnan(row.lambda_) else row.lambda_
        scan = mcsim.scan(data, family=name, statistic=row.statistic, lambda_=lambda_, **known)
        assert (scan.statistic, scan.location) == (
            pytest.approx(row.value, rel=1e-13),
            row.location,
        )
