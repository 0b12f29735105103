"""Slow readings that cannot be a queue: noise, single slow vehicles, and a detector's own bias."""

import numpy as np
from scipy import ndimage

from stauwerk.methods.arrays import Bools, Floats, moving_mean, nearest_places
from stauwerk.methods.congestion.space_mean import SLOW_KMH
from stauwerk.methods.detectors.health.findings import Neighbours
from stauwerk.methods.timeseries.series import HOUR_S, Series

# All of these are assumed.
_STRAY_S, _STRAY_SHARE = 60, 0.5
"""Flowing traffic does not fall to this share of its speed and recover within this time."""
_ONE_LANE_VPH = 1200
"""Even a road that is closed down to one lane carries this flow without a queue."""
_AROUND_S = 900
"""In this time, a queue shows at a neighbouring station or in the flow."""
_BIAS_RATIOS = (0.6, 0.85)
"""A station that reads between these shares of its neighbours' speed in light traffic is biased."""


def without_stray_speeds(traffic: Series) -> Floats:
    """Return the speed per (detector, interval), with single very slow readings in flowing traffic replaced.

    Such a reading takes the lower of the speeds before and after it.
    """
    speed = traffic.speed_kmh.copy()
    if traffic.step_s <= _STRAY_S:
        around_kmh = np.minimum(speed[:, :-2], speed[:, 2:])
        np.copyto(
            speed[:, 1:-1], around_kmh, where=(around_kmh >= SLOW_KMH) & (speed[:, 1:-1] < _STRAY_SHARE * around_kmh)
        )
    return speed


def without_false_queues(stations: Series, covered: Bools) -> Floats:
    """Return the speed per (station, interval), with a higher one in place of slow readings that nothing confirms.

    This concerns a station that is slow on its own, while traffic flows freely at those on either side. It takes
    their speed if traffic is light from the start of its slow spell to the end, since a queue needs more traffic than
    can pass. In heavier traffic, it only loses the bias that it shows in light traffic.

    Args:
        stations: The traffic as it is reported.
        covered: Where a sound occupancy confirms a queue.
    """
    speed, span = stations.speed_kmh, max(_AROUND_S // stations.step_s, 1)
    if not (slow := speed < SLOW_KMH).any():
        return speed
    beside = Neighbours.of(stations)
    slowest_kmh = ndimage.minimum_filter1d(np.nan_to_num(beside.lower[:, 1], nan=np.inf), 2 * span + 1, axis=1)
    flow_vph = moving_mean(np.fmax(stations.flow_vph, beside.higher[:, 0]), span // 2, span // 2)
    light = ndimage.maximum_filter1d(np.nan_to_num(flow_vph, nan=np.inf), 2 * span + 1, axis=1) < _ONE_LANE_VPH
    free_beside = (slowest_kmh >= SLOW_KMH) & np.isfinite(slowest_kmh)

    unbiased_kmh = speed / _bias(np.where(light & free_beside, speed / beside.lower[:, 1], np.nan), stations.step_s)
    queued = unbiased_kmh < SLOW_KMH
    alone = slow & free_beside & ~covered
    plausible_kmh = np.where(_spells_with(queued, ~light), unbiased_kmh, np.where(queued, slowest_kmh, unbiased_kmh))
    return np.where(alone, plausible_kmh, speed)


def _bias(speed_ratio: Floats, step_s: int) -> Floats:
    """Return each station's median speed ratio if an hour of readings shows it to be a bias, and otherwise 1."""
    enough = np.isfinite(speed_ratio).sum(axis=1) * step_s >= HOUR_S
    median = np.ones(len(speed_ratio))
    median[enough] = np.nanmedian(speed_ratio[enough], axis=1)
    return np.where((median >= _BIAS_RATIOS[0]) & (median <= _BIAS_RATIOS[1]), median, 1)[:, None]


def _spells_with(flags: Bools, sign: Bools) -> Bools:
    """Mark the unbroken runs of true flags that have the sign somewhere within them."""
    (last_sign, next_sign), (start, end) = nearest_places(flags & sign), nearest_places(~flags)
    return flags & ((last_sign > start) | (next_sign < end))
