import math
import sys

import numpy as np
import pandas as pd
import pytest

from mcsim.config.loading import load_study
from mcsim.paper.comparison import compare, read_published
from mcsim.paper.side_by_side import side_by_side
from mcsim.paper.sources import SOURCES
from mcsim.resources import CONFIGS
from mcsim.study.runner import Run
from mcsim.summary.power import Z95

# The cells that mcsim's options express, and a cheaper design that still has some of them.
CELLS = {
    "snht": (54, {"length": [10, 20]}),
    "worsley": (27, {"length": [10, 20]}),
    "buishand": (49, {"length": [10, 20]}),
    "pettitt": (12, {"length": [20, 30]}),
    "andrews_ploberger": (36, {"model": {"family": "normal_mean", "known_variance": True}}),
    "andrews_sup": (45, {"model": {"family": "normal_mean", "known_variance": True}}),
    "shao_zhang": (6, {}),
    "shao_zhang_sizes": (12, {"length": 200}),
}


def test_the_list_names_every_table(cli):
    code, out, _ = cli("paper --list")
    assert code == 0
    assert [line.split()[0] for line in out.splitlines()[1:]] == list(CELLS)


@pytest.mark.parametrize("name", SOURCES)
def test_a_config_covers_its_table(name):
    study, published = load_study(CONFIGS / f"{name}.yaml"), read_published(SOURCES[name])
    offered = {
        "length": {math.inf, *(each.length for each in study.conditions)},
        "dim": {each.width for each in study.conditions},
        "alpha": study.alphas,
        "statistic": list(SOURCES[name].quantities),
    }
    covered = published.filter(offered).apply(lambda column: column.isin(offered[column.name]))
    assert covered.all(axis=1).sum() == CELLS[name][0]
    assert bool(SOURCES[name].left_out) == (CELLS[name][0] < len(published))


@pytest.mark.parametrize("name", SOURCES)
def test_published_values_are_met(name):
    """At short lengths, where a wrong divisor or side shows most."""
    study = load_study(CONFIGS / f"{name}.yaml", replicates=10_000, **CELLS[name][1])
    summary = Run(study, jobs=1).execute().summary.assign(dim=1)
    frame = compare(SOURCES[name], read_published(SOURCES[name]), summary)
    assert set(frame.statistic) == set(SOURCES[name].quantities)
    if SOURCES[name].unmet:
        frame = frame.query("statistic != 'DDB1' or ar > 0")
    assert set(frame.verdict) == {"met"}


def test_ddb1_is_as_published_if_a_bandwidth_of_0_never_rejects():
    """By its definition, with independent noise, the test has a size that they do not print."""
    length, count, published = 200, 40_000, 0.025
    x = np.random.default_rng(1).standard_normal((count, length))
    x -= x.mean(axis=1, keepdims=True)
    g = np.stack([np.einsum("ij,ij->i", x[:, j:], x[:, : length - j]) for j in range(6)], axis=1)
    r = g[:, 1] / g[:, 0]
    bandwidth = np.floor(1.1447 * np.cbrt(4 * r**2 * length / (1 - r**2) ** 2))
    weights = (1 - np.arange(1, 6) / bandwidth.clip(1)[:, None]).clip(0)
    variance = g[:, 0] + 2 * (weights * g[:, 1:]).sum(axis=1)
    rejects = np.abs(x.cumsum(axis=1)).max(axis=1) > 1.358 * np.sqrt(variance)
    se = math.sqrt(published * (1 - published) * (1 / 10_000 + 1 / count))
    assert rejects.mean() > published + 3 * se
    assert abs((rejects & (bandwidth > 0)).mean() - published) < 3 * se


def one_quantile(value, se):
    """A summary whose only row is Shao and Zhang's 40.1, from as many replicates as theirs."""
    row = {"dim": 1, "length": 5000, "alpha": 0.05, "replicates": 10_000}
    interval = {"quantile_low": value - Z95 * se, "quantile_high": value + Z95 * se}
    return pd.DataFrame([row | interval | {"empirical_quantile": value, "asymptotic_quantile": 41}])


@pytest.mark.parametrize(
    ("value", "se", "distance", "verdict"),
    [
        (40.14, 0, 0, "met"),
        (40.16, 0, math.inf, "not met"),
        (44.15, 1, 4 / math.sqrt(2), "met"),
        (35.05, 1, -5 / math.sqrt(2), "not met"),
        (90, math.inf, math.nan, "undecided"),
    ],
)
def test_a_verdict_allows_for_rounding_and_both_errors(value, se, distance, verdict):
    result = side_by_side("table", SOURCES["shao_zhang"], one_quantile(value, se))
    (row,) = result.tables["table"].itertuples()
    assert (row.distance, row.verdict) == (pytest.approx(distance, nan_ok=True), verdict)
    assert ("Not met: G at m = 1, α = 0.05." in result.verdict[0]) == (verdict == "not met")


def test_a_pipe_gets_the_table_and_a_terminal_the_verdict(cli, tmp_path, monkeypatch):
    code, piped, _ = cli("paper worsley --replicates 2000 --out here")
    assert code == 0
    assert piped == (tmp_path / "here" / "worsley.txt").read_text("utf-8")
    assert len(pd.read_csv(tmp_path / "here" / "worsley.csv")) == 27
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    _, shown, _ = cli("paper worsley --replicates 2000 --out here")
    assert "Of the 27 published values" in shown
    assert "worsley.html" in shown
    assert len(shown.splitlines()) < 10 < len(piped.splitlines())


def test_too_few_replicates_decide_nothing(cli):
    code, out, _ = cli("paper worsley --replicates 5")
    assert code == 0
    assert "too few to judge 27" in " ".join(out.split())


def test_an_unknown_name_is_refused_before_anything_is_written(cli, tmp_path):
    code, _, error = cli("paper worsly")
    assert code == 2
    assert "worsley" in error
    assert not list(tmp_path.iterdir())
