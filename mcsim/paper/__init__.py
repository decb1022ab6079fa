"""Everything in Batsidis, Martín, Pardo and Zografos, computed afresh."""

from pathlib import Path

from mcsim.config.loading import load_study
from mcsim.paper import lindisfarne, simulation
from mcsim.parallel import Progress
from mcsim.reports import formats
from mcsim.reports.document import Document, Heading, Part, Picture
from mcsim.reports.plotting import save_pictures
from mcsim.reports.study_figures import size_figures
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
_SUFFIXES = {"text": "txt", "markdown": "md", "latex": "tex", "html": "html"}


def regenerate(out: Path, replicates: str | None, progress: Progress) -> Document:
    """Write the results under `out`, and return them."""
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
        *size_tables(view),
        *size_figures(view)[:1],
        Heading("The same beside the published and the exact sizes"),
        *simulation.comparison_parts(view, comparison),
        Heading("Estrella's approximation"),
        simulation.estrella_table(),
        Heading("The paper's Table 2"),
        lindisfarne.data_table(),
        Heading("The Lindisfarne scribes"),
        *lindisfarne.steps_parts(segmentation),
    ]
    document = Document(_TITLE, parts)
    for format, suffix in _SUFFIXES.items():
        (out / f"paper.{suffix}").write_text(formats.render(document, format), "utf-8")
    for name, frame in [
        ("table1", comparison),
        ("lindisfarne_steps", lindisfarne.steps_frame(segmentation)),
    ]:
        (out / f"{name}.csv").write_text(formats.to_csv(frame), "utf-8")
    save_pictures([part for part in parts if isinstance(part, Picture)], out)
    return document
