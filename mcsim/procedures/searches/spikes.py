"""One or two wild values in a row are noise, and no segment of their own."""

import numpy as np

_OUTLIER_SDS = 3.5
# The median distance between two normal values, in standard deviations.
_MEDIAN_STEP = 0.954


def without_spikes(values: np.ndarray) -> np.ndarray:
    """Each of values[row, section] is pulled to within a few sd of the median of five around it."""
    count, length = values.shape
    if length < 6:
        return values
    steps = np.sort(np.abs(np.diff(values)))
    # Ties say nothing of the scale.
    middle = (np.count_nonzero(steps == 0, axis=1) + length - 2) // 2
    reach = steps[np.arange(count), middle, None] * (_OUTLIER_SDS / _MEDIAN_STEP)
    centre = _medians_of_five(values)
    # At an end the series may stay level, or go on as it was going.
    level = np.pad(centre, [(0, 0), (2, 2)], "edge")
    sloping = level.copy()
    sloping[:, :2] += (centre[:, :1] - centre[:, 1:2]) * [2, 1]
    sloping[:, -2:] += (centre[:, -1:] - centre[:, -2:-1]) * [1, 2]
    return np.clip(values, np.minimum(level, sloping) - reach, np.maximum(level, sloping) + reach)


def _medians_of_five(values: np.ndarray) -> np.ndarray:
    """The least and the largest of four cannot be the median, which leaves three."""
    lows = np.minimum(values[:, :-1], values[:, 1:])
    highs = np.maximum(values[:, :-1], values[:, 1:])
    a, b = np.maximum(lows[:, :-3], lows[:, 3:]), np.minimum(highs[:, :-3], highs[:, 3:])
    return np.clip(values[:, 2:-2], np.minimum(a, b), np.maximum(a, b))
