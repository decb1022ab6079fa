"""What `scan`, `change_test` and `segment` return."""

import html
import math
import textwrap
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np

from mcsim.analysis.spelling import as_flags, spelt
from mcsim.text import aligned, printable, rounded_up

_METHODS = {
    "exact": "exact, given the total",
    "asymptotic": "from the limit law",
    "estrella": "by Estrella's approximation",
}
_RESAMPLES = {
    "simulated": "simulated sequences",
    "permutation": "permutations",
    "robust": "sequences with the fitted noise",
}


class _Printable:
    def __repr__(self) -> str:
        return str(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the later fields."""
        for each in fields(self):  # type: ignore[arg-type]
            if each.name not in state and each.default_factory is not MISSING:
                state[each.name] = each.default_factory()
        vars(self).update(state)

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


def _calibrated(method: str, replicates: int | None, seed: int) -> str:
    return _METHODS.get(method) or f"from {replicates or 0:,} {_RESAMPLES[method]}, seed {seed}"


def _choice(chosen: dict[str, str] | None, because: str | None) -> list[str]:
    if not chosen:
        return []
    with as_flags():
        flags = spelt(**chosen)
    sentence = f"Chose {chosen['family']} and {chosen['p_value']}, because {because}."
    return [f"{textwrap.fill(sentence, 100)}\nTo repeat this, add: {flags}"]


@dataclass(frozen=True, repr=False)
class Diagnostic(_Printable):
    """A way in which the data depart from what the analysis assumed."""

    cause: str  # one word, such as trend, dependence or outliers
    message: str  # it is among the warnings too
    use: dict[str, Any]  # the keywords that allow for it; None means leave that one out

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, repr=False, eq=False)
class Scan(_Printable):
    """A statistic along a sequence."""

    name: str
    statistic: float  # the maximum
    location: int | None  # its k, the number of sections before the change
    label: Any  # of section k
    candidates: np.ndarray
    values: np.ndarray  # at each candidate; NaN where it was skipped
    warnings: list[str] = field(default_factory=list)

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
    # If no family was given: the keywords that repeat what was chosen, and why it was.
    chosen: dict[str, str] | None = None
    chosen_because: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def _p(self) -> str:
        return f"{'≤ ' * self.p_value_is_bound}{self.p_value:.3g}"

    @property
    def _how(self) -> str:
        return _calibrated(self.p_value_method, self.replicates, self.seed)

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
            [
                "statistic",
                f"{self.statistic:.6g} (critical value {rounded_up(self.critical_value)})",
            ],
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
        parts = [f"{verdict} at level {self.alpha:g}.", aligned(rows)]
        return "\n\n".join(parts + _choice(self.chosen, self.chosen_because))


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
    steps: list[ChangeTest]  # each test of a binary search, the left part before the right
    warnings: list[str]
    family: str = ""
    search: str = "binary"
    alpha: float = 0.05
    # Of no change at all: the first step, or the largest penalty at which any change is found.
    statistic: float = math.nan
    p_value: float = math.nan
    p_value_is_bound: bool = False
    p_value_method: str = "simulated"
    replicates: int | None = None
    seed: int = 0
    penalty: float | None = None  # of an optimal search, on twice the log likelihood
    confidence: float = 0.95
    # For each location; None where there is none.
    intervals: list[tuple[int, int] | None] = field(default_factory=list)
    interval_labels: list[tuple[Any, Any] | None] = field(default_factory=list)
    chosen: dict[str, str] | None = None  # as in `ChangeTest`
    chosen_because: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def __str__(self) -> str:
        count, places = len(self.locations), ", ".join(map(_place, self.locations, self.labels))
        found = (
            f"{count} change{'s' * (count > 1)}, after {places}" if count else "No change was found"
        )
        segments = [[each._sections, _show_values(each.estimate)] for each in self.segments]
        return "\n\n".join(
            [
                f"{found}.",
                aligned([["sections", "estimate"], *segments]),
                *(self._steps() if self.steps else self._optimum()),
                *_choice(self.chosen, self.chosen_because),
            ]
        )

    def _steps(self) -> list[str]:
        first, kept = self.steps[0], set(self.locations)
        steps = [
            [
                str(number),
                f"{step.start + 1} to {step.stop}",
                _place(step.location, step.label),
                f"{step.statistic:.4f}" if abs(step.statistic) < 1e9 else f"{step.statistic:.5g}",
                step._p,
                "split" if step.location in kept else "not split" if step.reject else "",
                step._interval,
            ]
            for number, step in enumerate(self.steps, 1)
        ]
        interval = f"{100 * first.confidence:g}% interval"
        header = ["step", "sections", "location", "statistic", "p-value", "", interval]
        return [
            aligned([header, *steps], right={0, 3, 4}),
            f"Binary segmentation at level {first.alpha:g} with {first.name}, family "
            f"{first.family}; p-values {first._how}.",
        ]

    def _optimum(self) -> list[str]:
        changes = [
            [_place(location, label), _stretch(*interval, *names)]
            for location, label, interval, names in zip(
                self.locations, self.labels, self.intervals, self.interval_labels, strict=False
            )
            if interval and names
        ]
        table = aligned([["location", f"{100 * self.confidence:g}% interval"], *changes])
        how = _calibrated(self.p_value_method, self.replicates, self.seed)
        return [
            *[table] * bool(changes),
            f"Optimal segmentation at level {self.alpha:g}, family {self.family}; a penalty of "
            f"{rounded_up(self.penalty or 0)} a change, {how}.\nThe p-value of no change at all is "
            f"{'≤ ' * self.p_value_is_bound}{self.p_value:.3g}.",
        ]
