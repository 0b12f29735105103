"""The traffic on the road between the stations. Nothing is carried beyond the first and last reading or station."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import ndimage

from stauwerk.methods.arrays import Bools, Floats, nearest_places, ratio
from stauwerk.methods.congestion.losses import Losses, Reference, losses_by_class
from stauwerk.methods.congestion.stations import at_speed
from stauwerk.methods.corridor import Cells
from stauwerk.methods.timeseries.series import Series


def working_stations(stations: Series, longest_gap: int) -> Bools:
    """Mark, per (station, interval), where a station has a speed, sees an empty road, or has only a short gap.

    A count of zero is an empty road only at a station that measures speeds, and while any station has one nearby in
    time. Otherwise it comes from a counter without speeds, or from a feed that has failed.
    """
    has_speed = np.isfinite(stations.speed_kmh)
    alive = ndimage.maximum_filter1d(has_speed.any(axis=0), 2 * longest_gap + 1)
    before, after = nearest_places(
        has_speed | ((stations.flow_vph == 0) & has_speed.any(axis=1, keepdims=True) & alive)
    )
    working: Bools = (before >= 0) & (after < has_speed.shape[1]) & (after - before - 1 <= longest_gap)
    return working


def density_veh_km(traffic: Series) -> Floats:
    """Return the density k = q / v, which is zero on an empty road."""
    return np.where(traffic.flow_vph == 0, 0, traffic.flow_vph / traffic.speed_kmh)


def with_gaps_bridged(stations: Series, smoothed: Series, working: Bools) -> Series:
    """Return the traffic of the working stations, with short gaps bridged by straight lines of flow and density.

    Args:
        stations: The traffic per (station, interval).
        smoothed: The smoothed field at each station. It gives a flow and a truck share to a station that has none.
        working: Where the stations are working, as `working_stations` finds it.
    """
    uncounted = np.isnan(stations.flow_vph) & np.isfinite(stations.speed_kmh)
    flow = np.where(working, np.where(uncounted, smoothed.flow_vph, stations.flow_vph), np.nan)
    density, speed = density_veh_km(replace(stations, flow_vph=flow)), stations.speed_kmh.copy()
    before, after = nearest_places(np.isfinite(density))
    row, column = gaps = np.nonzero(working & np.isnan(density + speed) & (flow != 0))
    first, last = before[gaps].clip(0), after[gaps].clip(max=flow.shape[1] - 1)
    share = (column - first) / np.maximum(last - first, 1)
    flow[gaps], density[gaps] = (each[row, first] * (1 - share) + each[row, last] * share for each in (flow, density))
    speed[gaps] = ratio(flow[gaps], density[gaps])
    unclassified, around = np.isnan(stations.truck_share), at_speed(smoothed, speed)
    trucks = (np.where(unclassified, *pair) for pair in zip(around.arrays[2:], stations.arrays[2:], strict=True))
    return Series(stations.step_s, np.where(np.isnan(density), np.nan, flow), speed, *trucks)


@dataclass(frozen=True)
class Road:
    """A corridor's cells, each interpolated linearly between the working stations on either side of it."""

    cells: Cells
    station_km: Floats
    working: Bools
    """Whether each station has a value in each interval."""
    reach_km: float
    """A cell is unknown if both of its stations are farther away than this."""

    def during(self, intervals: slice) -> Self:
        """Return the road in this range of intervals."""
        return replace(self, working=self.working[:, intervals])

    def along(self, values: Floats) -> Floats:
        """Interpolate values per (station, interval) to (cell, interval). They are zero where the road is unknown."""
        values, between = np.nan_to_num(values), np.empty((len(self.cells.centre_km), values.shape[1]))
        for intervals, weights in self._periods:
            between[:, intervals] = weights @ values[:, intervals]
        return between

    @cached_property
    def known(self) -> Bools:
        """Whether a cell lies between two working stations and within reach of one, per (cell, interval)."""
        known = np.empty((len(self.cells.centre_km), self.working.shape[1]), bool)
        for intervals, weights in self._periods:
            known[:, intervals] = weights.any(axis=1, keepdims=True)
        return known

    @cached_property
    def station_length_km(self) -> Floats:
        """The length of road that a station stands for by the trapezoid rule, per (station, interval)."""
        length_km = np.empty(self.working.shape)
        for intervals, weights in self._periods:
            length_km[:, intervals] = (self.cells.length_km @ weights)[:, None]
        return length_km

    @cached_property
    def _periods(self) -> list[tuple[slice, Floats]]:
        """The periods in which the same stations work, each with the weights per (cell, station)."""
        changes = np.flatnonzero((self.working[:, 1:] != self.working[:, :-1]).any(axis=0)) + 1
        edges = [0, *changes.tolist(), self.working.shape[1]]
        return [(slice(first, end), self._weights(self.working[:, first])) for first, end in pairwise(edges)]

    def _weights(self, working: Bools) -> Floats:
        centre_km, weights = self.cells.centre_km, np.zeros((len(self.cells.centre_km), len(working)))
        stations = np.flatnonzero(working)[np.argsort(self.station_km[working], kind="stable")]
        passed = np.searchsorted(self.station_km[stations], centre_km, side="right")
        cells = np.flatnonzero((passed > 0) & (passed < len(stations)))
        upstream, downstream = stations[passed[cells] - 1], stations[passed[cells]]
        back_km, ahead_km = centre_km[cells] - self.station_km[upstream], self.station_km[downstream] - centre_km[cells]
        per_km = (np.minimum(back_km, ahead_km) <= self.reach_km + 1e-9) / (back_km + ahead_km)
        weights[cells, upstream], weights[cells, downstream] = ahead_km * per_km, back_km * per_km
        return weights


def losses_along(road: Road, stations: Series, reference: Reference, assumed_truck_share: float) -> Losses:
    """Compute the vehicle hours lost per (cell, interval), by integrating the excess vehicles along the road.

        loss = Δt · ∫ max(k − q / v_ref, 0) dx

    At a station this is equation 2-44 of V 377. Between stations it is the loss that is interpolated and not the
    speed, since a mean of 15 and 110 km/h hides most of the time spent at 15.
    """
    per_km = losses_by_class(stations, np.ones(len(road.station_km)), reference, assumed_truck_share)
    car, truck = road.along(per_km.car_veh_h), road.along(per_km.truck_veh_h)
    slow = (car > 0) | (truck > 0)
    cell_km = np.repeat(road.cells.length_km, np.count_nonzero(slow, axis=1))
    return Losses(road.cells.length_km, road.known, slow, np.array([car[slow], truck[slow]]) * cell_km)


def speed_along(road: Road, stations: Series) -> Floats:
    """Return the space-mean speed per (cell, interval), as flow over density. It is NaN on an empty road."""
    return ratio(road.along(stations.flow_vph), road.along(density_veh_km(stations)))
