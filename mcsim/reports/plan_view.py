"""A plan's rows with names for their designs, and what must be said of them."""

from typing import Any

from mcsim.config.experiment import MAX_LENGTH
from mcsim.planning.planner import Row, cautions_about_designs
from mcsim.reports.names import show_level, statistic_labels
from mcsim.text import printable

_MOST_NAMED = 3


class PlanView:
    def __init__(self, rows: list[Row]) -> None:
        self.rows, self.request = rows, rows[0].curve.request
        self.labels = statistic_labels(self.request.study.statistics, as_typed=True)
        self._titles = statistic_labels(self.request.study.statistics)
        designs = [_factors(row) for row in rows]
        names = dict.fromkeys(name for each in designs for name in each)
        self.varying = [n for n in names if len({each.get(n) for each in designs}) > 1]
        self.fixed = _in_words({n: text for n, text in designs[0].items() if n not in self.varying})

    def levels(self, row: Row) -> list[str]:
        return [_factors(row).get(name, "–") for name in self.varying]

    def design(self, row: Row) -> str:
        return _in_words({n: text for n, text in _factors(row).items() if n in self.varying})

    def statistic(self, row: Row) -> str:
        return self.labels[row.curve.design.statistic.id].text

    def title(self, row: Row) -> str:
        """Of its statistic, in a figure."""
        return self._titles[row.curve.design.statistic.id].text

    def name(self, row: Row) -> str:
        design = self.design(row)
        return f"{self.statistic(row)} at alpha {row.curve.alpha:g}" + f" ({design})" * bool(design)

    def unreached(self) -> str | None:
        if not (rows := [row for row in self.rows if row.length is None]):
            return None
        row = max(rows, key=lambda each: each.point.low)
        condition, curve = row.point.condition, row.curve
        others = f", nor by {len(rows) - 1:,} more of the plan's rows" if len(rows) > 1 else ""
        problem = f"Power {self.request.power:g} is not reached by {self.name(row)}"
        if not curve.design.changes_anything:
            return f"{problem}, whose change leaves the parameters as they were{others}."
        fix = "Ask for less power, a larger change or alpha, or more data in each section."
        if any(each.after for each in condition.changes):
            fix = f"With after, a longer sequence has no more sections before the change. {fix}"
        if too_long := [each for each in curve.misfits if each > max(curve.points)]:
            fix += f" Longer sequences do not fit the design: {curve.misfits[min(too_long)]}."
        elif self.request.max_length < MAX_LENGTH:
            fix += " Or allow a longer sequence."
        return (
            f"{problem} within {max(curve.points):,} sections{others}. At length "
            f"{condition.length:,} the power is between {row.point.low:.2f} and "
            f"{row.point.high:.2f}. {fix}"
        )

    def warnings(self) -> list[str]:
        reached = [row for row in self.rows if row.length]
        found = [self.unreached(), *cautions_about_designs(self.rows)]
        if lost := [row for row in reached if row.length_stable is None]:
            cases = [f"{self.name(row)}, by length {_lost_at(row):,}" for row in lost]
            found.append(f"Longer sequences lose the power again: {_few(cases)}.")
        if unsure := [self.name(row) for row in reached if row.length_high is None]:
            found.append(
                f"No length is sure to reach the power for {_few(unsure)}: it stays within its "
                "error of the target. Use more replicates."
            )
        if tied := [self.name(row) for row in reached if _hangs_on_a_tie(row)]:
            found.append(
                f"For {_few(tied)}, the power at the planned length hangs on whether one tied "
                "value may reject, which the simulation leaves open. Take length_high, or use "
                "method exact or more replicates."
            )
        wanted = self.request.study.target_se
        error = max((row.point.columns["adjusted_power_se"] for row in reached), default=0)
        if wanted and error > wanted:
            found.append(
                f"Powers have standard errors of up to {error:.2g}, not {wanted:g}. Raise max."
            )
        return [each for each in found if each]


def _hangs_on_a_tie(row: Row) -> bool:
    """Whether the interval reaches much further down than the error of a rate would take it."""
    point, target = row.point, row.curve.request.power
    error = (0.05 / min(row.curve.alpha, 0.05) / (point.replicates or 1)) ** 0.5
    return point.low < target - max(6 * error, 0.05)


def _lost_at(row: Row) -> int:
    """The first of the lengths tried from which all fall short."""
    last_good = max(row.curve.points.keys() - set(row.relapses))
    return min(each for each in row.relapses if each > last_good)


def _few(cases: list[str]) -> str:
    more = len(cases) - _MOST_NAMED
    return "; ".join(cases[:_MOST_NAMED] + [f"and {more:,} more"] * (more > 0))


def _factors(row: Row) -> dict[str, str]:
    """What the config says of its design."""
    grid = row.curve.design.grid
    given: dict[str, Any] = {
        printable(name): value if isinstance(value, str) else value[0]
        for name, value in grid.to_config().items()
        if not (name == "change" and grid.has_own_change)
    }
    steps = grid.change_grids[0][1].steps
    for number, step in enumerate(steps, 1):
        prefix = f"step {number}" if len(steps) > 1 else "change"
        for name, (value,) in step.items():
            is_value = name in grid.family.named()
            given[f"{prefix} {name} to" if is_value else f"{prefix} {name}"] = value
    return {name: show_level(value) for name, value in given.items()}


def _in_words(factors: dict[str, str]) -> str:
    return ", ".join(text if n == "family" else f"{n} {text}" for n, text in factors.items())
