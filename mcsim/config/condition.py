"""One way of generating sequences, and the id that its content gives it."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mcsim.errors import InputError, warn
from mcsim.families import get_family
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.parameters import Values
from mcsim.plugins.catalogue import Catalogue
from mcsim.plugins.generators import GeneratorCall
from mcsim.sampling import Sampler
from mcsim.sampling.streams import stream_key
from mcsim.scenarios.change import Change
from mcsim.scenarios.model import Model
from mcsim.values import at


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


def with_defaults(family: Family, given: Values, *, generated: bool) -> dict[str, Any]:
    """A generator has its own defaults for the keys that are left to it."""
    absent = family.left_to_generators - set(given) if generated else ()
    return {name: value for name, value in family.complete(given).items() if name not in absent}


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:15]


@dataclass(frozen=True, eq=False)
class Condition:
    """One way of generating sequences."""

    family: str
    length: int
    parameters: Values
    changes: tuple[Change, ...] = ()
    generator: str | None = None
    fingerprint: str | None = None  # of the generator's code
    call: GeneratorCall | None = None  # absent when read from a results folder

    def to_json(self) -> dict[str, Any]:
        """Its content. Defaults are left out, so that a new parameter changes no id."""
        defaults = with_defaults(get_family(self.family), {}, generated=bool(self.generator))
        parameters = {k: v for k, v in self.parameters.items() if defaults.get(k) != v}
        content = {
            "family": self.family,
            "length": self.length,
            "parameters": parameters,
            **self._changes_to_json(),
            "generator": self.generator,
            "fingerprint": self.fingerprint,
        }
        return jsonable({key: value for key, value in content.items() if value is not None})

    def _changes_to_json(self) -> dict[str, Any]:
        if [list(each.timing) for each in self.changes] == [["at"]]:
            return {"change_at": self.change_at, "change": dict(self.changes[0].values)}
        return {"changes": [each.to_keys() for each in self.changes] or None}

    @classmethod
    def from_json(cls, stored: dict[str, Any], sections: dict[str, Sections]) -> Self:
        def read(keys: dict[str, Any]) -> dict[str, Any]:
            return {name: _from_jsonable(value, sections) for name, value in keys.items()}

        fields = dict(stored)
        if "change" in fields:
            fields["changes"] = [{"at": fields.pop("change_at"), **fields.pop("change")}]
        fields["changes"] = tuple(Change.from_keys(read(c)) for c in fields.get("changes", ()))
        family, given = get_family(fields["family"]), read(fields["parameters"])
        fields["parameters"] = with_defaults(family, given, generated="generator" in fields)
        return cls(**fields)

    @cached_property
    def id(self) -> str:
        # The letter keeps programs from reading an id such as 12e3 as a number.
        return "c" + _digest(self.to_json())

    @cached_property
    def null(self) -> "Condition":
        return replace(self, changes=()) if self.changes else self

    @property
    def has_change(self) -> bool:
        """Whether it is a power condition, and not a null."""
        return bool(self.changes)

    @property
    def change_at(self) -> float | None:
        """The share of the sections before the first change."""
        if not self.changes:
            return None
        return self.changes[0].at or self.model.steps[0].location / self.length

    @cached_property
    def locations(self) -> tuple[int, ...] | None:
        """Where the parameters jump; None if they change gradually."""
        # A generator may make a change of its own where the config places one.
        steps = self.model.steps if self.generator else self.model.effective_steps()
        if any(step.ramp > 1 for step in steps):
            return None
        return tuple(step.location for step in steps)

    @property
    def location(self) -> int | None:
        """The true location, where there is exactly one."""
        return self.locations[0] if self.locations and len(self.locations) == 1 else None

    @cached_property
    def model(self) -> Model:
        steps = [step for each in self.changes for step in each.steps(self.length, self.parameters)]
        return Model.with_steps(self.length, self.parameters, steps)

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

    def with_code(self, catalogue: Catalogue) -> Self:
        """Ready to draw the same data again, which needs the generator as it was."""
        if self.generator is None:
            return self
        if self.call:
            if not self.call.of(self.call.plugin).known_as(self.fingerprint):
                warn(
                    f"a value that {self.generator} uses has changed since the run, so these may "
                    "be other data than the study saw; restore it"
                )
            return self
        with at("generator"):
            call = catalogue.find("generator", self.generator).known_as(self.fingerprint)
        if call is None:
            raise InputError(
                f"{self.generator} has been edited since; give the old version (and for results "
                "of mcsim's first release, use the version of Python in their manifest.json)"
            )
        return replace(self, call=call)

    def key(self, seed: int) -> np.ndarray:
        return stream_key(seed, self.id)
