"""Tallies against the values that they stand for."""

import functools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcsim.store.spans import union, without
from mcsim.store.tally import Tally, bin_number, least_in_bin
from mcsim.summary import reducer
from mcsim.summary.counts import TallyCounts

NUMBERS = st.floats(allow_subnormal=False) | st.floats(3.999, 4.001) | st.sampled_from([0, -0.0, 4])
RANGES = st.lists(st.builds(range, st.integers(0, 30), st.integers(0, 30)), max_size=5)


@functools.cache
def shared_reducer():
    return reducer.Reducer()


def tally(values, thresholds=(), using=None):
    own = using or shared_reducer()
    own.begin(thresholds)
    own.add(np.array(values, float), {"sign": (np.array(values) > 0) * 3})
    return own.finish()


def as_lists(each):
    tables = {"bins": each.bins, "exceeding": each.exceeding, **each.frequencies}
    return {name: [column.tolist() for column in table] for name, table in tables.items()}


@given(st.lists(st.lists(NUMBERS, min_size=1, max_size=20), min_size=1, max_size=4))
def test_a_tally_does_not_depend_on_how_the_values_were_cut_up(parts):
    whole = tally([value for part in parts for value in part], [0.5, 4.0])
    for order in (parts, parts[::-1]):
        added = functools.reduce(Tally.plus, (tally(part, [0.5, 4.0]) for part in order))
        assert as_lists(added) == as_lists(whole)


@given(st.lists(NUMBERS, min_size=1, max_size=60), st.floats(3.999, 4.001))
def test_a_tally_keeps_its_promises(values, critical):
    counts, values = TallyCounts(tally(values)), np.array(values, float)
    assert (counts.undefined, counts.infinite) == (np.isnan(values).sum(), (values == np.inf).sum())
    assert counts.frequencies["sign"].count_of(3) == (values > 0).sum()
    ordered = np.sort(np.where(np.isnan(values), -np.inf, values))
    for rank, true in enumerate(ordered.tolist(), 1):
        low, high = counts.at_most(rank), counts.at_least(rank)
        assert high in ordered
        assert low <= true <= high
        assert (low, high) == pytest.approx((true, true), rel=1.3e-4, abs=0)
        assert counts.split([high], ties=False)[0].beyond == (values > high).mean()
    least, most = counts.rejections(critical)
    assert least <= (values > critical * (1 + 1e-11)).sum() <= most
    (split,) = counts.split([critical], ties=True)
    assert critical <= split.critical <= critical * (1 + 1.3e-4)
    assert split.beyond == (values > split.critical * (1 + 1e-11)).mean()


@given(st.floats(allow_nan=False))
def test_the_lower_edge_of_a_bin(value):
    edge = least_in_bin(value)
    assert bin_number(edge) == bin_number(value)
    assert edge == -math.inf or bin_number(math.nextafter(edge, -math.inf)) < bin_number(value)


def test_ties_at_round_numbers_share_a_bin():
    for value in [sign * n / d for n in range(1, 200) for d in (1, 3, 8, 10) for sign in (1, -1)]:
        assert bin_number(value * (1 - 1e-11)) == bin_number(value * (1 + 1e-11))


def test_values_of_every_magnitude_fit_in_bounded_memory(monkeypatch):
    rng = np.random.default_rng(1)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-300, 300, 2000)
    whole = tally(values)
    for limit in ("_PLACES", "_MOST_IN_PAGES"):
        with monkeypatch.context() as patch:
            patch.setattr(reducer, limit, 50)
            assert as_lists(tally(values, using=reducer.Reducer())) == as_lists(whole)


@given(RANGES, RANGES)
def test_spans_behave_as_sets(some, others):
    def members(ranges):
        return [number for each in ranges for number in each]

    assert members(union(some)) == sorted(set(members(some)))
    assert members(without(some, others)) == sorted(set(members(some)) - set(members(others)))
