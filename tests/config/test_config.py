import json

import jsonschema
import pytest
from ruamel.yaml import YAML

import mcsim
from mcsim.config.loading import load_study
from mcsim.config.schema import json_schema
from mcsim.resources import CONFIGS
from tests.helpers import ROOT, config

CLEAN = """\
name: demo
replicates: 100000
model:
  family: binomial
  theta: 0.5
  trials: 20
length: [64, 300]
statistics:
  - wald
  - power_divergence: {lambda: 0.6666666666666666}
trim: 0.05
alpha: 0.05
"""


def load(tmp_path, content):
    path = tmp_path / "study.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_study(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("100000", "1e5"),
        CLEAN.replace("100000", "100_000"),
        CLEAN.replace("0.6666666666666666", "2/3"),
        CLEAN.replace("alpha: 0.05", "alpha: .05"),
        CLEAN.replace("binomial", "Binomial").replace("power_divergence", "Power-Divergence"),
        CLEAN.replace("trials: 20", "trials: 020"),
        CLEAN.replace("  theta: 0.5\n", "  <<: {theta: 0.5, trials: 7}\n"),
        CLEAN.replace("[64, 300]", "[64, 300, 64.0]"),
        CLEAN.replace("- wald", "- wald:"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(": ", ":\u00a0"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
    ],
)
def test_read_as_meant(tmp_path, content):
    assert load(tmp_path, content).to_json() == load(tmp_path, CLEAN).to_json()


@pytest.mark.parametrize(
    ("old", "new", "line", "fix"),
    [
        ("alpha: 0.05", "alpha: 0.05\ntrim: 0.1", 13, "already given on line 11"),
        ("replicates:", "replicats:", 2, "did you mean 'replicates'"),
        ("statistics:", "statistic:", 8, "did you mean 'statistics'"),
        ("theta:", "thetha:", 5, "did you mean 'theta'"),
        ("family:", "famly:", 4, "did you mean 'family'"),
        ("lambda:", "lamda:", 10, "did you mean 'lambda'"),
        ("- wald", "- walt", 9, "did you mean 'wald'"),
        ("binomial", "binomal", 4, "did you mean 'binomial'"),
        ("alpha: 0.05", "alpha: 5", 12, "0.05 for 5%"),
        ("alpha: 0.05", "alpha:\n- 0.1\n- 5%", 14, "0.05 for 5%"),
        ("alpha: 0.05", "alpha: 0,05", 12, "decimal point"),
        ("alpha: 0.05", "alpha: []", 12, "write a value"),
        ("theta: 0.5", "theta: 1.5", 5, "[0, 1]"),
        ("theta: 0.5", "theta: .nan", 5, "not a number"),
        ("trim: 0.05", "trim: 0.6", 11, "[0, 0.5)"),
        ("  theta", "\ttheta", 5, "use spaces"),
        ("  trials: 20", "trials: 20", 6, "under model"),
        ("  trials: 20\n", "", 3, "needs 'trials'"),
        ("trials: 20", "trials: 2.5", 6, "whole number"),
        ("trials: 20", "trials: 2e9", 6, "1,000,000,000"),
        ("trials: 20", "trials: {per_section: [3, 4]}", 7, "2 sections"),
        ("trials: 20", "trials: {file: nowhere.csv}", 6, "check the path"),
        ("trials: 20", "trials: 20\n  overdispersion: 25", 7, "below the trials"),
        ("[64, 300]", "[64, 300", 7, "brackets"),
        ("[64, 300]", "1e7", 7, "1,000,000"),
        (": {lambda: 0.6666666666666666}", "", 10, "needs it"),
        ("- wald", "- modified_lrt: {trim: 0.1}", 9, "unknown key"),
        ("name: demo", "name: ../up", 1, "no slash"),
        ("name: demo", "name: !!python/object/apply:os.getcwd []", 1, "tag"),
        ("alpha: 0.05", "change: {at: 0.001, theta: 0.6}", 12, "raise it"),
        ("alpha: 0.05", "change: {at: 32, theta: 0.6}", 12, "share"),
        ("alpha: 0.05", "change: {at: 0.5, trials: 3}", 12, "use one of at, theta"),
        ("alpha: 0.05", "change: {at: 0.5}", 12, "nothing changes"),
    ],
)
def test_errors_give_the_line_and_the_fix_before_any_work(cli, tmp_path, old, new, line, fix):
    (tmp_path / "study.yaml").write_text(CLEAN.replace(old, new))
    code, out, error = cli("run study.yaml")
    assert (code, out) == (2, "")
    assert error.startswith(f"error: study.yaml, line {line}: ")
    assert fix in error
    assert not (tmp_path / "results").exists()


LAUGHS = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 10)
)
THOUSAND = str(list(range(100, 1100)))


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (LAUGHS, "aliases expanded"),
        ("a: &a [*a]", "aliases expanded"),
        ("a: " + "[" * 3000, "nested"),
        (CLEAN + "#" * 300_000, "256 kB"),
        (
            CLEAN.replace("[64, 300]", THOUSAND).replace(": 20", f": {THOUSAND}"),
            "1,000,000 conditions",
        ),
        (CLEAN.replace("0.6666666666666666", THOUSAND), "500 statistics"),
        (
            f"model: {{family: mvnormal, mean: {[0] * 20}}}\nlength: 1e6\nstatistics: lrt",
            "GB a core",
        ),
        ("", "not an experiment"),
    ],
    ids=lambda each: each[:20],
)
def test_limits(tmp_path, content, limit):
    with pytest.raises(mcsim.InputError, match=limit):
        load(tmp_path, content)


def test_every_axis_is_a_grid():
    study = load_study(
        config(
            model=[
                {"family": ["normal", "normal_mean"], "mean": [0, 1], "df": [5, "inf"]},
                {"family": "gamma", "shape": [1, 2, 3]},
            ],
            change={"at": [0.25, 0.5], "mean": [2, 3, 4]},
            trim=[0.1, 0.2],
            boundary=["reject", "skip"],
            statistics=["modified_lrt", {"wald": {"trim_rounding": ["inward", "outward"]}}],
        )
    )
    assert len(study.conditions) == (8 + 3) * 2 * (1 + 6)
    assert len(study.statistics) == 2 + 8


def test_a_vector_is_one_value_and_a_list_of_vectors_an_axis():
    def count(probs):
        model = {"family": "multinomial", "trials": 5, "probs": probs}
        return len(load_study(config(model=model, length=9)).conditions)

    assert (count(["1/3", "2/3"]), count([[0.5, 0.5], [0.2, 0.3, 0.5]])) == (1, 2)


@pytest.mark.parametrize(
    ("length", "trim", "rounding", "first"),
    [
        (100, 0.07, "inward", 7),
        (100, 0.29, "outward", 29),
        (64, 0.05, "inward", 4),
        (64, 0.05, "outward", 3),
        (10, 0.05, "outward", 1),
        (9, "1/3", "outward", 3),
    ],
)
def test_trimming_rounds_exactly(length, trim, rounding, first):
    scan = mcsim.scan([1] * length, family="poisson", trim=trim, trim_rounding=rounding)
    assert scan.candidates.tolist() == list(range(first, length - first + 1))


def test_the_location_rounds_exactly():
    assert (
        load_study(config(length=100, change={"at": 0.29, "theta": 0.5})).conditions[1].location
        == 29
    )


def test_paths_are_relative_to_the_config(tmp_path):
    (tmp_path / "counts.csv").write_text("section;Total\n1;21\n2;0\n3;44\n4;9\n")
    text = "model: {family: binomial, theta: 0.5, trials: %s}\nstatistics: lrt"
    from_file = load(tmp_path, text % "{file: counts.csv, column: total}")
    assert from_file.to_json() == load(tmp_path, text % "{per_section: [21, 0, 44, 9]}").to_json()
    assert from_file.name == "study"


def test_a_dict_an_experiment_and_the_resolved_config_agree():
    keys = config(seed=2**127 + 1, change={"at": 0.5, "theta": 0.4})
    study = load_study(keys)
    assert load_study(mcsim.Experiment(**keys)).to_json() == study.to_json()
    assert load_study(json.loads(json.dumps(study.config))).to_json() == study.to_json()
    with pytest.raises(mcsim.InputError, match=r"alpha: .*0\.05 for 5%"):
        mcsim.Experiment(**config(alpha=5))


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_configs_load_and_fit_the_schema(path):
    study = load_study(path, length=100 if path.stem == "plan" else None)
    assert study.name == path.stem
    jsonschema.validate(YAML(typ="safe", pure=True).load(path), json_schema())
    jsonschema.validate(study.config, json_schema())


def test_the_schema_is_current_and_catches_a_misspelling():
    assert json.loads((ROOT / "docs" / "mcsim.schema.json").read_text()) == json_schema()
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config(model={"family": "poisson", "theta": 1}), json_schema())
