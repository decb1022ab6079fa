"""A study's searches find in each replicate what `segment` finds."""

import pytest

import mcsim
from mcsim.families import get_family
from mcsim.jit.views import lane_array
from mcsim.procedures.decisions import told_to_a_test
from mcsim.procedures.searches.replicates import Searcher, hausdorff, search_seed
from mcsim.sampling.streams import stream_key
from tests.helpers import MODELS, model_of, statistic

KEY, FIRST, COUNT, ALPHAS = stream_key(3, "test"), 64, 7, (0.2, 0.05)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "search", "method"),
    [
        *(("normal_mean", "binary", m) for m in ("simulated", "asymptotic", "robust")),
        *(("normal_mean", "optimal", m) for m in ("simulated", "permutation", "robust")),
        ("poisson", "binary", "exact"),
        ("poisson", "optimal", "simulated"),
        ("multinomial", "binary", "permutation"),
        ("multinomial", "optimal", "simulated"),
        ("normal_trend", "binary", "simulated"),
        ("normal", "optimal", "simulated"),
    ],
)
def test_each_replicate_gives_what_segment_gives(name, search, method):
    family, (parameters, change) = get_family(name), MODELS[name]
    model = model_of(name, 60, parameters, 25, change)
    width = family.width(model.parameters)
    data = lane_array(1, 60, width)
    family.sampler(model)(KEY, FIRST, data)
    setting = family.setting(60, width, model.parameters)
    how = (statistic("lrt"), search, method, 59, ALPHAS)
    found = Searcher(family, setting, model.parameters, *how).find(data, KEY, FIRST, COUNT)
    assert any(found[0])
    options = {"family": name, "search": search, "p_value": method, "replicates": 59}
    options |= told_to_a_test(family, parameters)
    for alpha, own in zip(ALPHAS, found, strict=True):
        for i, locations in enumerate(own):
            seed = search_seed(KEY, FIRST + i, search, method, 59)
            alone = mcsim.segment(data[0, ..., i], alpha=alpha, seed=seed, **options)
            assert locations == alone.locations


def test_hausdorff_counts_the_ends_as_changes():
    assert hausdorff([10, 52], [12, 50], 100) == 2
    assert hausdorff([], [30], 100) == hausdorff([30], [], 100) == 30
    assert hausdorff([], [], 100) == 0
