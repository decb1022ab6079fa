"""Each p-value of the registry, and the resampled ones against enumeration and their level."""

import itertools

import numpy as np
import pytest
from scipy import stats

import mcsim
from mcsim.families import get_family
from mcsim.jit.lanes import LANES
from mcsim.jit.views import lane_array
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.p_values.permutation import Permutations
from mcsim.procedures.resamples import Batch
from tests.helpers import MODELS, draw, model_of, statistic

RESAMPLED = [name for name, way in P_VALUES.items() if way.resamples]
COUNTS = [3, 1, 4, 1, 5, 2, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3, 6, 8, 4, 6]
STATISTICS = [
    *({"statistic": name} for name in ("wald", "score", "modified_lrt", "darling_erdos")),
    *({"statistic": name} for name in ("cusum", "epidemic", "pettitt", "self_normalized")),
    {"lambda_": 2},
    {"phi": "triangular"},
    {"aggregate": "mean"},
    {"alternative": "increase"},
    {"statistic": "cusum", "variance": "bartlett"},
]


def run_test(x, method, **options):
    return mcsim.change_test(x, p_value=method, **{"replicates": 199, "jobs": 1} | options)


def known_of(family):
    named = get_family(family).named("known")
    known = {name: value for name, value in MODELS[family][0].items() if name in named}
    return {"family": family} | ({} if family == "multinomial" else known)


@pytest.mark.parametrize("method", P_VALUES)
class TestContract:
    def test_it_is_a_probability_that_agrees_with_the_critical_value(self, method):
        for alpha in (0.005, 0.05, 0.5):
            test = run_test(COUNTS, method, family="poisson", alpha=alpha)
            assert 0 < test.p_value <= 1
            assert test.reject == (test.p_value <= alpha) == (test.statistic > test.critical_value)

    @pytest.mark.parametrize("value", [0, 7])
    def test_a_constant_series_has_p_1(self, method, value):
        test = run_test([value] * 12, method, family="poisson")
        assert (test.p_value, test.location, test.reject) == (1, None, False)

    def test_a_plain_step_is_found(self, method):
        x = np.r_[COUNTS[::2], COUNTS[1::2]] + np.repeat([0, 60], 10)
        test = run_test(np.repeat(x.reshape(2, 10), 3, axis=0).ravel(), method, family="poisson")
        assert (test.reject, test.location) == (True, 30)

    @pytest.mark.parametrize("x", [[1, 9], [0, 0, 5], [2, 2, 7, 7]])
    def test_a_tiny_series_gives_a_result(self, method, x):
        assert 0 < run_test(x, method, family="poisson").p_value <= 1

    def test_empty_sections_change_nothing(self, method):
        options = {"family": "binomial", "trim": 0.04}
        plain = run_test(COUNTS, method, trials=12, replicates=1999, **options)
        trials = np.insert(np.full(20, 12), [4, 4, 15], 0)
        x = np.insert(COUNTS, [4, 4, 15], 0)
        padded = run_test(x, method, trials=trials, replicates=1999, **options)
        assert padded.statistic == pytest.approx(plain.statistic)
        assert abs(padded.p_value - plain.p_value) <= 4 * (2 * plain.p_value / 1999) ** 0.5


@pytest.mark.parametrize("method", RESAMPLED)
def test_the_seed_and_not_the_cores_sets_the_p_value(method):
    x = np.random.default_rng(1).normal(size=2000)
    one, two, other = (
        run_test(x, method, family="normal_mean", replicates=2199, jobs=jobs, seed=seed)
        for jobs, seed in [(1, 5), (2, 5), (1, 6)]
    )
    assert (one.p_value, one.critical_value) == (two.p_value, two.critical_value)
    assert one.critical_value != other.critical_value


@pytest.mark.parametrize(
    ("x", "options"),
    [
        ([0.3, -1.2, 0.1, 2.5, 1.9, 7.0], {"family": "normal_mean"}),
        ([0, 1, 0, 4, 1, 4], {"family": "poisson"}),
        ([2, 2, 1, 5, 5, 9], {"family": "normal_mean", "statistic": "pettitt"}),
        ([[3, 1, 0], [4, 0, 0], [1, 2, 1], [0, 1, 3], [0, 2, 2]], {"family": "multinomial"}),
    ],
)
def test_permutation_agrees_with_full_enumeration(x, options):
    test, x = run_test(x, "permutation", replicates=50_000, **options), np.array(x)
    orders = np.unique(x[[*itertools.permutations(range(len(x)))]], axis=0)
    values = np.array([mcsim.scan(each, **options).statistic for each in orders])
    exact = np.mean(values >= test.statistic * (1 - 1e-9))
    assert abs(test.p_value - exact) < 4 * (exact * (1 - exact) / 50_000) ** 0.5


@pytest.mark.parametrize("length", [4, 5])
def test_every_order_is_equally_likely_and_rows_stay_whole(length):
    family, groups, zero = get_family("mvnormal_mean"), 2000, np.zeros(1, int)
    rows = np.arange(length)[None, :, None] * [1.0, -1.0]
    batch = Batch(family, family.setting(length, 2, {}), {}, statistic("lrt"), rows, 3, zero, zero)
    out = lane_array(groups, length, 2)
    Permutations(batch).draw(np.zeros(groups, int), np.arange(groups) * LANES, out)
    assert (out[:, :, 0] == -out[:, :, 1]).all()
    orders, counts = np.unique(out[:, :, 0].mT.reshape(-1, length), axis=0, return_counts=True)
    assert orders.tolist() == [[*each] for each in itertools.permutations(range(length))]
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("method", ["permutation", "robust"])
@pytest.mark.parametrize("family", MODELS)
def test_every_family_finds_its_change_and_rarely_another(family, method):
    before, after = MODELS[family]
    changed = draw(family, model_of(family, 600, before, 300, after), 1)[0]
    assert run_test(changed, method, **known_of(family)).reject
    entry = {"lrt": {"p_value": method, "resamples": 39}}
    assert size({"family": family, **before}, entry, 60, 400) < 0.05 + 3.5 * (0.0475 / 400) ** 0.5


def size(model, entry, length, replicates):
    config = {"model": model, "length": length, "statistics": [entry], "alpha": 0.05}
    return mcsim.run(config, replicates=replicates, seed=15, jobs=1).summary.rejection_rate.item()


@pytest.mark.parametrize("method", ["permutation", "robust"])
@pytest.mark.parametrize("options", STATISTICS, ids=str)
def test_every_statistic_finds_a_shift_and_none_in_its_mixture(options, method):
    noise = np.random.default_rng(2).normal(size=(2, 60))
    x = noise + np.array([[0], [2]])
    assert run_test(x.ravel(), method, family="normal_mean", **options).reject
    assert not run_test(x.T.ravel(), method, family="normal_mean", **options).reject


@pytest.mark.parametrize(
    ("model", "method", "most"),
    [
        ({"family": "normal", "df": 3}, "permutation", 0.05),
        ({"family": "poisson", "rate": 500, "overdispersion": 101}, "permutation", 0.05),
        *(({"family": "normal_mean", "ar": ar}, "robust", 0.08) for ar in (0.3, 0.5, 0.8)),
        ({"family": "poisson", "rate": 0.3, "ar": 0.8}, "robust", 0.08),
    ],
)
def test_the_level_holds_where_the_plain_test_s_does_not(model, method, most):
    own = {"lrt": {"p_value": method, "resamples": 99}}
    assert size(model, "lrt", 100, 1000) > 0.15
    assert 0.02 < size(model, own, 100, 1000) < most + 3 * (most / 1000) ** 0.5


def test_unequal_sizes_cannot_be_permuted_and_robust_takes_them():
    exposure = {"per_section": np.geomspace(1, 40, 50).round()[np.arange(50) * 7 % 50].tolist()}
    model = {"family": "poisson", "rate": 2, "exposure": exposure, "overdispersion": 4}
    with pytest.raises(mcsim.InputError, match=r"unequal exposure .* use robust"):
        size(model, {"lrt": {"p_value": "permutation"}}, 50, 1000)
    robust = size(model, {"lrt": {"p_value": "robust", "resamples": 99}}, 50, 1000)
    assert 0.01 < robust < 0.05 + 3.5 * (0.0475 / 1000) ** 0.5
    with pytest.raises(mcsim.InputError, match=r"unequal trials .* use robust"):
        run_test([1, 2, 3, 4], "permutation", family="binomial", trials=[5, 5, 6, 5])


@pytest.mark.parametrize("method", ["permutation", "robust"])
@pytest.mark.parametrize("family", ["normal_mean", "normal", "normal_trend"])
def test_units_do_not_matter(family, method):
    x = np.random.default_rng(3).normal(size=50)
    found = {run_test(y, method, family=family).p_value for y in (x, x * 1e-12, x + 1e6)}
    assert len(found) == 1


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("exact", {"family": "normal_mean"}, "use simulated"),
        ("exact", {"family": "poisson", "statistic": "pettitt"}, "use simulated"),
        ("estrella", {"family": "poisson", "statistic": "cusum"}, "use asymptotic"),
        ("robust", {"family": "poisson", "replicates": 9}, "use at least 19"),
    ],
)
def test_what_has_no_meaning_is_refused(method, options, message):
    with pytest.raises(mcsim.InputError, match=message):
        run_test(COUNTS, method, **options)
