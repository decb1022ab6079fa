"""A study as it is run and stored: conditions, statistics and levels, each spelt out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from mcsim.config.condition import Condition, Sections
from mcsim.statistics.statistic import Statistic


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
    keep: str = "replicates"
    # Whether `target_se` holds for adjusted powers too. It does not in folders of format 1.
    precise_power: bool = False

    @property
    def keeps_summary(self) -> bool:
        return self.keep == "summary"

    @cached_property
    def records(self) -> tuple[Statistic, ...]:
        """What is stored for each replicate: the statistics, and their procedures' decisions."""
        every = (each for statistic in self.statistics for each in statistic.records(self.alphas))
        return tuple(dict.fromkeys(every))

    def groups(self) -> list[list[Condition]]:
        """Conditions whose numbers of replicates are decided together, the null first."""
        groups: dict[str, list[Condition]] = {}
        for each in sorted(self.conditions, key=lambda c: self.precise_power and c.has_change):
            groups.setdefault((each.null if self.precise_power else each).id, []).append(each)
        return list(groups.values())

    @cached_property
    def has_changes(self) -> bool:
        return any(each.has_change for each in self.conditions)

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
            **({"keep": self.keep} if self.keeps_summary else {}),
            **({"precise_power": True} if self.precise_power else {}),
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
            stored.get("keep", "replicates"),
            stored.get("precise_power", False),
        )
