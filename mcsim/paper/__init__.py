"""Everything in Batsidis, Martín, Pardo and Zografos, and others' tables, computed afresh."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from mcsim.config.loading import load_study
from mcsim.paper import lindisfarne, simulation
from mcsim.paper.output import Regenerated
from mcsim.paper.side_by_side import side_by_side
from mcsim.paper.sources import get_source
from mcsim.parallel import Progress, count_jobs
from mcsim.reports.document import Document, Heading, Part, Picture, numbered
from mcsim.reports.size_figures import size_by_design
from mcsim.reports.tables import size_tables
from mcsim.reports.view import StudyView
from mcsim.resources import CONFIGS
from mcsim.study.runner import Run

_TITLE = "Change-point tests based on φ-divergences: the paper's results, regenerated"
_SOURCE = (
    'The source is Batsidis, Martín, Pardo and Zografos, "A procedure for the change point problem '
    'in parametric models based on φ-divergence test-statistics". The paper does not give the '
    "trials a section behind its Table 1; 20 is inferred, as the number that fits its sizes best."
)


def regenerate(
    name: str | None, out: Path, replicates: str | None, progress: Progress
) -> Regenerated:
    """Write the results under `out`, and return them."""
    if name is None:
        result = _the_paper(out, replicates, progress)
    else:
        source = get_source(name)
        study = load_study(CONFIGS / f"{name}.yaml", replicates=replicates)
        summary = Run(study, out / name, progress=progress).execute().summary
        widths = {condition.id: condition.width for condition in study.conditions}
        result = side_by_side(name, source, summary.assign(dim=summary.condition.map(widths)))
    result.write(out)
    return result


@contextlib.contextmanager
def _exact_meanwhile(config: Path, folder: Path, progress: Progress) -> Iterator[None]:
    """A first run is mostly compiling and drawing, which hold one core and the GIL.

    So another process starts on the exact law. Whatever it fails to do is done afterwards.
    """
    if not (spare := count_jobs(None) - 1) or folder.exists():
        yield
        return
    command = [sys.executable, "-P", "-m", "mcsim", "run", str(config), "--method", "exact"]
    command += ["--out", str(folder), "--jobs", str(spare)]
    silent = subprocess.DEVNULL
    with subprocess.Popen(command, stdout=silent, stderr=silent) as other:
        try:
            yield
            progress.begin("Computing the exact law", 1)
            other.wait()
            progress.advance(1)
        finally:
            other.kill()


def _the_paper(out: Path, replicates: str | None, progress: Progress) -> Regenerated:
    config, exact_folder = CONFIGS / "table1.yaml", out / "table1_exact"
    run = Run(load_study(config, replicates=replicates), out / "table1", progress=progress)
    with _exact_meanwhile(config, exact_folder, progress):
        view = StudyView(simulated := run.execute(), None)
        segmentation = lindisfarne.analyse()
        sizes, steps = list(size_by_design(view)), lindisfarne.steps_parts(segmentation)
        for picture in (each for each in (*sizes, *steps) if isinstance(each, Picture)):
            _ = picture.png  # drawn while there is time
    exact = Run(load_study(config, method="exact"), exact_folder, progress=progress).execute()
    comparison = simulation.compare(simulated.summary, exact.summary)
    parts: list[Part] = [
        _SOURCE,
        Heading("The paper's Table 1"),
        *size_tables(view).every,
        *sizes,
        Heading("The same beside the published and the exact sizes"),
        *simulation.comparison_parts(view, comparison),
        Heading("Estrella's approximation"),
        simulation.estrella_table(),
        Heading("The paper's Table 2"),
        lindisfarne.data_table(),
        Heading("The Lindisfarne scribes"),
        *steps,
    ]
    verdict = [simulation.verdict(comparison), f"Lindisfarne: {lindisfarne.verdict(segmentation)}"]
    tables = {"table1": comparison, "lindisfarne_steps": lindisfarne.steps_frame(segmentation)}
    return Regenerated("paper", Document(_TITLE, numbered(parts)), verdict, tables)
