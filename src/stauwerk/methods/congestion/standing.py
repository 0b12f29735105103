"""Traffic that stands still. It passes no detector, so it has no flow and no speed, and yet it loses time."""

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.congestion.occupancy import Occupancy
from stauwerk.methods.detectors import Detectors
from stauwerk.methods.health.standstills import QUEUE_KMH, Stops, covered_standstills
from stauwerk.methods.series import Series

_STOP_AND_GO_KMH = 40
"""A wave that holds a lane still has lower speeds than this on both sides. Assumed."""


def standing_density(
    detectors: Detectors, stations: Series, occupancy: Occupancy, jam_density_veh_km: Floats
) -> Floats:
    """The density of standing vehicles per (detector, interval), in veh/km. It is zero where none stand.

    A count of zero may also be an empty road, a closed lane or a detector that has dropped out. So vehicles stand
    only where the detector is covered or, without an occupancy, traffic is slow around the stop. A single lane stands
    only briefly. A whole station stands for longer only if its neighbours show that too.

    Args:
        detectors: A day's readings, without the faulty ones.
        stations: The same per station.
        occupancy: The calibrated occupancy.
        jam_density_veh_km: Per detector: the density of a standing queue, for where no occupancy gives it.
    """
    lane, whole, own = Stops(detectors.series), Stops(stations), detectors.station
    if not (lane.stopped.any() or whole.stopped.any()):
        return np.zeros(lane.stopped.shape)
    in_wave = lane.stopped & lane.brief
    seen = covered_standstills(detectors, whole, occupancy.pct)[own] | (in_wave & (np.fmin(*lane.edge_kmh) < QUEUE_KMH))

    # A detector that has an occupancy books a brief stop to the interval in which the vehicle drives off.
    inferred = in_wave & (np.maximum(*lane.edge_kmh) < _STOP_AND_GO_KMH) & np.isnan(occupancy.length_m)[:, None]
    blocked = (whole.stopped & whole.brief) | whole.starved_next_door(apart_in_time=True)
    inferred |= (blocked & (np.fmin(*whole.edge_kmh) < QUEUE_KMH))[own]

    standing = np.where(np.isnan(occupancy.pct), inferred, seen)
    jammed = jam_density_veh_km[:, None] * np.nan_to_num(occupancy.pct / 100, nan=1)
    density = np.where(np.isnan(occupancy.density_veh_km), jammed, occupancy.density_veh_km)
    return np.where(standing & (detectors.series.flow_vph == 0), density, 0)
