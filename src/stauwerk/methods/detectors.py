"""From the readings of one day to a regular series per detector, and from detectors to stations."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, ratio
from stauwerk.methods.calendar import LocalDay
from stauwerk.methods.series import FIVE_MINUTES_S, HOUR_S, Series, flow_weighted, flow_weights, mean_speed

ALL_LANES = -1
"""The lane of a reading that stands for the whole carriageway."""
MAX_LANE = 30

INTERVALS_S = np.array([step for step in range(20, HOUR_S + 1) if HOUR_S % step == 0])
"""The intervals that readings may have: from 20 s to an hour, and a whole number of them in an hour."""

_MIN_REPEATS = 3
"""A detector's own interval is believed when it occurs this often; before that, it may be the gap between two finds."""


@dataclass(frozen=True)
class Readings:
    """Rows of one corridor, in any order. `station` indexes the corridor's stations."""

    station: Ints
    lane: Ints
    time_s: Ints
    flow_vph: Floats
    speed_kmh: Floats
    car_flow_vph: Floats
    car_speed_kmh: Floats
    truck_flow_vph: Floats
    truck_speed_kmh: Floats

    def where(self, which: Bools | Ints) -> Self:
        """Some of the rows."""
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    def of_all_vehicles(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The arrays of a Series, for each row: from the classes where they are given, or else from the totals."""
        class_flow = np.array([self.car_flow_vph, self.truck_flow_vph], float)
        class_speed = np.array([self.car_speed_kmh, self.truck_speed_kmh], float)
        flow = np.where(np.isnan(class_flow).any(axis=0), self.flow_vph, class_flow.sum(axis=0))
        # A class without a speed is left out, but only for want of a total, and only if it is the smaller one.
        timed_flow = np.where(np.isnan(class_speed), 0, class_flow).sum(axis=0)
        by_class = (timed_flow >= flow) | ((timed_flow >= flow / 2) & np.isnan(self.speed_kmh))
        class_mean = mean_speed(np.where(class_flow == 0, np.nan, class_speed), class_flow)
        speed = np.where(by_class, class_mean, self.speed_kmh)
        trucks = np.minimum(ratio(class_flow[1], flow), 1)
        truck_pace = np.where(trucks == 0, 0, ratio(trucks, class_speed[1]))
        return flow, np.where(flow == 0, np.nan, speed), trucks, truck_pace


@dataclass(frozen=True)
class LaneLayout:
    """The lanes that a station is expected to report."""

    count: int
    known: tuple[int, ...]
    """The lane numbers that it last reported in full."""


@dataclass(frozen=True)
class Detectors:
    """One day of a corridor, with a row for each lane of each station, also for those that sent nothing."""

    station: Ints
    lane: Ints
    interval_s: Ints
    """As delivered. The series has the shortest of them."""
    series: Series
    lanes_expected: Ints
    """Per station."""

    def rows_of(self, station: int) -> list[int]:
        """The rows of one station's detectors."""
        return np.flatnonzero(self.station == station).tolist()

    def at_stations(self, faulty: Bools) -> Series:
        """The traffic at each station, without the faulty readings.

        Flow is unknown when a lane is missing. Speed needs more than half of the lanes, or of the vehicles. A reading
        for the whole carriageway is taken in place of the lanes, and never added to them.
        """
        sound = Series(self.series.step_s, *(np.where(faulty, np.nan, values) for values in self.series.arrays))
        result = Series.unknown(sound.step_s, len(self.lanes_expected), sound.flow_vph.shape[1])
        for station, expected in enumerate(self.lanes_expected):
            here = self.station == station
            flow, speed, *trucks = sound.rows(here & (self.lane != ALL_LANES)).arrays
            if len(flow):
                total = np.where(np.isfinite(flow).sum(axis=0) >= expected, np.nansum(flow, axis=0), np.nan)
                timed = (np.isfinite(speed) | (flow == 0)).sum(axis=0) > expected / 2
                timed |= np.nansum(flow * np.isfinite(speed), axis=0) > total / 2
                result.flow_vph[station] = total
                result.speed_kmh[station] = np.where(timed, mean_speed(speed, flow), np.nan)
                for target, values in zip(result.arrays[2:], trucks, strict=True):
                    target[station] = np.where(np.isnan(total), np.nan, flow_weighted(values, flow))
            for row in np.flatnonzero(here & (self.lane == ALL_LANES)):
                for target, values in zip(result.arrays, sound.arrays, strict=True):
                    np.copyto(target[station], values[row], where=np.isfinite(values[row]))
        return result


def arrange(readings: Readings, day: LocalDay, layouts: Sequence[LaneLayout]) -> Detectors:
    """Put a day's readings on a regular grid. If no interval can be told from them, nothing is known."""
    keys, row = _detector_rows(readings, layouts)
    station, lane = keys // (MAX_LANE + 2), keys % (MAX_LANE + 2) + ALL_LANES
    offset_s = readings.time_s - day.start_s
    step_s, interval_s = infer_intervals(row, offset_s, len(keys))
    series = Series.unknown(step_s or FIVE_MINUTES_S, len(keys), len(day.starts_s(step_s or FIVE_MINUTES_S)))
    traffic = readings.of_all_vehicles()
    for interval in np.unique(interval_s[interval_s > 0]).tolist():
        alike = interval_s == interval
        taken = alike[row]
        count = len(day.starts_s(interval))
        # A clock that is a little early still belongs to the interval that is about to begin.
        slot = np.minimum((offset_s[taken] + interval // 4) // interval, count - 1)
        place = (np.cumsum(alike) - 1)[row[taken]] * count + slot
        gridded = _gridded(place, (int(alike.sum()), count), *(values[taken] for values in traffic))
        series.set_rows(alike, Series(interval, *gridded).resampled(step_s))
    return Detectors(station, lane, interval_s, series, _lanes_expected(station, lane, series, layouts))


def infer_intervals(detector: Ints, offset_s: Ints, detectors: int) -> tuple[int, Ints]:
    """The shortest interval, and each detector's own: the most frequent time between its readings.

    Zero when no detector has two readings within an hour.
    """
    span = 4 * 24 * HOUR_S  # Wide enough for the step from one detector to the next to be no interval.
    ordered = np.sort(detector.astype(np.int64) * span + offset_s)
    gaps = np.diff(ordered)
    counts = (gaps > 0) & (gaps <= 1.1 * HOUR_S)
    nearest = np.searchsorted((INTERVALS_S[:-1] + INTERVALS_S[1:]) / 2, gaps[counts])
    votes = np.bincount(
        ordered[1:][counts] // span * len(INTERVALS_S) + nearest, minlength=detectors * len(INTERVALS_S)
    )
    votes = votes.reshape(detectors, -1)
    if not votes.any():
        return 0, np.zeros(detectors, int)
    own, believed = votes.argmax(axis=1), votes.max(axis=1) >= _MIN_REPEATS
    shared = own[believed].min() if believed.any() else votes.any(axis=0).argmax()
    return int(INTERVALS_S[shared]), INTERVALS_S[np.where(believed, own, shared)]


def _detector_rows(readings: Readings, layouts: Sequence[LaneLayout]) -> tuple[Ints, Ints]:
    """A key for each detector that reported or should have, and the row of each reading."""
    key = readings.station.astype(np.int64) * (MAX_LANE + 2) + readings.lane - ALL_LANES
    listed = np.zeros((len(layouts), MAX_LANE + 2), bool)
    listed.flat[key] = True
    for lanes, layout in zip(listed, layouts, strict=True):
        if not lanes[0] and lanes.sum() < max(layout.count, 1):
            lanes[np.array(layout.known or [ALL_LANES]) - ALL_LANES] = True
    return np.flatnonzero(listed), (np.cumsum(listed) - 1)[key]


def _gridded(place: Ints, shape: tuple[int, int], flow: Floats, speed: Floats, *trucks: Floats) -> list[Floats]:
    def mean(values: Floats, weight: Floats) -> Floats:
        sums = (np.bincount(place, each, shape[0] * shape[1]) for each in (np.nan_to_num(values) * weight, weight))
        return ratio(*sums).reshape(shape)

    return [
        mean(flow, np.isfinite(flow).astype(float)),
        1 / mean(1 / speed, flow_weights(speed, flow)),
        *(mean(values, flow_weights(values, flow)) for values in trucks),
    ]


def _lanes_expected(station: Ints, lane: Ints, series: Series, layouts: Sequence[LaneLayout]) -> Ints:
    """The layout's count, or more if more lanes reported for most of the day."""
    samples = np.where(lane == ALL_LANES, 0, np.isfinite(series.flow_vph).sum(axis=1))
    most = np.zeros(len(layouts), int)
    np.maximum.at(most, station, samples)
    regular = np.bincount(station[samples > most[station] / 2], minlength=len(layouts))
    return np.maximum(regular, [max(layout.count, 1) for layout in layouts])
