"""A power study without a length, read and checked before any work is done."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mcsim.config.changes import ChangeGrid, combinations
from mcsim.config.condition import Condition, Sections
from mcsim.config.experiment import MAX_LENGTH, Experiment, read_length
from mcsim.config.loading import load_config, study_of
from mcsim.config.models import ModelGrid, Place, read_models
from mcsim.config.statistics import check_fit, read_statistics
from mcsim.config.study import Study
from mcsim.errors import OptionError, warn
from mcsim.plugins.catalogue import Catalogue
from mcsim.statistics.statistic import Statistic
from mcsim.summary.exact_rows import exact_costs
from mcsim.values import at, within

MAX_ROWS = 1000
# Replicates are held in memory, and some must fall in each tail.
MAX_REPLICATES = 10**7
SMALLEST_TAIL = 1e-5
_FEWEST_IN_TAIL = 10

_read_power = within(0, 1 - SMALLEST_TAIL, ends="(]", fix="such as 0.8 for 80%")


@dataclass(frozen=True)
class Design:
    """One model, change and statistic, at any length."""

    grid: ModelGrid  # with one value on each axis
    statistic: Statistic
    place: Place  # of the statistic
    max_length: int

    def at(self, length: int) -> Condition:
        """Raises what a study of this length would."""
        (place, null), (_, changed) = self.grid.conditions([length])
        check_fit(place, null, {self.statistic: self.place})
        return changed

    @property
    def changes_anything(self) -> bool:
        """A generator may make a change of its own where the config places one."""
        return bool(self.example.generator or self.example.model.effective_steps())

    @functools.cached_property
    def example(self) -> Condition:
        """At a short length that fits. If none does, the error is that of a usual length."""
        errors = {}
        for length in ladder(self.max_length)[1:]:
            try:
                return self.at(length)
            except OptionError as error:
                errors[length] = error
        raise errors.get(1024) or errors[self.max_length]


@dataclass(frozen=True)
class Request:
    power: float
    max_length: int
    study: Study  # its conditions are the designs' examples
    designs: list[Design]
    # Each is None if the config leaves it open.
    method: str | None
    replicates: int | None


def read_request(
    config: Any, plugins: Any, power: Any, max_length: Any, **overrides: Any
) -> Request:
    with at("power"):
        power = _read_power(power)
    with at("max_length"):
        max_length = MAX_LENGTH if max_length is None else read_length(max_length)
    if isinstance(config, Experiment):
        config = {key: getattr(config, key) for key in config.model_fields_set}
    return load_config(config, plugins, overrides, functools.partial(_expand, power, max_length))


def ladder(longest: int) -> list[int]:
    """The lengths to try first, from 1. Long ones are costly, so they are further apart."""
    rungs = [*(2**each for each in range(11)), 2**12, 2**14, 2**17]
    return [each for each in rungs if each < longest] + [longest]


def _expand(
    power: float, max_length: int, experiment: Experiment, catalogue: Catalogue, folder: Path
) -> Request:
    grids = read_models(experiment.model, experiment.change, catalogue, folder)
    has_length = experiment.length or any(grid.own_lengths for grid in grids)
    grids = [replace(grid, own_lengths=None) for grid in grids]
    if not any(grid.change_grids for grid in grids):
        example = f"{{at: 0.5, {next(iter(grids[0].family.named('changing')))}: ...}}"
        raise OptionError(
            "change", f"a plan needs a change to detect; add one, as in change: {example}"
        )
    statistics = read_statistics(experiment, catalogue)
    for statistic, place in statistics.items():
        with at(*place, statistic.name):
            _check_statistic(statistic)
    changes = sum(grid.count(None) - replace(grid, change_grids=[]).count(None) for grid in grids)
    if (rows := changes * len(statistics) * len(experiment.alpha)) > MAX_ROWS:
        raise OptionError(
            "model", f"the plan has {rows:,} rows and the limit is {MAX_ROWS:,}; split it"
        )
    every = (
        Design(single, *each, max_length)
        for grid in grids
        for single in _singles(grid)
        for each in statistics.items()
    )
    designs = list({(each.example.id, each.statistic): each for each in every}.values())
    study = study_of(experiment, statistics, (each.example for each in designs))
    given = experiment.model_fields_set
    replicates = study.replicates if "replicates" in given else None
    _check_levels(study, power, replicates)
    if study.method == "exact":
        exact_costs(study)
    if has_length:
        warn("A plan finds the length, so the config's length is not used.")
    method = study.method if "method" in given else None
    return Request(power, max_length, study, designs, method, replicates)


def _check_statistic(statistic: Statistic) -> None:
    if statistic.procedure:
        key = "search" if statistic.procedure.search else "p_value"
    elif statistic.reject_above is not None:
        key = "critical_value"
    else:
        return
    raise OptionError(
        key,
        "a plan holds each test to its level by its own critical value at each length; plan "
        f"without {key}, then put it back and use `mcsim run` at lengths near the one found",
    )


def _check_levels(study: Study, power: float, replicates: int | None) -> None:
    if power <= (alpha := max(study.alphas)):
        raise OptionError(
            "alpha", f"chance alone gives a power of {power:g} at {alpha:g}; ask for more power"
        )
    if (alpha := min(study.alphas)) < SMALLEST_TAIL:
        raise OptionError("alpha", f"{alpha:g} is too small to plan for; use {SMALLEST_TAIL:g} up")
    fewest = round(_FEWEST_IN_TAIL / min(alpha, 1 - power))
    if replicates and not fewest <= replicates <= MAX_REPLICATES:
        raise OptionError(
            "replicates",
            f"a plan for power {power:g} at alpha {alpha:g} takes {fewest:,} to "
            f"{MAX_REPLICATES:,}, not {replicates:,}; change this, or leave it out",
        )


def _singles(grid: ModelGrid) -> Iterator[ModelGrid]:
    def singly(axes: dict[str, list[Any]]) -> list[dict[str, list[Any]]]:
        return [{name: [value] for name, value in each.items()} for each in combinations(axes)]

    for name, values in grid.axes.items():
        if any(isinstance(each, Sections) for each in values):
            raise OptionError(
                (*grid.place, name),
                "a value for each section fixes the length, which a plan must vary; "
                "give one value for all, such as their mean",
            )
    for axes, (place, changes) in itertools.product(singly(grid.axes), grid.change_grids):
        for steps in itertools.product(*map(singly, changes.steps)):
            yield replace(grid, axes=axes, change_grids=[(place, ChangeGrid(list(steps)))])
