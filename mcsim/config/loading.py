"""Read an experiment, expand its grid, and check all of it before any work is done."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcsim.config.experiment import Experiment, axis, check_keys
from mcsim.config.models import ModelGrid, Place, combinations, entries, read_models
from mcsim.config.study import Condition, Study, jsonable
from mcsim.config.yaml_file import YamlFile
from mcsim.engine.maxima import workspace_bytes
from mcsim.errors import InputError, OptionError, brief
from mcsim.families import get_family
from mcsim.families.base import NoCandidateError
from mcsim.plugins.catalogue import Catalogue
from mcsim.statistics.statistic import Statistic, read_boundary, read_lambda, read_rounding
from mcsim.values import at, read_trim, refuse

MAX_CONDITIONS = 100_000
MAX_SECTIONS = 10**9  # over all conditions
MAX_STATISTICS = 500
MAX_ROWS = 2_000_000
MAX_WORKSPACE = 4 * 2**30


def load_study(config: Any, plugins: Any = (), **overrides: Any) -> Study:
    """`overrides` that are not None replace keys of the config."""
    catalogue = Catalogue(plugins)
    overrides = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(config, Experiment | Mapping):
        keys = {str(key): value for key, value in dict(config).items()}
        return _expand(Experiment(**keys | overrides), catalogue, Path())
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"config: {brief(config)} is not a path, a dict or an mcsim.Experiment")
    file = YamlFile(Path(config))
    try:
        experiment = Experiment(**{"name": file.path.stem} | file.data | overrides)
        return _expand(experiment, catalogue, file.path.parent)
    except OptionError as error:
        if error.path and error.path[0] in overrides:
            raise
        raise file.locate(error) from None


def _expand(experiment: Experiment, catalogue: Catalogue, folder: Path) -> Study:
    grids = read_models(experiment.model, experiment.change, catalogue, folder)
    statistics = _read_statistics(experiment, catalogue)
    _check_size(experiment, grids, len(statistics))
    conditions: dict[str, Condition] = {}
    for grid in grids:
        for place, condition in grid.conditions(experiment.length):
            if condition.change_at is None:
                _check_fit(place, condition, statistics)
            conditions.setdefault(condition.id, condition)
    config = dict(experiment) | {
        "seed": experiment.seed if experiment.seed < 2**53 else str(experiment.seed),
        "model": [grid.to_config() for grid in grids],
        "change": [axes for _, axes in grids[0].changes] or None,
        "statistics": [_statistic_config(each, experiment) for each in statistics],
    }
    precision = experiment.replicates if isinstance(experiment.replicates, dict) else {}
    return Study(
        experiment.name,
        experiment.seed,
        experiment.method,
        precision.get("max", experiment.replicates),
        precision.get("se"),
        tuple(experiment.alpha),
        tuple(statistics),
        tuple(conditions.values()),
        jsonable(
            {key: value for key, value in config.items() if value is not None}, spell_out=True
        ),
    )


def _read_statistics(experiment: Experiment, catalogue: Catalogue) -> dict[Statistic, Place]:
    statistics: dict[Statistic, Place] = {}
    for place, entry in entries("statistics", experiment.statistics):
        if isinstance(entry, Mapping) and len(entry) != 1:
            raise OptionError(
                place, "give one name with its options, as in - power_divergence: {lambda: 2}"
            )
        name, options = next(iter(entry.items())) if isinstance(entry, Mapping) else (entry, None)
        with at(*place):
            definition = catalogue.find("statistic", name)
        readers = {"boundary": read_boundary}
        if definition.trimmed:
            readers |= {"trim": read_trim, "trim_rounding": read_rounding}
        axes = {key: getattr(experiment, key) for key in readers}
        if definition.option == "lambda":
            readers["lambda"] = readers["lambda_"] = read_lambda
        elif definition.option == "phi":
            readers["phi"] = lambda each: catalogue.find("phi", each)
        with at(*place, definition.name):
            check_keys(options or {}, readers, f"{{{definition.option or 'boundary'}: ...}}")
            for key, value in (options or {}).items():
                with at(key):
                    axes["lambda_" if key == "lambda" else key] = axis(readers[key])(value)
            if len(statistics) + math.prod(map(len, axes.values())) > MAX_STATISTICS:
                raise refuse(f"a study takes {MAX_STATISTICS} statistics at most; split it")
            for choice in combinations(axes):
                statistics.setdefault(Statistic.of(definition, **choice), place)
    return statistics


def _statistic_config(statistic: Statistic, experiment: Experiment) -> dict[str, Any] | str:
    options = {
        key.rstrip("_"): value
        for key in ("lambda_", "phi", "trim", "trim_rounding", "boundary")
        if (value := getattr(statistic, key)) is not None
        and [value] != getattr(experiment, key, None)
    }
    return {statistic.name: options} if options else statistic.name


def _check_size(experiment: Experiment, grids: list[ModelGrid], statistics: int) -> None:
    count = sum(grid.count(experiment.length) for grid in grids)
    lengths = experiment.length or [0]
    for amount, what, limit in [
        (count, "conditions", MAX_CONDITIONS),
        (count * statistics * len(experiment.alpha), "summary rows", MAX_ROWS),
        (count * sum(lengths) // len(lengths), "sections over its conditions", MAX_SECTIONS),
    ]:
        if amount > limit:
            raise OptionError(
                "model",
                f"the grid has {amount:,} {what} and the limit is {limit:,}; split the study",
            )


def _check_fit(place: Place, condition: Condition, statistics: dict[Statistic, Place]) -> None:
    family, setting = get_family(condition.family), condition.setting()
    if (needed := workspace_bytes(family, setting)) > MAX_WORKSPACE:
        raise OptionError(
            "length",
            f"{condition.length:,} sections of {setting.width} columns need "
            f"{needed / 2**30:.0f} GB "
            f"a core and the limit is {MAX_WORKSPACE // 2**30}; shorten them",
        )
    for statistic, statistic_place in statistics.items():
        try:
            statistic.candidates(setting)
        except NoCandidateError as error:
            where = "length" if setting.splits or setting.sizes.any() else place
            raise OptionError(where, str(error)) from None
        if statistic.phi:
            with at(*statistic_place):
                family.check_phi(setting)
