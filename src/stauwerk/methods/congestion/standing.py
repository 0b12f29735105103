"""Traffic that stands still. It passes no detector, so it has no flow and no speed, and yet it loses time."""

from itertools import pairwise

import numpy as np

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.congestion.occupancy import Occupancy
from stauwerk.methods.detectors.health.standstills import QUEUE_KMH, Stops, standstills
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.timeseries.series import HOUR_S, Series

_BUSY_LANE_VPH = 500
"""A lane that carries less than this before and after may count nothing by chance. Assumed."""
_WAVE_S = 180
"""A stop-and-go wave holds a lane still for at most this long. Assumed."""
_STOP_AND_GO_KMH = 40
"""A wave that holds a lane still has lower speeds than this on both sides. Assumed."""


def standing_density(
    detectors: Detectors, stations: Series, station_km: Floats, occupancy: Occupancy, jam_density_veh_km_lane: float
) -> Floats:
    """Estimate the density of standing vehicles per (detector, interval), in veh/km. It is zero where none stand.

    A count of zero may also be an empty road, a closed lane or a detector that has dropped out. So vehicles stand
    only where the detector is covered or, without an occupancy, traffic is slow around the stop. A single lane stands
    only briefly. A whole station stands for longer only if the road around it shows that too.

    Args:
        detectors: A day's readings, without the faulty ones.
        stations: Those readings merged per station.
        station_km: Each station's distance from the start of the corridor.
        occupancy: The calibrated occupancy.
        jam_density_veh_km_lane: The density of a standing queue, for where nothing measures it.
    """
    lanes, own = Stops(detectors.series, 0, _BUSY_LANE_VPH), detectors.station
    blocked = standstills(detectors, stations, occupancy.pct)
    standing = blocked[own] & np.isfinite(detectors.series.flow_vph)
    if lanes.stopped.any():
        # If nothing is counted anywhere, it is the feed that has paused.
        in_wave = lanes.stopped & (lanes.duration_s <= _WAVE_S) & (detectors.series.flow_vph > 0).any(axis=0)
        seen = np.isfinite(occupancy.pct) & (np.fmin(*lanes.edge_kmh) < QUEUE_KMH)
        # A detector that has an occupancy books a brief stop to the interval in which the vehicle drives off.
        lacks_occupancy = np.isnan(occupancy.pct) & np.isnan(occupancy.length_m)[:, None]
        standing |= in_wave & (seen | (lacks_occupancy & (np.maximum(*lanes.edge_kmh) < _STOP_AND_GO_KMH)))
    if not standing.any():
        return np.zeros(standing.shape)

    jammed = jam_density_veh_km_lane * occupancy.lanes[:, None] * np.nan_to_num(occupancy.pct / 100, nan=1)
    share_of_road = occupancy.lanes / np.maximum(detectors.lanes_expected[own], occupancy.lanes)
    counted = np.where(blocked[own], _counted_density(stations, station_km, blocked) * share_of_road[:, None], np.nan)
    density = np.where(np.isnan(occupancy.density_veh_km), np.fmin(jammed, counted), occupancy.density_veh_km)
    return np.where(standing, density, 0)


def _counted_density(stations: Series, station_km: Floats, blocked: Bools) -> float:
    """Return the median density of the day's standing queues over all lanes, or NaN if the counts do not show it.

    While a standstill grows from one station to the next upstream, all that passes the second stays between them.
    A queue of many trucks, or in one lane of several, is far less dense than a jam of cars.
    """
    found, flow_vph = [], np.nan_to_num(stations.flow_vph)
    moving = np.nan_to_num(stations.flow_vph / stations.speed_kmh)
    begins = blocked & ~np.pad(blocked, ((0, 0), (1, 0)), constant_values=True)[:, :-1]
    for upstream, station in pairwise(np.flatnonzero(np.isfinite(stations.speed_kmh).any(axis=1))):
        for first in np.flatnonzero(begins[station] & ~blocked[upstream]):
            full = blocked[upstream, first:] & np.logical_and.accumulate(blocked[station, first:])
            if full.any() and (apart_km := station_km[station] - station_km[upstream]) > 0:
                filling = slice(first - 1, first + int(full.argmax()))
                vehicles = (flow_vph[upstream, filling] - flow_vph[station, filling]).sum() * stations.step_s / HOUR_S
                found.append(max(vehicles, 0) / apart_km + moving[upstream, first - 1])
    return float(np.median(found)) if found else np.nan
