"""What a file would be sorted or refused for, a Python caller is warned of."""

import numpy as np
import pandas as pd
import pytest

import mcsim
from tests.readers.helpers import COUNTS, YEARS

DATES = pd.date_range("2020-01-31", periods=24, freq="D")


def scan(x, family="poisson", **options):
    return mcsim.scan(x, family=family, **options)


@pytest.mark.parametrize(
    "index", [DATES, DATES.to_period("D"), DATES.strftime("%d/%m/%Y"), DATES.date, YEARS]
)
def test_newest_first_is_a_warning_only(index):
    x = pd.Series(COUNTS, index)
    assert scan(x).warnings == scan(x[::-1], keep_order=True).warnings == []
    with pytest.warns(mcsim.McsimWarning, match="newest first"):
        result = scan(x[::-1])
    assert (result.location, "newest first" in result.warnings[0]) == (12, True)
    assert "out of order" in scan(pd.concat([x, x])).warnings[0]


def test_a_code_is_a_warning_until_it_is_named():
    x = [*COUNTS, 9999]
    assert "missing=9999" in scan(x).to_dict()["warnings"][0]
    assert scan(x, missing="none").warnings == []
    assert scan(x, missing=9999, drop_missing=True).statistic == scan(COUNTS).statistic
    worded = scan([*x, "lost"], missing=[9999, "lost"], drop_missing=True)
    assert worded.statistic == scan(COUNTS).statistic
    with pytest.raises(mcsim.InputError, match="row 25: a value is missing"):
        scan(x, missing=[9999])


@pytest.mark.parametrize(
    "make",
    [
        lambda ones: ["NY"[each] for each in ones],
        lambda ones: np.array(["false", "True"])[ones],
        lambda ones: pd.Series(["alive", "dead"], dtype="string")[ones].reset_index(drop=True),
        lambda ones: pd.Categorical.from_codes(ones, ["well", "ill"]),
        lambda ones: pd.DataFrame({"x": pd.Categorical.from_codes(ones, ["well", "ill"])}),
        lambda ones: pd.Series(ones).astype("boolean"),
        lambda ones: list(map(str, ones)),
    ],
)
def test_two_levels_for_bernoulli(make):
    ones = [int(n > 13) for n in COUNTS]
    found, plain = (
        mcsim.change_test(x, family="bernoulli", p_value="asymptotic") for x in (make(ones), ones)
    )
    assert (found.statistic, found.after) == (plain.statistic, plain.after)


def test_text_for_another_family_and_sorted_times():
    with pytest.raises(mcsim.InputError, match="bernoulli"):
        scan(["Y", "N", "N", "Y"])
    assert "diff" in scan(np.cumsum(COUNTS), "exponential").warnings[0]
