"""Noises and changes as a config gives them."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsim
from mcsim.config.loading import load_study
from mcsim.config.study import Study
from mcsim.summary.design_columns import design_table
from tests.helpers import MODELS, config, draw, sample

NORMAL, POISSON = {"family": "normal"}, {"family": "poisson", "rate": 2}


def load(model=NORMAL, change=None, length=10):
    return load_study(config(model=model, change=change, length=length))


def stored_and_read(study):
    """By the manifest's conditions, and by its config."""
    stored = json.loads(json.dumps(study.to_json()))
    return Study.from_json(stored), load_study(stored["config"])


@pytest.mark.parametrize(
    ("change", "means", "locations"),
    [
        ({"at": 0.4, "mean": 1}, "0000111111", (4,)),
        ({"at": 0.4, "until": 0.6, "mean": 1}, "0000110000", (4, 6)),
        ({"at": 0.3, "over": 0.4, "mean": 4}, "0001234444", None),
        ({"at": 0.1, "over": 0.9, "mean": 9}, "0123456789", None),
        ({"at": 0.1, "over": 0.2, "until": 0.7, "mean": 2}, "0122222000", None),
        ({"at": 0.3, "over": 0.1, "mean": 4}, "0004444444", (3,)),
        ({"after": 9, "mean": 1}, "0000000001", (9,)),
        ({"after": 2, "over": 2, "until": 6, "mean": 2}, "0012220000", None),
        ({"after": 2, "until": 0.5, "mean": 2}, "0022200000", (2, 5)),
        ({"steps": [{"at": 0.2, "mean": 1}, {"after": 6, "mean": 3}]}, "0011113333", (2, 6)),
        ({"steps": [{"at": 0.2, "mean": 1}, {"at": 0.6, "sd": 3}]}, "0011111111", (2, 6)),
        (
            {"steps": [{"after": 1, "mean": 4}, {"after": 5, "over": 4, "mean": 0}]},
            "0444432100",
            None,
        ),
        ({"steps": [{"at": 0.2, "mean": 1}, {"at": 0.6, "mean": 1}]}, "0011111111", (2,)),
        ({"at": 0.5, "mean": 0}, "0000000000", ()),
    ],
)
def test_the_shape_of_a_change(change, means, locations):
    study = load(change=change)
    for each in (study, *stored_and_read(study)):
        null, changed = each.conditions
        assert changed.id == study.conditions[1].id
        assert changed.model.by_section("mean").tolist() == list(map(int, means))
        assert (changed.has_change, changed.null.id, changed.locations) == (
            True,
            null.id,
            locations,
        )
        assert changed.location == (locations[0] if locations and not locations[1:] else None)
        assert (null.has_change, null.locations, null.location) == (False, (), None)
    assert design_table(study).change_at.isna().tolist() == [True, False]


@given(st.integers(4, 500), st.integers(1, 99), st.integers(0, 99), st.integers(1, 99))
def test_any_timing_is_refused_or_kept(length, at, over, until):
    start, full, end = (length * share // 100 for share in (at, at + over, until))
    change = {"at": at / 100, "over": over / 100, "until": until / 100, "mean": 1}
    if not (start > 0 and max(full, start + 1) <= end):
        with pytest.raises(mcsim.InputError, match=r"change\.(at|over|until): "):
            load(change=change, length=length)
        return
    k = np.arange(1, length + 1)
    expected = np.clip((k - start) / max(full - start, 1), 0, 1) * (k <= end)
    model = load(change=change, length=length).conditions[1].model
    np.testing.assert_allclose(model.by_section("mean"), expected, atol=1e-14)


@pytest.mark.parametrize("family", MODELS)
def test_every_family_draws_each_section_from_its_own_law(family):
    before, after = MODELS[family]
    change = {"after": 2, "over": 2, "until": 5, **after}
    model = load({"family": family, **before}, change, 6).conditions[1].model
    data = draw(family, model, 4000)
    for k, share in enumerate([0, 0, 0.5, 1, 1, 0]):
        start = {name: np.array(model.parameters[name]) for name in after}
        mixed = {n: (start[n] + share * (after[n] - start[n])).tolist() for n in after}
        constant = load({"family": family, **before, **mixed}, length=6).conditions[0].model
        other = draw(family, constant, 4000, seed=2)[:, k]
        for gap in (data[:, k] - other, data[:, k] ** 2 - other**2):
            assert (np.abs(gap.mean(axis=0)) < 4.5 * gap.std(axis=0) / 4000**0.5).all()


def test_axes_columns_and_defaults():
    plain = load(change={"at": 0.5, "mean": 1})
    off = NORMAL | {"ma": 0, "garch": [0, 0], "outliers": 0, "outlier_scale": 10, "slope": 0}
    same = load(off, [{"at": 0.5, "over": 0, "mean": 1}, {"steps": [{"at": 0.5, "mean": 1}]}])
    assert design_table(same).equals(design_table(plain))
    steps = [{"at": [0.1, 0.2], "mean": 1}, {"after": 7, "mean": [2, 3]}]
    model = NORMAL | {"garch": [[0, 0], [0.1, 0.8]]}
    study = load(model, [{"steps": steps}, {"after": 3, "until": [5, 6], "sd": 2}])
    table = design_table(study)
    assert set(table) - set(design_table(plain)) == {
        *("garch", "change_steps", "change_after", "change_until", "change_sd")
    }
    assert table.garch.tolist() == ["[0.0, 0.0]"] * 7 + ["[0.1, 0.8]"] * 7
    assert json.loads(table.change_steps[1]) == [{"at": 0.1, "mean": 1}, {"after": 7, "mean": 2}]
    assert table.change_at[1:7].tolist() == [0.1, 0.1, 0.2, 0.2, 0.3, 0.3]
    for each in stored_and_read(study):
        assert design_table(each).equals(table)


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [
        (POISSON | {"garch": [0.1, 0.8]}, None, "model.garch: .*use ar"),
        (POISSON | {"slope": 0.1}, None, "model.slope: .*gradual change"),
        (POISSON | {"outliers": 0.1}, None, "model.outliers: .*overdispersion"),
        ({"family": "multinomial", "probs": [0.5, 0.5], "trials": 3, "ar": 0.1}, None, "generator"),
        (POISSON | {"ar": 0.5, "overdispersion": 1e6}, None, "model.ar: .*10,000,000"),
        (NORMAL | {"garch": [0.3, 0.7]}, None, "below 1"),
        (NORMAL | {"garch": 0.3}, None, r"\[0.1, 0.8\]"),
        (NORMAL | {"garch": [0.1, 0.8], "df": 2}, None, "df above 2"),
        (NORMAL | {"garch": [0.1, 0.899999]}, None, "less persistent"),
        (NORMAL | {"outlier_scale": 3}, None, "without outliers"),
        (NORMAL | {"outliers": 5}, None, "0.05 for 5%"),
        (NORMAL | {"df": 0.01}, None, "too many digits"),
        (NORMAL | {"slope": 1e13}, None, "lost in rounding"),
        (NORMAL, {"at": 0.5, "after": 5, "mean": 1}, "remove one"),
        (NORMAL, {"until": 0.5, "mean": 1}, "'at' is missing"),
        (NORMAL, {"after": 10, "mean": 1}, "change.after: .*none after"),
        (NORMAL, {"after": 0.5, "mean": 1}, "whole number"),
        (NORMAL, {"at": 0.5, "until": 7, "mean": 1}, "change.until: .*share"),
        (NORMAL, {"at": 0.5, "over": 0.6, "mean": 1}, "change.over: .*shorten"),
        (NORMAL, {"steps": []}, "write a list"),
        (NORMAL, {"steps": [{"at": 0.5, "mean": 1}], "sd": 2}, "move it into a step"),
        (NORMAL, {"steps": [{"at": 0.5, "until": 0.7, "mean": 1}]}, "changes back"),
        (NORMAL, {"steps": [{"at": 0.5, "mean": 1}, {"at": 0.55, "mean": 2}]}, "in order"),
        (POISSON, {"steps": [{"at": 0.5, "rate": 1}, {"at": 0.7, "rate": 1e12}]}, "lower the rate"),
    ],
)
def test_what_has_no_meaning_is_refused(model, change, message):
    with pytest.raises(mcsim.InputError, match=message):
        load(model, change)


@mcsim.generator
def echo(rng, length, rate, ar=3.0, ma=1.0):
    return rate * ar * ma


def test_a_generator_keeps_a_parameter_named_like_a_noise():
    model = POISSON | {"generator": echo}
    study = load([model, model | {"ar": [0, 5]}], {"after": 1, "over": 2, "rate": 4}, 3)
    table = design_table(study)
    assert "ma" not in table
    assert table.ar.fillna(-1).tolist() == [-1, -1, 0, 0, 5, 5]
    for condition, factor in zip(study.conditions[1::2], (3, 0, 5), strict=True):
        assert sample(condition.sampler(), 3, 1, 1).ravel().tolist() == [
            2 * factor,
            3 * factor,
            4 * factor,
        ]
    assert design_table(Study.from_json(json.loads(json.dumps(study.to_json())))).equals(table)
    with pytest.raises(mcsim.InputError, match="would ignore it"):
        load(NORMAL | {"generator": mcsim.generator(lambda rng, length: 0), "slope": 1})


def test_a_model_may_have_its_own_length_and_change():
    counts = {"family": "poisson", "rate": 2}
    own = {"length": [30, 40], "change": {"at": 0.5, "rate": 3}}
    shared = {"length": 50, "change": {"at": 0.25, "mean": 1}}
    models = [counts | own, {"family": "normal_mean"}, {"family": "normal", "change": None}]
    study = load_study(config(model=models, **shared))
    apart = [
        config(model=counts, **own),
        config(model=models[1], **shared),
        config(model={"family": "normal"}, length=50),
    ]
    ids = [each.id for keys in apart for each in load_study(keys).conditions]
    assert [each.id for each in study.conditions] == ids
    assert load_study(study.config).to_json() == study.to_json()
    for wrong, place in [
        ({"length": 1}, r"model\.length"),
        ({"change": {"at": 2, "rate": 3}}, r"model\.change\.at"),
        ({"change": {"after": 35, "rate": 3}}, r"model\.change"),
    ]:
        with pytest.raises(mcsim.InputError, match=place):
            load_study(config(model=[counts | own | wrong]))
