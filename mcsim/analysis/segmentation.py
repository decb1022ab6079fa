"""Several changes in one observed sequence."""

import itertools
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from mcsim.analysis.diagnostics import diagnose_fit
from mcsim.analysis.results import ChangeTest, Segment, Segmentation
from mcsim.analysis.testing import Tester
from mcsim.errors import OptionError
from mcsim.procedures.searches.binary import Split, beyond_the_trim, binary_search
from mcsim.procedures.searches.optimal import OptimalSearch, check_optimal
from mcsim.procedures.series import Series


class _Found(NamedTuple):
    intervals: dict[int, tuple[int, int] | None]  # by location
    cut_short: bool
    statistic: float
    p_value: float
    p_value_is_bound: bool
    replicates: int | None
    warnings: list[str]
    steps: list[ChangeTest]
    penalty: float | None = None


def segment_series(
    series: Series, tester: Tester, search: str, max_changes: int | None
) -> Segmentation:
    if 2 * tester.min_size > len(series) > 1:
        raise OptionError(
            "min_size", f"{len(series)} sections cannot be split so; use at most {len(series) // 2}"
        )
    found = {"binary": _binary, "optimal": _optimal}[search](series, tester, max_changes)
    locations = sorted(found.intervals)
    intervals = [found.intervals[k] for k in locations]
    segments = [
        Segment(a, b, series.label(a + 1), series.label(b), series.part(a, b).estimate())
        for a, b in itertools.pairwise([0, *locations, len(series)])
    ]
    diagnostics = diagnose_fit(series, tester, search)
    warnings = [*found.warnings, *map(str, diagnostics)]
    if found.cut_short:
        warnings.append(f"more changes are significant than the {max_changes} allowed")
    return Segmentation(
        locations,
        [series.label(k) for k in locations],
        segments,
        found.steps,
        warnings,
        family=series.family.name,
        search=search,
        alpha=tester.alpha,
        statistic=found.statistic,
        p_value=found.p_value,
        p_value_is_bound=found.p_value_is_bound,
        p_value_method=tester.method,
        replicates=found.replicates,
        seed=tester.resampler.seed,
        penalty=found.penalty,
        confidence=tester.confidence,
        intervals=intervals,
        interval_labels=[
            each and (series.label(each[0]), series.label(each[1])) for each in intervals
        ],
        diagnostics=diagnostics,
    )


def _optimal(series: Series, tester: Tester, max_changes: int | None) -> _Found:
    check_optimal(series.family, series.prepared()[1], tester.statistic, tester.method)
    search = OptimalSearch(series, tester.method, tester.resampler, tester.min_size)
    (penalty,), p_value, count = search.test([tester.alpha], tester.replicates, stops_early=False)
    locations, cut_short = search.locations(penalty, max_changes)
    intervals = dict(zip(locations, search.intervals(locations, tester.confidence), strict=True))
    evidence = (search.statistic, p_value, p_value == 1 / (1 + count), count)
    return _Found({**intervals}, cut_short, *evidence, search.doubts, [], float(penalty))


def _binary(series: Series, tester: Tester, max_changes: int | None) -> _Found:
    steps: dict[tuple[int, int], ChangeTest] = {}

    def test(start: int, stop: int) -> Split | None:
        step = steps[start, stop] = tester.test(series, start, stop)
        if not step.reject:
            return None
        if step.location is None:
            raise OptionError(
                "statistic", f"{step.name} gives no location; return a value a candidate"
            )
        part, setting = series.part(start, stop).prepared(tester.min_size)
        found = step.location - start
        k = start + beyond_the_trim(part.family, setting, tester.statistic, part.data, found)
        if k != step.location:
            before, after = series.part(start, k).estimate(), series.part(k, stop).estimate()
            steps[start, stop] = replace(
                step, location=k, label=series.label(k), before=before, after=after
            )
        return Split(step.p_value, step.statistic, k)

    splits, cut_short = binary_search(len(series), test, max_changes)
    for stretch in splits:
        steps[stretch] = tester.with_interval(series, steps[stretch])
    ordered = sorted(steps.values(), key=lambda step: (step.start, -step.stop))
    intervals = {location: steps[stretch].interval for stretch, location in splits.items()}
    first = ordered[0]
    evidence = (first.statistic, first.p_value, first.p_value_is_bound, first.replicates)
    return _Found(intervals, cut_short, *evidence, _merged_warnings(ordered), ordered)


def _merged_warnings(steps: list[ChangeTest]) -> list[str]:
    numbers = defaultdict(list)
    for number, step in enumerate(steps, 1):
        for warning in step.warnings:
            numbers[warning].append(str(number))
    return [f"step{'s' * (len(n) > 1)} {', '.join(n)}: {text}" for text, n in numbers.items()]
