"""A study cut into parts that run apart and are merged."""

import re
from dataclasses import dataclass
from typing import Any, Self

from mcsim.config.condition import Condition
from mcsim.config.study import Study
from mcsim.errors import OptionError
from mcsim.study.tasks import cells_of


@dataclass(frozen=True)
class Shard:
    number: int
    count: int

    @classmethod
    def parse(cls, value: Any) -> Self:
        text = "/".join(map(str, value)) if isinstance(value, tuple) else str(value)
        match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise OptionError(
                "shard", f"{text!r} will not do; write I/N with I from 1 to N, as in 2/8"
            )
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    def spans(self, study: Study) -> dict[Condition, range]:
        """An equal stretch of all conditions' replicates laid end to end.

        A run to a precision is shared out by whole conditions, each with its changes, since its
        rule needs all of them.
        """
        if study.target_se:
            groups = study.groups()[self.number - 1 :: self.count]
            own = (condition for group in groups for condition in group)
            return dict.fromkeys(own, range(study.replicates))
        weights = [cells_of(each) for each in study.conditions]
        total = sum(weights) * study.replicates
        ends = [total * (self.number - 1) // self.count, total * self.number // self.count]
        spans = {}
        for condition, weight in zip(study.conditions, weights, strict=True):
            spans[condition] = range(
                *(min(max(end // weight, 0), study.replicates) for end in ends)
            )
            ends = [end - weight * study.replicates for end in ends]
        return {condition: span for condition, span in spans.items() if span}
