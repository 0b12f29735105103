"""Step: judge each detector's day, and store the traffic at the stations."""

import logging

import numpy as np
import pandas as pd

from stauwerk.errors import counted
from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.congestion.stations import STANDING_KMH
from stauwerk.methods.detectors.readings import ALL_LANES
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S, Series, flow_weighted, mean_speed
from stauwerk.progress import progress
from stauwerk.schemas.measured import DetectorHealth, LaneIntervals, StationDaily, StationHourly, StationIntervals
from stauwerk.schemas.table import Table
from stauwerk.store.frames import Columns, stacked
from stauwerk.store.history import pack_lanes, pack_stations
from stauwerk.store.notes import Note
from stauwerk.store.results import ComputedDays
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import CheckedDay, Evidence, Inventory, StationTraffic
from stauwerk.tasks.step import Output, step

log = logging.getLogger(__name__)

_Names = np.typing.NDArray[np.object_]

_DAYS_AT_A_TIME = 32
_TABLES = (DetectorHealth, StationDaily, StationHourly, StationIntervals, LaneIntervals)


@step(reads=["readings"], writes=_TABLES)
def validate(job: CorridorJob) -> Output[Inventory]:
    """Check the detectors on the days whose readings or settings have changed."""
    inventory, names, stored = Inventory(job), np.array(job.corridor.names, object), job.stored_fingerprints(validate)
    days = job.scope.days_to_compute(inventory.fingerprints, stored)
    if inventory.fingerprints and not job.scope.days_to_compute(inventory.fingerprints, {}):
        log.warning("%s has no readings from --from to --to.", job.corridor.name)
    tables: dict[type[Table], list[pd.DataFrame]] = {table: [] for table in _TABLES}
    portions = [days[first : first + _DAYS_AT_A_TIME] for first in range(0, len(days), _DAYS_AT_A_TIME)]
    for some in progress(portions, f"{job.corridor.name}: checking days"):
        pending = [job.workers.start(_check, each, names) for each in inventory.evidence(some)]
        checked = [each.get() for each in pending]
        for index, table in enumerate(_TABLES):
            tables[table].append(stacked([rows[index] for _, rows in checked]))
        for day, (stations, _) in zip(some, checked, strict=True):
            inventory.keep(day, stations)
    log.info("%s: checked %s of %d", job.corridor.name, counted(len(days), "day"), len(inventory.fingerprints))
    gone = [day for day in stored if day not in inventory.fingerprints]
    return Output(inventory, tables, days=ComputedDays({day: inventory.fingerprints[day] for day in days}, gone))


def notes_if_out_of_date(job: CorridorJob) -> list[Note]:
    """Return a warning for a corridor that a run leaves out although its readings or settings have changed."""
    is_current = Inventory(job).fingerprints == job.stored_fingerprints(validate)
    return [] if is_current else [Note(Message("corridor_left_out"))]


def _check(evidence: Evidence, names: _Names) -> tuple[StationTraffic, list[Columns]]:
    checked = evidence.check()
    day = {"date": np.datetime64(checked.day.date, "s")}
    return checked.stations.compact(), [
        rows(checked, names) | day for rows in (_health, _daily, _hourly, _intervals, _lanes)
    ]


def _health(checked: CheckedDay, names: _Names) -> Columns:
    lane = checked.detectors.lane
    return {
        "station": names[checked.detectors.station],
        "lane": np.where(lane == ALL_LANES, np.nan, lane),
        "verdict": [verdict.name.lower() for verdict in checked.health.verdicts],
        "reason": checked.health.reasons,
    }


def _daily(checked: CheckedDay, names: _Names) -> Columns:
    flow, speed, trucks, _ = checked.stations.series.arrays
    quality, coverage = checked.stations.estimate.quality, np.isfinite(flow).mean(axis=1)
    occupancy = [quality.unsound_occupancy, np.isfinite(quality.vehicle_length_m)]
    columns = {
        "station": names,
        "vehicles": np.where(coverage > 0, np.nansum(flow, axis=1) * checked.stations.series.step_s / HOUR_S, np.nan),
        "truck_share": flow_weighted(trucks.T, flow.T).clip(0, 1),
        "speed_kmh": mean_speed(speed.T, flow.T),
        "interval_s": np.where(quality.interval_s > 0, quality.interval_s, np.nan),
        "coverage": coverage,
        "suspect": checked.stations.suspect,
        "speed_kind": np.array([kind or "not stated" for kind in quality.speed_kinds]),
        "occupancy": np.select(occupancy, ["unsound", "used"], "not used"),
        "vehicle_length_m": quality.vehicle_length_m,
    }
    return {name: values[checked.detectors.lanes_expected > 0] for name, values in columns.items()}


def _hourly(checked: CheckedDay, names: _Names) -> Columns:
    starts_s = checked.day.starts_s(HOUR_S)
    flow, speed, trucks, _ = checked.stations.series.resampled(HOUR_S).during(slice(len(starts_s))).arrays
    station, hour = known = np.nonzero(np.isfinite(flow))
    return {
        "station": names[station],
        "time_s": starts_s[hour],
        "flow_vph": flow[known].round(1),
        "truck_share": trucks[known].round(4).clip(0, 1),
        "speed_kmh": np.maximum(speed[known].round(1), 0.1),
    }


def _intervals(checked: CheckedDay, names: _Names) -> Columns:
    flow, speed, trucks, _ = _in_five_minutes(checked.stations.series, checked)
    known = np.isfinite(flow) | np.isfinite(speed)
    if (checked.stations.estimate.traffic.speed_kmh < STANDING_KMH).any():
        standing = _in_five_minutes(checked.stations.estimate.traffic, checked)[1] < STANDING_KMH
        speed = np.where(standing & (flow == 0), 0, speed)
    rows = known.any(axis=1)
    return {
        "station": names[rows],
        "packed": pack_stations(flow[rows], speed[rows], np.where(known, trucks, np.nan)[rows]),
        "resolved": checked.detectors.station_interval_s[rows] <= FIVE_MINUTES_S,
    }


def _lanes(checked: CheckedDay, names: _Names) -> Columns:
    detectors = checked.detectors
    left_out = checked.health.faulty | (detectors.lane == ALL_LANES)[:, None]
    flow, speed = (np.where(left_out, np.nan, each) for each in detectors.series.arrays[:2])
    flow, speed, *_ = _in_five_minutes(Series.of(detectors.series.step_s, flow, speed, flow * np.nan), checked)
    rows = np.isfinite(flow).any(axis=1)
    return {
        "station": names[detectors.station[rows]],
        "lane": detectors.lane[rows],
        "packed": pack_lanes(flow[rows], np.where(np.isnan(flow), np.nan, speed)[rows]),
    }


def _in_five_minutes(series: Series, checked: CheckedDay) -> tuple[Floats, Floats, Floats, Floats]:
    return series.resampled(FIVE_MINUTES_S).during(slice(len(checked.day.starts_s(FIVE_MINUTES_S)))).arrays
