"""Step: the time lost, per day, hour and place."""

import logging
from collections import defaultdict
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import get_args

import numpy as np

from stauwerk.errors import counted
from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.corridor import Corridor
from stauwerk.methods.emissions import CLASSES, EMITTED, EmissionFactors, excess_emissions
from stauwerk.methods.losses import SENSITIVITY_OFFSETS_KMH, Losses, Reference, time_losses, unsmoothed
from stauwerk.methods.parameters import Reconstruction, ReconstructionMethod
from stauwerk.methods.reconstruction_score import Day, left_out_errors
from stauwerk.methods.series import FIVE_MINUTES_S, HOUR_S, resampled_amounts
from stauwerk.methods.travel_times import travel_time_s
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
from stauwerk.tasks import smooth
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.smooth import DayField
from stauwerk.tasks.workers import Pending

log = logging.getLogger(__name__)

_Summing = Callable[[Floats | Bools], Floats]
"""Adds up values per (cell, interval) into the rows of a table."""


def measure_losses(
    job: CorridorJob, fields: list[Pending[DayField]], fingerprints: dict[date, str], reference: Reference
) -> None:
    """Replace the losses of these days. The fields are large, so they are measured where they were made."""
    measure = partial(
        _day,
        corridor=job.corridor,
        reference=reference,
        truck_share=job.own_settings.truck_share,
        smoothing=job.smoothing,
        factors=job.workspace.emissions,
    )
    rows: dict[type[Table], list[Columns]] = defaultdict(list)
    for day, pending in zip(fingerprints, [field.then(measure) for field in fields], strict=True):
        for table, columns in pending.get():
            rows[table].append(columns | {"date": np.datetime64(day, "s")})
    for table, parts in rows.items():
        job.results.replace(table, [stacked(parts)], list(fingerprints))
    job.results.mark_computed(smooth.STEP, fingerprints)
    log.info("%s: measured the losses of %s", job.corridor.name, counted(len(fields), "day"))


def _day(
    field: DayField,
    corridor: Corridor,
    reference: Reference,
    truck_share: float,
    smoothing: Reconstruction,
    factors: EmissionFactors,
) -> list[tuple[type[Table], Columns]]:
    traffic, day, stations, cells = field.traffic, field.day, field.stations.series, field.cells
    hour_starts = np.arange(0, traffic.flow_vph.shape[1], HOUR_S // traffic.step_s)

    errors = _errors((corridor.station_km(day.date), stations), smoothing, reference.car_kmh)
    tables: list[tuple[type[Table], Columns]] = [(SmoothingErrors, each) for each in errors]
    losses = time_losses(traffic, cells.length_km, reference, truck_share)
    daily = _summed(field, losses, reference, lambda values: np.array([values.sum()]))
    for offset_kmh in SENSITIVITY_OFFSETS_KMH:
        against = reference.shifted(offset_kmh)
        found = time_losses(traffic, cells.length_km, against, truck_share) if offset_kmh else losses
        assumed = np.isnan(traffic.truck_share[found.slow])[found.where_slow_veh_h.any(axis=0)].any()
        car, truck = found.where_slow_veh_h.sum(axis=1)
        total = _row(car, truck, daily["coverage"], assumed or np.isnan(traffic.truck_share).all(), against)
        tables.append((LossSensitivity, total | {"offset_kmh": offset_kmh}))

    hourly = _summed(field, losses, reference, lambda values: np.add.reduceat(values.sum(axis=0), hour_starts))
    by_place = _summed(field, losses, reference, lambda values: np.add.reduce(values, axis=1))
    crude = time_losses(unsmoothed(traffic, stations, cells.station), cells.length_km, reference, truck_share)
    suspect_veh_h = losses.veh_h[field.stations.suspect[cells.station]].sum()
    cross_checks = {
        "unsmoothed_loss_veh_h": np.where(daily["coverage"], crude.where_slow_veh_h.sum(), np.nan),
        "suspect_loss_veh_h": np.where(daily["coverage"], suspect_veh_h, np.nan),
        "station_coverage": np.isfinite(stations.flow_vph + stations.speed_kmh)[corridor.standing(day.date)].mean(),
    }
    return [
        *tables,
        (MeasuredLossDaily, daily | cross_checks),
        (MeasuredLossHourly, hourly | {"time_s": day.starts_s(HOUR_S), "hour": day.clock_hours()}),
        (MeasuredLossByPlace, by_place | {"position_km": cells.position_km, "length_km": cells.length_km.round(6)}),
        (StretchLosses, _by_stretch(corridor.names, field, losses)),
        (EmissionsDaily, _emitted(excess_emissions(traffic, cells.length_km, reference, truck_share, factors), daily)),
        (TravelTimes, _trips(field)),
    ]


def _summed(field: DayField, losses: Losses, against: Reference, add: _Summing) -> Columns:
    road_km = np.broadcast_to(field.cells.length_km[:, None], field.traffic.flow_vph.shape)
    has_share = np.isfinite(field.traffic.truck_share)
    coverage = np.minimum(add(losses.known_km) / np.maximum(add(road_km), 1e-9), 1).round(9)
    all_counted = has_share.size and has_share.all()
    assumed = False if all_counted else (add((losses.veh_h > 0) & ~has_share) > 0) | (add(has_share) == 0)
    return _row(add(losses.car_veh_h), add(losses.truck_veh_h), coverage, assumed, against)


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


def _emitted(amounts: Floats, daily: Columns) -> Columns:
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
