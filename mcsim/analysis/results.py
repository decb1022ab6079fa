"""What `scan`, `change_test` and `segment` return."""

import html
import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from mcsim.text import aligned, printable

_METHODS = {
    "exact": "exact, given the total",
    "asymptotic": "from the limit law",
    "estrella": "by Estrella's approximation",
}


class _Printable:
    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def to_dict(self) -> dict[str, Any]:
        """The fields as valid JSON data; an infinite number is the text "Infinity"."""
        named = fields(self)  # type: ignore[arg-type]
        return {each.name: _jsonable(getattr(self, each.name)) for each in named if each.repr}


def _jsonable(value: Any) -> Any:
    if isinstance(value, _Printable):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: _jsonable(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [
            _jsonable(each) for each in (value.tolist() if isinstance(value, np.ndarray) else value)
        ]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value if value is None or isinstance(value, bool | int | float) else show_label(value)


def show_label(label: Any) -> str:
    return printable(str(label)).removesuffix(" 00:00:00")


def _show_values(values: Any) -> str:
    if isinstance(values, dict):
        return ", ".join(f"{name} {_show_values(each)}" for name, each in values.items())
    if isinstance(values, list):
        return f"[{', '.join(map(_show_values, values))}]"
    return f"{values:.6g}" if abs(values) < 1e5 else f"{values:.15g}"


def _place(location: int | None, label: Any) -> str:
    if location is None:
        return "none"
    return (
        str(location) if show_label(label) == str(location) else f"{location} ({show_label(label)})"
    )


def _stretch(first: int, last: int, first_label: Any, last_label: Any) -> str:
    numbers, labels = f"{first} to {last}", f"{show_label(first_label)} to {show_label(last_label)}"
    return numbers if numbers == labels else f"{numbers} ({labels})"


@dataclass(frozen=True, repr=False, eq=False)
class Scan(_Printable):
    """A statistic along a sequence."""

    name: str
    statistic: float  # the maximum
    location: int | None  # its k, the number of sections before the change
    label: Any  # of section k
    candidates: np.ndarray
    values: np.ndarray  # at each candidate; NaN where it was skipped

    def __str__(self) -> str:
        return f"{self.name} = {self.statistic:.6g} at location {_place(self.location, self.label)}"


@dataclass(frozen=True, repr=False, eq=False)
class ChangeTest(_Printable):
    """A test for one change in data[start:stop]. Locations count from the start of all the data."""

    family: str
    name: str
    start: int
    stop: int
    statistic: float
    location: int | None
    label: Any
    p_value: float
    p_value_is_bound: bool  # the true p-value may be far smaller
    p_value_method: str
    replicates: int | None
    seed: int
    alpha: float
    critical_value: float
    reject: bool
    before: dict[str, Any] | None
    after: dict[str, Any] | None
    confidence: float
    interval: tuple[int, int] | None  # for the location
    interval_labels: tuple[Any, Any] | None
    warnings: list[str]
    scan: Scan = field(repr=False)

    @property
    def _p(self) -> str:
        return f"{'≤ ' * self.p_value_is_bound}{self.p_value:.3g}"

    @property
    def _how(self) -> str:
        simulated = f"from {self.replicates or 0:,} simulated sequences, seed {self.seed}"
        return _METHODS.get(self.p_value_method, simulated)

    @property
    def _interval(self) -> str:
        return (
            _stretch(*self.interval, *self.interval_labels)
            if self.interval and self.interval_labels
            else ""
        )

    def __str__(self) -> str:
        verdict = "A change was found" if self.reject else "No change was found"
        rows = [
            ["test", f"{self.name}, family {self.family}, {self.stop - self.start:,} sections"],
            ["statistic", f"{self.statistic:.6g} (critical value {self.critical_value:.4g})"],
            ["p-value", f"{self._p}, {self._how}"],
        ]
        if self.location is not None:
            meaning = "the last section before the change" if self.reject else "the likeliest split"
            rows.append(["location", f"{_place(self.location, self.label)}, {meaning}"])
            if self.interval:
                rows.append(
                    [f"{100 * self.confidence:g}% interval", f"{self._interval}, by bootstrap"]
                )
            rows += [["before", _show_values(self.before)], ["after", _show_values(self.after)]]
        return f"{verdict} at level {self.alpha:g}.\n\n{aligned(rows)}"


@dataclass(frozen=True, repr=False)
class Segment(_Printable):
    """data[start:stop], with no change found inside it."""

    start: int
    stop: int
    first_label: Any
    last_label: Any
    estimate: dict[str, Any]

    @property
    def _sections(self) -> str:
        return _stretch(self.start + 1, self.stop, self.first_label, self.last_label)

    def __str__(self) -> str:
        return f"sections {self._sections}: {_show_values(self.estimate)}"


@dataclass(frozen=True, repr=False, eq=False)
class Segmentation(_Printable):
    locations: list[int]
    labels: list[Any]
    segments: list[Segment]
    steps: list[ChangeTest]  # each test, the left part before the right
    warnings: list[str]

    def __str__(self) -> str:
        first, count = self.steps[0], len(self.locations)
        places = ", ".join(map(_place, self.locations, self.labels))
        found = (
            f"{count} change{'s' * (count > 1)}, after {places}" if count else "No change was found"
        )
        segments = [[each._sections, _show_values(each.estimate)] for each in self.segments]
        steps = [
            [
                str(number),
                f"{step.start + 1} to {step.stop}",
                _place(step.location, step.label),
                f"{step.statistic:.4f}" if abs(step.statistic) < 1e9 else f"{step.statistic:.5g}",
                step._p,
                "split" if step.location in self.locations else "not split" if step.reject else "",
                step._interval,
            ]
            for number, step in enumerate(self.steps, 1)
        ]
        interval = f"{100 * first.confidence:g}% interval"
        header = ["step", "sections", "location", "statistic", "p-value", "", interval]
        return "\n\n".join(
            [
                f"{found}.",
                aligned([["sections", "estimate"], *segments]),
                aligned([header, *steps], right={0, 3, 4}),
                f"Binary segmentation at level {first.alpha:g} with {first.name}, family "
                f"{first.family}; p-values {first._how}.",
            ]
        )
