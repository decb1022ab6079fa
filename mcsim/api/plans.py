"""Plan how long a sequence must be."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mcsim.api.studies import StrPath
from mcsim.config.experiment import Experiment
from mcsim.errors import InputError, noting_warnings, warn
from mcsim.planning.planner import curve_table, find_rows, plan_table
from mcsim.planning.request import read_request
from mcsim.reports import FORMATS, formats
from mcsim.reports.json_text import to_json
from mcsim.reports.plan_document import plan_document
from mcsim.reports.plan_view import PlanView
from mcsim.reports.progress import show_progress
from mcsim.values import at, one_of

read_format = one_of((*FORMATS, "json"))


class Plan(pd.DataFrame):
    """The data frame that `plan` gives, with its curves. Frames made from it are plain ones."""

    _metadata = ["_view", "_warnings"]  # noqa: RUF012
    _view: PlanView
    _warnings: list[str]

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings)

    @property
    def curve(self) -> pd.DataFrame:
        """The power at every length that was tried; `row` is the row of the plan."""
        return curve_table(self._view.rows)

    def report(self, format: str = "text") -> str:
        """As "text", "markdown", "latex", "csv", "json" or "html", which has the figure."""
        with at("format"):
            format = read_format(format)
        if format == "csv":
            return formats.to_csv(self)
        if format == "json":
            return to_json(plan=self, curve=self.curve, warnings=self.warnings)
        document = plan_document(self._view, self.warnings, with_figure=format == "html")
        return formats.render(document, format)

    def save_figure(self, path: StrPath) -> None:
        """Draw power against length, as .png, .pdf or .svg."""
        from mcsim.reports.plan_figure import plan_figure
        from mcsim.reports.plotting import write_figure

        with at("path"):
            kind = figure_format(Path(path))
        write_figure(plan_figure(self._view), path, kind)

    def __reduce__(self) -> tuple[Any, ...]:
        """The curves hold compiled code, so only the table is pickled."""
        return pd.DataFrame, (pd.DataFrame(self),)

    def __repr__(self) -> str:
        return formats.to_text(plan_document(self._view, []))

    def _repr_html_(self) -> str:
        return formats.to_html(plan_document(self._view, self.warnings), whole_page=False)


def figure_format(path: Path) -> str:
    return one_of((".png", ".pdf", ".svg"))(path.suffix.lower())[1:]


def plan(
    config: StrPath | Mapping[str, Any] | Experiment,
    power: float | str = 0.8,
    *,
    max_length: int | str | None = None,
    replicates: int | str | Mapping[str, float] | None = None,
    seed: int | str | None = None,
    method: str | None = None,
    jobs: int | str | None = None,
    plugins: Any = (),
    progress: bool = False,
) -> Plan:
    """The least `length` at which each test of a power study reaches a size-adjusted power.

    The config needs no `length`. There is a row for each model, change, statistic and α.
    `length_low` and `length_high` are a 95% interval. Power need not rise with the length, so
    `length_stable` says from where no length tried falls short again. A row that does not reach
    the power within `max_length` has nulls; if none does, that is an `InputError`.

    >>> model, change = {"family": "poisson", "rate": 2}, {"at": 0.5, "rate": 4}
    >>> study = {"model": model, "change": change, "statistics": "lrt", "alpha": 0.05}
    >>> plan(study, power=0.8).length.tolist()
    [35]
    """
    overrides = {"replicates": replicates, "seed": seed, "method": method}
    with noting_warnings([]) as warnings:
        request = read_request(config, plugins, power, max_length, **overrides)
        with show_progress(progress) as bar:
            view = PlanView(find_rows(request, jobs, bar))
        if not any(row.length for row in view.rows):
            raise InputError(view.unreached())
        for caution in view.warnings():
            warn(caution)
    table = Plan(plan_table(view.rows))
    table._view, table._warnings = view, warnings
    return table
