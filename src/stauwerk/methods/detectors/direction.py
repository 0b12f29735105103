"""Check the driving direction by the jam waves, which run against the traffic at about 15 km/h (V 377, table 3-1)."""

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
    """Measure how much more a change of speed in a jam repeats upstream than downstream, in standard errors.

        d(t) = Σ over pairs [c_down(t) · c_up(t + τ) − c_up(t) · c_down(t + τ)]
        score = Σ d(t) / √(Σ d(t)²)

    Here c is the change of ln(speed) between two intervals, where one of them is below 60 km/h, and τ is the time that
    a wave of 15 km/h takes between the two stations of a pair. A clearly negative score means that the stations are in
    the wrong order. The score is 0 with too few jams. The test is stauwerk's own.

    Args:
        speed_kmh: The speed per (station, interval), in driving order.
        station_km: The stations' distances from the start.
        step_s: The length of an interval.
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
