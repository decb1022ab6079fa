"""Made-up files in the shapes that public agencies publish, through the command line."""

import json
from pathlib import Path

import pytest

from mcsim.analysis.by_group import holm
from tests.readers.helpers import COUNTS, YEARS, lines, workbook

INPUTS = Path(__file__).parent / "inputs"


def run(cli, file, flags, command="test"):
    path = INPUTS / file if (INPUTS / file).exists() else file
    return cli(command, Path(path), "--p-value asymptotic --format json --family", flags)


@pytest.mark.parametrize(
    ("file", "flags", "statistic", "location", "label", "notice"),
    [
        ("hash_header.txt", "normal_mean --column temp", 55.729993, 15, 2005, ""),
        ("newest_first.csv", "normal_mean", 55.729993, 15, "2005-06-30", "sorted by 'date'"),
        ("newest_first.csv", "normal_mean --keep-order", 55.729993, 9, "2006-06-30", ""),
        ("sentinel.csv", "normal_mean --missing -99.99 --drop-missing", 1.543006, None, None, ""),
        ("total_as_category.csv", "poisson", 73.556194, 15, 2005, ""),
        ("grade_named_average.csv", "poisson", 73.556194, 15, 15, ""),
        ("stacked.csv", "poisson --where site=south", 3.075369, None, None, ""),
        ("agency.txt", "normal_mean --column level", 55.729993, 15, 2005, "'4s 8n 2s'"),
        ("stars_and_colons.csv", "normal_mean --drop-missing", 49.822119, 14, 2005, "'p'"),
        ("wide.csv", "poisson --row Aland", 73.556194, 15, 2005, ""),
        ("percent.csv", "normal_mean --column share", 55.729993, 15, 2005, "'%'"),
        ("yes_no.csv", "bernoulli", 28.898051, 34, 34, "'Y' as 1"),
        ("event_dates.csv", "exponential --events", 58.066481, 30, "2015-05-11", ""),
        ("event_times.csv", "exponential --events", 58.132136, 30, None, ""),
    ],
)
def test_the_answer(cli, file, flags, statistic, location, label, notice):
    code, out, error = run(cli, file, flags)
    assert code == 0, error
    result = json.loads(out)
    assert result["statistic"] == pytest.approx(statistic, abs=1e-6)
    assert location in (None, result["location"])
    assert label in (None, result["label"])
    assert notice in " ".join(result["warnings"])
    said = [line[9:] for line in error.splitlines() if line.startswith("warning: ")]
    assert sorted(said) == sorted(result["warnings"])


@pytest.mark.parametrize(
    ("file", "flags", "parts"),
    [
        ("sentinel.csv", "normal_mean", ["line 23", "--missing -99.99"]),
        ("sentinel.csv", "normal_mean --drop-missing", ["line 23", "--missing -99.99"]),
        ("stacked.csv", "poisson --column cases", ["--by site", "--where site=north"]),
        ("stacked.csv", "poisson --where site=nort", ["--where", "did you mean 'north'"]),
        ("stacked.csv", "poisson --where site", ["COLUMN=VALUE"]),
        ("stacked.csv", "poisson --by site --plot a.png", ["--plot", "--where"]),
        ("stars_and_colons.csv", "normal_mean", ["line 2", "--drop-missing"]),
        ("wide.csv", "poisson", ["--row Aland"]),
        ("wide.csv", "poisson --row cases", ["several rows", "--where country=Aland"]),
        ("percent.csv", "normal_mean", ["'share', 'staff'", "--column"]),
        ("yes_no.csv", "poisson", ["'infected'", "bernoulli"]),
        ("event_dates.csv", "exponential", ["--events"]),
        ("event_dates.csv", "poisson --events", ["--events", "exponential"]),
        ("event_times.csv", "exponential", ["--events"]),
    ],
)
def test_the_refusal(cli, file, flags, parts):
    code, out, error = run(cli, file, flags)
    assert (code, out) == (2, "")
    assert [part for part in parts if part not in error.splitlines()[-1]] == []
    assert len(error.replace(str(INPUTS), "")) < 350


@pytest.mark.parametrize("command", ["test", "segment"])
def test_each_group_has_its_own_result(cli, command):
    result = json.loads(run(cli, "stacked.csv", "poisson --column cases --by site", command)[1])
    groups = result["groups"]
    tests = [each["steps"][0] if command == "segment" else each for each in groups]
    assert [each["group"] for each in groups] == ["north", "south"]
    assert [each["statistic"] for each in tests] == pytest.approx([1.138397, 3.075369], abs=1e-6)
    assert [each["holm_p_value"] for each in groups] == holm([each["p_value"] for each in tests])


@pytest.mark.parametrize("command", ["test", "segment"])
def test_groups_with_no_family(cli, command):
    out = cli(command, INPUTS / "stacked.csv", "--by site --format json --replicates 99")[1]
    groups = json.loads(out)["groups"]
    assert [each["statistic"] for each in groups] == pytest.approx([1.138397, 3.075369], abs=1e-6)
    assert [each["chosen"]["family"] for each in groups] == ["poisson", "poisson"]


def test_events_with_no_family_are_waiting_times(cli):
    out = cli("test", INPUTS / "event_dates.csv", "--events --format json --replicates 99")[1]
    result = json.loads(out)
    assert result["statistic"] == pytest.approx(58.066481, abs=1e-6)
    assert result["chosen"] == {"family": "exponential", "p_value": "permutation"}


def test_the_rows_of_a_wide_table_as_groups(cli):
    out = cli("test", INPUTS / "wide.csv", "--family poisson --p-value asymptotic --by country")[1]
    assert "in 1 of 2 groups" in out
    assert "73.5562" in out


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]) == [1, 1]


def test_errors_at_the_foot_of_a_workbook_are_missing_values(cli, tmp_path):
    rows = [["cases"], *([n] for n in COUNTS), ["#DIV/0!"], ["#N/A"]]
    (tmp_path / "a.xlsx").write_bytes(workbook(data=rows))
    (tmp_path / "a.csv").write_text(lines("year,cases", YEARS, COUNTS))
    code, _, error = run(cli, "a.xlsx", "poisson")
    assert (code, "row 26" in error, "--drop-missing" in error) == (2, True, True)
    dropped, clean = run(cli, "a.xlsx", "poisson --drop-missing"), run(cli, "a.csv", "poisson")
    assert json.loads(dropped[1])["statistic"] == json.loads(clean[1])["statistic"]


def test_an_error_names_the_line_after_sorting(cli, tmp_path):
    (tmp_path / "a.csv").write_text(lines("year,n", YEARS[::-1], [3, 2.5, *COUNTS[2:]]))
    assert "a.csv, line 3:" in run(cli, "a.csv", "poisson")[2]
