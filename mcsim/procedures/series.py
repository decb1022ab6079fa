"""A sequence with its family, and what is known about it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcsim.families.base import Family, section_slice
from mcsim.formulas.setting import Setting
from mcsim.parameters import Values


@dataclass(frozen=True, eq=False)
class Series:
    family: Family
    data: np.ndarray  # (sections, columns)
    known: Values
    labels: Sequence[Any] | None
    notices: tuple[str, ...] = ()  # what was noticed in reading the data
    rows: np.ndarray | None = None  # where the sections stood, if missing ones were left out

    def __len__(self) -> int:
        return len(self.data)

    def label(self, location: int | None) -> Any:
        """Of the last section before a change; a plain Python value."""
        if location is None or self.labels is None:
            return location
        label = self.labels[location - 1]
        return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label

    def part(self, start: int, stop: int) -> "Series":
        known = section_slice(self.family, self.known, start, stop)
        return Series(self.family, self.data[start:stop], known, None)

    def prepared(self, min_size: int = 1) -> tuple["Series", Setting]:
        data, known = self.family.prepare(self.data, self.known)
        setting = self.family.setting(len(data), data.shape[1], known)
        setting = replace(setting, min_side=max(setting.min_side, min_size))
        return Series(self.family, np.ascontiguousarray(data), known, None), setting

    def estimate(self) -> dict[str, Any]:
        return self.family.estimate(self.data, self.known)
