"""A study as it is run and stored: conditions, statistics and levels, each spelt out."""

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mcsim.families import get_family
from mcsim.families.base import Model, Setting, Values
from mcsim.plugins.calling import GeneratorCall
from mcsim.sampling import Sampler
from mcsim.sampling.streams import stream_key
from mcsim.statistics.statistic import Statistic
from mcsim.values import as_written


class Sections(tuple[float, ...]):
    """A value for each section."""

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(np.array(self, "<f8").tobytes()).hexdigest()[:16]

    @property
    def label(self) -> str:
        if len(self) <= 6:
            return ", ".join(f"{each:g}" for each in self)
        return f"{min(self):g} to {max(self):g} (#{self.digest[:6]})"


def jsonable(value: Any, *, spell_out: bool = False) -> Any:
    if isinstance(value, Sections):
        return {"per_section": list(value) if spell_out else value.digest}
    if isinstance(value, dict):
        return {key: jsonable(each, spell_out=spell_out) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(each, spell_out=spell_out) for each in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _from_jsonable(value: Any, sections: dict[str, Sections]) -> Any:
    if isinstance(value, dict):
        return sections[value["per_section"]]
    if isinstance(value, list):
        return tuple(_from_jsonable(each, sections) for each in value)
    return float(value) if value in ("inf", "-inf") else value


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:15]


@dataclass(frozen=True, eq=False)
class Condition:
    """One way of generating sequences."""

    family: str
    length: int
    parameters: Values
    change_at: float | None = None
    change: Values = field(default_factory=dict)
    generator: str | None = None
    fingerprint: str | None = None  # of the generator's code
    call: GeneratorCall | None = None  # absent when read from a results folder

    def to_json(self) -> dict[str, Any]:
        """Its content. Defaults are left out, so that a new parameter changes no id."""
        defaults = get_family(self.family).complete({})
        parameters = {k: v for k, v in self.parameters.items() if defaults.get(k) != v}
        content = {
            "family": self.family,
            "length": self.length,
            "parameters": parameters,
            "change_at": self.change_at,
            "change": dict(self.change) or None,
            "generator": self.generator,
            "fingerprint": self.fingerprint,
        }
        return jsonable({key: value for key, value in content.items() if value is not None})

    @classmethod
    def from_json(cls, stored: dict[str, Any], sections: dict[str, Sections]) -> Self:
        given, change = (
            {name: _from_jsonable(value, sections) for name, value in stored.get(key, {}).items()}
            for key in ("parameters", "change")
        )
        parameters = get_family(stored["family"]).complete(given)
        return cls(**{**stored, "parameters": parameters, "change": change})

    @cached_property
    def id(self) -> str:
        # The letter keeps programs from reading an id such as 12e3 as a number.
        return "c" + _digest(self.to_json())

    @cached_property
    def null(self) -> "Condition":
        return self if self.change_at is None else replace(self, change_at=None, change={})

    @property
    def location(self) -> int | None:
        if self.change_at is None:
            return None
        return math.floor(as_written(self.change_at) * self.length)

    @property
    def model(self) -> Model:
        return Model(self.length, self.parameters, self.location, self.change)

    @property
    def width(self) -> int:
        return get_family(self.family).width(self.parameters)

    @cached_property
    def dimension(self) -> int:
        return self.setting().dimension

    def setting(self) -> Setting:
        return get_family(self.family).setting(self.length, self.width, self.parameters)

    def sampler(self) -> Sampler:
        family = get_family(self.family)
        if self.generator is None:
            return family.sampler(self.model)
        assert self.call is not None
        return self.call.sampler(family, self.model, self.setting())

    def key(self, seed: int) -> np.ndarray:
        return stream_key(seed, self.id)


@dataclass(frozen=True)
class Study:
    name: str
    seed: int
    method: str
    replicates: int  # the most, if there is a target
    target_se: float | None
    alphas: tuple[float, ...]
    statistics: tuple[Statistic, ...]
    conditions: tuple[Condition, ...]
    config: dict[str, Any]  # with files read and defaults filled in; it can be run as it is

    @property
    def has_changes(self) -> bool:
        return any(each.change_at is not None for each in self.conditions)

    def designs(self) -> set[str]:
        """Ids of the conditions that stay the same when a generator's code is edited."""
        return {(replace(c, fingerprint=None) if c.fingerprint else c).id for c in self.conditions}

    def to_json(self) -> dict[str, Any]:
        values = (value for each in self.conditions for value in each.parameters.values())
        return {
            "name": self.name,
            "seed": str(self.seed),  # too long for the numbers of most JSON readers
            "method": self.method,
            "replicates": self.replicates,
            "target_se": self.target_se,
            "config": self.config,
            "alphas": self.alphas,
            "statistics": [each.to_json() for each in self.statistics],
            "conditions": {each.id: each.to_json() for each in self.conditions},
            "sections": {each.digest: each for each in values if isinstance(each, Sections)},
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        sections = {digest: Sections(values) for digest, values in stored["sections"].items()}
        return cls(
            stored["name"],
            int(stored["seed"]),
            stored["method"],
            stored["replicates"],
            stored["target_se"],
            tuple(stored["alphas"]),
            tuple(map(Statistic.from_json, stored["statistics"])),
            tuple(Condition.from_json(each, sections) for each in stored["conditions"].values()),
            stored["config"],
        )
