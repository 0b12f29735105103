"""Turn one day's readings into a regular series per detector, and add the detectors up to stations."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, ratio
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.methods.timeseries.intervals import infer_intervals
from stauwerk.methods.timeseries.series import (
    FIVE_MINUTES_S,
    Series,
    flow_weighted,
    flow_weights,
    mean_speed,
    resampled_mean,
)

ALL_LANES = -1
"""The lane of a reading that stands for the whole carriageway."""
MAX_LANE = 30


@dataclass(frozen=True)
class Readings:
    """The readings of one corridor as columns, in any order. `station` indexes the corridor's stations."""

    station: Ints
    lane: Ints
    time_s: Ints
    flow_vph: Floats
    speed_kmh: Floats
    car_flow_vph: Floats
    car_speed_kmh: Floats
    truck_flow_vph: Floats
    truck_speed_kmh: Floats
    occupancy_pct: Floats

    def where(self, which: Bools | Ints) -> Self:
        """Return the rows that a mask or a list of indices selects."""
        places = np.flatnonzero(which) if which.dtype == bool else which
        return type(self)(*(getattr(self, field.name).take(places) for field in fields(self)))

    def of_all_vehicles(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each row's flow, speed, truck share and truck pace, as a `Series` holds them.

        The flow is the total, or else the sum of cars and trucks. The speed is the harmonic mean of the classes' speeds
        where they cover the flow, and else the speed given for all vehicles.
        """
        truck_flow, speed = self.truck_flow_vph.astype(float), self.speed_kmh.astype(float)
        flow = np.where(np.isnan(self.flow_vph), self.car_flow_vph + truck_flow, self.flow_vph)
        if not (np.isnan(self.car_speed_kmh).all() and np.isnan(self.truck_speed_kmh).all()):
            speed = self._speed_by_class(flow)
        trucks = np.minimum(ratio(truck_flow, flow), 1)
        truck_pace = np.where(trucks == 0, 0, ratio(trucks, self.truck_speed_kmh))
        return flow, np.where(flow == 0, np.nan, speed), trucks, truck_pace

    def _speed_by_class(self, flow: Floats) -> Floats:
        class_flow = np.array([self.car_flow_vph, self.truck_flow_vph], float)
        class_speed = np.array([self.car_speed_kmh, self.truck_speed_kmh], float)
        # A class without a speed is left out, but only for want of a total, and only if it is the smaller one.
        timed_flow = np.where(np.isnan(class_speed), 0, class_flow).sum(axis=0)
        by_class = (timed_flow >= flow) | ((timed_flow >= flow / 2) & np.isnan(self.speed_kmh))
        class_mean = mean_speed(np.where(class_flow == 0, np.nan, class_speed), class_flow)
        return np.where(by_class, class_mean, self.speed_kmh)


@dataclass(frozen=True)
class LaneLayout:
    """The lanes that a station is expected to report."""

    count: int
    known: tuple[int, ...]
    """The lane numbers that it last reported in full."""


@dataclass(frozen=True)
class Detectors:
    """One day of a corridor, with a row for each lane of each station in order, also for lanes that sent nothing."""

    station: Ints
    lane: Ints
    interval_s: Ints
    """The longest interval that each detector delivered. The step of `series` is the shortest of all detectors."""
    series: Series
    occupancy_pct: Floats
    lanes_expected: Ints
    """The number of lanes that each station should report, or zero if it is not in service on this day."""

    def rows_of(self, station: int, lane: int | None = None) -> list[int]:
        """Return the rows of a station's detectors, or the row of one of its lanes."""
        return [row for row, its_lane in self._by_station.get(station, ()) if lane in (None, its_lane)]

    @cached_property
    def _by_station(self) -> dict[int, list[tuple[int, int]]]:
        found: dict[int, list[tuple[int, int]]] = {}
        for row, (station, lane) in enumerate(zip(self.station.tolist(), self.lane.tolist(), strict=True)):
            found.setdefault(station, []).append((row, lane))
        return found

    @property
    def station_interval_s(self) -> Ints:
        """The longest interval at each station, or zero if it is unknown."""
        longest = np.zeros(len(self.lanes_expected), np.int64)
        np.maximum.at(longest, self.station, self.interval_s)
        return longest

    def highest(self, values: Floats) -> Floats:
        """Return the highest known value among each station's detectors, from values per (detector, interval)."""
        found = np.full((len(self.lanes_expected), values.shape[1]), np.nan)
        stations, first_rows = np.unique(self.station, return_index=True)
        found[stations] = np.fmax.reduceat(values, first_rows)
        return found

    def without(self, faulty: Bools) -> Self:
        """Return the same detectors with NaN in place of the faulty readings."""
        if not faulty.any():
            return self
        *arrays, occupancy_pct = (np.where(faulty, np.nan, each) for each in (*self.series.arrays, self.occupancy_pct))
        return replace(self, series=Series(self.series.step_s, *arrays), occupancy_pct=occupancy_pct)

    def at_stations(self) -> Series:
        """Add the lanes up to the traffic per (station, interval).

            q = Σ q_lane,  v = Σ q_lane / Σ (q_lane / v_lane)

        The flow q, in veh/h, is unknown when a lane is missing. The speed v, in km/h, needs more than half of the
        lanes, or of the vehicles. A reading for the whole carriageway is taken in place of the lanes, and never added
        to them.
        """
        stations, expected = len(self.lanes_expected), self.lanes_expected[:, None]
        lanes, whole = np.flatnonzero(self.lane != ALL_LANES), np.flatnonzero(self.lane == ALL_LANES)
        place = np.arange(len(lanes)) - np.searchsorted(self.station[lanes], self.station[lanes])
        arrays = self.series.arrays

        def by_lane(values: Floats) -> Floats:
            """Rearrange values per (detector, interval) to (lane, station, interval)."""
            stacked = np.full((place.max(initial=-1) + 1, stations, values.shape[1]), np.nan)
            stacked[place, self.station[lanes]] = values[lanes]
            return stacked

        flow, speed = by_lane(arrays[0]), by_lane(arrays[1])
        counted, has_speed = np.fmax(flow, 0), np.isfinite(speed)
        total = np.where(np.isfinite(flow).sum(axis=0) >= np.maximum(expected, 1), counted.sum(axis=0), np.nan)
        timed = (has_speed | (flow == 0)).sum(axis=0) > expected / 2
        timed |= (counted * has_speed).sum(axis=0) > total / 2
        trucks = (np.nan if np.isnan(each).all() else flow_weighted(by_lane(each), flow) for each in arrays[2:])
        result = Series(
            self.series.step_s,
            total,
            np.where(timed, mean_speed(speed, flow), np.nan),
            *(np.where(np.isnan(total), np.nan, each) for each in trucks),
        )
        for target, values in zip(result.arrays, arrays, strict=True):
            own = self.station[whole]
            target[own] = np.where(np.isfinite(values[whole]), values[whole], target[own])
        return result


def arrange(readings: Readings, day: LocalDay, layouts: Sequence[LaneLayout | None]) -> Detectors:
    """Put a day's readings on a regular grid. If they do not show their interval, all values are NaN.

    Args:
        readings: The readings of that day.
        day: The local day, which may have 23 or 25 hours.
        layouts: The lanes that each station should report, or None for a station that is not in service.
    """
    keys, row = _detector_rows(readings, layouts)
    station, lane = keys // (MAX_LANE + 2), keys % (MAX_LANE + 2) + ALL_LANES
    offset_s = readings.time_s - day.start_s
    found = infer_intervals(row, offset_s, len(keys))
    intervals_s = np.flatnonzero(np.bincount(found.of_rows)[1:]) + 1
    step_s, longest_s = int(intervals_s[0]) if len(intervals_s) else FIVE_MINUTES_S, found.of_detectors.copy()
    series = Series.unknown(step_s, len(keys), len(day.starts_s(step_s)))
    occupancy_pct = np.full(series.flow_vph.shape, np.nan)
    traffic = readings.of_all_vehicles()
    for interval in intervals_s[::-1].tolist():  # Where two overlap, the shorter is written last.
        taken = slice(None) if (own_rows := found.of_rows == interval).all() else own_rows
        shape = len(keys), len(day.starts_s(interval))
        # A clock that is a little early still belongs to the interval that is about to begin.
        place = row[taken] * shape[1] + np.minimum((offset_s[taken] + interval // 4) // interval, shape[1] - 1)
        own = Series(interval, *_gridded(place, shape, *(values[taken] for values in traffic))).resampled(step_s)
        covered = resampled_mean(_mean(place, shape, readings.occupancy_pct[taken]), interval, step_s)
        for target, values in zip((*series.arrays, occupancy_pct), (*own.arrays, covered), strict=True):
            np.copyto(target, values[:, : target.shape[1]], where=np.isfinite(values[:, : target.shape[1]]))
        longest_s = np.maximum(longest_s, interval * (np.bincount(row[taken], minlength=len(keys)) > 0))
    return Detectors(station, lane, longest_s, series, occupancy_pct, _lanes_expected(station, lane, series, layouts))


def _detector_rows(readings: Readings, layouts: Sequence[LaneLayout | None]) -> tuple[Ints, Ints]:
    """Return a key for each detector that reported or should have, and the detector's row for each reading."""
    key = readings.station.astype(np.int64) * (MAX_LANE + 2) + readings.lane - ALL_LANES
    listed = np.zeros((len(layouts), MAX_LANE + 2), bool)
    listed.ravel()[key] = True
    for lanes, layout in zip(listed, layouts, strict=True):
        if layout and not lanes[0] and lanes.sum() < max(layout.count, 1):
            lanes[np.array(layout.known or [ALL_LANES]) - ALL_LANES] = True
    return np.flatnonzero(listed), (np.cumsum(listed) - 1)[key]


def _gridded(place: Ints, shape: tuple[int, int], flow: Floats, speed: Floats, *trucks: Floats) -> list[Floats]:
    return [
        _mean(place, shape, flow),
        1 / _mean(place, shape, 1 / speed, flow),
        *(_mean(place, shape, values, flow) for values in trucks),
    ]


def _mean(place: Ints, shape: tuple[int, int], values: Floats, flow_vph: Floats | None = None) -> Floats:
    """Average the values that fall on each place of the grid, weighted by the flow if one is given."""
    if not (known := np.isfinite(values)).any():
        return np.full(shape, np.nan)
    if (place[1:] > place[:-1]).all():  # As usual, no two readings share a place.
        alone = np.full(shape, np.nan)
        alone.ravel()[place] = np.where(known if flow_vph is None else known & (flow_vph != 0), values, np.nan)
        return alone
    weight = known.astype(float) if flow_vph is None else flow_weights(values, flow_vph)
    sums = (np.bincount(place, each, shape[0] * shape[1]) for each in (np.where(known, values, 0) * weight, weight))
    return ratio(*sums).reshape(shape)


def _lanes_expected(station: Ints, lane: Ints, series: Series, layouts: Sequence[LaneLayout | None]) -> Ints:
    """Return each station's number of lanes: the layout's, or more if more lanes reported for most of the day."""
    samples = np.where(lane == ALL_LANES, 0, np.isfinite(series.flow_vph).sum(axis=1))
    most = np.zeros(len(layouts), int)
    np.maximum.at(most, station, samples)
    regular = np.bincount(station[samples > most[station] / 2], minlength=len(layouts))
    return np.maximum(regular, [max(layout.count, 1) if layout else 0 for layout in layouts])
