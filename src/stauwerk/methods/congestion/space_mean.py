"""The correction from a detector's arithmetic mean speed to the space-mean speed, for which k = q / v holds."""

import math
from typing import Literal

import numpy as np

from stauwerk.methods.arrays import Floats, moving_mean

SpeedKind = Literal["arithmetic", "harmonic", "occupancy"]
"""How an export's speeds were made: as one of the two means over the vehicles, or from flow and occupancy."""

SLOW_KMH = 80
"""Traffic may be congested below this speed. It is the highest threshold speed of V 377, table 4-2."""

_HEADWAY_S = 2
"""Speeds cannot differ within less time than lies between two vehicles. Assumed."""
_LARGEST_CHANGE = math.log(2) ** 2
"""A change by more than a factor of two is the end of a queue passing, and counts as a factor of two. Assumed."""
_READINGS_AROUND = 3
_FADES_KMH = (70, 100)
"""Between these speeds the correction fades out, since flowing traffic has no stop-and-go waves. Assumed."""


def space_mean_ratio(speed_kmh: Floats, interval_s: int, step_s: int) -> Floats:
    """Estimate the space-mean speed over the arithmetic mean speed, per (detector, step). It is 1 in steady traffic.

    Fast vehicles pass a detector more often than slow ones, so their arithmetic mean is too high. For log-normal
    speeds, the ratio is exp(−s²), where s² is the variance of ln v within the interval. A detector does not report
    that variance, but shows how much one interval differs from the next. Stop-and-go waves look alike on all scales
    of time, so each halving of the interval, down to a single headway, hides as much again:

        s² = D / 4 · log₂(interval / headway),    D = mean of (ln v[t+1] − ln v[t])² in slow traffic around t

    Args:
        speed_kmh: Arithmetic mean speeds per (detector, step), NaN where unknown.
        interval_s: The length of the detectors' own interval.
        step_s: The length of a step of the array. A longer interval repeats its value.
    """
    lag = max(round(interval_s / step_s), 1)
    slow_kmh = np.where(speed_kmh < SLOW_KMH, speed_kmh, np.nan)
    change = np.full(speed_kmh.shape, np.nan)
    change[:, lag:] = np.minimum(np.log(slow_kmh[:, lag:] / slow_kmh[:, :-lag]) ** 2, _LARGEST_CHANGE)
    # A change stands at the later of its two readings.
    unsteadiness = np.nan_to_num(moving_mean(change, (_READINGS_AROUND - 1) * lag, _READINGS_AROUND * lag))
    in_waves = np.nan_to_num(np.interp(speed_kmh, _FADES_KMH, (1, 0)))
    ratio: Floats = np.exp(-unsteadiness.clip(0) / 4 * math.log2(interval_s / _HEADWAY_S) * in_waves)
    return ratio
