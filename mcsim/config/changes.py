"""From the `change` key to the changes of each condition."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mcsim.config.experiment import MAX_LENGTH, axis, check_keys
from mcsim.errors import OptionError
from mcsim.parameters import Parameter
from mcsim.scenarios.change import TIMING_KEYS, Change
from mcsim.values import Reader, at, is_list, number, refuse, whole, within

Axes = dict[str, list[Any]]

MAX_STEPS = 1000

_read_count = whole(1, MAX_LENGTH)
_TIMING_READERS = {
    "at": within(
        0, 1, ends="()", fix="the share of the sections before the change (for a count, use after)"
    ),
    "after": _read_count,
    "over": within(0, 1, ends="[)", fix="the share of the sections that the change takes"),
    "until": within(0, 1, ends="()", fix="the share of the sections before it changes back"),
}


def combinations(axes: Axes) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def grid_size(axes: Axes) -> int:
    return math.prod(map(len, axes.values()))


@dataclass(frozen=True)
class ChangeGrid:
    """One entry of `change`: the axes of each of its steps."""

    steps: list[Axes]

    def count(self) -> int:
        return math.prod(map(grid_size, self.steps))

    def to_config(self) -> dict[str, Any]:
        return self.steps[0] if len(self.steps) == 1 else {"steps": self.steps}

    def changes(self) -> Iterator[tuple[Change, ...]]:
        return itertools.product(
            *(map(Change.from_keys, combinations(axes)) for axes in self.steps)
        )


def read_change(
    given: Any, changing: Mapping[str, Parameter], check_name: Callable[[str], None]
) -> ChangeGrid:
    """`check_name` may refuse a parameter that the family allows."""
    example = f"{{at: 0.5, {next(iter(changing))}: ...}}"
    check_keys(given, ["at", *changing, *TIMING_KEYS[1:], "steps"], example)

    def read_step(step: Any) -> Axes:
        check_keys(step, ["at", *changing, *TIMING_KEYS[1:]], example)
        if "at" in step and "after" in step:
            raise OptionError("after", "at and after both place the change; remove one")
        if "at" not in step and "after" not in step:
            raise refuse(f"'at' is missing; add it, as in {example}, or a count as after")
        if not set(step) & set(changing):
            raise refuse(f"nothing changes; give the new value, as in {example}")
        axes = {}
        for name, value in step.items():
            with at(name):
                if name in changing:
                    check_name(name)
                    axes[name] = axis(changing[name].read, changing[name].rank)(value)
                else:
                    axes[name] = axis(_timing_reader(name, counts="after" in step))(value)
        return axes

    if "steps" not in given:
        return ChangeGrid([read_step(given)])
    if others := [key for key in given if key != "steps"]:
        raise OptionError(others[0], "it cannot stand beside steps; move it into a step")
    if not is_list(given["steps"]) or not 1 <= len(given["steps"]) <= MAX_STEPS:
        raise OptionError("steps", f"write a list of 1 to {MAX_STEPS:,}, as in [{example}, ...]")
    steps = []
    for index, step in enumerate(given["steps"]):
        with at("steps", index):
            steps.append(read_step(step))
            if "until" in step:
                raise OptionError("until", "a step lasts until the next; add one that changes back")
    return ChangeGrid(steps)


def _timing_reader(name: str, *, counts: bool) -> Reader:
    """Beside `after`, the other times may be counts too."""
    read = _TIMING_READERS[name]
    return lambda value: _read_count(value) if counts and number(value) >= 1 else read(value)
