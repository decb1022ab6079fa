"""Run studies, and open their results."""

import copy
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcsim.config.experiment import Experiment, axis
from mcsim.config.loading import load_study
from mcsim.errors import noting_warnings, warn
from mcsim.plugins.catalogue import Catalogue
from mcsim.reports import FORMATS, preview, render
from mcsim.reports.json_text import to_json
from mcsim.reports.progress import show_progress
from mcsim.store.manifest import Manifest
from mcsim.study.merging import merge_folders
from mcsim.study.runner import Run
from mcsim.study.shards import Shard
from mcsim.study.stored import StoredStudy
from mcsim.values import at, one_of, read_alpha

StrPath = str | os.PathLike[str]
Levels = float | Iterable[float | str] | None


class Results:
    """A study's results, from `run`, `merge` or `open_results`. It prints as its tables."""

    def __init__(self, stored: StoredStudy, notices: Iterable[str] = ()) -> None:
        self._stored, self._notices = stored, list(notices)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each condition, statistic and α."""
        return self._stored.summary

    @property
    def complete(self) -> bool:
        """False for a run that was stopped, or for some shards of one."""
        return self._stored.complete

    @property
    def warnings(self) -> list[str]:
        """What was warned of in getting these results, and the cautions of their report."""
        return self._warnings(self.summary)

    def _warnings(self, summary: pd.DataFrame) -> list[str]:
        return list(dict.fromkeys([*self._notices, *self._stored.cautions(summary)]))

    @property
    def manifest(self) -> dict[str, Any]:
        """The content of manifest.json. Its "config" can be given to `run`."""
        return copy.deepcopy(self._stored.manifest.fields)

    def replicates(
        self, *, condition: str | None = None, statistic: str | None = None
    ) -> pd.DataFrame:
        """A row for each condition, statistic and replicate, all in memory.

        `condition` is an id from the summary; `statistic` is a name or a `statistic_id`.
        """
        with noting_warnings(self._notices):
            return self._stored.replicates(condition, statistic)

    def regenerate(self, condition: str, replicate: int, *, plugins: Any = ()) -> np.ndarray:
        """The data of one replicate, counted from 0. `plugins` must hold its generator, if any."""
        return self._stored.regenerate(condition, replicate, Catalogue(plugins))

    def report(self, format: str = "text", *, alpha: Levels = None) -> str:
        """As "text", "markdown", "latex", "csv", "json" or "html"; at any levels."""
        with at("format"):
            format = one_of((*FORMATS, "json"))(format)
        alphas = _read_alphas(alpha)
        with noting_warnings(self._notices):
            if format != "json":
                return render(self._stored, format, alphas)
            summary = self._stored.summary_at(alphas or self._stored.study.alphas)
        return to_json(summary=summary, complete=self.complete, warnings=self._warnings(summary))

    def save_figures(self, folder: StrPath, *, alpha: Levels = None) -> list[Path]:
        """Write the figures of the HTML report as PDF and PNG, and return their paths."""
        from mcsim.reports.study_figures import save_study_figures

        return save_study_figures(self._stored, Path(folder), _read_alphas(alpha))

    def __repr__(self) -> str:
        return preview(self._stored)

    def _repr_html_(self) -> str:
        return preview(self._stored, html=True)


def _read_alphas(alpha: Any) -> list[float] | None:
    with at("alpha"):
        return None if alpha is None else axis(read_alpha)(alpha)


def _with_cautions(stored: StoredStudy, notices: list[str]) -> Results:
    for caution in stored.cautions(stored.summary):
        warn(caution)
    return Results(stored, notices)


def run(
    config: StrPath | Mapping[str, Any] | Experiment,
    out: StrPath | None = None,
    *,
    jobs: int | None = None,
    replicates: int | Mapping[str, float] | None = None,
    seed: int | None = None,
    method: str | None = None,
    keep: str | None = None,
    plugins: Any = (),
    scheduler: str | None = None,
    shard: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Run the study in a YAML file, a dict or an `Experiment`.

    With a folder `out`, only what it lacks is computed; with none, no file is left behind.
    `replicates`, `seed`, `method` and `keep` replace the config's. `plugins` are decorated
    functions or Python files. `scheduler` is a Dask address, and `shard` is "I/N".

    >>> model = {"family": "binomial", "theta": 0.5, "trials": 20}
    >>> results = run({"model": model, "length": 64, "statistics": "wald", "alpha": 0.05})
    >>> results.summary.verdict.item()
    'conservative'
    """
    overrides = {"replicates": replicates, "seed": seed, "method": method, "keep": keep}
    folder, own = None if out is None else Path(out), None if shard is None else Shard.parse(shard)
    with noting_warnings([]) as notices:
        study = load_study(config, plugins, **overrides)
        with show_progress(progress) as bar:
            stored = Run(study, folder, jobs, scheduler, own, overwrite, bar).execute()
    return Results(stored, notices) if shard else _with_cautions(stored, notices)


def open_results(folder: StrPath, *, jobs: int | None = None) -> Results:
    """Open a results folder, finished or not. Nothing in it is changed."""
    with noting_warnings([]) as notices:
        stored = StoredStudy(Path(folder), Manifest.read(Path(folder)), jobs=jobs)
    return Results(stored, notices) if stored.complete else _with_cautions(stored, notices)


def merge(
    folders: Iterable[StrPath], out: StrPath, *, jobs: int | None = None, progress: bool = False
) -> Results:
    """Gather the shards of one study in `out`. A name may have wildcards."""
    sources = [folders] if isinstance(folders, str | os.PathLike) else folders
    with noting_warnings([]) as notices, show_progress(progress) as bar:
        stored = merge_folders([Path(each) for each in sources], Path(out), jobs, bar)
    return _with_cautions(stored, notices)
