"""All the figures of a study."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from mcsim.reports.document import Picture
from mcsim.reports.plotting import save_pictures
from mcsim.reports.power_figures import power_figures, search_figures
from mcsim.reports.size_figures import size_figures
from mcsim.reports.view import StudyView
from mcsim.study.stored import StoredStudy


def figures_by_topic(view: StudyView) -> tuple[list[Picture], ...]:
    """Of size, of power, and of searches."""
    return size_figures(view), power_figures(view), search_figures(view)


def save_study_figures(
    stored: StoredStudy, folder: Path, alphas: Sequence[float] | None
) -> list[Path]:
    pictures = itertools.chain(*figures_by_topic(StudyView(stored, alphas)))
    return save_pictures(list(pictures), folder)
