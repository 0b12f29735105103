"""Density from occupancy, which shows crawling traffic that a detector's speed misses."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, known_quantile, ratio
from stauwerk.methods.congestion.space_mean import SLOW_KMH
from stauwerk.methods.timeseries.series import HOUR_S, Series, flow_weighted

# All of these are assumed.
_FLOWING_KMH = 60
"""Above this speed a detector measures well enough for its occupancy to be calibrated."""
_LEAST_VEHICLES = 200
"""A calibration or a check needs this many vehicles."""
_TRUCK_IN_CARS = 2.5
"""A truck covers a detector for as long as this many cars at the same speed."""
_LENGTHS_M = (3, 25)
"""The plausible length of a vehicle together with the detector's own zone."""
_MOST_SCATTER = 0.4
"""In flowing traffic, a sound occupancy differs from what flow and speed give by at most this share on average."""
_QUEUE_RATIOS = (0.7, 6)
"""In slow traffic, a sound occupancy gives between these multiples of the density that flow and speed give."""
QUEUE_PCT = 20
"""From this occupancy on, traffic is queueing."""
_CRAWL_KMH = 30
_FLOOR_QUANTILE, _HIGHEST_FLOOR_KMH = 0.1, 20
"""A detector's floor is this quantile of the speeds that it reports in a crawl, and at most this speed."""
_ABOVE_FLOOR_KMH = 10
"""A detector resolves speeds from this far above its floor."""
_LEAST_GAP_S = 0.5
"""A detector is free for at least this long between two vehicles, unless it hangs."""
_WEIGHT_IN_QUEUES = 0.4
"""The weight of the occupancy where the speed is resolved. It errs too, with the vehicles' lengths."""


@dataclass(frozen=True)
class Occupancy:
    """Each detector's occupancy on one day, and the density that it gives."""

    length_m: Floats
    """Each detector's effective vehicle length, which turns occupancy into density. It is NaN where none is usable."""
    unsound: Bools
    """Whether each detector reports an occupancy that contradicts its flows and speeds."""
    pct: Floats
    """The occupancy per (detector, interval). It is NaN for an unsound detector."""
    density_veh_km: Floats
    """The density per (detector, interval). It is NaN for a detector without a vehicle length."""
    lanes: Ints
    """The number of lanes that each detector covers."""


def calibrate_occupancy(traffic: Series, occupancy_pct: Floats, lanes: Ints) -> Occupancy:
    """Learn each detector's effective vehicle length L from its flowing traffic, and check the result.

        occupancy = L · k,    with k = q / v while traffic flows

    A detector with too little flowing traffic takes the median length of the others.

    Args:
        traffic: Flow and space-mean speed per (detector, interval).
        occupancy_pct: The occupancy, of the same shape.
        lanes: The number of lanes that each detector stands for.
    """
    flow, speed, trucks, _ = traffic.arrays
    usual_trucks = np.nan_to_num(flow_weighted(trucks.T, flow.T))[:, None]
    in_cars = 1 + (_TRUCK_IN_CARS - 1) * np.where(np.isnan(trucks), usual_trucks, trucks)
    covered_per_m = flow / speed / lanes[:, None] * in_cars / 10  # In per cent, for each metre of a car's length.
    known = np.isfinite(covered_per_m + occupancy_pct)

    def total(values: Floats, among: Bools) -> Floats:
        """Sum the values over each detector's vehicles. The sum is NaN if they are too few."""
        vehicles = np.where(among, flow, 0) * traffic.step_s / HOUR_S
        return np.where(vehicles.sum(axis=1) >= _LEAST_VEHICLES, np.nansum(vehicles * values, axis=1), np.nan)

    flowing, slow = known & (speed >= _FLOWING_KMH), known & (speed < _FLOWING_KMH)
    covered = total(occupancy_pct, flowing)
    length_m = ratio(covered, total(covered_per_m, flowing))
    scatter = ratio(total(np.abs(occupancy_pct - length_m[:, None] * covered_per_m), flowing), covered)
    unsound = (length_m < _LENGTHS_M[0]) | (length_m > _LENGTHS_M[1]) | (scatter > _MOST_SCATTER)
    if (learnt := np.isfinite(length_m) & ~unsound).any():
        length_m[np.isnan(length_m) & known.any(axis=1)] = np.median(length_m[learnt])
    in_queues = ratio(total(occupancy_pct, slow), length_m * total(covered_per_m, slow))
    unsound |= (in_queues < _QUEUE_RATIOS[0]) | (in_queues > _QUEUE_RATIOS[1])

    length_m[unsound] = np.nan
    density = 10 * occupancy_pct * lanes[:, None] / (length_m[:, None] * in_cars)
    return Occupancy(length_m, unsound, np.where(unsound[:, None], np.nan, occupancy_pct), density, lanes)


def speed_with_occupancy(traffic: Series, reported_kmh: Floats, fastest_kmh: Floats, occupancy: Occupancy) -> Floats:
    """Estimate the space-mean speed per (detector, interval) from both the measured speed and the occupancy.

    It is the weighted geometric mean of the detector's speed and of flow over the occupancy's density. The occupancy
    has no weight in flowing traffic. It has all the weight where the speed is missing in a queue, or lies near the
    lowest that the detector reports in queues: many report about 20 km/h however slowly traffic crawls.

    Args:
        traffic: Flow and space-mean speed per (detector, interval).
        reported_kmh: The speeds as the detectors gave them.
        fastest_kmh: The speed on the fastest lane of each detector's station. Where that flows, there is no queue.
        occupancy: The calibrated occupancy.
    """
    flow, speed = traffic.flow_vph, traffic.speed_kmh.copy()
    with_speed = (reported_kmh < SLOW_KMH) & np.isfinite(occupancy.density_veh_km + flow)
    # Flow over a mean speed is the least density there can be, so an occupancy far below that has dropped out.
    least = _QUEUE_RATIOS[0] * flow[with_speed] / reported_kmh[with_speed]
    from_occupancy = flow[with_speed] / np.maximum(occupancy.density_veh_km[with_speed], least)
    crawl_kmh = np.where(with_speed & (reported_kmh < _CRAWL_KMH) & (occupancy.pct >= QUEUE_PCT), reported_kmh, np.nan)
    floor_kmh = np.fmin([known_quantile(each, _FLOOR_QUANTILE) for each in crawl_kmh], _HIGHEST_FLOOR_KMH)
    weight = np.interp((reported_kmh - floor_kmh[:, None])[with_speed], (0, _ABOVE_FLOOR_KMH), (1, _WEIGHT_IN_QUEUES))
    weight *= np.interp(reported_kmh[with_speed], (_FLOWING_KMH, SLOW_KMH), (1, 0))
    speed[with_speed] *= (from_occupancy / speed[with_speed]) ** weight
    hangs = (1 - occupancy.pct / 100) * HOUR_S * occupancy.lanes[:, None] < _LEAST_GAP_S * flow
    without_speed = np.isnan(speed) & (flow > 0) & (occupancy.pct >= QUEUE_PCT) & ~hangs & ~(fastest_kmh >= SLOW_KMH)
    speed[without_speed] = flow[without_speed] / occupancy.density_veh_km[without_speed]
    return speed
