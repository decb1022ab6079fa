"""Maxima that are looked up equal those that are computed, to the bit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsim
from mcsim.engine import lookup
from mcsim.engine.maxima import MaximaFinder
from mcsim.engine.paths import Maxima
from mcsim.families import get_family
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.sampling.streams import stream_key
from tests.engine.test_screening import statistics
from tests.helpers import assert_same, config, model_of, statistic

DESIGNS = [
    ("bernoulli", {"theta": 0.5}),
    ("bernoulli", {"theta": 0.03}),
    ("binomial", {"theta": 0.9, "trials": 3}),
    ("binomial", {"theta": 0.3, "trials": (0, 4, 1, 0, 9, 2)}),
    ("poisson", {"rate": 0.05}),
    ("poisson", {"rate": 1.5, "exposure": (0.5, 2.0, 0.0, 1.25, 1.0, 1.0)}),
]


@pytest.fixture(autouse=True)
def _at_once(monkeypatch):
    monkeypatch.setattr(lookup, "_LEAST_SEQUENCES", 0)
    monkeypatch.setattr(lookup, "_SEQUENCES_A_ROW", 0)


def drawn(name, parameters, length, groups, first=0):
    parameters = {
        key: tuple(np.resize(value, length)) if isinstance(value, tuple) else value
        for key, value in parameters.items()
    }
    family, model = get_family(name), model_of(name, length, parameters)
    data = lane_array(groups, length, 1)
    family.sampler(model)(stream_key(3, "lookup"), first, data)
    return data, family, family.setting(length, 1, model.parameters)


def assert_as_computed(finder, data, family, setting, chosen):
    count = len(data) * LANES
    found, expected = (Maxima.blank(len(chosen), count) for _ in range(2))
    finder(data, found, 0, count, None)
    MaximaFinder(family, setting, chosen)(data, expected, 0, count, None)
    for own, other in zip(found, expected, strict=True):
        np.testing.assert_array_equal(own, other)


@given(
    st.sampled_from(DESIGNS),
    st.lists(statistics, min_size=1, max_size=10),
    st.sampled_from([6, 7, 20, 33]),
)
def test_values_places_and_infinities(design, chosen, length):
    data, family, setting = drawn(*design, length, 30)
    assert lookup.can_look_up(family, setting)
    chosen = dict(enumerate(chosen))
    finder = lookup.LookupFinder(family, setting, chosen)
    assert_as_computed(finder, data, family, setting, chosen)
    assert finder._table is not None
    assert_as_computed(finder, drawn(*design, length, 30, first=1000)[0], family, setting, chosen)


def test_sequences_that_a_table_lacks_are_computed_and_many_of_them_end_it():
    data, family, setting = drawn("poisson", {"rate": 1.0}, 12, 20)
    chosen = {0: statistic("lrt"), 1: statistic("wald")}
    finder = lookup.LookupFinder(family, setting, chosen)
    assert_as_computed(finder, data, family, setting, chosen)
    data[2, 0, 0, 5], data[7, 11, 0, 15], data[9, 5, 0, 0] = 40, 1e6, 15
    assert_as_computed(finder, data, family, setting, chosen)
    assert finder._table is not None
    assert_as_computed(finder, data + 10, family, setting, chosen)
    assert finder._table is None


def test_a_study_stores_the_same_with_or_without_tables(monkeypatch):
    study = config(
        model={"family": "binomial", "theta": 0.2, "trials": 4},
        length=15,
        statistics=["darling_erdos", "wald", "pettitt", {"lrt": {"p_value": "permutation"}}],
        change={"at": 0.4, "theta": 0.6},
    )
    looked_up = mcsim.run(study)
    monkeypatch.setattr(lookup, "_MOST_ROWS", 0)
    assert_same(looked_up, mcsim.run(study))
