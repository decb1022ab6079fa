"""Whether gaps in time bend a line that is fitted by section."""

import numpy as np

from mcsim.analysis.input_doubts import label_times
from mcsim.analysis.shapes import fits_of, pooled
from mcsim.procedures.series import Series

_MOST_POINTS = 512
# By which lines in time must lower −2 log likelihood.
_EVIDENCE = 3.0
# The calendar's own unevenness, in sections: months of 28 days, and leap years.
_EVEN_ENOUGH = 0.25


def gap_that_bends(series: Series) -> int | None:
    """The section before the longest gap, if lines in time fit better than lines by section."""
    if (times := _times(series)) is None:
        return None
    sections, steps = np.arange(len(times), dtype=float), np.diff(times)
    times = (times - times[0]) / steps.mean()
    if np.abs(times - sections).max() < _EVEN_ENOUGH:
        return None
    size = -(-len(times) // _MOST_POINTS)
    values = pooled(series.data[:, 0] - series.data[0, 0], size)
    even, clock = np.ones(len(values)), pooled(times, size) / size
    by_section, in_time = (
        min(fit.score for fit in fits_of(values, even, lines=True, times=each))
        for each in (None, clock)
    )
    return int(steps.argmax()) + 1 if in_time + _EVIDENCE < by_section else None


def _times(series: Series) -> np.ndarray | None:
    """Labels that are dates or numbers and move one way, or else the rows that were kept."""
    readings = label_times(series.labels)
    if not readings and series.labels is not None and isinstance(series.label(1), int | float):
        numbers = np.asarray(series.labels)
        readings = [numbers] if numbers.dtype.kind in "iuf" else []
    for times in [*readings, *([] if series.rows is None else [series.rows])]:
        for signed in (times.astype(float), -times.astype(float)):
            if np.isfinite(signed).all() and (np.diff(signed) > 0).all():
                return signed
    return None
