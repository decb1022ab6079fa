"""The maxima over a shortlist equal those of a scan that evaluates every candidate."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcsim
from mcsim.families import get_family
from tests.engine.test_screening import EXTREMES, assert_nothing_is_missed
from tests.helpers import MODELS, config, model_of, statistic
from tests.oracles.phis import FUNCTIONS, PHIS

SMOOTH = ["jensen_shannon", "jeffreys", "lopsided", "two_powers", "mixed"]
# Each family compiles a kernel, so only those that are quick to compile are here.
CHOICES = {
    "binomial": list(PHIS),
    "poisson": [*SMOOTH, "huber"],
    "normal_mean": [*SMOOTH, "kinked"],
    "exponential": SMOOTH,
}


@pytest.mark.parametrize("name", CHOICES)
@settings(max_examples=settings().max_examples // 3)
@given(st.data(), st.sampled_from([7, 20, 90]), st.booleans())
def test_shortlisted_maxima(name, choices, length, changes):
    def one_of(values):
        return choices.draw(st.sampled_from(values))

    parameters, change = MODELS[name]
    parameters = {**parameters, **one_of([{}, *EXTREMES[name]])}
    if (sizes := get_family(name).sizes_parameter) and one_of([False, True]):
        parameters[sizes] = tuple(
            np.ceil(parameters[sizes] * ((np.arange(length) * 7 + 1) % 5) / 4)
        )
    chosen = statistic(
        "phi_divergence",
        phi=PHIS[one_of(CHOICES[name])],
        trim=one_of([0, 0.05, 0.3]),
        boundary=one_of(["reject", "skip"]),
    )
    model = model_of(name, length, parameters, *((length // 3, change) if changes else ()))
    assert_nothing_is_missed(name, model, [chosen], 40)


@pytest.mark.parametrize("phi", PHIS)
@pytest.mark.parametrize("boundary", ["reject", "skip"])
def test_ties_and_empty_cells(phi, boundary):
    chosen = statistic("phi_divergence", phi=PHIS[phi], trim=0, boundary=boundary)
    assert_nothing_is_missed("bernoulli", model_of("bernoulli", 8, {"theta": 0.3}), [chosen], 1000)


@pytest.mark.parametrize("options", [{"aggregate": "exp"}, {"alternative": "increase"}, {}])
def test_options_agree_with_the_power_divergence_that_a_phi_restates(options):
    @mcsim.phi
    def hellinger(t):
        return (np.sqrt(t) - 1) ** 2

    chosen = [
        {"phi_divergence": {"phi": "hellinger", **options}},
        {"power_divergence": {"lambda": -0.5, **options}},
    ]
    found = mcsim.run(config(statistics=chosen, replicates=100), plugins=[hellinger]).replicates()
    own, built_in = (found[found.statistic == next(iter(each))] for each in chosen)
    np.testing.assert_allclose(own.value, built_in.value, rtol=1e-9, atol=1e-12)
    assert own.location.tolist() == built_in.location.tolist()


def test_a_phi_on_a_users_data():
    def in_python(t):
        """Not for arrays, and not for numba."""
        return FUNCTIONS["jeffreys"](float(repr(float(t))))

    data = np.random.default_rng(2).poisson(np.repeat([2, 9, 3], 25))
    with pytest.warns(mcsim.McsimWarning, match="cannot compile"):
        slow = mcsim.change_test(data, family="poisson", phi=in_python, replicates=199)
    fast = mcsim.change_test(data, family="poisson", phi=FUNCTIONS["jeffreys"], replicates=199)
    assert (slow.p_value, slow.location) == (fast.p_value, fast.location)
    assert list(mcsim.segment(data, family="poisson", phi="triangular").locations) == [25, 50]
