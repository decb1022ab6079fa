"""Scan, test and segment one's own data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from mcsim.analysis.diagnostics import diagnose_fit
from mcsim.analysis.results import ChangeTest, Scan, Segmentation
from mcsim.analysis.scanning import scan_part
from mcsim.analysis.segmentation import segment_series
from mcsim.analysis.testing import MAX_REPLICATES, Tester
from mcsim.api.choosing import choose
from mcsim.api.sequences import ScanOptions, read_series
from mcsim.api.statistics import read_statistic
from mcsim.errors import warn
from mcsim.parallel import Progress
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.resampling import Resampler
from mcsim.procedures.searches import SEARCHES
from mcsim.procedures.series import Series
from mcsim.reports.progress import show_progress
from mcsim.resources import DATA
from mcsim.values import (
    one_of,
    read_alpha,
    read_option,
    read_seed,
    whole,
    within,
)

if TYPE_CHECKING:
    import pandas as pd


class TestOptions(ScanOptions, total=False):
    p_value: str | None
    alpha: float | None
    replicates: int | None
    seed: int | None
    confidence: float | None
    jobs: int | None
    progress: bool


def _read_tester(options: Mapping[str, Any], progress: Progress) -> Tester:
    return Tester(
        read_statistic(options),
        read_option(options, "p_value", one_of(P_VALUES), "simulated"),
        read_option(options, "alpha", read_alpha, 0.05),
        read_option(options, "replicates", whole(1, MAX_REPLICATES)),
        read_option(options, "confidence", within(0.5, 0.999, fix="such as 0.95"), 0.95),
        Resampler(read_option(options, "seed", read_seed, 0), options.get("jobs"), progress),
    )


def _read_or_choose(
    x: Any, family: str | None, options: Mapping[str, Any], searches: list[str]
) -> tuple[Series, dict[str, str] | None, str | None]:
    if family is None:
        return choose(x, options, TestOptions, searches)
    return read_series(x, family, options, TestOptions), None, None


def scan(x: Any, *, family: str, **options: Unpack[ScanOptions]) -> Scan:
    """A statistic at every candidate split of `x`, and its maximum.

    `x` is a list, an array or a pandas object, with a row for each section. The options are:

    - what is known: `trials` or `failures` (binomial), `exposure` (poisson), `shape` (gamma),
      `mean` (normal_variance), and `sd` or `cov` with `known_variance=True` (the mean families);
    - `statistic` ("lrt", another name, or a plug-in), with its `lambda_` or `phi`, `trim` (0.05),
      `trim_rounding` ("inward") and `boundary` ("reject"); `plugins` to find names in;
    - `labels` for the rows (a pandas index by default), `drop_missing`, and `missing` (a code
      such as -999, a list of them, or "none").

    >>> scan([1, 0, 2, 1, 7, 9, 6], family="poisson").location
    4
    """
    series = read_series(x, family, options, ScanOptions)
    scanned = scan_part(series, read_statistic(options), 0, len(series))
    result = replace(scanned.scan, warnings=[*series.notices, *scanned.warnings])
    for warning in result.warnings:
        warn(warning)
    return result


def change_test(x: Any, *, family: str | None = None, **options: Unpack[TestOptions]) -> ChangeTest:
    """Test `x` for one change. Besides the options of `scan`:

    - `p_value`: "simulated" (the default; its level holds at any length), "permutation", "robust",
      "exact", "asymptotic" or "estrella"; and `alpha` (0.05);
    - `replicates` (9,999), `seed` (0), `jobs` and `progress` for the simulation;
    - `confidence` (0.95) of the interval for the location.

    With no `family`, it and the p-value are chosen from the data; `chosen` repeats the choice.

    >>> test = change_test([1, 0, 2, 1, 7, 9, 6], family="poisson", p_value="exact")
    >>> test.reject, test.before, test.after["rate"] > 7
    (True, {'rate': 1.0}, True)
    """
    series, chosen, because = _read_or_choose(x, family, options, searches=[])
    with show_progress(bool(options.get("progress"))) as progress:
        tester = _read_tester({**options, **(chosen or {})}, progress)
        test = tester.with_interval(series, tester.test(series, 0, len(series)))
    test.diagnostics.extend(diagnose_fit(series, tester, location=test.location))
    test.warnings.extend(map(str, test.diagnostics))
    test.warnings[:0] = series.notices
    for warning in test.warnings:
        warn(warning)
    return replace(test, chosen=chosen, chosen_because=because)


def segment(
    x: Any,
    *,
    family: str | None = None,
    search: str | None = None,
    min_size: int = 1,
    max_changes: int | None = None,
    **options: Unpack[TestOptions],
) -> Segmentation:
    """Find several changes, with the options of `change_test`.

    `search` is "binary" (the default with a `family`), which splits while a test rejects, or
    "optimal": the likeliest of all segmentations, with a penalty such that data with no change
    give any with probability `alpha`. With no `family`, the search too is chosen from the data.

    No segment is shorter than `min_size`. With `max_changes`, the clearest changes are kept.

    >>> segment([0] * 13 + [9] * 14 + [2] * 10, family="poisson").locations
    [13, 27]
    >>> segment([0.1, 0.3, 0.2, 0.0] * 5 + [2.1, 2.3, 1.9, 2.2] * 5).locations
    [20]
    """
    limits = {"min_size": min_size, "max_changes": max_changes, "search": search}
    search = read_option(limits, "search", one_of(SEARCHES))
    min_size = read_option(limits, "min_size", whole(1, 10**9), 1)
    max_changes = read_option(limits, "max_changes", whole(0, 10**9))
    searches = [search] if search else ["binary"] if family else ["optimal", "binary"]
    series, chosen, because = _read_or_choose(x, family, options, searches)
    settled = {**options, "search": searches[0], **(chosen or {})}
    with show_progress(bool(options.get("progress"))) as progress:
        tester = replace(_read_tester(settled, progress), min_size=min_size)
        result = segment_series(series, tester, str(settled["search"]), max_changes)
    result.warnings[:0] = series.notices
    for warning in result.warnings:
        warn(warning)
    return replace(result, chosen=chosen, chosen_because=because)


def lindisfarne() -> "pd.DataFrame":
    """Verbs ending in -s (`s_endings`) among `total`, in 64 sections of the Lindisfarne Gospels.

    The counts are from Ross (1950), as printed by Batsidis, Martín, Pardo and Zografos.
    """
    import pandas as pd

    return pd.read_csv(DATA / "lindisfarne.csv", index_col="section")
