import math
import statistics

import numpy as np
import pandas as pd
import pytest

import mcsim
from tests.helpers import ROOT, config, snapshot, write_config

PLUGINS = ROOT / "tests" / "data" / "plugins.py"
NUMBERS = ["empirical_quantile", "rejection_rate", "n_infinite", "adjusted_power", "location_rmse"]


def test_restated_statistics_reproduce_the_built_in_ones():
    chosen = [
        "wald",
        "my_wald",
        {"power_divergence": {"lambda": 1}},
        {"phi_divergence": {"phi": "pearson"}},
    ]
    study = config(
        statistics=chosen, change={"at": 0.5, "theta": 0.45}, boundary=["reject", "skip"]
    )
    summary = mcsim.run(study, plugins=PLUGINS).summary
    assert summary.n_infinite.any()
    for built_in, own in [("wald", "my_wald"), ("power_divergence", "phi_divergence")]:
        one, other = (
            summary[summary.statistic == each][NUMBERS].to_numpy() for each in (built_in, own)
        )
        np.testing.assert_allclose(other, one, rtol=1e-9)


def test_what_numba_cannot_compile_runs_with_a_notice_and_the_same_result():
    @mcsim.statistic(critical_values={0.05: 4.0})
    def in_python(x):
        return abs(statistics.fmean(x[:10]) - statistics.fmean(x[10:]))

    @mcsim.statistic
    def compiled(x):
        return abs(x[:10].mean() - x[10:].mean())

    with pytest.warns(mcsim.McsimWarning, match="cannot compile in_python") as notices:
        summary = mcsim.run(config(statistics=[in_python, compiled], length=20)).summary
    assert len(notices) == 1
    assert summary.empirical_quantile[:2].tolist() == pytest.approx(
        summary.empirical_quantile[2:].tolist()
    )
    assert summary.rejection_rate.notna().tolist() == [False, True, False, False]


@pytest.mark.parametrize("spelling", ["lrt", "LRT"])
def test_a_plugin_wins_over_a_built_in_of_its_name(spelling):
    @mcsim.statistic
    def lrt(x):
        return x.max()

    assert mcsim.scan([1, 7, 2], family="poisson", statistic=spelling, plugins=lrt).statistic == 7


def test_undefined_values_never_reject_and_are_warned_of():
    @mcsim.statistic(critical_values={0.1: 1, 0.05: 1})
    def patchy(x):
        return np.nan if x[0] > 3 else 2.0

    with pytest.warns(mcsim.McsimWarning, match="patchy is undefined"):
        summary = mcsim.run(config(statistics=patchy)).summary
    assert (summary.n_undefined > 0).all()
    assert summary.rejection_rate.tolist() == ((1000 - summary.n_undefined) / 1000).tolist()


def test_editing_a_plugin_never_mixes_results(tmp_path, cli):
    path, plugin = (
        write_config(tmp_path / "study.yaml", statistics=["lrt", "top"]),
        tmp_path / "mine.py",
    )
    source = "import mcsim\nSCALE = %d\ndef helper(x): return SCALE * x.max()\n"
    source += "@mcsim.statistic\ndef top(x): return helper(x)\n"
    quantiles, files = [], []
    for scale in (1, 2):
        plugin.write_text(source % scale)
        assert cli("run", path, "--plugin", plugin, "--out out")[0] == 0
        results = mcsim.open_results(tmp_path / "out")
        quantiles.append(results.summary.query("statistic == 'top'").empirical_quantile.to_numpy())
        files.append(snapshot(tmp_path / "out" / "replicates"))
    assert (quantiles[1] == 2 * quantiles[0]).all()
    assert len(results.replicates()) == 4000
    assert files[0].items() < files[1].items()
    assert pd.read_parquet(tmp_path / "out" / "replicates").statistic_id.nunique() == 3


def test_a_plugin_takes_the_options_and_procedures_of_the_built_in_it_restates():
    options = [{"aggregate": "mean"}, {"alternative": "increase"}]
    options += [{"p_value": "permutation", "resamples": 19}]
    chosen = [{name: each} for each in options for name in ("wald", "my_wald")]
    study = config(statistics=chosen, length=20, replicates=100, alpha=0.1)
    numbers = mcsim.run(study, plugins=PLUGINS).summary[NUMBERS[:2]].to_numpy(float)
    np.testing.assert_allclose(numbers[1::2], numbers[::2], rtol=1e-9)


def test_a_generators_own_parameter_wins_over_a_key_of_its_name():
    @mcsim.generator
    def given(rng, slope, ma, outliers, until, search, p_value=6):
        return np.fromiter([slope, ma, outliers, until, search, p_value], float)

    own = {"slope": 1, "ma": 2, "outliers": 3, "until": 4, "search": 5}
    model = {"family": "normal_mean", "generator": given, **own}
    with pytest.warns(mcsim.McsimWarning):
        results = mcsim.run(config(model=model, length=6, statistics="lrt", replicates=20))
    assert results.summary.loc[0, list(own)].to_dict() == own
    assert results.regenerate(results.summary.condition[0], 0).tolist() == [1, 2, 3, 4, 5, 6]


def test_a_generator_has_its_own_axes_streams_and_changes(tmp_path):
    model = {"family": "normal_mean", "generator": "outliers", "share": [0, 0.1]}
    study = config(
        model=model, length=40, statistics="lrt", change={"at": 0.5, "mean": 1}, alpha=0.05
    )
    results = mcsim.run(study, tmp_path, plugins=PLUGINS, jobs=2)
    summary = results.summary
    assert summary.share.tolist() == [0, 0, 0.1, 0.1]
    built_in = mcsim.run(study | {"model": {"family": "normal_mean"}}).summary
    difference = (summary.rejection_rate[:2] - built_in.rejection_rate).abs()
    assert (difference <= 4 * np.hypot(summary.rejection_se[:2], built_in.rejection_se)).all()
    pd.testing.assert_frame_equal(mcsim.run(study, plugins=PLUGINS, jobs=1).summary, summary)
    stored = mcsim.open_results(tmp_path)
    row = stored.replicates().iloc[3777]
    data = stored.regenerate(row.condition, row.replicate, plugins=PLUGINS)
    assert mcsim.scan(data, family="normal_mean").statistic == row.value
    with pytest.raises(mcsim.InputError, match="plugins="):
        stored.regenerate(row.condition, 0)


def test_an_edited_generator_is_run_afresh(tmp_path):
    def study(shift):
        @mcsim.generator
        def counts(rng, length):
            return np.array([statistics.median([rng.poisson(shift)]) for _ in range(length)])

        return config(
            model={"family": "poisson", "rate": 1, "generator": counts}, length=20, replicates=200
        )

    with pytest.warns(mcsim.McsimWarning, match="slowly"):
        one, other = (mcsim.run(study(shift), tmp_path).summary for shift in (1, 9))
    assert one.condition[0] != other.condition[0]
    assert one.n_infinite.sum() > other.n_infinite.sum()


@pytest.mark.parametrize(
    ("body", "key", "message"),
    [
        (
            "@mcsim.statistic\ndef f(x):\n    return x[999]",
            "statistics",
            r"mine.py, line 4: IndexError",
        ),
        ("@mcsim.statistic\ndef f(x):\n    return x", "statistics", "one for each of `candidates`"),
        ("@mcsim.statistic\ndef f(x, n):\n    return 1", "statistics", "takes 'n'"),
        (
            "f, g = (mcsim.statistic(lambda x: 1, name='f') for _ in 'fg')",
            "statistics",
            "already a statistic",
        ),
        ("def f(x):\n    return 1", "statistics", "no plug-in here"),
        ("def f(x:", "statistics", "line 2: SyntaxError"),
        ("@mcsim.generator\ndef f(rng):\n    return rng.random(3)", "model", r"shape \(3,\)"),
        (
            "@mcsim.generator\ndef f(rng, length):\n    return rng.random(length)",
            "model",
            "not poisson",
        ),
    ],
)
def test_a_faulty_plugin_is_named_before_the_folder_is_touched(tmp_path, body, key, message):
    (tmp_path / "mine.py").write_text(f"import mcsim\n{body}\n")
    uses = {"statistics": "f", "model": {"family": "poisson", "rate": 1, "generator": "f"}}
    with pytest.raises(mcsim.InputError, match=message):
        mcsim.run(config(**{key: uses[key]}), tmp_path / "out", plugins=tmp_path / "mine.py")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("phi", "message"),
    [
        (lambda t: t * t, r"φ\(1\) = 1"),
        (lambda t: t - 1, r"φ''\(1\) > 0"),
        (lambda t: (t - 1) ** 4, r"φ''\(1\) > 0"),
        (lambda t: np.log(t), r"φ''\(1\) > 0"),
        (lambda t: np.abs(t - 1), "no second derivative"),
        (lambda t: np.log(t) ** 2, "not convex"),
    ],
)
def test_phi_is_checked(phi, message):
    with pytest.raises(mcsim.InputError, match=message):
        mcsim.scan([1, 2, 3], family="poisson", phi=phi)


def test_a_phi_written_for_one_number_and_a_billion_trials():
    def kullback(t):
        return t * math.log(t) if t > 0 else 0.0

    x = 5 * 10**8 + np.random.default_rng(1).integers(-20_000, 20_000, 30)
    own, built_in = (
        mcsim.scan(x, family="binomial", trials=10**9, **each)
        for each in ({"phi": kullback}, {"lambda_": 0})
    )
    np.testing.assert_allclose(own.values, built_in.values, rtol=1e-7)


def test_a_phi_that_is_out_of_reach_says_so():
    study = config(
        model={"family": "mvnormal", "mean": [0, 0, 0]},
        statistics={"phi_divergence": {"phi": "triangular"}},
    )
    with pytest.raises(mcsim.InputError, match="stops at 2; use power_divergence"):
        mcsim.run(study)
