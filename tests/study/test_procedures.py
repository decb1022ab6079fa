"""Whole procedures in a study: its rows, and how they are stored."""

import numpy as np
import pytest

import mcsim
from mcsim.config.loading import load_study
from mcsim.summary.procedure_rows import SEARCH_COLUMNS
from tests.helpers import assert_same, config, snapshot

STEPS = {"steps": [{"after": 12, "mean": 2.5}, {"after": 26, "mean": 0}]}
SEARCHES = config(
    model={"family": "normal_mean"},
    length=40,
    change=STEPS,
    replicates=48,
    statistics=[{"lrt": {"search": ["binary", "optimal"], "resamples": 39}}],
)
TESTS = config(
    length=30,
    change={"at": 0.5, "theta": 0.4},
    replicates=200,
    statistics=["lrt", {"lrt": {"p_value": ["asymptotic", "permutation"], "resamples": 39}}],
)
DECIDED = ["replicates", "rejection_rate", "rejection_se", "location_bias", *SEARCH_COLUMNS]


@pytest.fixture(scope="module")
def searched():
    return mcsim.run(SEARCHES)


@pytest.fixture(scope="module")
def tested():
    return mcsim.run(TESTS)


def test_a_search_s_rates_are_those_of_segment_on_each_replicate(searched):
    replicates = searched.replicates()
    for row in searched.summary.query("alpha == 0.1").itertuples():
        own = replicates.query(
            "condition == @row.condition and search == @row.search and alpha == 0.1"
        )
        found = [
            mcsim.segment(
                searched.regenerate(row.condition, each.replicate),
                family="normal_mean",
                search=row.search,
                alpha=0.1,
                replicates=39,
                seed=each.seed,
                jobs=1,
            ).locations
            for each in own.itertuples()
        ]
        true = [] if np.isnan(row.change_at) else [12, 26]
        counts = np.array([len(each) for each in found])
        distances = [
            max(
                min(abs(a - b) for b in [0, *other, 40])
                for one, other in [(each, true), (true, each)]
                for a in [0, *one]
            )
            for each in found
        ]
        assert (own.changes.tolist(), own.hausdorff.tolist()) == (counts.tolist(), distances)
        assert (row.rejection_rate, row.too_few_rate, row.right_count_rate, row.too_many_rate) == (
            pytest.approx(
                [
                    (counts > 0).mean(),
                    *((np.sign(counts - len(true)) == s).mean() for s in (-1, 0, 1)),
                ]
            )
        )
        assert (row.hausdorff, row.hausdorff_se) == pytest.approx(
            (np.mean(distances), np.std(distances, ddof=1) / np.sqrt(len(found)))
        )


def test_the_asymptotic_p_value_rejects_as_the_critical_value_does(tested):
    summary = tested.summary
    plain, asymptotic = summary[summary.p_value.isna()], summary[summary.p_value == "asymptotic"]
    for name in ("rejection_rate", "verdict", "location_rmse", "n_infinite"):
        assert plain[name].reset_index(drop=True).equals(asymptotic[name].reset_index(drop=True))
    assert asymptotic[["resamples", "empirical_quantile", "adjusted_power"]].isna().all(axis=None)
    assert "hausdorff" not in summary


def test_a_gradual_change_has_no_right_count():
    summary = mcsim.run(SEARCHES | {"change": {"at": 0.3, "over": 0.4, "mean": 3}}).summary
    gradual = summary[summary.change_at.notna()]
    assert gradual[list(SEARCH_COLUMNS)].isna().all(axis=None)
    assert (gradual.rejection_rate > 0.9).all()


@pytest.mark.parametrize("keep", ["replicates", "summary"])
@pytest.mark.parametrize("study", ["searched", "tested"])
def test_shards_extension_and_added_levels_change_nothing(study, keep, request, tmp_path):
    whole = request.getfixturevalue(study)
    given = whole.manifest["config"] | {"keep": keep}
    for number in (1, 2, 3):
        mcsim.run(given, tmp_path / f"shard{number}", shard=f"{number}/3")
    merged = mcsim.merge(tmp_path / "shard*", tmp_path / "merged")
    mcsim.run(given | {"alpha": 0.1, "replicates": 21}, tmp_path / "grown")
    assert_same(merged, mcsim.run(given, tmp_path / "grown", jobs=2))
    columns = [name for name in DECIDED if name in whole.summary]
    assert merged.summary[columns].equals(whole.summary[columns])
    before = snapshot(tmp_path / "grown")
    assert_same(merged, mcsim.open_results(tmp_path / "grown"))
    assert_same(merged, mcsim.run(given, tmp_path / "grown"))
    assert snapshot(tmp_path / "grown") == before
    assert merged.manifest["format_version"] == 2


def test_a_run_to_a_precision_covers_a_procedure_s_rates():
    summary = mcsim.run(
        SEARCHES
        | {"replicates": {"se": 0.012}, "alpha": 0.1}
        | {"statistics": [{"lrt": {"search": "binary", "p_value": "asymptotic"}}]}
        | {"change": {"steps": [{"after": 12, "mean": 1.5}, {"after": 26, "mean": 0}]}}
    ).summary
    assert summary.replicates.max() > 1000
    assert summary[["rejection_se", "right_count_se", "too_few_se"]].max(axis=None) <= 0.012


def test_a_report_at_another_level_says_that_procedures_were_not_decided(tested):
    assert "Add alpha 0.2" in " ".join(tested.report("markdown", alpha=0.2).split())


def test_a_procedure_may_assume_another_family():
    statistic = {"lrt": {"family": "poisson", "p_value": "simulated", "resamples": 39}}
    results = mcsim.run(config(statistics=[statistic], length=20, alpha=0.5, replicates=20))
    for each in results.replicates().itertuples():
        x = results.regenerate(each.condition, each.replicate)
        options = {"exposure": 10, "alpha": 0.5, "replicates": 39, "seed": each.seed}
        assert mcsim.change_test(x, family="poisson", **options).reject == each.reject


@pytest.mark.parametrize(
    ("entry", "keys", "message"),
    [
        ({"lrt": {"resamples": 99}}, {}, "resamples: nothing here draws any; give a p_value"),
        ({"lrt": {"p_value": "permutation", "resamples": 9}}, {}, "use at least 19"),
        ({"lrt": {"p_value": "simulated", "critical_value": 9}}, {}, "a search replaces it"),
        ({"lrt": {"p_value": "permutaton"}}, {}, "did you mean 'permutation'"),
        ({"wald": {"search": "optimal"}}, {}, "use plain lrt, or binary"),
        ({"cusum": {"p_value": "estrella"}}, {}, "use asymptotic"),
        ({"lrt": {"search": "binary"}}, {"alpha": list(np.arange(1, 22) / 100)}, "20 levels"),
        ({"lrt": {"p_value": "simulated"}}, {"method": "exact"}, "has no exact law"),
    ],
)
def test_what_has_no_meaning_is_refused(entry, keys, message, tmp_path):
    with pytest.raises(mcsim.InputError, match=message):
        mcsim.run(config(statistics=[entry], **keys), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_formulas_ignore_the_number_of_resamples():
    entry = {"lrt": {"p_value": ["asymptotic", "robust"], "resamples": [99, 199]}}
    found = [each.procedure[:2] for each in load_study(config(statistics=[entry])).statistics]
    assert found == [("asymptotic", None), ("robust", 99), ("robust", 199)]
