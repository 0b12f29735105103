"""Which way the jam waves run. They run against the traffic, at about 15 km/h (V 377, table 3-1)."""

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.timeseries.series import HOUR_S

_JAM_KMH = 60
_WAVE_KMH = 15
_FARTHEST_KM = 3
_MIN_INTERVALS = 24
CLEAR = 3
"""A score this far from zero is not chance. Assumed."""


def upstream_score(speed_kmh: Floats, station_km: Floats, step_s: int) -> float:
    """How much more a change of speed in a jam repeats upstream than downstream, in standard errors.

    Args:
        speed_kmh: Per (station, interval), in driving order.
        station_km: The stations' distances from the start.
        step_s: The interval.
    """
    before, after = speed_kmh[:, :-1], speed_kmh[:, 1:]
    slow, change = np.fmin(before, after) < _JAM_KMH, np.zeros(after.shape)
    change[slow] = np.nan_to_num(np.log(after[slow]) - np.log(before[slow]))
    lead, step_km = np.zeros(after.shape[-1]), _WAVE_KMH * step_s / HOUR_S
    for up, down in zip(*np.triu_indices(len(station_km), 1), strict=True):
        if 0 < (apart_km := station_km[down] - station_km[up]) <= max(_FARTHEST_KM, 1.5 * step_km):
            lag = max(round(apart_km / step_km), 1)
            with_wave, against = (change[first, :-lag] * change[then, lag:] for first, then in ((down, up), (up, down)))
            lead[: len(with_wave)] += with_wave - against
    # Pairs of stations share their waves, so only the times count as separate evidence.
    return float(lead.sum() / np.sqrt((lead**2).sum())) if np.count_nonzero(lead) >= _MIN_INTERVALS else 0.0
