"""Step: the report's models at each bottleneck, on the demand of the measured days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.band import band
from stauwerk.methods.queues.kimber_hollis import LEAST_QUEUE
from stauwerk.methods.queues.markov_chain import PERCENTILES
from stauwerk.methods.queues.registry import queue_model
from stauwerk.methods.queues.report_models import BottleneckInputs, Modelled, run_model
from stauwerk.methods.timeseries.history import PER_HOUR, Timeline
from stauwerk.schemas.models import ModelInputs
from stauwerk.store.frames import instants
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.model.bottleneck_inputs import ModelledBottlenecks
from stauwerk.tasks.model.demand import Demand
from stauwerk.tasks.model.model_days import ModelDays
from stauwerk.tasks.step import Output, step


@dataclass(frozen=True)
class ModelledQueues:
    """Rows of `modelled_loss_daily` and `queue_distribution_hourly`. They are stored once their model is validated."""

    daily: list[pd.DataFrame]
    distributions: list[pd.DataFrame]


@step(writes=[ModelInputs], notes_as="queue")
def model_queues(
    job: CorridorJob, history: StationHistory, days: ModelDays, bottlenecks: ModelledBottlenecks
) -> Output[ModelledQueues]:
    """Run the queue models of V 377 at each bottleneck on its own. A queue is carried over midnight."""
    rules, timeline = job.settings.queue, history.timeline
    daily, input_rows, distributions, notes = [], [], [], []
    for bottleneck in bottlenecks:
        station, demand = bottleneck.site.station, bottleneck.demand
        name = job.corridor.names[station]
        demand_vph = np.where(history.as_built_now[station, ::PER_HOUR], demand.demand_vph, np.nan)
        inputs, remarks = bottleneck.site.model_inputs(bottleneck.capacity.found, demand_vph, timeline.day_starts)
        notes += [Note(remark, name) for remark in remarks]
        if not inputs:
            continue
        if not bottleneck.site.lanes:
            notes.append(Note(Message("lanes_assumed", lanes=inputs.lanes), name, warning=False))
        input_rows.append({"station": name, **_inputs(inputs, demand_vph, timeline)})
        pending = {
            model: job.workers.start(run_model, model, demand_vph, inputs, rules, timeline.day_starts)
            for model in rules.report_models
        }
        cut_off = np.zeros(len(demand_vph), bool)
        for model, result in ((model, each.get()) for model, each in pending.items()):
            capacity_vph, drop = inputs.capacity_in(model, rules)
            frame = _by_day(result, demand, timeline).assign(
                station=name,
                model=model,
                date=days.measured.index,
                flowing_loss_veh_h=timeline.sum_by_day(result.flowing_loss_veh_h) if inputs.section else np.nan,
                measured_loss_veh_h=days.measured_at(bottleneck.found).to_numpy(),
                capacity_vph=capacity_vph,
                capacity_drop=drop,
            )
            daily.append(frame[timeline.sum_by_day(np.isfinite(demand_vph)) > 0])
            if queue_model(model).is_stochastic:
                distributions.append(_distribution(result, timeline).assign(station=name, model=model))
            cut_off |= (result.distribution.mean_veh > LEAST_QUEUE) & np.isnan(np.r_[demand_vph[1:], np.nan])
        if count := int(cut_off.sum()):
            notes.append(Note(Message("queue_outlasts_data", days=count), name))
    governing = {job.corridor.names[each.site.station] for each in bottlenecks}
    for name in sorted(job.own_settings.capacity_vph.keys() - governing):
        notes.append(Note(Message("setting_needs_bottleneck", setting="capacity_vph"), name))
    return Output(ModelledQueues(daily, distributions), {ModelInputs: input_rows}, notes)


def band_columns(runs_veh_h: Floats) -> dict[str, Floats | float]:
    """Return the columns of the 80 % band from the loss per (run, ...). They are empty if there is a single run."""
    low, high = band(runs_veh_h) if len(runs_veh_h) > 1 else (np.nan, np.nan)
    return {"low_veh_h": low, "high_veh_h": high}


def _inputs(inputs: BottleneckInputs, demand_vph: Floats, timeline: Timeline) -> dict[str, object]:
    known = np.flatnonzero(np.isfinite(demand_vph))
    return {
        "first_date": pd.Timestamp(timeline.days[timeline.day_of_hour[known[0]]].date) if len(known) else pd.NaT,
        "lanes": inputs.lanes,
        "capacity_vph": inputs.capacity_vph,
        "capacity_drop": inputs.capacity_drop,
        "five_minute_factor": inputs.five_minute_factor,
        "weibull_shape": inputs.random_capacity.shape,
        "weibull_scale_vph": inputs.random_capacity.scale_vph,
    }


def _by_day(result: Modelled, demand: Demand, timeline: Timeline) -> pd.DataFrame:
    by_day = timeline.sum_by_day
    return pd.DataFrame(
        {
            "loss_veh_h": by_day(result.loss_veh_h),
            **band_columns(result.runs_veh_h),
            "car_loss_veh_h": by_day(result.loss_veh_h * (1 - demand.truck_share)),
            "truck_loss_veh_h": by_day(result.loss_veh_h * demand.truck_share),
            "truck_share_assumed": by_day(demand.truck_share_assumed) > 0,
            "max_queue_veh": result.max_queue_veh,
            "max_queue_km": result.max_queue_km,
            "queue_duration_h": by_day(result.duration_h),
            "coverage": by_day(np.isfinite(demand.measured_vph)) / by_day(np.ones(len(demand.measured_vph))),
        }
    )


def _distribution(result: Modelled, timeline: Timeline) -> pd.DataFrame:
    queue = result.distribution
    percentiles = {f"p{share}_veh": each for share, each in zip(PERCENTILES, queue.percentiles_veh, strict=True)}
    columns = {"probability": queue.probability, "mean_veh": queue.mean_veh, **percentiles}
    return pd.DataFrame(columns).round(4).assign(time=instants(timeline.hour_start_s)).dropna()
