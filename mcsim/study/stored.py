"""The results of a study, finished or not. Nothing here writes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcsim.config.condition import Condition
from mcsim.config.experiment import MAX_REPLICATES
from mcsim.engine.simulator import draw_replicate
from mcsim.errors import InputError, brief, suggest, warn
from mcsim.families import get_family
from mcsim.parallel import count_jobs
from mcsim.plugins.catalogue import Catalogue
from mcsim.statistics.statistic import Statistic
from mcsim.store.holdings import Holdings
from mcsim.store.manifest import Manifest, read_summary
from mcsim.study.replicate_table import replicate_table
from mcsim.summary.cautions import cautions
from mcsim.summary.columns import RESULT_COLUMNS
from mcsim.summary.earlier import with_all_columns
from mcsim.summary.exact_rows import ExactRows
from mcsim.summary.precision import Demand
from mcsim.summary.table import summarise, summarise_replicates
from mcsim.values import at, whole
from mcsim.version import STREAM_VERSION


class StoredStudy:
    def __init__(
        self,
        folder: Path | None,
        manifest: Manifest,
        summary: pd.DataFrame | None = None,
        demand: Demand | None = None,
        jobs: int | str | None = None,
    ) -> None:
        self.folder, self.manifest, self.study = folder, manifest, manifest.study
        self.complete, self._threads = bool(manifest.fields["complete"]), count_jobs(jobs)
        if demand is not None:
            self._demand = demand
        if summary is None and folder and self.complete:
            summary = self._brought_up_to_date(read_summary(folder))
        if summary is None:
            summary = self._summarise(self.study.alphas, self.study.conditions)
            if self.study.method == "exact":
                self.complete = bool(summary.empirical_quantile.notna().all())
            else:
                self.complete = self._demand.is_met()
        self.summary = summary

    def _brought_up_to_date(self, summary: pd.DataFrame | None) -> pd.DataFrame | None:
        """A summary of an earlier release lacks columns of power studies, and has their locations
        from sequences that have none. Those are computed again, if the replicates are all there.
        """
        if summary is None or all(name in summary for name in RESULT_COLUMNS):
            return summary
        summary = with_all_columns(self.study, summary)
        simulated = self.study.method != "exact"
        if (
            self.study.has_changes
            and simulated
            and Demand(Holdings(self.study, self.folder)).is_met()
        ):
            return None
        return summary

    @cached_property
    def _demand(self) -> Demand:
        holdings = Holdings(self.study, self.folder, finished=self.complete, live=not self.complete)
        for path in holdings.damaged:
            warn(f"{path} is damaged and was left out; run the config again to replace it")
        demand = Demand(holdings)
        if self.complete and not demand.is_met():
            self.complete = False
            warn(f"{self.folder} has lost replicates; run the config again to restore them")
        return demand

    def cautions(self, summary: pd.DataFrame) -> list[str]:
        fields = self.manifest.fields
        how = {"uneven": fields.get("uneven", ()), "sharded": bool(fields["shards"])}
        return cautions(self.study, self.summary, summary, complete=self.complete, **how)

    def _summarise(self, alphas: Sequence[float], conditions: Sequence[Condition]) -> pd.DataFrame:
        study = replace(self.study, conditions=tuple(conditions))
        if study.method != "exact":
            return summarise_replicates(self._demand, study, alphas, self._threads)
        rows = ExactRows(self.folder, for_powers=study.has_changes)
        rows.require(study, alphas)
        return summarise(study, lambda c, s, *_: rows.stored(c, s, alphas), alphas)

    def summary_at(
        self, alphas: Sequence[float], conditions: Sequence[Condition] | None = None
    ) -> pd.DataFrame:
        """At other levels too, from the stored replicates or tallies.

        `conditions` asks for curves to draw, in which a rate that is only bounded is filled in.
        """
        if conditions is None and set(alphas) <= set(self.study.alphas):
            return self.summary[self.summary.alpha.isin(alphas)].reset_index(drop=True)
        summary = self._summarise(alphas, conditions or self.study.conditions)
        if conditions:
            # The geometric mean of Wilson's bounds is the rate, to within 2 / replicates of it.
            between = np.sqrt(summary.rejection_low * summary.rejection_high)
            summary["rejection_rate"] = summary.rejection_rate.fillna(between)
        return summary

    def condition(self, wanted: Any) -> Condition:
        known = {each.id: each for each in self.study.conditions}
        if not isinstance(wanted, str) or wanted not in known:
            raise InputError(
                f"condition: {brief(wanted)} is not in this study; take one from summary.condition"
            )
        return known[wanted]

    def _statistics(self, wanted: str | None) -> list[Statistic]:
        statistics = self.study.statistics
        if not (chosen := [each for each in statistics if wanted in (None, each.name, each.id)]):
            fix = suggest(wanted, dict.fromkeys(each.name for each in statistics))
            raise InputError(f"statistic: {brief(wanted)} is not in this study; {fix}")
        return chosen

    def regenerate(self, wanted: str, replicate: int, catalogue: Catalogue) -> np.ndarray:
        self._require_replicates()
        condition = self.condition(wanted)
        if self.manifest.fields["stream_version"] != STREAM_VERSION:
            version = self.manifest.fields["versions"]["mcsim"]
            raise InputError(
                f"these replicates come from other random streams; use mcsim {version}"
            )
        with at("replicate"):
            number = whole(0, MAX_REPLICATES)(replicate)
        condition = condition.with_code(catalogue)
        family, key = get_family(condition.family), condition.key(self.study.seed)
        data = draw_replicate(condition.sampler(), key, condition.setting(), number)
        data = data.astype(np.int64) if family.discrete else data
        return data if family.multivariate else data[:, 0]

    def _require_replicates(self) -> None:
        if self.study.method == "exact":
            raise InputError("exact results have no replicates; run with method simulate")

    def replicates(self, condition: str | None, statistic: str | None) -> pd.DataFrame:
        self._require_replicates()
        if self.study.keeps_summary:
            raise InputError(
                "this study has keep: summary, which stores no replicates; run it again with "
                "keep: replicates (the same seed gives the same ones), or draw one with regenerate"
            )
        conditions = self.study.conditions if condition is None else [self.condition(condition)]
        return replicate_table(self._demand, conditions, self._statistics(statistic))
