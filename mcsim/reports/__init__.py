"""Results as tables, words and figures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcsim.values import at, one_of

if TYPE_CHECKING:
    from mcsim.study.stored import StoredStudy

FORMATS = ("text", "markdown", "latex", "csv", "html")


def render(stored: "StoredStudy", format: str, alphas: Sequence[float] | None) -> str:
    from mcsim.reports import formats
    from mcsim.reports.study_document import study_document
    from mcsim.reports.view import StudyView

    with at("format"):
        format = one_of(FORMATS)(format)
    view = StudyView(stored, alphas)
    if format == "csv":
        return formats.to_csv(view.summary)
    return formats.render(study_document(view, with_figures=format == "html"), format)


def preview(stored: "StoredStudy", *, html: bool = False) -> str:
    """What a run prints: the tables if they are few, and otherwise the findings alone."""
    from mcsim.reports import formats
    from mcsim.reports.study_document import study_preview
    from mcsim.reports.view import StudyView

    document = study_preview(StudyView(stored, None, as_typed=True))
    return formats.to_html(document, whole_page=False) if html else formats.to_text(document)
