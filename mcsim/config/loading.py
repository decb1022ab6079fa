"""Read an experiment, expand its grid, and check all of it before any work is done."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from mcsim.config.condition import Condition, jsonable
from mcsim.config.experiment import Experiment
from mcsim.config.models import ModelGrid, read_models
from mcsim.config.statistics import check_fit, read_statistics, statistic_config
from mcsim.config.study import Study
from mcsim.config.yaml_file import YamlFile
from mcsim.errors import InputError, OptionError, brief
from mcsim.plugins.catalogue import Catalogue
from mcsim.statistics.statistic import Statistic

MAX_CONDITIONS = 100_000
MAX_SECTIONS = 10**9  # over all conditions
MAX_ROWS = 2_000_000

Expanded = TypeVar("Expanded")


def load_study(config: Any, plugins: Any = (), **overrides: Any) -> Study:
    """`overrides` that are not None replace keys of the config."""
    return load_config(config, plugins, overrides, _expand)


def load_config(
    config: Any,
    plugins: Any,
    overrides: Mapping[str, Any],
    expand: Callable[[Experiment, Catalogue, Path], Expanded],
) -> Expanded:
    """`expand` is also given the config's folder. What it refuses is traced to its line."""
    catalogue = Catalogue(plugins)
    overrides = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(config, Experiment | Mapping):
        keys = {str(key): value for key, value in dict(config).items()}
        return expand(Experiment(**keys | overrides), catalogue, Path())
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"config: {brief(config)} is not a path, a dict or an mcsim.Experiment")
    file = YamlFile(Path(config))
    try:
        experiment = Experiment(**{"name": file.path.stem} | file.data | overrides)
        return expand(experiment, catalogue, file.path.parent)
    except OptionError as error:
        if error.path and error.path[0] in overrides:
            raise
        raise file.locate(error) from None


def _expand(experiment: Experiment, catalogue: Catalogue, folder: Path) -> Study:
    grids = read_models(experiment.model, experiment.change, catalogue, folder)
    statistics = read_statistics(experiment, catalogue)
    _check_size(experiment, grids, len(statistics))
    conditions: dict[str, Condition] = {}
    for grid in grids:
        for place, condition in grid.conditions(experiment.length):
            if not condition.has_change:
                check_fit(place, condition, statistics)
            conditions.setdefault(condition.id, condition)
    config = dict(experiment) | {
        "seed": experiment.seed if experiment.seed < 2**53 else str(experiment.seed),
        "model": [grid.to_config() for grid in grids],
        "change": next((grid.changes for grid in grids if not grid.has_own_change), None),
        "statistics": [statistic_config(each, experiment) for each in statistics],
        "keep": None if experiment.keep == "replicates" else experiment.keep,
    }
    given = {key: value for key, value in config.items() if value is not None}
    study = study_of(experiment, statistics, conditions.values())
    simulates = experiment.method == "simulate"
    return replace(
        study,
        config=jsonable(given, spell_out=True),
        keep=experiment.keep if simulates else "replicates",
        precise_power=simulates and study.target_se is not None and study.has_changes,
    )


def study_of(
    experiment: Experiment, statistics: Iterable[Statistic], conditions: Iterable[Condition]
) -> Study:
    """With nothing yet of how it is stored."""
    precision = experiment.replicates if isinstance(experiment.replicates, dict) else {}
    return Study(
        experiment.name,
        experiment.seed,
        experiment.method,
        precision.get("max", experiment.replicates),
        precision.get("se"),
        tuple(experiment.alpha),
        tuple(statistics),
        tuple(conditions),
        {},
    )


def _check_size(experiment: Experiment, grids: list[ModelGrid], statistics: int) -> None:
    count = sum(grid.count(experiment.length) for grid in grids)
    sections = sum(grid.sections(experiment.length) for grid in grids)
    for amount, what, limit in [
        (count, "conditions", MAX_CONDITIONS),
        (count * statistics * len(experiment.alpha), "summary rows", MAX_ROWS),
        (sections, "sections over its conditions", MAX_SECTIONS),
    ]:
        if amount > limit:
            raise OptionError(
                "model",
                f"the grid has {amount:,} {what} and the limit is {limit:,}; split the study",
            )
