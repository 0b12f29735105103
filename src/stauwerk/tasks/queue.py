"""Step: the deterministic queue at each bottleneck, in hourly steps."""

import math

import numpy as np
import pandas as pd

from stauwerk.errors import counted
from stauwerk.methods.bottlenecks import Bottleneck
from stauwerk.methods.capacity import Capacity, capacity_drop
from stauwerk.methods.history import PER_HOUR, Timeline
from stauwerk.methods.parameters import QueueRules
from stauwerk.methods.point_queue import PointQueue, point_queue, queue_length_km
from stauwerk.schemas.measured import MeasuredLossDaily
from stauwerk.schemas.modelled import ModelledLossDaily
from stauwerk.store.results import Note
from stauwerk.tasks.demand import Demand
from stauwerk.tasks.inventory import Inventory
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.thresholds import Survey

MODEL = "queue_det60"

_LANE_CAPACITY_VPH = 1800
"""Gives the number of lanes where nothing else does. About the mean of table 2-6."""


def model_queues(
    job: CorridorJob,
    inventory: Inventory,
    survey: Survey,
    bottlenecks: list[Bottleneck],
    capacities: dict[int, Capacity],
    demands: dict[int, Demand],
) -> None:
    """Each bottleneck on its own, as in the report. A queue is carried over midnight."""
    rules, timeline = job.settings.queue, survey.history.timeline
    dates = pd.DatetimeIndex([day.date for day in timeline.days])
    is_measured = dates.isin(job.results.read(MeasuredLossDaily).dropna(subset="loss_veh_h")["date"])
    frames, notes = [], []
    for bottleneck in bottlenecks:
        name, capacity = job.corridor.names[bottleneck.station], capacities[bottleneck.station]
        capacity_vph = job.own_settings.capacity_vph.get(name, capacity.nominal_vph)
        if math.isnan(capacity_vph):
            message = "No queue is modelled without a capacity. You can set capacity_vph in the corridor's settings."
            notes.append(Note(message, name))
            continue
        drop, lanes = _drop(rules, capacity, capacity_vph), inventory.lanes(bottleneck.station)
        if math.isnan(drop):
            drop = float(QueueRules().capacity_drop)
            notes.append(Note(f"Its capacity drop could not be measured, so {drop:.0%} is assumed.", name))
        if not lanes:
            lanes = max(round(capacity_vph / _LANE_CAPACITY_VPH), 1)
            message = f"Queue lengths assume {counted(lanes, 'lane')}, from the capacity. Give lanes in stations.csv."
            notes.append(Note(message, name, warning=False))
        demand = demands[bottleneck.station]
        demand_vph = np.where(survey.as_built_now[bottleneck.station, ::PER_HOUR], demand.demand_vph, np.nan)
        queue = point_queue(demand_vph, capacity_vph, drop)
        frame = _by_day(queue, demand, timeline, lanes, rules).assign(
            station=name,
            model=MODEL,
            date=dates,
            measured_loss_veh_h=np.where(is_measured, bottleneck.loss_veh_h, np.nan),
            capacity_vph=capacity_vph,
            capacity_drop=drop,
        )
        frames.append(frame[timeline.sum_by_day(np.isfinite(demand_vph)) > 0])
        if cut_off := int(((queue.vehicles > 0) & np.isnan(np.r_[queue.vehicles[1:], np.nan])).sum()):
            message = f"The modelled queue outlasts the data on {counted(cut_off, 'day')}. Its loss ends with the data."
            notes.append(Note(message, name))
    for name in sorted(job.own_settings.capacity_vph.keys() - {job.corridor.names[each] for each in capacities}):
        notes.append(Note("Its capacity_vph is not used, as it governs no bottleneck. List it as bottlenecks.", name))
    job.results.replace(ModelledLossDaily, frames)
    job.results.note("queue", notes)


def _drop(rules: QueueRules, capacity: Capacity, capacity_vph: float) -> float:
    if rules.capacity_drop == "measured":
        return float(np.maximum(capacity_drop(capacity.discharge_vph, capacity_vph), 0))
    return rules.capacity_drop


def _by_day(queue: PointQueue, demand: Demand, timeline: Timeline, lanes: int, rules: QueueRules) -> pd.DataFrame:
    by_day = timeline.sum_by_day
    # The queue at the start of an hour counts too: on a day that only sees it dissolve, that is its greatest.
    most = np.zeros(len(timeline.days) + 1)
    np.maximum.at(most, timeline.day_of_hour + 1, np.nan_to_num(np.fmax(queue.vehicles, np.r_[0, queue.vehicles[:-1]])))
    return pd.DataFrame(
        {
            "loss_veh_h": by_day(queue.loss_veh_h),
            "car_loss_veh_h": by_day(queue.loss_veh_h * (1 - demand.truck_share)),
            "truck_loss_veh_h": by_day(queue.loss_veh_h * demand.truck_share),
            "truck_share_assumed": by_day(demand.truck_share_assumed) > 0,
            "max_queue_veh": most[1:],
            "max_queue_km": queue_length_km(most[1:], lanes, rules.density_veh_km_lane),
            "queue_duration_h": by_day(queue.duration_h),
            "coverage": by_day(np.isfinite(demand.measured_vph)) / by_day(np.ones(len(demand.measured_vph))),
        }
    )
