"""An axis of sections, marked with the data's own labels at round values."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from mcsim.analysis.results import show_label
from mcsim.reports.plotting import literal

_MOST_READ = 5000

Ticks = tuple[np.ndarray, list[str]]


def label_sections(axes: Axes, length: int, labels: Sequence[Any] | None) -> None:
    """Sections stay evenly spaced, as the tests see them, whatever the gaps between labels."""
    places = np.unique(np.linspace(1, length, _MOST_READ).round().astype(int))
    named = places.tolist() if labels is None else [labels[each - 1] for each in places]
    found = _round_numbers(places, named) or _round_dates(places, named)
    at, texts = found or _some_labels(places, named)
    axes.set_xticks(at, [literal(each[:24]) for each in texts])
    axes.set_xlim(0.5 - 0.015 * length, length + 0.5 + 0.015 * length)


def _among(ticks: Any, values: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those within the values, and their places."""
    ticks = np.array([each for each in ticks if values[0] <= each <= values[-1]])
    return ticks, np.interp(ticks, values, places)


def _are_apart(at: np.ndarray, places: np.ndarray) -> bool:
    return len(at) > 1 and np.diff(at).min() > places[-1] / 16


def _round_numbers(places: np.ndarray, labels: list[Any]) -> Ticks | None:
    if not all(isinstance(each, numbers.Real) for each in labels):
        return None
    values = np.array(labels, float)
    if not (np.diff(values) > 0).all():
        return None
    locator = ticker.MaxNLocator(9, steps=[1, 2, 5, 10], integer=bool((values % 1 == 0).all()))
    ticks, at = _among(locator.tick_values(values[0], values[-1]), values, places)
    return (at, [f"{each:.12g}" for each in ticks]) if _are_apart(at, places) else None


def _round_dates(places: np.ndarray, labels: list[Any]) -> Ticks | None:
    """Only of dates that can be read in one way."""
    texts = pd.Series([show_label(each) for each in labels])
    if not texts.str.match(r"\d{4}-\d\d").all():
        return None
    try:
        times = pd.to_datetime(texts, format="ISO8601").dt.tz_localize(None)
    except ValueError:
        return None
    if not (np.diff(values := dates.date2num(times)) > 0).all():
        return None
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ticks, at = _among(locator.tick_values(*dates.num2date(values[[0, -1]])), values, places)
    if not _are_apart(at, places):
        return None
    shown = [f"{each:%Y-%m-%d %H:%M:%S}" for each in dates.num2date(ticks)]
    for suffix in (":00", " 00:00", "-01", "-01"):
        if not all(each.endswith(suffix) for each in shown):
            break
        shown = [each.removesuffix(suffix) for each in shown]
    return at, shown


def _some_labels(places: np.ndarray, labels: list[Any]) -> Ticks:
    count = 5 if len(show_label(labels[-1])) > 8 else 8
    chosen = range(0, len(places), -(-len(places) // count))
    return places[chosen], [show_label(labels[each]) for each in chosen]
