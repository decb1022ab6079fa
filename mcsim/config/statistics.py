"""From `statistics` to the tests of a study, each checked against every design."""

import math
from collections.abc import Mapping
from typing import Any

from mcsim.config.assumptions import assumed
from mcsim.config.condition import Condition
from mcsim.config.experiment import Experiment, axis, check_keys
from mcsim.config.models import Place, combinations, entries
from mcsim.config.procedures import READERS, check_procedure, read_procedures
from mcsim.engine.maxima import workspace_bytes
from mcsim.errors import NoCandidateError, OptionError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.plugins.catalogue import Catalogue
from mcsim.statistics.options import OPTIONS
from mcsim.statistics.statistic import Statistic, read_boundary, read_lambda, read_rounding
from mcsim.values import at, read_trim, refuse

_ATTRIBUTES = {"lambda": "lambda_"} | {each.key: each.attribute for each in OPTIONS}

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
        readers |= {each.key: each.read for each in OPTIONS} | READERS
        with at(*place, definition.name):
            check_keys(options or {}, readers, f"{{{definition.option or 'boundary'}: ...}}")
            for key, value in (options or {}).items():
                with at(key):
                    axes[_ATTRIBUTES.get(key, key)] = axis(readers[key])(value)
            asked = {key: axes.pop(key) for key in READERS if key in axes}
            if asked and "reject_above" in axes:
                raise OptionError("critical_value", "a p_value or a search replaces it; drop one")
            axes["procedure"] = read_procedures(asked, experiment.alpha)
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
    options |= {each.key: value for each, value in statistic.options.items()}
    options |= statistic.procedure.options if statistic.procedure else {}
    return {statistic.name: options} if options else statistic.name


def check_fit(place: Place, condition: Condition, statistics: dict[Statistic, Place]) -> None:
    assumptions: dict[str | None, tuple[Family, Setting]] = {}
    for statistic, own_place in statistics.items():
        with at(*own_place, statistic.name):
            if is_new := statistic.family not in assumptions:
                assumptions[statistic.family] = assumed(condition, statistic)
            family, setting = assumptions[statistic.family]
        if is_new and (needed := workspace_bytes(family, setting)) > MAX_WORKSPACE:
            raise OptionError(
                "length",
                f"{condition.length:,} sections of {setting.width} columns need "
                f"{needed / 2**30:.0f} GB "
                f"a core and the limit is {MAX_WORKSPACE // 2**30}; shorten them",
            )
        try:
            statistic.candidates(statistic.fitted_to(setting))
        except NoCandidateError as error:
            where = "length" if setting.splits or setting.sizes.any() else place
            raise OptionError(where, str(error)) from None
        with at(*own_place, statistic.name):
            statistic.check(family, setting)
            check_procedure(family, setting, statistic)
