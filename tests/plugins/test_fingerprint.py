import shutil
import sys

import pytest

import mcsim
from mcsim.plugins.catalogue import load_file
from mcsim.plugins.fingerprint import fingerprint
from tests.helpers import DATA, snapshot

SOURCE = '''
import dataclasses, functools, math
import numpy as np
import mcsim

WEIGHTS, NAMES = np.array([1.0, 2.0]), {"a", "b"}
UNUSED = 1

@dataclasses.dataclass
class Shape:
    power: float = 2

    def of(self, x):
        return [each**self.power for each in x if f"{each:g}!" not in NAMES]

@functools.cache
def scale(n, base=10):
    return math.log(n, base)

half = functools.partial(lambda a, b: a / b, b=2)

@mcsim.statistic
def mine(x):
    """Some words."""
    return half(Shape().of(x[:2]) @ WEIGHTS) * scale(len(x))
'''


@pytest.fixture
def fingerprint_of(tmp_path):
    def of(source):
        (tmp_path / "mine.py").write_text(source)
        return fingerprint(load_file(tmp_path / "mine.py")[0].function)

    return of


def test_a_fingerprint_is_the_same_under_every_python(fingerprint_of):
    """People cite seeds, and a generator's draws follow from this."""
    assert fingerprint_of(SOURCE) == "08fae8759db9"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Some words.", "Others."),
        ("UNUSED = 1", "UNUSED = 2\n\n# A comment."),
        ("scale(len(x))", "scale(\n        len(x),\n    )"),
        ("def mine(x)", "def mine(x: np.ndarray) -> float"),
    ],
)
def test_an_edit_without_effect_keeps_it(fingerprint_of, old, new):
    assert fingerprint_of(SOURCE.replace(old, new)) == fingerprint_of(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x[:2]", "x[-2:]"),
        ("2.0]", "3.0]"),
        ('"b"}', '"1!"}'),
        ("float = 2", "float = 3"),
        ("each**self", "each*self"),
        ("base=10", "base=2"),
        ("math.log", "math.pow"),
        ("a / b", "a * b"),
        ("b=2", "b=3"),
    ],
)
def test_an_edit_to_anything_it_reaches_changes_it(fingerprint_of, old, new):
    assert fingerprint_of(SOURCE.replace(old, new)) != fingerprint_of(SOURCE)


def test_it_follows_closures():
    def make(power):
        return lambda x: x**power

    assert fingerprint(make(2)) == fingerprint(make(2)) != fingerprint(make(3))


FIRST_RELEASE = DATA / "plugins_format_1"
# Of replicates 0, 99, 100 and 199, as the first release gave them. It stored the first 100.
FIRST_VALUES = [1.2846144310923457, 1.5111278831401846, 1.1838840901618797, 1.075570428091307]


def test_a_folder_of_the_first_release_opens_without_its_plugins():
    stored = mcsim.open_results(FIRST_RELEASE / "results")
    assert stored.replicates().value[[0, 99]].tolist() == FIRST_VALUES[:2]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it is filed under 3.11's bytecode")
def test_a_folder_of_the_first_release_goes_on_with_its_own_draws(tmp_path):
    folder = shutil.copytree(FIRST_RELEASE / "results", tmp_path / "out")
    plugins = tmp_path / "mine.py"
    source, before = (FIRST_RELEASE / "mine.py").read_text(), snapshot(folder / "replicates")
    model = {"family": "normal_mean", "generator": "shifted", "slope": 1}
    study = {"name": "old", "seed": 3, "model": model, "length": 10, "statistics": "cusum"}

    def values(text):
        plugins.write_text(text)
        results = mcsim.run(study | {"alpha": 0.1}, folder, plugins=plugins, replicates=200)
        return results.replicates().value[[0, 99, 100, 199]].tolist()

    assert values(source) == FIRST_VALUES
    stored = mcsim.open_results(folder)
    assert stored.summary.slope.tolist() == [1]
    data = stored.regenerate(stored.summary.condition[0], 199, plugins=plugins)
    assert data[0] == FIRST_VALUES[-1]
    assert max(values(source.replace("+ slope", "- slope"))) < 0
    assert values(source) == FIRST_VALUES
    assert before.items() < snapshot(folder / "replicates").items()
