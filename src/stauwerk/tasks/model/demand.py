"""Step: hourly demand at each bottleneck, and at each station that only counts."""

from dataclasses import dataclass
from typing import NewType

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, ratio
from stauwerk.methods.demand.duration_curve import HOURS_OF_A_YEAR, nth_hour, ranks
from stauwerk.methods.demand.models import Counts, DemandModel
from stauwerk.methods.demand.profiles import MIN_HOURS
from stauwerk.methods.detectors.filling import Filled, Method
from stauwerk.methods.timeseries.history import PER_HOUR, Timeline
from stauwerk.schemas.modelled import DemandHourly, DesignHours
from stauwerk.store.frames import instants
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.model.counts import HourlyCounts
from stauwerk.tasks.model.fill_gaps import FilledStations
from stauwerk.tasks.step import Output, step

_WITHOUT_TYPE_PROFILE = ("day_individual", "measured")
_PROFILE_NOTES = {"learnt": Message("basis_profiles_learnt"), "assumed": Message("basis_profiles_assumed")}


@dataclass(frozen=True)
class Demand:
    """A station's demand in each hour of the timeline, with the model that gave it."""

    demand_vph: Floats
    measured_vph: Floats
    truck_share: Floats
    truck_share_assumed: Bools
    model: DemandModel
    counts: Counts
    """The counts that the model was fitted to."""


Demands = NewType("Demands", dict[int, Demand])
"""The demand by the index of the station."""


@step(writes=[DemandHourly, DesignHours], notes_as="demand")
def model_demand(job: CorridorJob, history: StationHistory, filled: FilledStations) -> Output[Demands]:
    """Model the hourly demand at each bottleneck, and at each station that only counts."""
    timeline, settings = history.timeline, job.settings.demand
    found, frames, design_hours, notes = {}, [], [], []
    for station, own in filled.items():
        name = job.corridor.names[station]
        hourly = HourlyCounts.of(history, station, own.traffic)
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
        frames.append(_hours(demand, own, history).assign(station=name))
        design_hours += [{"station": name, **row} for row in _design_hours(demand, timeline, settings.nth_hours)]
        notes += _notes(name, demand, timeline)
    if filled and settings.method == "day_individual" and (message := _PROFILE_NOTES.get(settings.profiles)):
        notes.append(Note(message, warning=False))
    if job.own_settings.dtv and not settings.method.startswith("dtv"):
        notes.append(Note(Message("dtv_unused_by_method", method=settings.method)))
    type_profile = job.own_settings.type_profile or settings.type_profile
    if type_profile != "learnt" and settings.method in _WITHOUT_TYPE_PROFILE:
        notes.append(Note(Message("type_profile_unused", method=settings.method)))
    for name in sorted(job.own_settings.dtv.keys() - {job.corridor.names[each] for each in filled}):
        notes.append(Note(Message("setting_needs_bottleneck", setting="dtv"), name))
    return Output(Demands(found), {DemandHourly: frames, DesignHours: design_hours}, notes)


def _hours(demand: Demand, filled: Filled, history: StationHistory) -> pd.DataFrame:
    timeline = history.timeline
    hours = pd.DataFrame(
        {
            "time": instants(timeline.hour_start_s),
            "date": pd.DatetimeIndex([each.date for each in timeline.days])[timeline.day_of_hour],
            "hour": timeline.clock_hour,
            "day_type": np.array([kind.value for kind in history.day_types])[timeline.day_of_hour],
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
        notes.append(Note(Message("days_without_demand", hours=MIN_HOURS, days=skipped), station))
    if partial.any():
        notes.append(Note(Message("demand_from_partial_days", days=partial.sum()), station, warning=False))
    return notes
