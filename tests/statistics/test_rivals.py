"""The rival statistics and the options: on data, in the lanes, and in studies."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mcsim
from mcsim.engine.paths import evaluate_paths, maximise
from mcsim.engine.simulator import Simulator
from mcsim.families import get_family
from mcsim.sampling.streams import stream_key
from mcsim.statistics.phis import PHIS
from mcsim.statistics.registry import STATISTICS
from tests.helpers import MODELS, assert_same, config, draw, model_of, public_data, statistic
from tests.oracles import rivals

RIVALS = [name for name, each in STATISTICS.items() if each.path]
CHOICES = {
    "aggregate": ["max", "mean", "exp"],
    "variance": ["iid", "bartlett", "ar1"],
    "alternative": ["two_sided", "increase", "decrease"],
}
MEANS = [
    ("binomial", {"trials": 12}),
    ("binomial", {"trials": [4, 30, 7, 11] * 6}),
    ("bernoulli", {}),
    ("poisson", {"exposure": [0.5, 3, 1.25] * 8}),
    ("gamma", {"shape": 2.5}),
    ("exponential", {}),
    ("normal_variance", {"mean": 1.0}),
    ("normal_mean", {}),
    ("normal_mean", {"known_variance": True, "sd": 1.7}),
]


def every_option(name):
    refused = dict(STATISTICS[name].refuses)
    axes = {key: values for key, values in CHOICES.items() if key not in refused}
    return [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]


def check_against_definition(name, family, x, known, options):
    sums, sizes, variance = rivals.sums_and_variance(name, family, x, known)
    if name in RIVALS:
        values = np.array(rivals.path(name, sums, variance))
    else:
        values = mcsim.scan(x, family=family, statistic=name, trim=0, **known).values
    if options.get("variance", "iid") != "iid" and sums.any():
        values = values * variance / rivals.long_run_variance(options["variance"], sums, sizes)
    direction = {"increase": 1, "decrease": -1}.get(options.get("alternative"))
    if direction:
        values[(sums[1:-1] * direction >= 0) & ~np.isnan(values)] = 0
    scan = mcsim.scan(x, family=family, statistic=name, trim=0, **known, **options)
    np.testing.assert_allclose(scan.values, values, rtol=1e-9, atol=1e-13)
    expected = rivals.aggregate(options.get("aggregate", "max"), values)
    assert scan.statistic == pytest.approx(expected, rel=1e-9, abs=1e-13)
    if expected < np.inf:
        first = 1 + np.argmax(values >= np.nanmax(values) * (1 - 1e-10))
        assert scan.location == (first if expected > 1e-13 else None)


@pytest.mark.parametrize("name", [*RIVALS, "lrt", "wald"])
@pytest.mark.parametrize(("family", "known"), MEANS)
def test_every_option_equals_its_definition(name, family, known):
    parameters, change = MODELS[family]
    (x,) = draw(family, model_of(family, 24, parameters | known, 9, change), 1)
    for options in every_option(name):
        check_against_definition(name, family, x[:, 0], known, options)


@pytest.mark.parametrize("name", RIVALS)
@given(st.lists(st.integers(0, 2), min_size=3, max_size=12), st.data())
def test_ties_steps_and_constant_series(name, counts, choices):
    family = choices.draw(st.sampled_from(["poisson", "normal_mean"]))
    options = choices.draw(st.sampled_from(every_option(name)))
    check_against_definition(name, family, np.array(counts, float), {}, options)


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({"statistic": "cusum"}, 8.800932),
        ({"statistic": "cusum", "aggregate": "mean"}, 2.551976),
        ({"statistic": "cusum", "variance": "bartlett"}, 2.904801),
        ({"statistic": "pettitt"}, 7.767475),
        ({"statistic": "self_normalized"}, 228.336384),
        ({"statistic": "epidemic"}, 8.800932),
        ({"statistic": "wald", "trim": 0.15, "aggregate": "mean"}, 21.647619),
        ({"statistic": "wald", "trim": 0.15, "aggregate": "exp"}, 34.529716),
    ],
)
def test_the_nile_in_any_units(options, value):
    flow = pd.read_csv(public_data("nile.csv")).iloc[:, 1]
    for x in (flow, flow + 1e12, flow * 1e-12):
        scan = mcsim.scan(x, family="normal_mean", **options)
        assert scan.statistic == pytest.approx(value, abs=1e-6)
        assert scan.location == (26 if options["statistic"] == "self_normalized" else 28)


@pytest.mark.parametrize("name", RIVALS)
def test_an_empty_section_adds_nothing(name):
    x, trials = np.array([1, 2, 0, 1, 6, 0, 7, 9]), np.array([9, 8, 0, 9, 9, 0, 8, 9])
    whole, filled = (
        mcsim.scan(x[kept], family="binomial", trials=trials[kept], statistic=name)
        for kept in (np.s_[:], trials > 0)
    )
    assert whole.statistic == pytest.approx(filled.statistic)
    assert (whole.location, filled.location) == (4, 3)


@pytest.mark.parametrize(
    ("name", "extra", "length"),
    [
        ("binomial", {"theta": 0.1, "trials": (0, 2, 1, 0, 3) * 4}, 20),
        ("bernoulli", {}, 4),
        ("normal_mean", {"ar": 0.9}, 3),
        ("normal_mean", {"ar": 0.9}, 131),
        ("exponential", {}, 33),
    ],
)
def test_the_lanes_agree_with_a_scan(name, extra, length):
    family, (parameters, change) = get_family(name), MODELS[name]
    model = model_of(name, length, parameters | extra, length // 2, change)
    setting = family.setting(length, 1, model.parameters)
    sources = [(each, {}) for each in (*RIVALS, "lrt", "wald", "modified_lrt", "darling_erdos")]
    sources += [("power_divergence", {"lambda_": each}) for each in (-1.0, 0.5, 2.0, 40.0)]
    sources += [("phi_divergence", {"phi": PHIS["triangular"]})] * (name == "binomial")
    chosen = [
        statistic(source, boundary=boundary, **own, **options)
        for source, own in sources
        for options in every_option(source)[:: 4 if own else 1]
        for boundary in ("reject", "skip")
    ]
    found = Simulator(family, setting, chosen, family.sampler(model)).run(
        stream_key(1, "test"), 0, 40
    )
    data = draw(name, model, 40)
    for row, each in enumerate(chosen):
        own = each.fitted_to(setting)
        full = maximise(each, own, *evaluate_paths(family, own, each, data))
        values = each.transformed(full.values, own)
        np.testing.assert_allclose(found.values[row], values, 1e-11, 1e-13, err_msg=each.id)
        assert np.array_equal(found.locations[row], full.locations), each.id
        assert np.array_equal(found.infinite[row], full.infinite), each.id


def test_every_limit_law_fits_long_sequences():
    """A maximum over K points falls short by about 0.58/√K, which takes a tenth off its size."""
    sides = {"alternative": ["two_sided", "increase"], "aggregate": CHOICES["aggregate"]}
    statistics = [{name: sides} for name in ("cusum", "self_normalized", "score")]
    statistics += ["epidemic", "pettitt", {"cusum": {"variance": ["bartlett", "ar1"]}}]
    study = config(model={"family": "normal_mean"}, length=2000, statistics=statistics)
    rows = mcsim.run(study | {"replicates": 8000, "alpha": 0.05, "trim": 0.15}).summary
    below = np.where(rows.aggregate_ == "max", 0.005, 0)
    assert (rows.rejection_rate < 0.05 + 4 * rows.rejection_se).all()
    assert (rows.rejection_rate > 0.05 - below - 4 * rows.rejection_se).all()


def test_a_test_may_assume_another_family_and_bring_its_own_critical_value():
    statistics = ["lrt", {"lrt": {"family": ["normal_mean", "normal"], "critical_value": 7}}]
    statistics += [{"darling_erdos": {"family": "normal"}}, {"score": {"family": "normal"}}]
    results = mcsim.run(config(model={"family": "exponential"}, length=40, statistics=statistics))
    for row in results.summary.itertuples():
        family = "exponential" if pd.isna(row.assumed_family) else row.assumed_family
        values = results.replicates(statistic=row.statistic_id).value
        data = results.regenerate(row.condition, 17)
        test = mcsim.change_test(
            data, family=family, statistic=row.statistic, p_value="asymptotic", alpha=row.alpha
        )
        assert (values[17], row.asymptotic_quantile) == pytest.approx(
            (test.statistic, test.critical_value)
        )
        threshold = 7 if row.critical_value == 7 else test.critical_value
        assert row.rejection_rate == (values > threshold).mean()
    assert_same(mcsim.run(results.manifest["config"]), results)


def test_an_option_at_its_default_changes_nothing():
    defaults = {key: values[0] for key, values in CHOICES.items()}
    assert_same(
        mcsim.run(config(statistics={"lrt": defaults})), mcsim.run(config(statistics="lrt"))
    )


def test_one_sided_exact_sizes_equal_enumeration():
    study = config(model={"family": "bernoulli", "theta": 0.3}, length=9, alpha=0.1, method="exact")
    study["statistics"] = [{name: {"alternative": "decrease"}} for name in ("lrt", "cusum")]
    study["change"] = {"at": 1 / 3, "theta": 0.1}
    outcomes = np.array(list(itertools.product([0, 1], repeat=9)))
    for row in mcsim.run(study).summary.itertuples():
        theta = np.repeat([0.3, 0.3 if pd.isna(row.change_theta) else 0.1], [3, 6])
        options = {"family": "bernoulli", "statistic": row.statistic, "alternative": "decrease"}
        values = np.array([mcsim.scan(x, **options).statistic for x in outcomes])
        chances = stats.bernoulli.pmf(outcomes, theta).prod(axis=1)
        assert row.rejection_rate == pytest.approx(chances[values > row.asymptotic_quantile].sum())


@pytest.mark.parametrize(
    ("model", "entry", "advice"),
    [
        ({"family": "normal"}, "epidemic", "use normal_mean"),
        ({"family": "normal"}, {"lrt": {"alternative": "increase"}}, "use normal_mean"),
        ({"family": "normal"}, {"cusum": {"variance": "ar1"}}, "use normal_mean"),
        ({"family": "mvnormal", "mean": [0, 0]}, "pettitt", "use cusum"),
        ({"family": "normal_mean"}, {"epidemic": {"aggregate": "mean"}}, "use cusum"),
        ({"family": "normal_mean"}, {"darling_erdos": {"aggregate": "exp"}}, "use lrt"),
        ({"family": "normal_mean"}, {"self_normalized": {"variance": "ar1"}}, "use cusum"),
        ({"family": "normal_mean"}, {"lrt": {"family": "poisson"}}, "assume normal_mean"),
        ({"family": "normal_mean"}, {"lrt": {"family": "exponential"}}, "negative"),
        ({"family": "poisson", "rate": 2}, {"lrt": {"family": "gamma"}}, "assume exponential"),
        ({"family": "poisson", "rate": 2}, {"lrt": {"family": "bernoulli"}}, "no trials"),
    ],
)
def test_a_combination_with_no_meaning_is_refused(model, entry, advice, tmp_path):
    with pytest.raises(mcsim.InputError, match=advice):
        mcsim.run(config(model=model, statistics=entry), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "entry", ["pettitt", {"lrt": {"aggregate": "mean"}}, {"lrt": {"family": "poisson"}}]
)
def test_what_has_no_exact_law_is_refused(entry, tmp_path):
    with pytest.raises(mcsim.InputError, match="use --method simulate"):
        mcsim.run(config(statistics=[entry, "lrt"], method="exact"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_plugin_takes_the_options_if_it_gives_a_path():
    @mcsim.statistic(limit="kiefer")
    def cusum(x, candidates):
        return np.cumsum(x - x.mean())[candidates - 1] ** 2 / (len(x) * x.var())

    options = {"aggregate": "mean", "alternative": "increase"}
    study = config(model={"family": "normal_mean"}, statistics={"cusum": options}, trim=0)
    own, built_in = mcsim.run(study, plugins=[cusum]).summary, mcsim.run(study).summary
    assert own.statistic_id.str.contains("code=").all()
    for column in ("empirical_quantile", "rejection_rate"):
        np.testing.assert_allclose(own[column], built_in[column], rtol=1e-10)
    with pytest.raises(mcsim.InputError, match="return a value for each"):
        mcsim.scan([1, 2, 4], family="poisson", statistic=lambda x: x.max(), aggregate="mean")


def test_the_commands_take_the_options(cli, tmp_path):
    (tmp_path / "x.csv").write_text("x\n" + "\n".join(map(str, [1] * 20 + [8] * 20)))
    flags = "--statistic cusum --variance ar1 --alternative increase --aggregate mean"
    assert "location      20" in cli(f"test x.csv --family poisson {flags}")[1]
    assert "1 change, after 20" in cli(f"segment x.csv --family poisson {flags}")[1]
    assert "0.461" in cli("critical --statistic cusum --aggregate mean --alpha 0.05")[1]
    code, out, _ = cli("critical --statistic pettitt --family normal --length 30 --replicates 2000")
    assert (code, "1.844" in out) == (0, True)
    assert cli("critical --statistic epidemic --dim 2")[0] == 2
