"""The laws as studies, tests and `mcsim critical` reach them."""

import math

import numpy as np
import pytest

import mcsim
from mcsim.limits import SelfNormalized, TrimmedBessel
from tests.helpers import config

NOISE = np.random.default_rng(1).standard_normal(200)


def test_a_trend_has_a_law_of_its_own():
    """The law of two means would reject far too often."""
    statistics = ["score", {"score": {"critical_value": TrimmedBessel(2, 0.3).isf(0.05)}}]
    statistics += ["modified_lrt", "darling_erdos", {"score": {"aggregate": "mean"}}]
    study = config(model={"family": "normal_trend"}, length=2000, statistics=statistics, trim=0.3)
    own, of_means, *others = mcsim.run(
        study | {"alpha": 0.05}, replicates=20_000
    ).summary.itertuples()
    # A maximum over K points falls short, which takes up to a tenth off its size.
    assert 0.045 - 3 * own.rejection_se < own.rejection_rate < 0.05 + 3 * own.rejection_se
    assert of_means.rejection_rate > 0.05 + 10 * of_means.rejection_se
    assert all(math.isnan(each.rejection_rate) for each in others)
    test = mcsim.change_test(NOISE, family="normal_trend", trim=0.3, p_value="asymptotic")
    assert test.critical_value == own.asymptotic_quantile


@pytest.mark.parametrize(
    ("options", "fix"),
    [
        ({"statistic": "modified_lrt"}, "simulated"),
        ({"statistic": "darling_erdos"}, "simulated"),
        ({"statistic": "wald", "aggregate": "exp"}, "simulated"),
        ({"statistic": "lrt", "p_value": "estrella"}, "asymptotic"),
    ],
)
def test_a_law_that_a_trend_lacks_is_refused(options, fix):
    options = {"p_value": "asymptotic"} | options
    with pytest.raises(mcsim.InputError, match=f"normal_trend; use {fix}"):
        mcsim.change_test(NOISE, family="normal_trend", **options)
    statistics = {options.pop("statistic"): options}
    with pytest.raises(mcsim.InputError, match=f"normal_trend; use {fix}"):
        mcsim.run(config(model={"family": "normal_trend"}, statistics=statistics))


def test_a_stored_law_gives_no_more_than_it_knows(cli):
    _, out, _ = cli("critical --statistic self_normalized --aggregate mean --alpha 0.05")
    assert f"{SelfNormalized('mean').isf(0.05):.2f}\n" in out
    code, _, error = cli("critical --statistic self_normalized --alpha 1e-7")
    assert code == 2
    assert "known down to 0.0001" in error
    study = config(model={"family": "normal_mean"}, length=30, statistics="self_normalized")
    quantiles = mcsim.run(study | {"alpha": [0.05, 1e-5]}).summary.asymptotic_quantile
    assert quantiles.isna().tolist() == [False, True]
