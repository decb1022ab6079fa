"""Binary segmentation."""

import contextlib
import heapq
import itertools
from collections import defaultdict

from mcsim.analysis.diagnostics import model_doubts
from mcsim.analysis.results import ChangeTest, Segment, Segmentation
from mcsim.analysis.series import Series
from mcsim.analysis.testing import Tester
from mcsim.errors import OptionError
from mcsim.families.base import NoCandidateError


def segment_series(series: Series, tester: Tester, max_changes: int | None) -> Segmentation:
    """The strongest evidence is acted on first, so `max_changes` keeps the clearest changes."""
    if 2 * tester.min_size > len(series) > 1:
        raise OptionError(
            "min_size", f"{len(series)} sections cannot be split so; use at most {len(series) // 2}"
        )
    steps: dict[tuple[int, int], ChangeTest] = {}
    waiting: list[tuple[float, float, int, int]] = []

    def test(start: int, stop: int) -> None:
        step = steps[start, stop] = tester.test(series, start, stop)
        if step.reject and step.location is None:
            raise OptionError(
                "statistic", f"{step.name} gives no location; return a value a candidate"
            )
        if step.reject:
            heapq.heappush(waiting, (step.p_value, -step.statistic, start, stop))

    test(0, len(series))
    locations: list[int] = []
    while waiting and len(locations) != max_changes:
        start, stop = heapq.heappop(waiting)[2:]
        step = steps[start, stop] = tester.with_interval(series, steps[start, stop])
        assert step.location is not None
        locations.append(step.location)
        for side in [(start, step.location), (step.location, stop)]:
            with contextlib.suppress(NoCandidateError):
                test(*side)
    locations.sort()
    ordered = sorted(steps.values(), key=lambda step: (step.start, -step.stop))
    segments = [
        Segment(a, b, series.label(a + 1), series.label(b), series.part(a, b).estimate())
        for a, b in itertools.pairwise([0, *locations, len(series)])
    ]
    warnings = _merged_warnings(ordered) + model_doubts(series, locations)
    if waiting:
        warnings.append(f"more changes are significant than the {max_changes} allowed")
    return Segmentation(
        locations, [series.label(k) for k in locations], segments, ordered, warnings
    )


def _merged_warnings(steps: list[ChangeTest]) -> list[str]:
    numbers = defaultdict(list)
    for number, step in enumerate(steps, 1):
        for warning in step.warnings:
            numbers[warning].append(str(number))
    return [f"step{'s' * (len(n) > 1)} {', '.join(n)}: {text}" for text, n in numbers.items()]
