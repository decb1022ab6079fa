"""How sequences arise: parameters, and where they change."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from mcsim.parameters import Values


class Step(NamedTuple):
    """After `location` sections, `values` replace the parameters that they name.

    They are reached in `ramp` equal moves, one a section, so 1 is an abrupt change.
    """

    location: int
    values: Values
    ramp: int = 1


@dataclass(frozen=True)
class Model:
    """How sequences arise: `parameters` up to `location`, then `change`, then any `later` steps."""

    length: int
    parameters: Values
    location: int | None = None
    change: Values = field(default_factory=dict)
    ramp: int = 1
    later: tuple[Step, ...] = ()

    @classmethod
    def with_steps(cls, length: int, parameters: Values, steps: Sequence[Step]) -> Self:
        if not steps:
            return cls(length, parameters)
        (location, change, ramp), *later = steps
        return cls(length, parameters, location, change, ramp, tuple(later))

    @property
    def steps(self) -> tuple[Step, ...]:
        if self.location is None:
            return ()
        return (Step(self.location, self.change, self.ramp), *self.later)

    def regimes(self) -> list[tuple[int, int, Values]]:
        """(start, stop, parameters) of each stretch between steps. A ramp has those it leads to."""
        regimes, start, parameters = [], 0, self.parameters
        for step in self.steps:
            regimes.append((start, step.location, parameters))
            start, parameters = step.location, {**parameters, **step.values}
        return [*regimes, (start, self.length, parameters)]

    def effective_steps(self) -> list[Step]:
        """Without those that only repeat the values in force."""
        pairs = zip(self.steps, self.regimes(), strict=False)
        return [step for step, (_, _, before) in pairs if {**before, **step.values} != before]

    def run_lengths(self) -> np.ndarray:
        """The sections in each run of constant parameters. On a ramp, each section is a run."""
        ramps = [1, *(step.ramp for step in self.steps)]
        runs = []
        for (start, stop, _), ramp in zip(self.regimes(), ramps, strict=True):
            runs += [1] * (ramp - 1) + [stop - start - (ramp - 1)]
        return np.array(runs)

    def by_run(self, name: str) -> np.ndarray:
        """A parameter's value in each run, along the first axis."""
        levels = np.array([parameters[name] for _, _, parameters in self.regimes()], float)
        moves = (
            np.linspace(old, new, step.ramp + 1)[1:]
            for old, new, step in zip(levels, levels[1:], self.steps, strict=False)
        )
        return np.concatenate([levels[:1], *moves])

    def by_section(self, name: str) -> np.ndarray:
        """A parameter's value in each section, along the first axis."""
        return np.repeat(self.by_run(name), self.run_lengths(), axis=0)
