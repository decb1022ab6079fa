import gc
import os
import shlex

import pytest
from hypothesis import HealthCheck, settings

from mcsim.cli import execute

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("MCSIM_TEST_EXAMPLES", "60")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """What has been imported lives to the end, and need not be walked by every collection."""
    gc.freeze()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder; gives (exit code, standard output, standard error)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = execute([part for each in arguments for part in _words(each)])
        return (code, *capsys.readouterr())

    return run


def _words(argument):
    return shlex.split(argument) if isinstance(argument, str) else [str(argument)]
