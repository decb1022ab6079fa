"""Where features meet, every sentence of a report is still true."""

import re

import pytest

import mcsim
from tests.helpers import config
from tests.reports.test_wording import section

NORMAL = {"model": {"family": "normal_mean"}, "length": 30, "alpha": 0.05, "replicates": 400}
RISE = {"at": 0.5, "mean": 1}


def markdown(results, **options):
    return results.report("markdown", **options).replace("\\", "")


def report_of(**keys):
    return markdown(mcsim.run(config(**NORMAL | keys)))


def test_a_fixed_critical_value_is_not_called_asymptotic():
    report = report_of(statistics={"lrt": {"critical_value": 9}}, alpha=[0.2, 0.01])
    findings = section(report, "Findings")
    assert "too often at some levels" in findings
    assert "conservative at some levels" in findings
    assert "at the asymptotic one, or at the one supplied" in report
    assert "limit" not in section(report, "Methods")


def test_methods_credit_a_trim_and_a_limit_law_only_to_the_tests_that_use_them():
    methods = section(report_of(statistics={"lrt": {"trim": [0, 0.1]}}), "Methods")
    assert "For LR [trim 0.1], a share of 0.1" in methods
    assert "for LR [trim 0.1], the supremum" in methods
    keys = config(length=8, replicates=20, statistics={"lrt": {"p_value": "exact"}})
    assert "limit" not in section(markdown(mcsim.run(keys)), "Methods")


def test_a_limit_law_that_depends_on_the_model_is_given_for_each():
    models = [{"family": "normal_mean"}, {"family": "normal_trend", "slope": 0.1}]
    methods = section(report_of(model=models, statistics="lrt"), "Methods")
    assert "for LR in the normal mean model, the supremum" in methods
    assert "for LR in the normal trend model, an approximation" in methods
    assert "with slope 0.1 where that applies" in methods


def test_a_test_with_no_size_is_not_vouched_for():
    findings = section(report_of(statistics=[{"lrt": {"trim": 0}}, "darling_erdos"]), "Findings")
    assert "Darling–Erdős does not reject too often." in findings
    assert "No test" not in findings


def test_a_precision_is_judged_at_the_study_s_own_levels():
    keys = config(**NORMAL | {"alpha": 0.01, "replicates": {"se": 0.005}}, statistics="lrt")
    results = mcsim.run(keys)
    report = markdown(results, alpha=0.5)
    assert "Raise max" not in report
    assert "rejection rates at α = 0.01 had standard errors of at most 0.005" in report


@pytest.mark.parametrize("shard", ["1/2", "2/2"])
def test_a_shard_claims_no_precision_and_points_to_merge(tmp_path, shard):
    keys = config(**NORMAL | {"length": [20, 30], "replicates": {"se": 0.02}})
    report = markdown(mcsim.run(keys, tmp_path, shard=shard))
    assert "Merge all its shards" in report
    assert "the run is unfinished" in report
    assert not re.search(r"\b0 to ", report)


def test_changes_of_several_shapes_are_listed_apart_and_located_only_if_they_can_be():
    report = report_of(change=[RISE, RISE | {"over": 0.3}], statistics="lrt")
    assert "(change at 0.5, mean to 1; and change at 0.5, mean to 1, over 0.3)" in report
    assert "a change over a span is linear" in report
    assert "over 0.3" not in report.split("Bias of the estimated")[1].split("## Methods")[0]


def test_trials_by_section_carry_a_digest_only_to_tell_them_apart():
    def report(*trials):
        models = [
            {"family": "binomial", "theta": 0.5, "trials": {"per_section": t}} for t in trials
        ]
        return markdown(mcsim.run(config(model=models, length=None, replicates=1)))

    rising = list(range(10))
    assert "0 to 9 trials, K = 10; trim 0.05; 1 replicate." in report(rising)
    assert len(set(re.findall(r"0 to 9 \(#(\w+)\)", report(rising, rising[::-1])))) == 2
