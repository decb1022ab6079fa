"""The finite-sample critical values of one design, beside the asymptotic ones."""

from mcsim.reports import numbers
from mcsim.reports.document import Cell, Document, Table
from mcsim.reports.findings import about_infinities
from mcsim.reports.formats import to_text
from mcsim.reports.view import StudyView
from mcsim.study.stored import StoredStudy


def describe_critical_values(stored: StoredStudy) -> str:
    view, rows = StudyView(stored, None), []
    for row in view.summary.itertuples():
        texts = [
            f"{row.alpha:g}",
            numbers.quantile(row),
            numbers.counted(row.attained_size, row),
            numbers.asymptotic(row),
            numbers.rate(row),
        ]
        rows.append(list(map(Cell, texts)))
    top = [
        Cell(""),
        Cell("exact" if view.exact else "simulated", span=2),
        Cell("asymptotic", span=2),
    ]
    lower = list(map(Cell, ["alpha", *["critical value", "size"] * 2]))
    notes = [
        "Reject when the statistic exceeds the critical value.",
        *numbers.explain(cell.text for row in rows for cell in row),
    ]
    if view.summary.asymptotic_quantile.isna().all():
        notes.append("No limit law applies; a study takes one of these as its critical_value.")
    table = Table(
        f"{view.setup(view.summary)}.", [top, lower], [rows], 1, notes + about_infinities(view)
    )
    return to_text(Document(stored.study.statistics[0].description, [table]))
