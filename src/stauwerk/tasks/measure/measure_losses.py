"""Step: smooth each day's traffic, and measure the time lost by day, hour and place."""

import logging
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import NewType, Self, get_args

import numpy as np
import pandas as pd

from stauwerk.errors import counted
from stauwerk.methods.arrays import Bools, Floats, ratio
from stauwerk.methods.congestion.emissions import CLASSES, EMITTED, EmissionFactors, excess_emissions
from stauwerk.methods.congestion.loss_range import loss_range, station_losses
from stauwerk.methods.congestion.losses import SENSITIVITY_OFFSETS_KMH, Losses, Reference, losses_by_class, unsmoothed
from stauwerk.methods.congestion.road import losses_along
from stauwerk.methods.congestion.stations import at_speed
from stauwerk.methods.corridor import Corridor
from stauwerk.methods.parameters import Estimator, Reconstruction, ReconstructionMethod
from stauwerk.methods.reconstruction.scores import Day, left_out_errors
from stauwerk.methods.reconstruction.travel_times import travel_time_s
from stauwerk.methods.timeseries.calendar import ONE_DAY
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S, resampled_amounts
from stauwerk.schemas.measured import (
    EmissionsDaily,
    LossSensitivity,
    MeasuredLossByPlace,
    MeasuredLossDaily,
    MeasuredLossHourly,
    SmoothingErrors,
    StretchLosses,
)
from stauwerk.schemas.operations import DEPARTURE_STEP_S, TravelTimes
from stauwerk.schemas.table import Table
from stauwerk.store.frames import Columns, stacked
from stauwerk.store.results import ComputedDays
from stauwerk.tasks.job import CorridorJob, fingerprint
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.measure.smooth import DayField, smooth
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.step import Output, step

log = logging.getLogger(__name__)

DaysOutOfDate = NewType("DaysOutOfDate", list[date])
"""The days whose losses are missing or out of date, because the run is limited to other days."""

_CELL_DAYS_AT_A_TIME = 6000
"""The smoothed fields of this many cells and days take about 200 MB at one-minute intervals."""
_TABLES = (
    MeasuredLossDaily,
    MeasuredLossHourly,
    MeasuredLossByPlace,
    LossSensitivity,
    EmissionsDaily,
    TravelTimes,
    StretchLosses,
    SmoothingErrors,
)

_Summing = Callable[[Floats | Bools], Floats]
"""Adds up values per (cell, interval) into the rows of a table."""


@dataclass(frozen=True)
class _Basis:
    """The settings that a loss is measured with."""

    estimator: Estimator
    reference: Reference
    truck_share: float


@dataclass(frozen=True)
class _BothLosses:
    """A day's losses by both estimators, and by the one that the settings choose."""

    best: Losses
    v377: Losses
    chosen: Losses

    @classmethod
    def of(cls, field: DayField, basis: _Basis) -> Self:
        best = losses_along(field.road, field.estimate, basis.reference, basis.truck_share)
        v377 = losses_by_class(field.traffic, field.cells.length_km, basis.reference, basis.truck_share)
        return cls(best, v377, v377 if basis.estimator == "v377" else best)


@step(reads=["readings"], writes=_TABLES)
def smooth_and_measure(job: CorridorJob, inventory: Inventory, history: StationHistory) -> Output[DaysOutOfDate]:
    """Reconstruct the traffic between the stations on the days that have changed, and measure the time lost in it.

    A year's fields would not fit into memory. So this is one step, in which each field is measured where it was made.
    """
    wanted, stored = _fingerprints(job, inventory, history.reference), job.stored_fingerprints(smooth_and_measure)
    days = job.scope.days_to_compute(wanted, stored)
    measure = partial(
        _day,
        corridor=job.corridor,
        basis=_Basis(job.settings.losses.estimator, history.reference, job.own_settings.truck_share),
        smoothing=job.smoothing,
        factors=job.workspace.emissions,
    )
    tables: dict[type[Table], list[pd.DataFrame]] = defaultdict(list)
    size = max(_CELL_DAYS_AT_A_TIME // max(len(job.corridor.cells(job.smoothing.cell_km).centre_km), 1), 1)
    for some in (days[first : first + size] for first in range(0, len(days), size)):
        rows: dict[type[Table], list[Columns]] = defaultdict(list)
        for day, pending in zip(some, [field.then(measure) for field in smooth(job, inventory, some)], strict=True):
            for table, columns in pending.get():
                rows[table].append(columns | {"date": np.datetime64(day, "s")})
        for table, parts in rows.items():
            tables[table].append(stacked(parts))
        log.info("%s: measured the losses of %s", job.corridor.name, counted(len(some), "day"))
    out_of_date = sorted({day for day in wanted if stored.get(day) != wanted[day]} - set(days))
    return Output(DaysOutOfDate(out_of_date), tables, days=ComputedDays({day: wanted[day] for day in days}))


def _fingerprints(job: CorridorJob, inventory: Inventory, reference: Reference) -> dict[date, str]:
    """A day's loss depends on its own readings, on those of the two days beside it, and on these settings."""
    shared = fingerprint(job.smoothing, reference, job.own_settings.truck_share, job.workspace.emissions)
    checked = inventory.fingerprints
    return {
        day: fingerprint(shared, checked.get(day - ONE_DAY), checked[day], checked.get(day + ONE_DAY))
        for day in checked
    }


def _day(
    field: DayField, corridor: Corridor, basis: _Basis, smoothing: Reconstruction, factors: EmissionFactors
) -> list[tuple[type[Table], Columns]]:
    day, cells, reference = field.day, field.cells, basis.reference
    hour_starts = np.arange(0, field.traffic.flow_vph.shape[1], HOUR_S // field.traffic.step_s)
    errors = _errors((field.road.station_km, field.stations.series), smoothing, reference.car_kmh)
    tables: list[tuple[type[Table], Columns]] = [(SmoothingErrors, each) for each in errors]

    losses = _BothLosses.of(field, basis)
    daily = _summed(field, losses, reference, lambda values: np.array([values.sum()]))
    for offset_kmh in SENSITIVITY_OFFSETS_KMH:
        against = reference.shifted(offset_kmh)
        found = _BothLosses.of(field, replace(basis, reference=against)) if offset_kmh else losses
        tables.append((LossSensitivity, _total(field, found, against, daily["coverage"]) | {"offset_kmh": offset_kmh}))

    hourly = _summed(field, losses, reference, lambda values: np.add.reduceat(values.sum(axis=0), hour_starts))
    by_place = _summed(field, losses, reference, lambda values: np.add.reduce(values, axis=1))
    standing = corridor.standing(day.date)
    station_coverage = np.isfinite(field.stations.series.flow_vph + field.stations.series.speed_kmh)[standing].mean()
    beside = {name: np.where(daily["coverage"], each, np.nan) for name, each in _beside(field, losses, basis).items()}
    return [
        *tables,
        (MeasuredLossDaily, daily | beside | {"station_coverage": station_coverage}),
        (MeasuredLossHourly, hourly | {"time_s": day.starts_s(HOUR_S), "hour": day.clock_hours()}),
        (MeasuredLossByPlace, by_place | {"position_km": cells.position_km, "length_km": cells.length_km.round(6)}),
        (StretchLosses, _by_stretch(corridor.names, field, losses.chosen)),
        (EmissionsDaily, _emitted(field, basis, factors, daily)),
        (TravelTimes, _trips(field)),
    ]


def _beside(field: DayField, losses: _BothLosses, basis: _Basis) -> dict[str, float]:
    """Return the figures that stand beside a day's loss: its range, and what it rests on."""
    stations, cells, estimate = field.stations, field.cells, field.stations.estimate
    own = station_losses(field.road, field.estimate, basis.reference, basis.truck_share)
    low_veh_h, high_veh_h = loss_range(own, estimate.quality, stations.suspect)
    unconfirmed = at_speed(field.estimate, estimate.unconfirmed_kmh)
    crude = unsmoothed(field.traffic, stations.series, cells.station)
    # V 377's figure may lie outside the range. If it is the headline, the range reaches to it.
    return {
        "low_veh_h": min(low_veh_h, losses.chosen.total_veh_h),
        "high_veh_h": max(high_veh_h, losses.chosen.total_veh_h),
        "best_loss_veh_h": losses.best.total_veh_h,
        "occupancy_share": min(
            float(ratio(own.loss_veh_h @ estimate.quality.occupancy_share, own.loss_veh_h.sum())), 1
        ),
        "unconfirmed_loss_veh_h": float(
            station_losses(field.road, unconfirmed, basis.reference, basis.truck_share).loss_veh_h.sum()
        ),
        "unsmoothed_loss_veh_h": losses_by_class(
            crude, cells.length_km, basis.reference, basis.truck_share
        ).total_veh_h,
        "suspect_loss_veh_h": float(losses.chosen.veh_h[stations.suspect[cells.station]].sum()),
    }


def _total(field: DayField, losses: _BothLosses, against: Reference, coverage: Floats) -> Columns:
    """Return the row of a whole day. It is quicker than `_summed`, as it needs no array of all cells."""
    chosen, trucks = losses.chosen, field.traffic.truck_share
    assumed = np.isnan(trucks[chosen.slow])[chosen.where_slow_veh_h.any(axis=0)].any() or np.isnan(trucks).all()
    car, truck = chosen.where_slow_veh_h.sum(axis=1)
    v377_veh_h = losses.v377.total_veh_h if losses.v377.known.any() else np.nan
    return _row(car, truck, coverage, assumed, against) | {"v377_loss_veh_h": v377_veh_h}


def _summed(field: DayField, both: _BothLosses, against: Reference, add: _Summing) -> Columns:
    losses, v377_veh_h = both.chosen, np.where(add(both.v377.known) > 0, add(both.v377.veh_h), np.nan)
    road_km = np.broadcast_to(field.cells.length_km[:, None], field.traffic.flow_vph.shape)
    has_share = np.isfinite(field.traffic.truck_share)
    coverage = np.minimum(add(losses.known_km) / np.maximum(add(road_km), 1e-9), 1).round(9)
    all_counted = has_share.size and has_share.all()
    assumed = False if all_counted else (add((losses.veh_h > 0) & ~has_share) > 0) | (add(has_share) == 0)
    return _row(add(losses.car_veh_h), add(losses.truck_veh_h), coverage, assumed, against) | {
        "v377_loss_veh_h": v377_veh_h
    }


def _row(car: Floats, truck: Floats, coverage: Floats, assumed: Bools | np.bool_ | bool, against: Reference) -> Columns:
    car, truck = (np.where(coverage > 0, each, np.nan) for each in (car, truck))
    return {
        "loss_veh_h": car + truck,
        "car_loss_veh_h": car,
        "truck_loss_veh_h": truck,
        "truck_share_assumed": assumed,
        "reference_speed_kmh": against.car_kmh,
        "truck_reference_speed_kmh": against.truck_kmh,
        "coverage": coverage,
    }


def _trips(field: DayField) -> Columns:
    start_s = field.day.starts_s(DEPARTURE_STEP_S)
    taken_s = travel_time_s(field.onward, field.cells.length_km, (start_s - field.day.start_s).astype(float))
    hour = field.day.clock_hours()[(start_s - field.day.start_s) // HOUR_S]
    known = taken_s > 0
    return {"time_s": start_s[known], "hour": hour[known], "travel_time_s": taken_s[known]}


def _emitted(field: DayField, basis: _Basis, factors: EmissionFactors, daily: Columns) -> Columns:
    traffic, length_km = field.estimate, field.road.station_length_km
    if basis.estimator == "v377":
        traffic, length_km = field.traffic, field.cells.length_km[:, None]
    amounts = excess_emissions(traffic, length_km, basis.reference, basis.truck_share, factors)
    return {
        "component": np.repeat(list(EMITTED), len(CLASSES)),
        "vehicle_class": np.tile(CLASSES, len(EMITTED)),
        "quantity": amounts.ravel() if daily["coverage"][0] else np.nan,
        "unit": np.repeat(list(EMITTED.values()), len(CLASSES)),
        "truck_share_assumed": daily["truck_share_assumed"],
        "coverage": daily["coverage"],
    }


def _errors(day: Day, smoothing: Reconstruction, slow_kmh: float) -> list[Columns]:
    return [
        {"method": method, **vars(left_out_errors(day, smoothing.model_copy(update={"method": method}), slow_kmh))}
        for method in get_args(ReconstructionMethod)
    ]


def _by_stretch(names: list[str], field: DayField, losses: Losses) -> Columns:
    at_stations = np.array([losses.veh_h[field.cells.station == each].sum(axis=0) for each in range(len(names))])
    loss_veh_h = resampled_amounts(at_stations, field.traffic.step_s, FIVE_MINUTES_S)
    station, interval = lost = np.nonzero(loss_veh_h)
    return {
        "station": np.array(names, object)[station],
        "time_s": field.day.start_s + interval * FIVE_MINUTES_S,
        "loss_veh_h": loss_veh_h[lost],
    }
