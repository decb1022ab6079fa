"""How sequences arise: parameters, and where they change."""

from dataclasses import dataclass, field

import numpy as np

from mcsim.parameters import Values


@dataclass(frozen=True)
class Model:
    """How sequences arise: `parameters` up to `location`, and then `change` in their place."""

    length: int
    parameters: Values
    location: int | None = None
    change: Values = field(default_factory=dict)

    def regimes(self) -> list[tuple[int, int, Values]]:
        """(start, stop, parameters) of each stretch of sections."""
        if self.location is None:
            return [(0, self.length, self.parameters)]
        after = {**self.parameters, **self.change}
        return [(0, self.location, self.parameters), (self.location, self.length, after)]

    def by_section(self, name: str) -> np.ndarray:
        """A parameter's value in each section, along the first axis."""
        regimes = self.regimes()
        values = np.array([parameters[name] for _, _, parameters in regimes], float)
        return np.repeat(values, [stop - start for start, stop, _ in regimes], axis=0)
