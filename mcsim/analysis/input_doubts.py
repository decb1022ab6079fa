"""What in a Python user's data suggests that they are not the series that was meant.

A file with such signs is sorted or refused. Here the caller holds the data, so they are warned.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcsim.readers.codes import suspected_code
from mcsim.readers.dates import is_date, read_dates
from mcsim.readers.events import only_rises
from mcsim.readers.timeline import direction

_KEEP = "keep_order=True takes the rows as they stand"


def code_doubts(data: np.ndarray) -> Iterator[str]:
    for column in data.T:
        if suspect := suspected_code(column):
            yield (
                f"row {suspect.row + 1}: {suspect.problem}; if it is, give missing={suspect.code} "
                'and drop_missing=True, and if it is real, missing="none"'
            )
            return


def order_doubts(data: np.ndarray, labels: Any, *, waiting_times: bool) -> Iterator[str]:
    if waiting_times and only_rises(data[:, 0]):
        yield (
            "the values are sorted, as times of events are; test the gaps between them, "
            f"numpy.diff(x); {_KEEP}"
        )
    ways = [direction(times) for times in label_times(labels)]
    if ways and 1 not in ways:
        how = (
            "run newest first, so a rise will be reported as a fall"
            if -1 in ways
            else "are dates out of order, as if shuffled or several series"
        )
        yield f"the labels {how}; sort the data first, as with x.sort_index(); {_KEEP}"


def label_times(labels: Any) -> list[np.ndarray]:
    """Each way to read the labels as dates or years."""
    if hasattr(labels, "levels"):  # of a MultiIndex, where months may follow years
        if label_times(labels.get_level_values(0)):
            labels = labels.get_level_values(0)
        else:
            labels = labels.get_level_values(-1)
    if labels is None or (isinstance(labels, range) and labels.step > 0):
        return []
    ticks = getattr(labels, "asi8", labels)
    if ticks is not labels and ticks is not None and labels.dtype.kind != "m":
        return [np.where(labels.isna(), np.nan, ticks)]
    if not is_date(labels[0]) or not is_date(labels[len(labels) - 1]):
        return []
    readings = read_dates(list(labels)).values()
    return [each.days for each in readings if each.has_year and np.isfinite(each.days).all()]
