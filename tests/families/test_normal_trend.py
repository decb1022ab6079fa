"""A line on each side, against least squares."""

import numpy as np
import pytest

import mcsim
from mcsim.families import get_family
from tests.helpers import model_of

X = np.random.default_rng(1).normal(np.abs(np.arange(40) - 15) * 0.3)


def rss(x):
    time = np.arange(len(x))
    return np.sum((x - np.polyval(np.polyfit(time, x, 1), time)) ** 2)


@pytest.mark.parametrize("moved", [X, X[::-1], 1e6 - 3 * X + 1e3 * np.arange(40)])
def test_statistics_equal_least_squares(moved):
    whole, split = rss(moved), np.array([rss(moved[:k]) + rss(moved[k:]) for k in range(2, 39)])
    for statistic, expected in {
        "lrt": 40 * np.log(whole / split),
        "wald": 40 * (whole - split) / split,
        "score": 40 * (whole - split) / whole,
    }.items():
        scan = mcsim.scan(moved, family="normal_trend", statistic=statistic, trim=0)
        np.testing.assert_allclose(scan.values, expected, rtol=1e-6)


def test_a_change_of_mean_is_a_jump_and_of_slope_a_bend():
    family, line = get_family("normal_trend"), {"mean": 1.0, "slope": 1.0}
    jump, bend = (model_of(family.name, 5, line, 3, c) for c in ({"mean": 11.0}, {"slope": -1.0}))
    assert family.section_means(jump).tolist() == [1, 2, 3, 14, 15]
    assert family.section_means(bend).tolist() == [1, 2, 3, 2, 1]


def test_the_fitted_model_is_the_two_lines():
    family = get_family("normal_trend")
    fitted = family.section_means(family.fit(X[:, None], {}, 15))
    assert np.sum((X - fitted) ** 2) == pytest.approx(rss(X[:15]) + rss(X[15:]))


@pytest.mark.parametrize(
    "options", [{"lambda_": 1}, {"phi": "triangular"}, {"statistic": "pettitt"}]
)
def test_statistics_that_assume_no_trend_are_refused(options):
    with pytest.raises(mcsim.InputError, match="use lrt, wald or score"):
        mcsim.scan(X, family="normal_trend", **options)
