"""The manual's examples, run in order as a reader would.

A `python` or `yaml` block that starts with "# NAME.py" or "# NAME.yaml" is saved under that name.
In a `console` block each "$" line is run, and the lines under it must be in its output.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mcsim
from mcsim.config.experiment import Experiment
from mcsim.config.loading import load_study
from mcsim.families import FAMILIES, get_family
from mcsim.resources import DATA
from tests.helpers import ROOT, config

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run_console(cli, text):
    for entry in re.split(r"^\$ mcsim ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, *expected = entry.splitlines()
        command = re.sub(r"\S*\*", lambda found: " ".join(map(str, Path().glob(found[0]))), command)
        code, out, error = cli(command)
        assert code == 0, error
        assert "incomplete" not in error
        assert set(expected) - {"..."} <= set(out.splitlines()), out


def run_array_job(script):
    first, last = map(int, re.search(r"--array=(\d+)-(\d+)", script).groups())
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for task in range(first, last + 1):
        environment = os.environ | {"PATH": path, "SLURM_ARRAY_TASK_ID": str(task)}
        subprocess.run(
            ["bash", "-e", "-c", script], env=environment, check=True, capture_output=True
        )


@pytest.mark.parametrize(
    "page", [each for each in PAGES if blocks(each)], ids=lambda each: each.stem
)
def test_examples_run(page, cli, tmp_path):
    shutil.copy(DATA / "lindisfarne.csv", tmp_path)
    for language, text in blocks(page):
        if named := re.match(r"# (\S+\.(py|yaml))\n", text):
            (tmp_path / named[1]).write_text(text, "utf-8")
        elif language == "yaml":
            (tmp_path / "example.yaml").write_text(text, "utf-8")
            assert load_study("example.yaml").conditions
        elif language == "python":
            exec(text, {"__name__": "example"})
        elif language == "console":
            run_console(cli, text)
        elif language == "pycon":
            assert page.name == "api.md", "only docstrings are run as doctests"
        elif language == "bash":
            run_array_job(text)
        else:
            assert language == "sh", "only installation and cluster set-up may go untested"


def test_the_example_family_works_once_registered(monkeypatch):
    module = type(sys)("mcsim.families.rayleigh")
    exec(blocks(ROOT / "docs" / "architecture.md")[0][1], vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(FAMILIES, "rayleigh", "rayleigh.Rayleigh")
    x = np.random.default_rng(1).rayleigh(np.repeat([1, 3], 30))
    own, squared = (
        mcsim.change_test(x, family="rayleigh"),
        mcsim.change_test(x**2, family="exponential"),
    )
    assert own.statistic == pytest.approx(squared.statistic)
    assert (own.location, own.before, own.interval) == (
        squared.location,
        squared.before,
        squared.interval,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda each: each.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"(?<![₀₁)])\]\(([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [each.lower().replace(" ", "-") for each in headings]


def test_every_key_parameter_and_column_is_documented():
    keys, scenarios, columns = (
        (ROOT / "docs" / f"{name}.md").read_text("utf-8")
        for name in ("config", "scenarios", "results")
    )
    reference = keys + scenarios
    parameters = [name for family in FAMILIES for name in get_family(family).named()]
    assert all(
        f"`{name}`" in reference for name in (*Experiment.model_fields, *FAMILIES, *parameters)
    )
    summary = mcsim.run(config(change={"at": 0.5, "theta": 0.5})).summary
    undocumented = {name for name in summary if f"`{name}`" not in columns}
    assert undocumented <= {*parameters, "change_theta"}


def test_the_api_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs" / "make_api.py"))["page"]()
    assert made == (ROOT / "docs" / "api.md").read_text("utf-8"), "run make docs"


def test_every_page_is_listed_in_the_readme():
    readme = PAGES[0].read_text("utf-8")
    assert [each.name for each in PAGES[1:] if f"(docs/{each.name})" not in readme] == []
