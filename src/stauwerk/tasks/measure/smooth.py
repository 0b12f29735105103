"""Reconstructing the traffic between the stations, day by day."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.congestion.road import Road, speed_along, with_gaps_bridged, working_stations
from stauwerk.methods.corridor import Cells, Corridor
from stauwerk.methods.parameters import Estimator, Reconstruction
from stauwerk.methods.reconstruction.field import reconstruct
from stauwerk.methods.reconstruction.smoothing import overlap_s, reach_steps
from stauwerk.methods.timeseries.calendar import ONE_DAY, LocalDay
from stauwerk.methods.timeseries.series import Series
from stauwerk.progress import progress
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory, StationTraffic
from stauwerk.tasks.workers import Pending


@dataclass(frozen=True)
class DayField:
    """One day's traffic along a corridor, by V 377's smoothing and by the best estimate."""

    day: LocalDay
    stations: StationTraffic
    """The checked traffic at the stations, from which the field was made."""
    traffic: Series
    """The smoothed traffic per (cell, interval)."""
    estimate: Series
    """The best estimate per (station, interval), with its short gaps bridged."""
    road: Road
    """The geometry that carries the estimate from the stations to the cells."""
    onward: Series
    """The traffic per (cell, interval) that trips drive through, with the first minutes of the next day."""

    @property
    def cells(self) -> Cells:
        """The corridor's cells on that day."""
        return self.road.cells


def smooth(job: CorridorJob, inventory: Inventory, days: list[date]) -> list[Pending[DayField]]:
    """Start the reconstruction of these days.

    Each day is smoothed with the ends of the days beside it, so it comes out the same whichever days are asked for.
    """
    parameters, estimator = job.smoothing, job.settings.losses.estimator
    needed = {day + shift * ONE_DAY for day in days for shift in (-1, 0, 1)}
    traffic = inventory.traffic(sorted(needed & inventory.fingerprints.keys()))
    fields = []
    for day in progress(days, f"{job.corridor.name}: smoothing from {min(days)}"):
        around = _Around.of(traffic.get(day - ONE_DAY), traffic[day], traffic.get(day + ONE_DAY), parameters)
        fields.append(job.workers.start(_field, job.corridor, inventory.local_day(day), around, parameters, estimator))
    return fields


@dataclass(frozen=True)
class _Around:
    """A day at the stations, joined with the ends of the days beside it."""

    today: StationTraffic
    reported: Series
    estimate: Series
    first: int
    """The interval at which the day itself begins."""

    @classmethod
    def of(
        cls,
        before: StationTraffic | None,
        today: StationTraffic,
        after: StationTraffic | None,
        parameters: Reconstruction,
    ) -> Self:
        step_s = today.series.step_s
        overlap = math.ceil(overlap_s(step_s, parameters) / step_s)
        parts = [
            [each.resampled(step_s).during(intervals) for each in (day.series, day.estimate.traffic)]
            for day, intervals in ((before, slice(-overlap, None)), (today, slice(None)), (after, slice(overlap)))
            if day
        ]
        reported, estimate = (Series.joined(each) for each in zip(*parts, strict=True))
        return cls(today, reported, estimate, parts[0][0].flow_vph.shape[1] if before else 0)


def _field(
    corridor: Corridor, day: LocalDay, around: _Around, parameters: Reconstruction, estimator: Estimator
) -> DayField:
    cells, station_km = corridor.cells(parameters.cell_km, day.date), corridor.station_km(day.date)
    smoothed = reconstruct(station_km, around.reported, cells.centre_km, parameters)
    working = working_stations(around.estimate, reach_steps(smoothed.step_s, parameters))
    estimate = with_gaps_bridged(around.estimate, _at_stations(smoothed, cells, station_km), working)

    onward, today = slice(around.first, None), slice(around.today.series.flow_vph.shape[1])
    smoothed, estimate = smoothed.during(onward), estimate.during(onward)
    measured = Road(cells, station_km, working[:, onward], parameters.reach_km)
    for values in smoothed.arrays if not measured.known.all() else ():
        values[~measured.known] = np.nan
    # A road with speeds alone has a speed map and travel times, but no loss.
    road, driven = replace(measured, working=np.isfinite(estimate.flow_vph)), smoothed
    if estimator == "best":
        speed_kmh = speed_along(road, estimate).astype(np.float32)
        driven = replace(smoothed, speed_kmh=np.where(np.isnan(speed_kmh), smoothed.speed_kmh, speed_kmh))
    return DayField(day, around.today, smoothed.during(today), estimate.during(today), road.during(today), driven)


def _at_stations(field: Series, cells: Cells, station_km: Floats) -> Series:
    """Return the field in the cell that is nearest to each station."""
    if not len(cells.centre_km):
        return Series.unknown(field.step_s, len(station_km), field.flow_vph.shape[1])
    return field.rows(np.abs(cells.centre_km - station_km[:, None]).argmin(axis=1))
