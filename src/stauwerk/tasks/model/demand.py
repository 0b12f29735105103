"""Step: hourly demand at each bottleneck, and at each station that only counts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stauwerk.errors import counted, listing
from stauwerk.methods.arrays import Bools, Floats, ratio
from stauwerk.methods.demand.duration_curve import HOURS_OF_A_YEAR, nth_hour, ranks
from stauwerk.methods.demand.models import Counts, DemandModel
from stauwerk.methods.demand.profiles import MIN_HOURS
from stauwerk.methods.detectors.filling import Filled, Method
from stauwerk.methods.timeseries.history import PER_HOUR, Timeline
from stauwerk.schemas.modelled import DemandHourly, DesignHours
from stauwerk.store.frames import instants
from stauwerk.store.results import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.model.counts import HourlyCounts

_WITHOUT_TYPE_PROFILE = ("day_individual", "measured")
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
    model: DemandModel
    counts: Counts
    """What the model was given."""


def model_demand(job: CorridorJob, survey: StationHistory, filled: dict[int, Filled]) -> dict[int, Demand]:
    """The demand by station."""
    timeline, settings = survey.history.timeline, job.settings.demand
    found, frames, design_hours, notes = {}, [], [], []
    for station, own in filled.items():
        name = job.corridor.names[station]
        hourly = HourlyCounts.of(survey, station, own.traffic)
        assumed = np.isnan(hourly.truck_share)
        trucks = np.where(assumed, job.own_settings.truck_share, hourly.truck_share)
        counts: Counts = {"all": hourly.days()}
        if settings.by_class and not assumed.all():
            counts = hourly.by_class(trucks)
        model = DemandModel(
            settings.method,
            job.settings.holiday_calendar(),
            job.workspace.profiles,
            job.workspace.library.get(job.own_settings.type_profile or settings.type_profile),
            job.own_settings.dtv.get(name),
        )
        by_class = {
            vehicle_class: timeline.joined(days)
            for vehicle_class, days in job.workers.start(model.of_measured_days, counts).get().items()
        }
        demand_vph = np.sum(list(by_class.values()), axis=0)
        if "truck" in by_class:
            trucks = np.where(demand_vph > 0, ratio(by_class["truck"], demand_vph), trucks)
        found[station] = demand = Demand(demand_vph, hourly.flow_vph, trucks, assumed, model, counts)
        frames.append(_hours(demand, own, survey).assign(station=name))
        design_hours += [{"station": name, **row} for row in _design_hours(demand, timeline, settings.nth_hours)]
        notes += _notes(name, demand, timeline)
    if filled and settings.method == "day_individual" and (source := _PROFILE_SOURCES.get(settings.profiles)):
        message = f"V 377 does not print its basis profiles of demand. Those used here are {source}."
        notes.append(Note(message, warning=False))
    if job.own_settings.dtv and not settings.method.startswith("dtv"):
        notes.append(
            Note(f'Its dtv is not used by the demand method "{settings.method}". Choose "dtv" under [demand].')
        )
    if (
        job.own_settings.type_profile or settings.type_profile
    ) != "learnt" and settings.method in _WITHOUT_TYPE_PROFILE:
        notes.append(Note(f'type_profile is not used by the demand method "{settings.method}". Choose another.'))
    for name in sorted(job.own_settings.dtv.keys() - {job.corridor.names[each] for each in filled}):
        notes.append(Note("Its dtv is not used, as it governs no bottleneck. List it as bottlenecks.", name))
    job.results.replace(DemandHourly, frames)
    job.results.replace(DesignHours, design_hours)
    job.results.note("demand", notes)
    return found


def _hours(demand: Demand, filled: Filled, survey: StationHistory) -> pd.DataFrame:
    timeline = survey.history.timeline
    hours = pd.DataFrame(
        {
            "time": instants(timeline.hour_start_s),
            "date": pd.DatetimeIndex([each.date for each in timeline.days])[timeline.day_of_hour],
            "hour": timeline.clock_hour,
            "day_type": np.array([kind.value for kind in survey.kinds])[timeline.day_of_hour],
            "demand_vph": demand.demand_vph,
            "rank": ranks(demand.demand_vph),
            "measured_vph": demand.measured_vph,
            "filled_share": (filled.method > Method.MEASURED).reshape(-1, PER_HOUR).mean(axis=1),
            "truck_share": demand.truck_share,
            "truck_share_assumed": demand.truck_share_assumed,
        }
    )
    return hours.dropna(subset="demand_vph")


def _design_hours(demand: Demand, timeline: Timeline, nth_hours: list[int]) -> list[dict[str, object]]:
    last_year = timeline.hour_start_s > timeline.hour_start_s[-1] - HOURS_OF_A_YEAR * 3600
    demand_vph, measured_vph = demand.demand_vph[last_year], demand.measured_vph[last_year]
    return [
        {
            "nth_hour": n,
            "demand_vph": nth_hour(demand_vph, n),
            "measured_vph": nth_hour(measured_vph, n),
            "coverage": np.isfinite(measured_vph).sum() / HOURS_OF_A_YEAR,
        }
        for n in sorted(set(nth_hours))
    ]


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
