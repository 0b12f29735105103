"""Step: judge each detector's day, and store the traffic at the stations."""

import logging
from itertools import pairwise

import numpy as np
import pandas as pd

from stauwerk.errors import counted, listing
from stauwerk.methods.arrays import Floats
from stauwerk.methods.congestion.stations import STANDING_KMH
from stauwerk.methods.detectors.readings import ALL_LANES
from stauwerk.methods.timeseries.calendar import ONE_DAY
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S, Series, flow_weighted, mean_speed
from stauwerk.progress import progress
from stauwerk.schemas.measured import DetectorHealth, LaneIntervals, StationDaily, StationHourly, StationIntervals
from stauwerk.store.frames import Columns, stacked
from stauwerk.store.history import pack_lanes, pack_stations
from stauwerk.store.results import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import CheckedDay, Evidence, Inventory, StationTraffic

log = logging.getLogger(__name__)

_Names = np.typing.NDArray[np.object_]

STEP = "validate"
_DAYS_PER_WRITE = 32
_TABLES = (DetectorHealth, StationDaily, StationHourly, StationIntervals, LaneIntervals)


def validate(job: CorridorJob) -> Inventory:
    """Check the days whose readings or settings have changed."""
    inventory, results, names = Inventory(job), job.results, np.array(job.corridor.names, object)
    stored = results.fingerprints(STEP)
    results.forget([day for day in stored if day not in inventory.fingerprints])
    days = job.scope.days_to_compute(inventory.fingerprints, stored)
    if inventory.fingerprints and not job.scope.days_to_compute(inventory.fingerprints, {}):
        log.warning("%s has no readings from --from to --to.", job.corridor.name)
    batches = [days[first : first + _DAYS_PER_WRITE] for first in range(0, len(days), _DAYS_PER_WRITE)]
    for some in progress(batches, f"{job.corridor.name}: checking days"):
        pending = [job.workers.start(_check, each, names) for each in inventory.evidence(some)]
        checked = [each.get() for each in pending]
        for index, table in enumerate(_TABLES):
            results.replace(table, [stacked([rows[index] for _, rows in checked])], some)
        for day, (stations, _) in zip(some, checked, strict=True):
            inventory.keep(day, stations)
    results.mark_computed(STEP, {day: inventory.fingerprints[day] for day in days})
    health = results.read(DetectorHealth)
    results.note(STEP, _notes_on_days(inventory) + _notes_on_detectors(health) + _notes_on_rulings(job, health))
    log.info("%s: checked %s of %d", job.corridor.name, counted(len(days), "day"), len(inventory.fingerprints))
    return inventory


def note_if_out_of_date(job: CorridorJob) -> None:
    """For a corridor that a run leaves out."""
    if Inventory(job).fingerprints != job.results.fingerprints(STEP):
        message = "Its results are missing or out of date, as --corridor left it out. Run without that option."
        job.results.note("scope", [Note(message)])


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


def _notes_on_days(inventory: Inventory) -> list[Note]:
    outside = "Its readings from before valid_from or after valid_to are not used."
    notes = [Note(outside, station) for station in inventory.out_of_period]
    if not inventory.fingerprints:
        return [
            *notes,
            Note("There are no readings for this corridor. Check that the exports use its stations' names."),
        ]
    gaps = [(before + ONE_DAY, after - ONE_DAY) for before, after in pairwise(inventory.fingerprints)]
    missing = [str(first) if first == last else f"{first} to {last}" for first, last in gaps if first <= last]
    if missing:
        notes.append(Note(f"There are no readings for {listing(missing)}. Totals leave those days out."))
    return notes


def _notes_on_detectors(health: pd.DataFrame) -> list[Note]:
    notes = []
    for (station, verdict), rows in health[health["verdict"] != "good"].groupby(["station", "verdict"]):
        latest = rows.iloc[int(rows["date"].argmax())]
        what = "Bad, with the faulty readings left out," if verdict == "bad" else "Suspect, and used,"
        lanes = listing(sorted(rows["lane"].dropna().astype(int).unique()))
        message = (
            f"{what} on {counted(rows['date'].nunique(), 'day')}{f' (lane {lanes})' if lanes else ''}. "
            f"On {latest['date']:%Y-%m-%d}: {latest['reason']}."
        )
        notes.append(Note(message, str(station)))
    return notes


def _notes_on_rulings(job: CorridorJob, health: pd.DataFrame) -> list[Note]:
    if not (job.settings.exclude or job.settings.vouch):
        return []
    stations, detectors = set(health["station"]), set(health[["station", "lane"]].dropna().itertuples(index=False))
    idle = {
        (each.station, each.lane)
        for each in (*job.settings.exclude, *job.settings.vouch)
        if each.lane is not None and each.station in stations and (each.station, each.lane) not in detectors
    }
    return [
        Note(f"It has no lane {lane}, so [[exclude]] or [[vouch]] for that does nothing.", name) for name, lane in idle
    ]
