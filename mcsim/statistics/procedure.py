"""The names of the procedure that a study applies with a statistic, and of what it records."""

from typing import Any, NamedTuple

# What is stored of each replicate: the changes found, which for a test is 0 or 1, and how far a
# search's changes are from the true ones.
CHANGES, HAUSDORFF = "changes", "hausdorff"


class Procedure(NamedTuple):
    """Its fields are the config's keys, and the summary's columns."""

    p_value: str
    resamples: int | None = None  # None for a formula
    search: str | None = None  # None for a test of one change

    @property
    def options(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value is not None}

    @property
    def outcomes(self) -> tuple[str, ...]:
        return (CHANGES, HAUSDORFF) if self.search else (CHANGES,)

    @property
    def description(self) -> str:
        words = [
            self.search and f"{self.search} search",
            f"{self.p_value} p-value",
            self.resamples and f"{self.resamples:,} resamples",
        ]
        return ", ".join(each for each in words if each)


class Decision(NamedTuple):
    """Resampling stops once every α is decided, so a procedure is stored for each α apart."""

    alpha: float
    outcome: str = CHANGES
