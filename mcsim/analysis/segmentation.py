"""Several changes in one observed sequence."""

import itertools
from collections import defaultdict

from mcsim.analysis.diagnostics import model_doubts
from mcsim.analysis.results import ChangeTest, Segment, Segmentation
from mcsim.analysis.testing import Tester
from mcsim.errors import OptionError
from mcsim.procedures.searches.binary import Split, binary_search
from mcsim.procedures.series import Series


def segment_series(series: Series, tester: Tester, max_changes: int | None) -> Segmentation:
    if 2 * tester.min_size > len(series) > 1:
        raise OptionError(
            "min_size", f"{len(series)} sections cannot be split so; use at most {len(series) // 2}"
        )
    steps: dict[tuple[int, int], ChangeTest] = {}

    def test(start: int, stop: int) -> Split | None:
        step = steps[start, stop] = tester.test(series, start, stop)
        if not step.reject:
            return None
        if step.location is None:
            raise OptionError(
                "statistic", f"{step.name} gives no location; return a value a candidate"
            )
        return Split(step.p_value, step.statistic, step.location)

    splits, cut_short = binary_search(len(series), test, max_changes)
    for stretch in splits:
        steps[stretch] = tester.with_interval(series, steps[stretch])
    locations = sorted(splits.values())
    ordered = sorted(steps.values(), key=lambda step: (step.start, -step.stop))
    segments = [
        Segment(a, b, series.label(a + 1), series.label(b), series.part(a, b).estimate())
        for a, b in itertools.pairwise([0, *locations, len(series)])
    ]
    warnings = _merged_warnings(ordered) + model_doubts(series, locations)
    if cut_short:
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
