"""One or two wild values in a row are noise, and no segment of their own."""

import numpy as np

SPIKE_SDS = 3.5
# The median distance between two normal values, in standard deviations.
_MEDIAN_STEP = 0.954
# So few steps, among five times as many ties, are spikes or changes with no noise to measure.
_FEW_STEPS = 4


def sd_from_steps(steps: np.ndarray) -> np.ndarray:
    """Of the noise, from the differences between neighbours along the last axis."""
    sizes, count = np.sort(np.abs(steps)), steps.shape[-1]
    # Ties say nothing of the scale.
    moves = np.count_nonzero(sizes, axis=-1, keepdims=True)
    median = np.take_along_axis(sizes, count - 1 - moves // 2, -1)
    return median / _MEDIAN_STEP * (moves > min(_FEW_STEPS, count // 6))


def clip_spikes(values: np.ndarray, least_sd: float = 0.0) -> np.ndarray:
    """Each of values[row, section] is pulled to within a few sd of the median of five around it."""
    if values.shape[1] < 6:
        return values
    centre = _medians_of_five(values)
    reach = SPIKE_SDS * np.maximum(sd_from_steps(np.diff(values)), least_sd)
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
