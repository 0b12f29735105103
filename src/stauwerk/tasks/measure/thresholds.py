"""Step: each station's threshold speed, and from those the corridor's reference speed."""

from dataclasses import dataclass

import numpy as np
from pandera.typing import DataFrame

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.congestion.bottlenecks import Queues, find_bottlenecks, find_queues, rough_losses
from stauwerk.methods.congestion.losses import TABLE_2_2, Reference
from stauwerk.methods.congestion.threshold import ZURLINDEN_KMH, Threshold, threshold_speed
from stauwerk.methods.timeseries.calendar import DayType, day_type
from stauwerk.methods.timeseries.history import History, Timeline
from stauwerk.schemas.measured import StationIntervals
from stauwerk.store.history import unpack_history
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.measure.validate import validate
from stauwerk.tasks.step import Output, step


@dataclass(frozen=True, kw_only=True)
class StationHistory(History):
    """The traffic at a corridor's stations on all checked days, parted into flowing and congested traffic."""

    thresholds: list[Threshold]
    queues: Queues
    reference: Reference
    reference_source: str
    as_built_now: Bools
    """Per (station, interval): whether the station has the number of lanes that it has at the end."""
    day_types: list[DayType]
    """The type of each day of the timeline."""


@step(notes_as="thresholds")
def find_thresholds(
    job: CorridorJob, inventory: Inventory, intervals: DataFrame[StationIntervals]
) -> Output[StationHistory]:
    """Find each station's threshold speed and the corridor's reference speed.

    All checked days are used, so that the result does not depend on the order in which they came.
    """
    own = job.own_settings
    timeline = Timeline.of([inventory.local_day(day) for day in job.stored_fingerprints(validate)])
    history = unpack_history(intervals, job.corridor, timeline)
    if own.threshold_speed_kmh:
        thresholds = [Threshold(own.threshold_speed_kmh, is_stand_in=False)] * len(job.corridor.names)
    else:
        thresholds = job.workers.start(_from_diagrams, history.traffic.flow_vph, history.traffic.speed_kmh).get()
    threshold_kmh = np.array([threshold.speed_kmh for threshold in thresholds])
    queues = find_queues(np.where(history.standing, 0, history.traffic.speed_kmh), threshold_kmh)

    notes = []
    if own.road_type:
        reference, source = TABLE_2_2[own.road_type], "table 2-2"
    elif speed := own.reference_speed_kmh or own.threshold_speed_kmh:
        reference, source = Reference(speed, speed), "setting"
    elif (head := _main_station(job, history, queues, threshold_kmh)) is not None and not thresholds[head].is_stand_in:
        speed = thresholds[head].speed_kmh
        reference, source = Reference(speed, speed), "q-v diagram"
        notes.append(Note(Message("reference_from_station", speed=speed), job.corridor.names[head], warning=False))
    else:
        reference, source = Reference(ZURLINDEN_KMH, ZURLINDEN_KMH), "default"
        notes.append(Note(Message("reference_by_default", speed=ZURLINDEN_KMH), warning=False))
    holidays = job.settings.holiday_calendar()
    parted = StationHistory(
        **vars(history),
        thresholds=thresholds,
        queues=queues,
        reference=reference,
        reference_source=source,
        as_built_now=_as_built_now(job, timeline),
        day_types=[day_type(day.date, holidays) for day in timeline.days],
    )
    return Output(parted, notes=notes)


def _from_diagrams(flow_vph: Floats, speed_kmh: Floats) -> list[Threshold]:
    return [threshold_speed(*station) for station in zip(flow_vph, speed_kmh, strict=True)]


def _as_built_now(job: CorridorJob, timeline: Timeline) -> Bools:
    """Mark per (station, interval) where a station had the lanes that it has now.

    Only stations.csv decides that: a lane that is missing from the readings has not been taken away.
    """
    by_day = []
    for station in job.corridor.stations:
        periods = [station.on(day.date) for day in timeline.days]
        now = next((period.lanes for period in reversed(periods) if period), None)
        by_day.append([not period or period.lanes == now for period in periods] + [True])  # Last, for the spare hours.
    as_now: Bools = np.array(by_day)[:, timeline.day_of_interval]
    return as_now


def _main_station(job: CorridorJob, history: History, queues: Queues, threshold_kmh: Floats) -> int | None:
    """Return the governing station of the largest bottleneck, whose threshold speed V 377 takes as the reference."""
    losses = rough_losses(history.traffic, threshold_kmh, job.corridor.station_km())
    found = find_bottlenecks(queues, losses, history.timeline, job.settings.bottlenecks, job.named_bottlenecks)
    return found[0].station if found else None
