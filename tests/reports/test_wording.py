"""A printed number, used as printed, does what the text says; and the text is fit to print."""

import math
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import mcsim
from mcsim.reports import numbers
from mcsim.reports.names import statistic_labels
from mcsim.reports.power_figures import power_figures
from mcsim.reports.references import cited_in
from mcsim.reports.size_figures import size_by_design
from mcsim.reports.time_axis import label_sections
from mcsim.reports.view import StudyView
from mcsim.statistics.registry import STATISTICS
from tests.helpers import config, statistic

SPARSE = {"model": {"family": "bernoulli", "theta": 0.1}, "length": 20, "replicates": 10_000}


def section(report, title):
    return " ".join(report.split(f"## {title}\n")[1].split("\n## ")[0].split())


@pytest.mark.parametrize(
    ("keys", "name", "printed"),
    [
        (SPARSE | {"replicates": 100_000}, "modified_lrt", "1.1934"),
        ({"model": {"family": "poisson", "rate": 0.2}, "length": 12}, "lrt", None),
    ],
)
def test_a_critical_value_as_printed_holds_its_level(keys, name, printed):
    keys = config(**keys, statistics=name, alpha=0.05)
    results = mcsim.run(keys)
    shown = re.search(r"0\.95 +([\d.]+)", str(results))[1]
    assert (results.replicates().value > float(shown)).mean() <= 0.05
    if printed:
        exact = keys | {"method": "exact", "statistics": {name: {"critical_value": float(shown)}}}
        assert shown == printed
        assert mcsim.run(exact).summary.rejection_rate.item() == pytest.approx(0.0479, abs=5e-5)


@given(st.floats(-50, 1e12), st.floats(0, 5), st.floats(0, 5) | st.just(math.inf))
def test_critical_values_are_never_rounded_down(value, below, above):
    row = SimpleNamespace(
        empirical_quantile=value, quantile_low=value - below, quantile_high=value + above
    )
    assert float(numbers.quantile(row).partition("(")[0]) >= value - 1e-11 * abs(value)


def test_ties_bring_the_attained_sizes_and_a_comparison_at_exactly_alpha():
    change = {"at": 0.9, "theta": 0.7}
    keys = config(**SPARSE, change=change, statistics=["score", "lrt"], alpha=0.01, method="exact")
    report = mcsim.run(keys).report("markdown")
    attained, randomized = (
        re.search(rf"{words}.*?\n\| (0[\d.]*) \| ([\d.]+) \|", report, re.DOTALL)
        for words in ("sizes that those critical values attain", "Power at a size of exactly")
    )
    assert float(attained[1]) == 0
    assert float(randomized[1]) == pytest.approx(0.038, abs=0.001)
    assert re.search(r"exactly 0.01, power is highest for LR .* Score \(0.04\)", report)


def test_a_power_of_one_is_a_bound_and_a_stopped_run_says_so():
    keys = config(change={"at": 0.5, "theta": 0.95}, length=50, alpha=0.05)
    report = mcsim.run(keys | {"replicates": {"se": 1e-4, "max": 2000}}).report()
    assert not re.search(r"\b1\.000", report)
    assert len(re.findall(r">0\.99", report)) == 4
    assert "the limit of 2,000 replicates stopped the run" in " ".join(report.split())


def test_an_undecided_size_asks_for_replicates_that_would_decide_it():
    keys = config(model={"family": "normal_mean"}, length=30, alpha=0.1, replicates=300)
    keys["statistics"] = {"lrt": {"critical_value": 7.4}}
    results = mcsim.run(keys)
    assert results.summary.verdict.item() == "undecided"
    findings = section(results.report("markdown"), "Findings")
    assert "No test rejects too often" not in findings
    needed = re.search(r"More replicates are needed .* about ([\d,]+) in all", findings)[1]
    assert needed in str(results)
    assert int(needed.replace(",", "")) > 300


@pytest.fixture(scope="module")
def rivals():
    models = [{"family": "normal_mean"} | each for each in ({}, {"df": 3}, {"ar": 0.6})]
    chosen = ["lrt", {"wald": {"aggregate": "mean"}}, "pettitt", "self_normalized"]
    change = {"at": 0.5, "mean": 0.6}
    return mcsim.run(config(model=models, length=60, statistics=chosen, change=change, alpha=0.05))


def test_methods_state_the_hypothesis_the_statistics_their_limits_and_sources(rivals):
    report = rivals.report("markdown")
    methods = section(report, "Methods")
    for words in ("null hypothesis", "twice the log likelihood", "Brownian bridge", "Student t"):
        assert words in methods
    cited = set(re.findall(r"\d{4}(?=\))", methods))
    assert cited == set(re.findall(r"\((\d{4})\)", section(report, "References"))) >= {"2010"}


def test_every_statistic_has_words_whose_sources_are_listed():
    for each in STATISTICS.values():
        assert each.about
        assert each.title or each.option
        assert len(cited_in(each.about)) == len(re.findall(r"\d{4}\)|et al\.\)", each.about))


def test_findings_lead_with_the_gravest_and_point_to_the_critical_values(rivals):
    report = rivals.report("markdown")
    findings = section(report, "Findings")
    worst = rivals.summary[rivals.summary.change_at.isna()].rejection_rate.max()
    first = re.match(r"[^:]*reject too often.*?reaches ([\d.]+)\(\d+\) \(AR 0.6 noise\)", findings)
    assert float(first[1]) == pytest.approx(worst, abs=0.005)
    number = re.search(r"hold each level are in Table (\d+)", findings)[1]
    assert re.search(rf"Table {number}\. [^\n]*critical value", report)
    captions = re.findall(r"^Table (\d+)\. (.*)", report, re.MULTILINE)
    assert [int(each) for each, _ in captions] == list(range(1, len(captions) + 1))
    assert all("K is the number of sections" in each for _, each in captions)


def test_fractions_are_written_alike():
    def labels(*lambdas):
        chosen = [statistic("power_divergence", lambda_=each) for each in lambdas]
        return [each.text for each in statistic_labels(chosen).values()]

    assert labels(-0.5, 2 / 3, 2) == ["T(−1/2)", "T(2/3)", "T(2)"]
    assert labels(-0.5, 0.3) == ["T(−0.5)", "T(0.3)"]


def test_the_figures_show_the_summary_s_numbers(rivals):
    view = StudyView(rivals._stored, None)
    (size,) = size_by_design(view)
    drawn = [x for axes in size.figure.axes for x in axes.lines[0].get_xdata()]
    assert drawn == view.nulls.rejection_rate.tolist()
    assert size.figure.axes[0].get_xscale() == "symlog", "one bad test must not flatten the rest"
    against_size = power_figures(view)[-1].figure.axes[-1]
    for row, curve in zip(view.changes[-4:].itertuples(), against_size.lines[2::2], strict=True):
        assert np.interp(0.05, *curve.get_data()) == pytest.approx(row.randomized_power)


@pytest.mark.parametrize(
    ("labels", "ticks"),
    [
        (range(1871, 1971), {"1880": 10, "1900": 30}),
        (pd.date_range("2011-03-01", periods=100, freq="MS"), {"2012": 11, "2014": 35}),
        ([f"item {i}" for i in range(100)], {"item 0": 1}),
    ],
)
def test_ticks_fall_on_round_labels(labels, ticks):
    axes = Figure().subplots()
    label_sections(axes, 100, list(labels))
    drawn = {each.get_text(): each.get_position()[0] for each in axes.get_xticklabels()}
    assert ticks.items() <= drawn.items()


def test_designs_that_form_no_grid_leave_no_empty_cells():
    steps = [{"at": each, "mean": each} for each in (0.2, 0.4, 0.6)]
    models = [
        {"family": "normal_mean", "length": 20, "change": {"steps": steps}},
        {"family": "normal_mean", "length": 30, "sd": 2, "change": {"after": 9, "mean": 1}},
    ]
    report = mcsim.run(config(model=models, length=None, alpha=0.05)).report("markdown")
    rows = re.findall(r"^\| ([12] \| [23]0 \|.*)", report.split("## Power")[1], re.MULTILINE)
    assert rows[0].startswith("1 | 20 | 3 changes | 0.")
    assert rows[1].startswith("2 | 30 | change after 9, mean to 1 | 0.")
    assert not any("|  |" in each for each in rows)
