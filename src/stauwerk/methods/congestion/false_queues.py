"""Slow readings that cannot be a queue."""

import numpy as np
from scipy import ndimage

from stauwerk.methods.arrays import Floats, moving_mean
from stauwerk.methods.congestion.space_mean import SLOW_KMH
from stauwerk.methods.health.findings import Beside
from stauwerk.methods.series import Series

_ONE_LANE_VPH = 1200
"""Even a road that is closed down to one lane carries this flow without a queue. Assumed."""
_AROUND_S = 900
"""In this time, a queue shows at a neighbouring station or in the flow. Assumed."""


def speed_without_false_queues(stations: Series) -> Floats:
    """The speed per (station, interval), with the neighbours' speed in place of slow readings that nothing confirms.

    A queue needs more traffic than can pass. A station that is slow on its own, in light traffic that flows freely at
    the stations on either side, has measured noise, a single slow vehicle, or its own bias.
    """
    speed, span = stations.speed_kmh, max(_AROUND_S // stations.step_s, 1)
    if not (speed < SLOW_KMH).any():
        return speed
    beside = Beside.of(stations)
    beside_kmh = np.nan_to_num(beside.lower[:, 1], nan=np.inf)
    slowest_kmh = ndimage.minimum_filter1d(beside_kmh, 2 * span + 1, axis=1)
    flow_vph = moving_mean(np.fmax(stations.flow_vph, beside.higher[:, 0]), span // 2, span // 2)
    busiest_vph = ndimage.maximum_filter1d(np.nan_to_num(flow_vph, nan=np.inf), 2 * span + 1, axis=1)
    alone = (speed < SLOW_KMH) & (slowest_kmh >= SLOW_KMH) & np.isfinite(slowest_kmh)
    return np.where(alone & (busiest_vph < _ONE_LANE_VPH), slowest_kmh, speed)
