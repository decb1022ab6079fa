"""Everything in Batsidis, Martín, Pardo and Zografos, and others' tables, computed afresh."""

from pathlib import Path

from mcsim.config.loading import load_study
from mcsim.paper import lindisfarne, simulation
from mcsim.paper.output import Regenerated
from mcsim.paper.side_by_side import side_by_side
from mcsim.paper.sources import get_source
from mcsim.parallel import Progress
from mcsim.reports.document import Document, Heading, Part, numbered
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


def _the_paper(out: Path, replicates: str | None, progress: Progress) -> Regenerated:
    config = CONFIGS / "table1.yaml"
    simulated = Run(
        load_study(config, replicates=replicates), out / "table1", progress=progress
    ).execute()
    exact = Run(
        load_study(config, method="exact"), out / "table1_exact", progress=progress
    ).execute()
    view = StudyView(simulated, None)
    comparison = simulation.compare(simulated.summary, exact.summary)
    segmentation = lindisfarne.analyse()
    parts: list[Part] = [
        _SOURCE,
        Heading("The paper's Table 1"),
        *size_tables(view).every,
        *size_by_design(view),
        Heading("The same beside the published and the exact sizes"),
        *simulation.comparison_parts(view, comparison),
        Heading("Estrella's approximation"),
        simulation.estrella_table(),
        Heading("The paper's Table 2"),
        lindisfarne.data_table(),
        Heading("The Lindisfarne scribes"),
        *lindisfarne.steps_parts(segmentation),
    ]
    verdict = [simulation.verdict(comparison), f"Lindisfarne: {lindisfarne.verdict(segmentation)}"]
    tables = {"table1": comparison, "lindisfarne_steps": lindisfarne.steps_frame(segmentation)}
    return Regenerated("paper", Document(_TITLE, numbered(parts)), verdict, tables)
