"""Results that were pickled by the first release."""

import pickle

import pytest

import mcsim


@pytest.mark.parametrize(
    ("analysis", "later"),
    [("scan", "warnings"), ("change_test", "diagnostics"), ("segment", "intervals")],
)
def test_a_pickle_without_the_later_fields_loads_whole(analysis, later):
    result = getattr(mcsim, analysis)([1, 0, 2, 1, 7, 9, 6], family="poisson")
    expected = result.to_dict() | {later: []}
    del vars(result)[later]
    assert pickle.loads(pickle.dumps(result)).to_dict() == expected
