"""The screened maxima equal those of a scan that evaluates every candidate."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcsim
from mcsim.engine.paths import evaluate_paths, maximise
from mcsim.engine.simulator import Simulator
from mcsim.families import FAMILIES, get_family
from mcsim.formulas.contract import keep_all
from mcsim.sampling.streams import stream_key
from tests.helpers import MODELS, assert_same, config, draw, model_of, statistic

EXTREMES = {
    "binomial": [{"theta": 0.01}, {"theta": 1 - 1e-9, "trials": 10**9}, {"trials": 10**9}],
    "bernoulli": [{"theta": 0.03}, {"theta": 0.5}],
    "multinomial": [{"trials": 1}, {"probs": (0.001, 0.009, 0.99)}, {"trials": 10**8}],
    "poisson": [{"rate": 0.02}, {"rate": 1e5}, {"rate": 1e3, "exposure": 1e-3}],
    "gamma": [{"shape": 0.05}, {"shape": 1e5}, {"mean": 1e-40}],
    "exponential": [{"mean": 1e40}],
    "normal_mean": [{"known_variance": True}, {"sd": 1e-6}, {"df": 2.1}, {"sd": 1e40}],
    "normal_variance": [{"df": 2.1}, {"sd": 1e-9}],
    "normal": [{"df": 2.1}, {"mean": 1e9}, {"sd": 1e30}, {"ar": 0.95}],
    "normal_trend": [{"df": 2.1}, {"slope": 1e3}, {"sd": 1e30}, {"ar": 0.95}],
    "mvnormal_mean": [{"known_variance": True}, {"df": 2.1}],
    "mvnormal": [
        {"df": 3.0},
        {"cov": ((1e-20, 0.9999), (0.9999, 1e20))},
        {"mean": (0.0,) * 3, "cov": np.eye(3)},
    ],
}

statistics = st.builds(
    lambda name, lambda_, **options: statistic(
        name, lambda_=lambda_ if name == "power_divergence" else None, **options
    ),
    st.sampled_from(["lrt", "wald", "score", "modified_lrt", "darling_erdos"])
    | st.just("power_divergence"),
    st.sampled_from([0.0, 1.0, 2.0, -1.0, -0.5, 2 / 3, -2.5, 7.0]),
    trim=st.sampled_from([0, 0.05, 0.3]),
    boundary=st.sampled_from(["reject", "skip"]),
)


@pytest.mark.parametrize("name", FAMILIES)
@settings(max_examples=settings().max_examples // 2)
@given(
    st.data(),
    st.lists(statistics, min_size=1, max_size=4),
    st.sampled_from([7, 20, 64, 400]),
    st.booleans(),
)
def test_screened_maxima(name, choices, chosen, length, changes):
    family, (parameters, change) = get_family(name), MODELS[name]
    parameters = {**parameters, **choices.draw(st.sampled_from([{}, *EXTREMES[name]]))}
    if len(np.atleast_1d(parameters.get("mean"))) == 3:
        change, length = {"mean": (1.0, 0.0, -1.0)}, length + 2
    if family.sizes_parameter and choices.draw(st.booleans()):
        uneven = parameters[family.sizes_parameter] * ((np.arange(length) * 7 + 1) % 5 > 0)
        parameters[family.sizes_parameter] = tuple(uneven * (np.arange(length) % 2 + 1) // 2 + 1)
    if name == "normal_trend":
        chosen = [each for each in chosen if each.lambda_ is None] or [statistic("lrt")]
    model = model_of(name, length, parameters, *((length // 3, change) if changes else ()))
    assert_nothing_is_missed(name, model, chosen, 100)


def assert_nothing_is_missed(name, model, chosen, count):
    family = get_family(name)
    setting = family.setting(model.length, family.width(model.parameters), model.parameters)
    simulator = Simulator(family, setting, chosen, family.sampler(model))
    found, data = simulator.run(stream_key(1, "test"), 0, count), draw(name, model, count)
    for s, each in enumerate(chosen):
        full = maximise(each, setting, *evaluate_paths(family, setting, each, data))
        values = each.transformed(full.values, setting)
        np.testing.assert_allclose(found.values[s], values, rtol=1e-12, atol=1e-13)
        assert np.array_equal(found.locations[s], full.locations)
        assert np.array_equal(found.infinite[s], full.infinite)


@pytest.mark.parametrize("name", ["exponential", "normal_variance", "normal", "mvnormal"])
@pytest.mark.parametrize("boundary", ["reject", "skip"])
def test_every_tier_beside_statistics_with_other_peaks(name, boundary):
    chosen = [
        *(statistic(each) for each in ("modified_lrt", "darling_erdos", "wald")),
        *(statistic("power_divergence", lambda_=a, boundary=boundary) for a in (0, 1, 2, -2.5)),
    ]
    assert_nothing_is_missed(name, model_of(name, 150, MODELS[name][0]), chosen, 1000)


def test_a_family_may_start_without_a_screen(monkeypatch):
    study = config(model={"family": "exponential"}, statistics=["modified_lrt", "wald"])
    screened, family = mcsim.run(study), get_family("exponential")
    monkeypatch.setattr(family, "formulas", replace(family.formulas, name="bare", screen=keep_all))
    assert_same(mcsim.run(study), screened)
