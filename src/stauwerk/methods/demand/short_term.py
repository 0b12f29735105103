"""Demand in 5-minute intervals: its trend within the hour, and its noise (V 377, sections 2.4.3 and 4.2.2)."""

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, Ints, known_mean, ratio
from stauwerk.methods.timeseries.history import PER_HOUR

DEMAND_NOISE = 4.0
"""A 5-minute demand of q veh/h has a standard deviation of this times √q (equation 2-52)."""


def five_minute_trend(hourly_vph: ArrayLike) -> Floats:
    """Turn hourly demand in veh/h into twelve 5-minute values an hour, which keep the hour's mean.

    The values lie on two straight lines, which join these points at the start, the middle and the end of hour i:

        (q(i−1) + q(i)) / 2,    3/2 · q(i) − (q(i−1) + q(i+1)) / 4,    (q(i) + q(i+1)) / 2

    An unknown or missing neighbour counts as equal to the hour. Negative values at night are cut off, and the others
    are lowered to keep the mean.

    Reference: Brilon and Zurlinden (2003), as in BASt V 377, equation 2-51.
    """
    now = np.asarray(hourly_vph, float)
    padded = np.pad(now, 1, constant_values=np.nan)
    before, after = (np.where(np.isnan(each), now, each) for each in (padded[:-2], padded[2:]))
    middle = 1.5 * now - (before + after) / 4
    start, end = (before + now) / 2 - middle, (now + after) / 2 - middle
    offset = (2 * np.arange(PER_HOUR) + 1 - PER_HOUR) / PER_HOUR
    trend = np.maximum(middle[:, None] + np.where(offset < 0, -offset * start[:, None], offset * end[:, None]), 0)
    kept: Floats = trend * np.nan_to_num(ratio(now, trend.mean(axis=1)))[:, None]
    return kept.ravel()


def random_demand(trend_vph: Floats, rng: np.random.Generator) -> Floats:
    """Draw a 5-minute demand in veh/h around the trend q. It is never below zero.

        demand = f · q, where f is normal with the mean 1 and the standard deviation 4 / √q

    Reference: BASt V 377, equation 2-52.
    """
    noise = rng.standard_normal(len(trend_vph), np.float32)
    return np.maximum(trend_vph + DEMAND_NOISE * np.sqrt(trend_vph) * noise, 0)


def five_minute_factor(hourly_vph: Floats, day_starts: Ints) -> float:
    """Estimate the ratio of the 5-minute to the hourly capacity. It is NaN without any traffic.

        f = highest 5-minute value of the trend / highest hourly demand, as a mean over the days

    `day_starts` has the index of each day's first hour.

    Reference: BASt V 377, equation 4-1.
    """
    tops = np.fmax.reduceat(five_minute_trend(hourly_vph), day_starts * PER_HOUR)
    return float(known_mean(ratio(tops, np.fmax.reduceat(hourly_vph, day_starts))))
