"""Which way the jam waves run. They run against the traffic, at about 15 km/h (V 377, table 3-1)."""

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.series import FIVE_MINUTES_S, HOUR_S

_JAM_KMH = 60
_WAVE_KMH = 15
_FARTHEST_KM = 3
_MIN_INTERVALS = 24
CLEAR = 3
"""A score this far from zero is not chance. Assumed."""


def upstream_score(speed_kmh: Floats, station_km: Floats) -> float:
    """How much more a change of speed in a jam repeats upstream than downstream, in standard errors.

    Args:
        speed_kmh: Per (station, 5-minute interval), in driving order.
        station_km: The stations' distances from the start.
    """
    change = np.nan_to_num(np.diff(np.log(speed_kmh)))
    slow = np.fmin(speed_kmh[:, 1:], speed_kmh[:, :-1]) < _JAM_KMH
    lead = np.zeros(change.shape[1])
    for up, down in zip(*np.triu_indices(len(station_km), 1), strict=True):
        if 0 < (apart_km := station_km[down] - station_km[up]) <= _FARTHEST_KM:
            lag = max(round(apart_km / _WAVE_KMH * HOUR_S / FIVE_MINUTES_S), 1)
            with_wave, against = (
                (change[first] * slow[first])[:-lag] * (change[then] * slow[then])[lag:]
                for first, then in ((down, up), (up, down))
            )
            lead[: len(with_wave)] += with_wave - against
    # Pairs of stations share their waves, so only the times count as separate evidence.
    return float(lead.sum() / np.sqrt((lead**2).sum())) if np.count_nonzero(lead) >= _MIN_INTERVALS else 0.0
