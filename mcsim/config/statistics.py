"""From `statistics` to the tests of a study, each checked against every design."""

import math
from collections.abc import Mapping
from typing import Any

from mcsim.config.condition import Condition
from mcsim.config.experiment import Experiment, axis, check_keys
from mcsim.config.models import Place, combinations, entries
from mcsim.engine.maxima import workspace_bytes
from mcsim.errors import NoCandidateError, OptionError
from mcsim.families import get_family
from mcsim.plugins.catalogue import Catalogue
from mcsim.statistics.statistic import Statistic, read_boundary, read_lambda, read_rounding
from mcsim.values import at, read_trim, refuse

MAX_STATISTICS = 500


MAX_WORKSPACE = 4 * 2**30


def read_statistics(experiment: Experiment, catalogue: Catalogue) -> dict[Statistic, Place]:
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


def statistic_config(statistic: Statistic, experiment: Experiment) -> dict[str, Any] | str:
    options = {
        key.rstrip("_"): value
        for key in ("lambda_", "phi", "trim", "trim_rounding", "boundary")
        if (value := getattr(statistic, key)) is not None
        and [value] != getattr(experiment, key, None)
    }
    return {statistic.name: options} if options else statistic.name


def check_fit(place: Place, condition: Condition, statistics: dict[Statistic, Place]) -> None:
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
