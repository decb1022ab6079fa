"""From `model`, `length` and `change` to conditions."""

import functools
import inspect
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcsim.config.changes import Axes, ChangeGrid, combinations, grid_size, read_change
from mcsim.config.condition import Condition, Sections, with_defaults
from mcsim.config.experiment import MAX_LENGTH, axis, check_keys, read_length
from mcsim.errors import InputError, OptionError
from mcsim.families import FAMILIES, get_family
from mcsim.families.base import Family
from mcsim.parameters import Parameter
from mcsim.plugins.catalogue import Catalogue
from mcsim.plugins.generators import GeneratorCall
from mcsim.scenarios.change import check_timing
from mcsim.scenarios.noises import NOISES
from mcsim.values import Reader, at, flag, is_list, number, one_of, refuse, vector

Place = tuple[str | int, ...]

read_family = one_of(FAMILIES)
_MODEL_EXAMPLE = "{family: binomial, theta: 0.5, trials: 20}"


def entries(key: str, value: Any) -> list[tuple[Place, Any]]:
    """A key's value, or each item if it is a list, with its place."""
    if not is_list(value):
        return [((key,), value)]
    if not len(value):
        raise OptionError(key, "the list is empty; add an entry")
    return [((key, index), each) for index, each in enumerate(value)]


@dataclass(frozen=True)
class ModelGrid:
    """One family's part of the grid."""

    place: Place
    family: Family
    generator: GeneratorCall | None
    axes: Axes
    change_grids: list[tuple[Place, ChangeGrid]]
    # An entry of `model` may have its own `length` and `change`, in place of the study's.
    own_lengths: list[int] | None = None
    has_own_change: bool = False

    def count(self, lengths: list[int] | None) -> int:
        changes = sum(grid.count() for _, grid in self.change_grids)
        return grid_size(self.axes) * len(self.own_lengths or lengths or [0]) * (1 + changes)

    def sections(self, lengths: list[int] | None) -> int:
        """Over all its conditions."""
        own = self.own_lengths or lengths or [0]
        return self.count(lengths) * sum(own) // len(own)

    @property
    def changes(self) -> list[dict[str, Any]] | None:
        """`change`, spelt out as a config."""
        return [grid.to_config() for _, grid in self.change_grids] or None

    def to_config(self) -> dict[str, Any]:
        generator = {"generator": self.generator.plugin.name} if self.generator else {}
        length = {"length": self.own_lengths} if self.own_lengths else {}
        change = {"change": self.changes} if self.has_own_change else {}
        return {"family": self.family.name, **generator, **self.axes, **length, **change}

    def conditions(self, lengths: list[int] | None) -> Iterator[tuple[Place, Condition]]:
        """Each null, followed by its changes."""
        call = self.generator
        source = (call.plugin.name, call.fingerprint, call) if call else ()
        for given in combinations(self.axes):
            parameters = with_defaults(self.family, given, generated=bool(call))
            with at(*self.place):
                self._require(parameters)
            with at(*self.place if self.own_lengths else ()):
                fitting = self._lengths(parameters, self.own_lengths or lengths)
            for length in fitting:
                null = Condition(self.family.name, length, parameters, (), *source)
                with at(*self.place):
                    self._check(null)
                yield self.place, null
                for place, grid in self.change_grids:
                    for changes in grid.changes():
                        each = Condition(null.family, length, parameters, changes, *source)
                        with at(*place):
                            check_timing(changes, length, parameters)
                            self._check(each)
                        yield self.place, each

    def _check(self, condition: Condition) -> None:
        self.family.check_model(condition.model)
        if not self.generator:
            self.family.check_noise(condition.model)

    def _require(self, parameters: Mapping[str, Any]) -> None:
        for name, parameter in self.family.named().items():
            if name not in parameters and parameter.default is None:
                meaning = parameter.help[0].lower() + parameter.help[1:-1]
                raise refuse(f"family {self.family.name} needs {name!r} ({meaning}); add it")

    def _lengths(self, parameters: Mapping[str, Any], lengths: list[int] | None) -> list[int]:
        name = self.family.sizes_parameter
        if not isinstance(sections := parameters.get(name or ""), Sections):
            if lengths is None:
                fix = "add it, as in length: [50, 200]"
                fix += ", or find one with mcsim plan" * bool(self.change_grids)
                raise OptionError("length", f"this key is missing; {fix}")
            return lengths
        if lengths not in (None, [len(sections)]):
            raise OptionError(
                "length",
                f"{name} is given for {len(sections)} sections; use that, or remove length",
            )
        return [len(sections)]


def read_models(model: Any, change: Any, catalogue: Catalogue, folder: Path) -> list[ModelGrid]:
    grids = []
    for place, given in entries("model", model):
        with at(*place):
            check_keys(given, given, _MODEL_EXAMPLE)
            if "family" not in given:
                check_keys(
                    given, ["family", *(k for k in given if "fam" not in str(k).lower())], ""
                )
                raise refuse(f"'family' is missing; add it, as in {_MODEL_EXAMPLE}")
            with at("family"):
                families = [get_family(name) for name in axis(read_family)(given["family"])]
            with at("generator"):
                named = given.get("generator")
                calls = [None] if named is None else _generators(named, catalogue)
        for family, call in itertools.product(families, calls):
            grids.append(_read_grid(place, given, change, family, call, folder))
    return grids


def _read_grid(
    place: Place, given: Any, change: Any, family: Family, call: GeneratorCall | None, folder: Path
) -> ModelGrid:
    has_own_change = "change" in given and not (call and "change" in call.arguments)
    with at(*place):
        axes = _read_axes(given, family, call, folder)
        with at("length"):
            lengths = axis(read_length)(given["length"]) if "length" in given else None
    within, change = (place, given["change"]) if has_own_change else ((), change)
    with at(*within):
        changes = [((*within, *p), grid) for p, grid in _read_changes(change, family, call)]
    return ModelGrid(place, family, call, axes, changes, lengths, has_own_change)


def _generators(named: Any, catalogue: Catalogue) -> list[Any]:
    return axis(lambda each: catalogue.find("generator", each))(named)


def _read_axes(given: Any, family: Family, call: GeneratorCall | None, folder: Path) -> Axes:
    parameters = family.named()
    own = call.arguments if call else {}
    taken = {*parameters, "length", "sizes"} - family.left_to_generators
    own = {name: own[name] for name in own if name not in taken}
    _check_noise_keys([name for name in given if name not in own], family)
    required = [name for name, default in own.items() if default is inspect.Parameter.empty]
    allowed = ["family", *parameters, *own, "generator", "length", "change"]
    check_keys(given, allowed, "NAME: VALUE", required)
    axes = {}
    for name, value in given.items():
        with at(name):
            if name in own:
                axes[name] = axis(_own_reader(own[name]))(value)
            elif name in parameters:
                axes[name] = axis(_reader(parameters[name], folder), parameters[name].rank)(value)
                if parameters[name].role == "violation":
                    _require_argument(call, name)
    return axes


def _check_noise_keys(given: list[str], family: Family) -> None:
    for noise in NOISES:
        for name in (each for each in noise.names if each in given):
            if name not in family.named():
                raise OptionError(name, f"family {family.name} cannot have it; {noise.instead}")
            if noise in family.noises and noise.names[0] not in given:
                raise OptionError(name, f"it does nothing without {noise.names[0]}; add that")


def _require_argument(call: GeneratorCall | None, name: str) -> None:
    if call and name not in call.arguments:
        raise refuse(
            f"the generator {call.plugin.name} would ignore it; add {name} to its arguments"
        )


def _own_reader(default: Any) -> Reader:
    """A generator's own parameter is read as the type of its default, or else as a number."""
    if isinstance(default, bool | str):
        return flag if isinstance(default, bool) else str
    if isinstance(default, int):
        return lambda value: int(x) if (x := number(value)).is_integer() else x
    return number


def _reader(parameter: Parameter, folder: Path) -> Reader:
    def read(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return parameter.read(value)
        if "per_section" in value:
            check_keys(value, ["per_section"], "")
            with at("per_section"):
                values = vector(parameter.read, "[21, 39, 44]")(value["per_section"])
        else:
            example = "{per_section: [21, 39]} or {file: counts.csv, column: total}"
            check_keys(value, ["file", "column", "per_section"], example, required=["file"])
            values = _read_column(folder / str(value["file"]), value.get("column"), parameter.read)
        if not 2 <= len(values) <= MAX_LENGTH:
            raise refuse(f"{len(values):,} sections will not do; give 2 to {MAX_LENGTH:,}")
        return Sections(values)

    return read if parameter.per_section else parameter.read


def _read_column(path: Path, column: Any, read: Reader) -> tuple[Any, ...]:
    from mcsim.readers.columns import read_one_column

    try:
        return read_one_column(path, column, read)
    except InputError as error:
        raise OptionError("file", str(error)) from None


def _read_changes(
    change: Any, family: Family, call: GeneratorCall | None
) -> list[tuple[Place, ChangeGrid]]:
    changing, check_name = family.named("changing"), functools.partial(_require_argument, call)
    grids = []
    for place, given in [] if change is None else entries("change", change):
        with at(*place):
            grids.append((place, read_change(given, changing, check_name)))
    return grids
