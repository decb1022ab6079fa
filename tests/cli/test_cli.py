import inspect
import json
import re
import subprocess
import sys

import pandas as pd
import pytest
import typer

import mcsim
from mcsim.cli import app, common
from mcsim.families import FAMILIES
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.searches import SEARCHES
from mcsim.statistics.registry import STATISTICS
from tests.helpers import DATA, start_mcsim

COMMANDS = typer.main.get_command(app).commands


def test_init_run_and_report(cli, tmp_path):
    assert "table1" in cli("init")[1]
    assert cli("init table1")[0] == 0
    code, out, error = cli("run table1.yaml --replicates 2e3 --seed 7 --jobs 2")
    assert (code, "K = 64" in out, "Results are in" in error) == (0, True, True)
    assert set(pd.read_parquet("results/table1/summary.parquet").replicates) == {2000}
    assert cli("report results/table1 --out tables/t.tex")[:2] == (0, "")
    assert r"\toprule" in (tmp_path / "tables" / "t.tex").read_text()
    (tmp_path / "table1.yaml").write_text("edited")
    assert (cli("init table1")[0], (tmp_path / "table1.yaml").read_text()) == (2, "edited")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("init tabel1", "did you mean 'table1'"),
        ("run nothing.yaml", "nothing.yaml: No such file"),
        ("run table1.yaml --replicates lots", "--replicates: 'lots' is not a number"),
        ("run table1.yaml --jobs 0", "--jobs: 0 will not do"),
        ("run table1.yaml --shard 0/2", "--shard"),
        ("run table1.yaml --out table1.yaml", "choose a folder"),
        ("report .", "manifest.json"),
        ("critical --statistic lrt --alpha 5", "--alpha"),
        ("critical --statistic lrt --length 20", "--family"),
        ("critical --statistic lrt --family binomial --length 20 --trials 5", "theta"),
        ("test lindisfarne.csv --family poisson", "--column"),
        ("test lindisfarne.csv --family binomial --column s_endings", "--trials"),
        (
            "test lindisfarne.csv --family binomial --column total --trials s_endings",
            "lindisfarne.csv, line 2",
        ),
        ("test lindisfarne.csv --family poisson --column total --plot x.doc", "--plot"),
        ("segment lindisfarne.csv --family poisson --column total --min-size 40", "--min-size"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, command, message):
    cli("init table1"), cli("init lindisfarne")
    code, out, error = cli(command)
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert message in error


def test_critical_values(cli):
    out = cli("critical --statistic wald --dim 2 --trim 0.15 --alpha 0.05 0.01")[1]
    assert re.findall(r"\d+\.\d{6}", out) == ["11.872166", "15.692731"]
    design = (
        "critical --statistic wald --family binomial --theta 0.5 --trials "
        "20 --length 64 --alpha 0.05"
    )
    exact = cli(design, "--trim-rounding outward")[1]
    assert "exact" in exact
    assert re.search(r"0\.05 +8\.75\d+ +0\.0(499\d|5000) +9\.897 +0\.02918", exact)
    assert "simulated" in cli(design.replace("20", "1e6"), "--replicates 2000")[1]
    assert (
        "simulated"
        in cli("critical --statistic lrt --family mvnormal_mean --length 30 --replicates 2000")[1]
    )


def test_standard_input_json_and_plots(cli, tmp_path):
    counts = [0] * 13 + [9] * 14
    arguments = ["test", "-", "--family", "poisson", "--statistic", "wald", "--format", "json"]
    with start_mcsim(*arguments, stdin=subprocess.PIPE) as process:
        out = process.communicate("\n".join(map(str, counts)))[0]
    printed = json.loads(out, parse_constant=pytest.fail)
    assert printed["statistic"] == "Infinity"
    assert (
        printed | {"warnings": []}
        == mcsim.change_test(counts, family="poisson", statistic="wald").to_dict()
    )
    (tmp_path / "two.csv").write_text(
        "a,b\n" + "".join(f"{i * 7 % 5},{i * i % 11 + 30 * (i > 9)}\n" for i in range(24))
    )
    for family in ("multinomial", "mvnormal"):
        assert (
            cli("segment two.csv --family", family, "--plot figures/two.png --max-changes 1")[0]
            == 0
        )
        assert (tmp_path / "figures" / "two.png").read_bytes().startswith(b"\x89PNG")


def test_paper(cli, tmp_path, monkeypatch):
    """With the shortest length alone; the benchmarks run all of it."""
    configs = tmp_path / "configs"
    configs.mkdir()
    text = (mcsim.resources.CONFIGS / "table1.yaml").read_text("utf-8")
    (configs / "table1.yaml").write_text(text.replace("[64, 300, 500]", "64"), "utf-8")
    monkeypatch.setattr("mcsim.paper.CONFIGS", configs)
    code, out, _ = cli("paper --out paper")
    assert code == 0
    out = " ".join(out.split())
    assert all(
        each in out for each in ("the farthest is at 3.02", "0.097789", "587.8749", "7 segments")
    )
    made = {path.name for path in (tmp_path / "paper").iterdir()}
    assert {
        "paper.html",
        "paper.tex",
        "table1.csv",
        "lindisfarne_1.pdf",
        "lindisfarne_2.png",
    } <= made


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"  mcsim {command}" in cli(command, "--help")[1]


def test_help_lists_the_registries_without_importing_them():
    assert all(name in common.FAMILY_HELP for name in FAMILIES)
    assert all(name in common.STATISTIC_HELP for name in STATISTICS)
    helps = {each.opts[0]: each.help for each in COMMANDS["segment"].params[1:]}
    assert all(name in helps["--p-value"] for name in P_VALUES)
    assert all(name in helps["--search"] for name in SEARCHES)
    code = "import sys, mcsim.cli; mcsim.cli.execute(['--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "mcsim.cli" in loaded
    assert not {"numpy", "numba", "pandas"} & set(loaded)


def public_surface():
    from mcsim.api.data import TestOptions

    for name in mcsim.__all__:
        thing = getattr(mcsim, name)
        yield f"mcsim.{name}"
        if inspect.isfunction(thing):
            yield from (f"mcsim.{name}({each})" for each in inspect.signature(thing).parameters)
        elif name == "limits":
            yield from (f"mcsim.limits.{each}" for each in thing.__all__)
        elif name == "Experiment":
            yield from (f"config {each}" for each in thing.model_fields)
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            members = [*dir(thing), *getattr(thing, "__dataclass_fields__", ())]
            yield from (f"mcsim.{name}.{each}" for each in members if not each.startswith("_"))
    yield from (f"option {each}" for each in TestOptions.__annotations__)
    yield from (f"statistic {each}" for each in STATISTICS)
    for name in FAMILIES:
        yield from (f"family {name} {each}" for each in mcsim.families.get_family(name).named())
    for name, command in COMMANDS.items():
        yield from (f"mcsim {name} {each.opts[0]}" for each in command.params)


def test_the_public_surface_changes_only_on_purpose():
    """Lines may be added to the file, and never taken out."""
    assert set(public_surface()) == set((DATA / "public_surface.txt").read_text().splitlines())


def test_critical_says_which_flags_it_cannot_use(cli):
    assert "--dim" in cli("critical --statistic lrt --variables 3")[2]
    assert "limit law's values" in cli("critical --statistic lrt --method exact")[2]
    assert "a design needs it" in cli("critical --statistic lrt --family normal_trend")[2]


def test_a_simulated_size_of_zero_is_a_bound(cli):
    out = cli("critical --statistic lrt --family normal --length 20 --replicates 50 --alpha 0.01")
    assert "<0.08" in out[1]
