"""What a run will cost in time and disk, from a short trial of its own conditions."""

import math
import shutil
import tempfile
import time
from pathlib import Path

import pandas as pd

from mcsim.config.condition import Condition
from mcsim.config.study import Study
from mcsim.errors import InputError
from mcsim.jit.lanes import LANES
from mcsim.store.holdings import Holdings
from mcsim.study.simulators import make_simulator
from mcsim.study.tasks import cells_of
from mcsim.summary.design_columns import design_table
from mcsim.summary.exact_rows import exact_costs

_ROW_BYTES, _FILE_BYTES, _ROW_GROUP_BYTES = 9.7, 1200, 800
# A tally has a row for each bin in use. They fill up, at about this many for a usual statistic.
_BINS = 10**5
_SECONDS_A_ROW, _SECONDS_A_TALLIED_ROW, _SECONDS_A_CELL = 5e-8, 5e-9, 1e-3
# A quantile and a rate take about this long for each operation that `exact_costs` counts.
_EXACT_SECONDS = 3e-10


def disk_needed(holdings: Holdings, condition: Condition, span: range) -> float:
    study = holdings.study
    counts = [len(span) - holdings.count(condition, each, span) for each in study.records]
    rows = sum(n * _BINS / (n + _BINS) if study.keeps_summary else n for n in counts)
    return rows and rows * _ROW_BYTES + _FILE_BYTES + _ROW_GROUP_BYTES * len(study.records)


def likely_span(study: Study, condition: Condition, span: range) -> range:
    """A run to a precision is forecast for rates near α, and for powers near 1/2."""
    if study.target_se is None:
        return span
    rate = 0.5 if condition.has_change else min(max(study.alphas), 0.5)
    return span[: math.ceil(min(rate * (1 - rate) / study.target_se**2, span.stop))]


def require_space(folder: Path | None, needed: float) -> None:
    place = Path(tempfile.gettempdir()) if folder is None else folder.absolute()
    while not place.exists():
        place = place.parent
    if needed > (free := shutil.disk_usage(place).free):
        raise InputError(
            f"the run needs about {needed / 1e9:,.2f} GB and {place} has "
            f"{free / 1e9:,.2f} GB free; "
            "use --keep summary, ask for fewer replicates, or choose another --out"
        )


def forecast(holdings: Holdings, spans: dict[Condition, range]) -> pd.DataFrame:
    """The design of each condition, with the replicates, core-seconds and bytes still to come."""
    study = holdings.study
    table = design_table(study)
    if study.method == "exact":
        costs, tails = exact_costs(study), len(study.statistics) * len(study.alphas)
        times = [costs[each] * tails * _EXACT_SECONDS for each in study.conditions]
        return table.assign(seconds=times, bytes=300.0 * tails)
    speeds: dict[tuple[object, ...], float] = {}
    rows = []
    for condition in study.conditions:
        span = likely_span(study, condition, spans.get(condition, range(0)))
        left = len(span) - min(holdings.count(condition, each, span) for each in study.records)
        size = condition.length.bit_length()
        kind = (condition.family, condition.generator, size, condition.has_change)
        if left and kind not in speeds:
            speeds[kind] = _seconds_a_replicate(study, condition) / cells_of(condition)
        seconds = left * speeds.get(kind, 0) * cells_of(condition)
        per_row = _SECONDS_A_TALLIED_ROW if study.keeps_summary else _SECONDS_A_ROW
        seconds += len(study.records) * (len(span) * per_row + _SECONDS_A_CELL)
        rows.append((left, seconds, disk_needed(holdings, condition, span)))
    return table.join(pd.DataFrame(rows, columns=["replicates", "seconds", "bytes"]))


def _seconds_a_replicate(study: Study, condition: Condition) -> float:
    simulator, key = make_simulator(condition, study.records), condition.key(study.seed)
    simulator.run(key, 0, 2)  # compiles
    count = LANES
    while True:
        start = time.perf_counter()
        simulator.run(key, 0, count)
        if (elapsed := time.perf_counter() - start) > 0.005:
            return elapsed / count
        count *= 4
