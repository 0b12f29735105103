"""Step: hourly demand at each bottleneck, and at each station that only counts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stauwerk.errors import counted, listing
from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.calendar import day_type
from stauwerk.methods.demand import MIN_HOURS, BasisProfiles, MeasuredDay, day_demand, learnt_profiles
from stauwerk.methods.filling import Filled, Method
from stauwerk.methods.history import PER_HOUR, Timeline
from stauwerk.methods.series import HOUR_S, flow_weighted
from stauwerk.schemas.modelled import DemandHourly
from stauwerk.store.results import Note
from stauwerk.tasks.job import CorridorJob, instants
from stauwerk.tasks.thresholds import Survey

_PROFILE_SOURCES = {
    "learnt": "each station's own course in hours without a queue, with peaks of an assumed shape",
    "assumed": "assumed shapes",
}


@dataclass(frozen=True)
class Demand:
    """Per hour of the timeline."""

    demand_vph: Floats
    measured_vph: Floats
    truck_share: Floats
    truck_share_assumed: Bools


def model_demand(job: CorridorJob, survey: Survey, filled: dict[int, Filled]) -> dict[int, Demand]:
    """The demand by station."""
    timeline, holidays = survey.history.timeline, job.settings.holiday_calendar()
    kinds = [day_type(day.date, holidays) for day in timeline.days]
    hours_of = [np.flatnonzero(timeline.day_of_hour == index) for index in range(len(timeline.days))]
    clock_hour = np.zeros(len(timeline.day_of_hour), int)
    for day, hours in zip(timeline.days, hours_of, strict=True):
        clock_hour[hours] = day.clock_hours()

    found, frames, notes = {}, [], []
    for station, own in filled.items():
        name = job.corridor.names[station]
        (measured,), _, (trucks,), _ = own.traffic.resampled(HOUR_S).arrays
        (flow,), (speed,) = own.traffic.arrays[:2]
        untimed = np.isnan(speed) & (flow > 0) & np.isfinite(speed).any()  # There may have been a queue.
        queued = ((speed < survey.thresholds[station].speed_kmh) | untimed).reshape(-1, PER_HOUR).any(axis=1)
        days = [
            MeasuredDay(kind, clock_hour[hours], measured[hours], queued[hours])
            for kind, hours in zip(kinds, hours_of, strict=True)
        ]
        by_day = job.workers.start(_demand_by_day, days, job.workspace.profiles).get()
        demand = np.full(len(measured), np.nan)
        for of_day, hours in zip(by_day, hours_of, strict=True):
            demand[hours] = of_day
            days_share = flow_weighted(trucks[hours, None], measured[hours, None])
            trucks[hours] = np.where(np.isnan(trucks[hours]), days_share, trucks[hours])
        assumed = np.isnan(trucks)
        trucks = np.where(assumed, job.own_settings.truck_share, trucks.clip(0, 1))
        found[station] = Demand(demand, measured, trucks, assumed)

        known = np.isfinite(demand)
        day = timeline.day_of_hour[known]
        frame = {
            "station": name,
            "time": instants(timeline.hour_start_s[known]),
            "date": pd.DatetimeIndex([each.date for each in timeline.days])[day],
            "hour": clock_hour[known],
            "day_type": np.array([kind.value for kind in kinds])[day],
            "demand_vph": demand[known],
            "measured_vph": measured[known],
            "filled_share": (own.method > Method.MEASURED).reshape(-1, PER_HOUR).mean(axis=1)[known],
            "truck_share": trucks[known],
            "truck_share_assumed": assumed[known],
        }
        frames.append(pd.DataFrame(frame))
        notes += _notes(name, found[station], timeline)
    if filled and (source := _PROFILE_SOURCES.get(job.settings.demand.profiles)):
        message = f"The report does not print its basis profiles of demand. Those used here are {source}."
        notes.append(Note(message, warning=False))
    job.results.replace(DemandHourly, frames)
    job.results.note("demand", notes)
    return found


def _demand_by_day(days: list[MeasuredDay], given: BasisProfiles | None) -> list[Floats]:
    profiles = given or learnt_profiles(days)
    return [day_demand(day, profiles) for day in days]


def _notes(station: str, demand: Demand, timeline: Timeline) -> list[Note]:
    modelled = timeline.sum_by_day(np.isfinite(demand.demand_vph)) > 0
    partial = modelled & (timeline.sum_by_day(np.isnan(demand.measured_vph)) > 0)
    notes = []
    if skipped := [day.date for day, done in zip(timeline.days, modelled, strict=True) if not done]:
        message = f"There is no demand for days with a known flow in fewer than {MIN_HOURS} hours: {listing(skipped)}."
        notes.append(Note(message, station))
    if partial.any():
        message = (
            f"Hours are missing on {counted(int(partial.sum()), 'day')}. There, demand is fitted to the measured "
            "hours and given from the first of them to the last."
        )
        notes.append(Note(message, station, warning=False))
    return notes
