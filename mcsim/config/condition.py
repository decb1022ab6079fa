"""One way of generating sequences, and the id that its content gives it."""

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mcsim.families import get_family
from mcsim.formulas.setting import Setting
from mcsim.parameters import Values
from mcsim.plugins.calling import GeneratorCall
from mcsim.sampling import Sampler
from mcsim.sampling.streams import stream_key
from mcsim.scenarios.model import Model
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
