"""A JSON Schema of the config, made from the registries. Ranges are left to `mcsim run`."""

from typing import Any

from mcsim.config.experiment import METHODS, Experiment
from mcsim.families import FAMILIES, get_family
from mcsim.parameters import Parameter
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.searches import SEARCHES
from mcsim.statistics.options import OPTIONS
from mcsim.statistics.phis import PHIS
from mcsim.statistics.registry import STATISTICS
from mcsim.statistics.statistic import BOUNDARIES, ROUNDINGS
from mcsim.values import flag

Schema = dict[str, Any]

_NUMBER = {"$ref": "#/definitions/number"}
_TEXT = {"type": "string"}


def _array(item: Schema) -> Schema:
    return {"type": "array", "items": item, "minItems": 1}


def _axis(*values: Schema) -> Schema:
    return {"anyOf": [*values, _array(values[0] if len(values) == 1 else {"anyOf": list(values)})]}


def _object(properties: Schema, *required: str) -> Schema:
    closed = {"type": "object", "properties": properties, "additionalProperties": False}
    return closed | ({"required": list(required)} if required else {})


def _parameter(parameter: Parameter) -> Schema:
    value: Schema = {"type": "boolean"} if parameter.read is flag else _NUMBER
    for _ in range(parameter.rank):
        value = _array(value)
    by_section = [{"$ref": "#/definitions/sections"}] if parameter.per_section else []
    return _axis(value, *by_section) | {"description": parameter.help}


def _model() -> Schema:
    """A generator may take parameters of its own, so only a model without one is closed."""
    family = _axis({"enum": list(FAMILIES)})
    own = {
        "length": _axis(_NUMBER) | {"description": "In place of the study's."},
        "change": _axis({"$ref": "#/definitions/change"}, {"type": "null"}),
    }
    cases = [
        {
            "if": {"properties": {"family": {"const": name}}, "not": {"required": ["generator"]}},
            "then": _object(
                {"family": {}} | {p.name: _parameter(p) for p in get_family(name).parameters} | own
            ),
        }
        for name in FAMILIES
    ]
    generator = _axis(_TEXT) | {"description": "A plug-in that draws the data."}
    properties = {"family": family, "generator": generator}
    return {"type": "object", "required": ["family"], "properties": properties, "allOf": cases}


def json_schema() -> Schema:
    changing = {name for each in FAMILIES for name in get_family(each).named("changing")}
    numbers = _axis(_NUMBER, _array(_NUMBER), _array(_array(_NUMBER)))
    step = {key: _axis(_NUMBER) for key in ("at", "after", "over")}
    step |= dict.fromkeys(sorted(changing), numbers)
    placed = {"anyOf": [{"required": ["at"]}, {"required": ["after"]}]}
    changes = [
        _object(step | {"until": _axis(_NUMBER)}) | placed,
        _object({"steps": _array(_object(step) | placed)}, "steps"),
    ]
    common = {
        "trim": _axis(_NUMBER),
        "trim_rounding": _axis({"enum": list(ROUNDINGS)}),
        "boundary": _axis({"enum": list(BOUNDARIES)}),
    }
    options = _object(
        common
        | {"lambda": _axis(_NUMBER), "phi": _axis({"enum": list(PHIS)}, _TEXT)}
        | {
            each.key: _axis({"enum": list(each.choices)} if each.choices else _NUMBER)
            for each in OPTIONS
        }
        | {"p_value": _axis({"enum": list(P_VALUES)}), "resamples": _axis(_NUMBER)}
        | {"search": _axis({"enum": list(SEARCHES)})}
    )
    named = {"type": "object", "maxProperties": 1, "additionalProperties": options}
    properties: dict[str, Schema] = common | {
        "name": _TEXT,
        "seed": _NUMBER,
        "replicates": {"anyOf": [_NUMBER, _object({"se": _NUMBER, "max": _NUMBER}, "se")]},
        "method": {"enum": list(METHODS)},
        "keep": {"enum": ["replicates", "summary"]},
        "model": _axis({"$ref": "#/definitions/model"}),
        "length": _axis(_NUMBER),
        "statistics": _axis({"enum": list(STATISTICS)}, _TEXT, {"$ref": "#/definitions/statistic"}),
        "alpha": _axis(_NUMBER),
        "change": _axis({"$ref": "#/definitions/change"}),
    }
    described = {
        name: properties[name] | {"description": field.description}
        for name, field in Experiment.model_fields.items()
    }
    sections = [
        _object({"per_section": _array(_NUMBER)}, "per_section"),
        _object({"file": _TEXT, "column": {}}, "file"),
    ]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An mcsim experiment",
        **_object(described, "model", "statistics"),
        "definitions": {
            "number": {"type": ["number", "string"], "pattern": r"^([-+0-9._eE/ ]+|\.?inf)$"},
            "sections": {"anyOf": sections},
            "model": _model(),
            "statistic": named,
            "change": {"anyOf": changes},
        },
    }
