import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

import mcsim
from mcsim.resources import examples
from tests.helpers import ROOT


def test_the_wheel_holds_all_that_a_user_needs(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
        archive.extractall(tmp_path / "site")
    assert {"mcsim/reports/page.html", "mcsim/data/table1_published.csv", "mcsim/py.typed"} <= names
    code = "import mcsim.resources as r; print(r.CONFIGS); print(*r.examples())"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    out = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert out.splitlines() == [str(tmp_path / "site" / "mcsim" / "configs"), " ".join(examples())]


def test_the_citation_names_this_version():
    assert f"\nversion: {mcsim.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
