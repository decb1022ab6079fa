"""A change as a config gives it, and the sections at which it falls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from mcsim.errors import OptionError
from mcsim.parameters import Values
from mcsim.scenarios.model import Step
from mcsim.values import as_written

TIMING_KEYS = ("at", "after", "over", "until")


@dataclass(frozen=True)
class Change:
    """It begins `at` a share of the length, or `after` a count of sections.

    `over` and `until` are shares below 1, and counts from there on.
    """

    values: Values
    at: float | None = None
    after: int | None = None
    over: float | None = None
    until: float | None = None

    @classmethod
    def from_keys(cls, keys: Values) -> Self:
        values = {name: value for name, value in keys.items() if name not in TIMING_KEYS}
        return cls(values, **{name: keys.get(name) or None for name in TIMING_KEYS})

    @property
    def timing(self) -> dict[str, Any]:
        return {name: value for name in TIMING_KEYS if (value := getattr(self, name))}

    def to_keys(self) -> dict[str, Any]:
        return self.timing | dict(sorted(self.values.items()))

    def steps(self, length: int, before: Values) -> list[Step]:
        start, span, end = (
            as_written(each) * (length if each < 1 else 1)
            for each in (self.at or self.after or 0, self.over or 0, self.until or 0)
        )
        location = math.floor(start)
        steps = [Step(location, self.values, max(math.floor(start + span) - location, 1))]
        if self.until:
            steps.append(Step(math.floor(end), {name: before[name] for name in self.values}))
        return steps


def check_timing(changes: Sequence[Change], length: int, parameters: Values) -> None:
    """Each change must begin, and be complete, before the next does and the sequence ends."""
    complete = 0
    for index, change in enumerate(changes):
        place = ("steps", index) if len(changes) > 1 else ()
        key, start = next(iter(change.timing.items()))
        step, *back = change.steps(length, parameters)
        if step.location == 0:
            problem = f"{start:g} of {length} sections leaves none before the change; raise it"
        elif step.location >= length:
            problem = f"{start} of {length} sections leaves none after the change; lower it"
        elif step.location < complete:
            problem = (
                f"of {length} sections, this step follows section {step.location} and the one "
                f"before it is not complete until section {complete}; put them in order, and apart"
            )
        elif (complete := step.location + step.ramp) > length:
            key, problem = "over", f"it would end at section {complete} of {length}; shorten it"
        elif back and not complete <= back[0].location < length:
            key = "until"
            problem = (
                f"of {length} sections that is section {back[0].location}; put it from section "
                f"{complete}, where the change is complete, to before the last"
            )
        else:
            continue
        raise OptionError((*place, key), problem)
