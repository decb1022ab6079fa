import csv
import html.parser
import io
import os
import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import mcsim
from mcsim.reports import numbers
from mcsim.study import tasks
from tests.helpers import assert_same, config, snapshot

AWKWARD = ["<b>x</b>", "50%_a&b", "=1+1", r"$\bad{#^~", "[a](b) *c* |d| `e`", "_é漢λ"]


class Page(html.parser.HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text, self.links = set(), "", []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def awkward():
    def top(x):
        return x.max()

    plugins = [mcsim.statistic(top, name=name, critical_values={0.05: 6}) for name in AWKWARD]
    keys = {"name": "<i>50%_a&b", "alpha": 0.05, "change": {"at": 0.5, "theta": [0.4, 0.5]}}
    return mcsim.run(config(statistics=[*plugins, "wald"], **keys))


@pytest.fixture(scope="module")
def grid():
    model = {"family": "binomial", "theta": [0.05, 0.1, 0.3, 0.5], "trials": [1, 5, 20]}
    chosen = ["lrt", "score", {"power_divergence": {"lambda": [-1, 2 / 3]}}]
    return mcsim.run(
        config(model=model, length=[20, 30, 40, 50, 60], statistics=chosen, alpha=0.05)
    )


@pytest.mark.parametrize("format", ["html", "markdown"])
def test_names_stay_text_in_markup(awkward, format):
    report = awkward.report(format)
    page = Page(report if format == "html" else MarkdownIt().enable("table").render(report))
    assert not page.tags & {"b", "i", "a", "em", "script"}
    assert all(name in page.text for name in [*AWKWARD, "<i>50%_a&b"])
    assert all(link.startswith("data:") for link in page.links)
    assert "b" not in Page(awkward._repr_html_()).tags


def test_names_stay_text_in_csv_and_the_terminal(awkward):
    names = {row["statistic"] for row in csv.DictReader(io.StringIO(awkward.report("csv")))}
    assert names == {*AWKWARD, "wald", "'=1+1"} - {"=1+1"}
    assert all(name in awkward.report() for name in AWKWARD)


def test_labels_stay_text_in_a_test_and_its_plot(cli, tmp_path):
    rows = "".join(f"{label}{i},{i // 10 * 9}\n" for i, label in enumerate(AWKWARD[:4] * 5))
    (tmp_path / "x.csv").write_text(f"when,$\\x\n{rows}")
    code, out, _ = cli("test x.csv --family poisson --plot x.svg")
    assert (code, "10 (50%_a&b9)" in out) == (0, True)
    test = mcsim.change_test([0, 0, 0, 9, 9, 9], family="poisson", labels=["\x1b[2J<b>"] * 6)
    assert "b" not in Page(test._repr_html_()).tags
    assert "\x1b" not in str(test)


@pytest.mark.skipif(not shutil.which("pdflatex") and not os.environ.get("CI"), reason="no pdflatex")
@pytest.mark.parametrize("name", ["awkward", "grid"])
def test_latex_compiles_and_fits_the_page(tmp_path, request, name):
    source = request.getfixturevalue(name).report("latex")
    (tmp_path / "report.tex").write_text(source, "utf-8")
    command = [
        "pdflatex",
        "-no-shell-escape",
        "-halt-on-error",
        "-interaction=nonstopmode",
        "report.tex",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert "Overfull" not in done.stdout
    assert name == "grid" or r"50\%\_a\&b" in source


def test_a_grid_puts_what_varies_in_the_table_and_the_rest_in_the_caption(grid):
    report = grid.report("markdown")
    assert re.search(
        r"Table 1\. Size at .*Binomial model; trim 0.05; 1,000 replicates\. K is", report
    )
    assert "| θ | trials | K | LR | Score | T(−1) | T(2/3) |" in report
    cells = re.search(r"\| 0.1 \| 5 \| 40 \|(.*)\|", report)[1].split("|")
    rows = grid.summary.query("theta == 0.1 and trials == 5 and length == 40")
    for cell, row in zip(cells, rows.itertuples(), strict=True):
        assert float(cell.split("(")[0]) == pytest.approx(row.rejection_rate, abs=row.rejection_se)
        assert ("↑" in cell, "↓" in cell) == (
            row.verdict == "liberal",
            row.verdict == "conservative",
        )
    assert re.search(r"T\(−1\)[^.]* reject too often", report)


def test_other_levels_come_from_the_stored_replicates(tmp_path, cli, monkeypatch):
    fresh = mcsim.run(config(alpha=[0.2, 0.025])).report("csv")
    mcsim.run(config(), tmp_path / "out")
    files = snapshot(tmp_path / "out")
    monkeypatch.delattr(tasks.Worker, "compute")
    assert cli("report out --format csv --alpha 0.2 0.025")[1] == fresh
    assert snapshot(tmp_path / "out") == files


def test_the_config_in_a_report_reproduces_it(tmp_path):
    model = {"family": "poisson", "rate": "1/3", "exposure": {"per_section": [1, 2.5] * 9}}
    results = mcsim.run(
        config(name="yes: 010", model=model, length=None, change={"at": 0.5, "rate": 1})
    )
    (tmp_path / "study.yaml").write_text(results.report("markdown").split("```")[1])
    assert_same(mcsim.run(tmp_path / "study.yaml"), results)


def test_figures_are_written_as_pdf_and_png(tmp_path, awkward):
    paths = awkward.save_figures(tmp_path)
    names = {
        f"{name}.{kind}"
        for name in ("size", "calibration", "quantiles", "power", "size_power")
        for kind in ("pdf", "png")
    }
    assert {path.name for path in paths} == names
    assert {path.read_bytes()[:4] for path in paths} == {b"%PDF", b"\x89PNG"}


@pytest.mark.parametrize(
    "changes",
    [
        {"replicates": 1, "length": 20},
        {"method": "exact", "change": {"at": [0.3, 0.5], "theta": 0.6}},
        {"trim": 0},
        {
            "model": [{"family": "normal"}, {"family": "mvnormal_mean", "mean": [0, 0]}],
            "length": 30,
        },
        {"model": {"family": "bernoulli", "theta": 0}, "alpha": 0.05},
        {
            "statistics": [{"lrt": {"search": "binary", "p_value": "asymptotic"}}, "cusum"],
            "change": [
                {"at": 0.2, "over": 0.5, "theta": 0.6},
                {"after": 5, "until": 9, "theta": 0.7},
            ],
            "length": 20,
            "replicates": 50,
            "keep": "summary",
        },
    ],
)
def test_odd_studies_still_render(changes):
    results = mcsim.run(config(**changes))
    for format in ("text", "latex", "html"):
        report = re.sub(r"base64,[^\"]*", "", results.report(format))
        assert "Findings" in report
        assert not re.search(r"\bnan\b|<NA>|None", report)


def test_an_empty_shard_renders(tmp_path):
    report = mcsim.run(config(replicates=1, length=20), tmp_path, shard="1/3").report("html")
    assert "Nothing has been computed yet" in report


@given(st.floats(-1000, 1000), st.floats(1e-7, 50))
def test_digits_follow_the_error(value, se):
    shown, error = re.fullmatch(r"(-?[\d.]+)\((\d+)\)", numbers.with_error(value, se)).groups()
    unit = 10.0 ** -len(shown.partition(".")[2])
    assert abs(float(shown) - value) <= unit / 2 * (1 + 1e-6)
    assert abs(int(error) * unit - se) <= unit / 2 * (1 + 1e-6)
    assert 2 <= int(error) <= (19 if unit < 1 else 50)
