"""The recursion against full enumeration, published values and the simulator."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcsim
from mcsim.config.loading import load_study
from mcsim.engine.paths import evaluate_paths, maximise
from mcsim.exact.designs import design_law
from mcsim.exact.law import ExactLaw
from mcsim.exact.recursion import Walk
from mcsim.families import get_family
from mcsim.resources import CONFIGS
from tests.helpers import DATA, assert_same, config, snapshot

STATISTICS = [
    *("lrt", "wald", "score", "modified_lrt", "darling_erdos"),
    {"power_divergence": {"lambda": [-1.5, -0.5, 0, 2]}},
    {"phi_divergence": {"phi": "jensen_shannon"}},
]
DESIGNS = [
    ({"family": "bernoulli", "theta": 0.5}, 11, {"theta": 0.9}),
    ({"family": "bernoulli", "theta": 0.04}, 8, {"theta": 0.3}),
    ({"family": "binomial", "theta": 0.5, "trials": 5}, 4, {"theta": 0.1}),
    (
        {"family": "binomial", "theta": 0.35, "trials": {"per_section": [0, 9, 2, 0, 12, 5]}},
        6,
        {"theta": 1},
    ),
    (
        {"family": "poisson", "rate": 0.8, "exposure": {"per_section": [1, 0.3, 2.1]}},
        3,
        {"rate": 2},
    ),
]


def every_sequence(condition):
    sizes = condition.setting().sizes
    if condition.family == "poisson":
        law, ranges = (
            stats.poisson(sizes * condition.model.by_section("rate")),
            [range(34)] * len(sizes),
        )
    else:
        law = stats.binom(sizes.astype(int), condition.model.by_section("theta"))
        ranges = [range(int(n) + 1) for n in sizes]
    data = np.array(list(itertools.product(*ranges)), float)
    return data, law.pmf(data).prod(axis=1)


def maxima_of(condition, statistic, data):
    setting = condition.setting()
    paths = evaluate_paths(get_family(condition.family), setting, statistic, data[..., None])
    found = maximise(statistic, setting, *paths)
    return statistic.transformed(found.values, setting), found.infinite


def greater(values, threshold):
    return (values > threshold) & ~np.isclose(values, threshold, rtol=1e-10, atol=0)


@pytest.mark.parametrize(("model", "length", "change"), DESIGNS)
def test_sizes_power_and_quantiles_equal_enumeration(model, length, change):
    keys = config(
        model=model,
        length=length,
        change={"at": 0.5, **change},
        statistics=STATISTICS[: -1 if model["family"] == "poisson" else None],
        boundary=["reject", "skip"],
        trim=0.2,
        alpha=[0.9, 0.5, 0.25, 0.05, 0.001],  # 0.5 and 0.25 are met exactly by fair coins
        method="exact",
    )
    study, summary = load_study(keys), mcsim.run(keys).summary
    assert summary.infinite_rate.max() > 0.01
    assert (summary.rejection_se == 0).all()
    rows, null_quantiles = summary.itertuples(), {}
    for condition in study.conditions:
        data, weights = every_sequence(condition)
        for statistic in study.statistics:
            values, infinite = maxima_of(condition, statistic, data)
            order = np.argsort(-values)
            for row in itertools.islice(rows, len(study.alphas)):
                beyond = np.cumsum(weights[order]) > row.alpha * (1 + 1e-12)
                quantile = values[order][beyond.argmax()]
                critical = null_quantiles.setdefault((statistic, row.alpha), quantile)
                expected = [
                    greater(values, row.asymptotic_quantile),
                    greater(values, critical),
                    infinite,
                ]
                at_null = row.adjusted_power if condition.location else row.attained_size
                found = [row.rejection_rate, at_null, row.infinite_rate]
                assert found == pytest.approx(
                    [math.fsum(weights[each]) for each in expected], abs=1e-12
                )
                assert row.empirical_quantile == pytest.approx(quantile, rel=1e-12), row


@pytest.mark.parametrize(("model", "length", "change"), DESIGNS[::2] + DESIGNS[3:4])
def test_p_values_equal_enumeration(model, length, change):
    keys = config(
        model=model, length=length, statistics=STATISTICS, boundary=["reject", "skip"], trim=0.2
    )
    study, rng = load_study(keys), np.random.default_rng(0)
    (condition,) = study.conditions
    data, weights = every_sequence(condition)
    known = {k: v for k, v in condition.parameters.items() if k in ("trials", "exposure")}
    for statistic, total in itertools.product(study.statistics, (3, 6)):
        given = data.sum(axis=1) == total
        values, chances = (
            maxima_of(condition, statistic, data[given])[0],
            weights[given] / weights[given].sum(),
        )
        names = ("lambda_", "phi", "trim", "boundary")
        options = {name: getattr(statistic, name) for name in names} | {"statistic": statistic.name}
        for i in (values.argmax(), rng.integers(len(values))):
            test = mcsim.change_test(
                data[given][i], family=condition.family, p_value="exact", **known, **options
            )
            assert test.p_value == pytest.approx(
                chances[~greater(values[i], values)].sum(), rel=1e-12
            )
            assert test.reject == greater(test.statistic, test.critical_value)


@pytest.mark.parametrize("length", [3, 4, 30, 31])
@pytest.mark.parametrize(
    "model",
    [
        {"family": "binomial", "theta": 0.5, "trials": 3},
        {"family": "binomial", "theta": 0.1, "trials": 70},
        {"family": "poisson", "rate": 0.7},
    ],
)
def test_symmetry_saves_work_and_changes_nothing(model, length):
    chosen = [*STATISTICS[:-1], {"lrt": {"alternative": "increase"}}]
    chosen += ["cusum", {"wald": {"boundary": "skip"}}]
    study = load_study(config(model=model, length=length, statistics=chosen, trim=0.1))
    (condition,), family = study.conditions, get_family(model["family"])
    setting, walk = condition.setting(), Walk(family.section_laws(condition.model), 40)
    for statistic in study.statistics:
        plain = ExactLaw(family, setting, statistic, walk, walk.likely_totals(1e-15))
        law = design_law(family, condition.model, setting, statistic)
        assert law.infinite_rate() == pytest.approx(plain.infinite_rate(), abs=2e-14)
        for threshold in (0.3123, 2.123, 9.123, 30.123):
            assert law.tail(threshold) == pytest.approx(plain.tail(threshold), 1e-12, 2e-14)


def test_a_tiny_p_value_keeps_its_digits():
    """Of all ways to place 300 successes in 600 trials, only two are this extreme."""
    test = mcsim.change_test([0] * 30 + [10] * 30, family="binomial", trials=10, p_value="exact")
    assert test.p_value == pytest.approx(float(Fraction(2, math.comb(600, 300))), rel=1e-11, abs=0)
    beyond = mcsim.change_test([0] * 30 + [99] * 30, family="binomial", trials=99, p_value="exact")
    assert (beyond.p_value, beyond.p_value_is_bound) == (1e-285, True)


def test_published_true_sizes():
    keys = load_study(CONFIGS / "table1.yaml").config | {"length": 64, "method": "exact"}
    both = mcsim.run(keys).summary.merge(
        pd.read_csv(DATA / "table1_exact.csv"), on=["statistic", "lambda_", "length", "alpha"]
    )
    assert len(both) == 18
    np.testing.assert_allclose(both.rejection_rate_x, both.rejection_rate_y, atol=1e-8, rtol=0)
    chosen = {"power_divergence": {"lambda": [2, 0]}}
    bernoulli = config(
        model={"family": "bernoulli", "theta": 0.5}, length=64, statistics=chosen, alpha=0.05
    )
    sizes = mcsim.run(bernoulli, method="exact").summary.rejection_rate
    assert sizes.tolist() == pytest.approx([0.249760, 0.156267], abs=5e-7)


@pytest.mark.parametrize(
    ("model", "length", "change"),
    [
        ({"family": "bernoulli", "theta": 0.05}, 150, {"theta": 0.2}),
        ({"family": "binomial", "theta": 0.5, "trials": 8}, 40, {"theta": 0.62}),
        (
            {"family": "binomial", "theta": 0.9, "trials": {"per_section": [3, 70, 18] * 8}},
            24,
            {"theta": 0.84},
        ),
        ({"family": "poisson", "rate": 0.1}, 90, {"rate": 0.3}),
        (
            {"family": "poisson", "rate": 6, "exposure": {"per_section": [0.5, 2.25] * 10}},
            20,
            {"rate": 8},
        ),
    ],
)
def test_the_simulator_agrees_with_the_exact_law(model, length, change):
    chosen = [
        "modified_lrt",
        "darling_erdos",
        "score",
        {"wald": {"boundary": "skip"}},
        {"power_divergence": {"lambda": 2 / 3}},
    ]
    study = config(
        model=model, length=length, change={"at": 0.3, **change}, statistics=chosen, alpha=0.05
    )
    count = 100_000
    simulated, exact = (
        mcsim.run(study, replicates=count).summary,
        mcsim.run(study, method="exact").summary,
    )
    for name in ("rejection_rate", "infinite_rate"):
        # One replicate of slack, for rates so small that the normal approximation fails.
        reach = 4 * np.sqrt(exact[name] * (1 - exact[name]) / count) + 1 / count
        assert ((simulated[name] - exact[name]).abs() <= reach).all()
    assert list(simulated.columns) == list(exact.columns)


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"model": {"family": "normal"}}, "no exact law"),
        ({"model": {"family": "poisson", "rate": 2, "overdispersion": 2}}, "overdispersed"),
        ({"model": {"family": "binomial", "theta": 0.5, "trials": 1e9}}, "too many"),
        ({"length": 1e6}, "too many"),
    ],
)
def test_what_is_out_of_reach_is_refused_with_a_pointer(tmp_path, changes, why):
    with pytest.raises(mcsim.InputError, match=f"{why}.*--method simulate"):
        mcsim.run(config(**changes), tmp_path / "out", method="exact")
    assert not list(tmp_path.iterdir())


def test_exact_and_simulated_results_share_a_folder_and_resume(tmp_path):
    simulated, exact = mcsim.run(config(), tmp_path), mcsim.run(config(), tmp_path, method="exact")
    files = snapshot(tmp_path / "exact") | snapshot(tmp_path / "replicates")
    assert mcsim.open_results(tmp_path).manifest["truncated_mass"] == 1e-14
    with pytest.raises(mcsim.InputError, match="add it to the config"):
        mcsim.open_results(tmp_path).report(alpha=0.2)
    assert_same(mcsim.run(config(), tmp_path), simulated)
    assert_same(mcsim.run(config(), tmp_path, method="exact"), exact)
    assert snapshot(tmp_path / "exact") | snapshot(tmp_path / "replicates") == files
