"""Step: fit every model without some of the days, and have it forecast those from their dates alone."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.corridor_model.fit import calibrate
from stauwerk.methods.corridor_model.observed import Observed
from stauwerk.methods.corridor_model.simulation import simulate
from stauwerk.methods.parameters import CALIBRATED, CalibratedRules
from stauwerk.methods.queues.report_models import run_model
from stauwerk.methods.timeseries.calendar import DayType
from stauwerk.methods.timeseries.history import Timeline
from stauwerk.methods.validation.held_out import PLAIN_MEAN, Fold
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.model.bottleneck_inputs import ModelledBottleneck, ModelledBottlenecks
from stauwerk.tasks.model.calibrate import CalibratedModel
from stauwerk.tasks.model.model_days import ModelDays
from stauwerk.tasks.model.queue import band_columns
from stauwerk.tasks.step import Output, step

_Forecasts = dict[tuple[str, date], Floats]
"""For a model and a day, the loss in each run."""


@dataclass(frozen=True)
class HeldOutForecasts:
    """Rows of `held_out_daily`. They are stored once their model is validated."""

    daily: pd.DataFrame


@step()
def hold_out(
    job: CorridorJob,
    history: StationHistory,
    days: ModelDays,
    bottlenecks: ModelledBottlenecks,
    calibrated: CalibratedModel | None,
) -> Output[HeldOutForecasts]:
    """Fit every model without some of the days, and have it forecast those days from their dates alone."""
    timeline, observed = history.timeline, calibrated and calibrated.observed
    measured = days.measured[days.used]
    dates: list[date] = [each.date() for each in days.dates]
    pending, parts = [], defaultdict(list)
    for fold in days.folds:
        unseen = {dates[day]: days.kinds[day] for day in fold.to_predict}
        for day, loss_veh_h in fold.plain_mean(measured["loss_veh_h"].to_numpy(float)).items():
            parts[PLAIN_MEAN, dates[day]].append(np.array([loss_veh_h]))
        if observed:
            pending.append(job.workers.start(_calibrated, observed, fold, unseen, job.settings.calibrated))
        for bottleneck in bottlenecks if job.settings.queue.report_models else ():
            pending.append(job.workers.start(_of_the_report, bottleneck, timeline, days.fitted_in(fold), unseen))
    for forecasts in pending:
        for key, runs_veh_h in forecasts.get().items():
            parts[key].append(runs_veh_h)

    frames = []
    for model in dict.fromkeys(model for model, _ in parts):
        own = {day: by_bottleneck for (each, day), by_bottleneck in parts.items() if each == model}
        runs_veh_h = np.array([np.sum(each, axis=0) for each in own.values()]).T
        those = measured.loc[pd.DatetimeIndex(list(own))]
        share = 1 if model in (PLAIN_MEAN, CALIBRATED) else np.array(list(map(len, own.values()))) / len(bottlenecks)
        columns = {
            "model": model,
            "date": those.index,
            "measured_veh_h": those["loss_veh_h"].to_numpy(),
            "modelled_veh_h": runs_veh_h.mean(axis=0),
            **band_columns(runs_veh_h),
            "coverage": those["coverage"].to_numpy() * share,
        }
        frames.append(pd.DataFrame(columns))
    return Output(HeldOutForecasts(pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()))


def _calibrated(observed: Observed, fold: Fold, unseen: dict[date, DayType], rules: CalibratedRules) -> _Forecasts:
    by_kind = calibrate(observed.on(fold.fitted), fold.fitted_kinds, rules)
    runs_veh_h = {
        kind: np.sum([each.loss_veh_h for each in simulate(by_kind[kind].bottlenecks)], axis=0)
        for kind in set(unseen.values()) & by_kind.keys()
    }
    return {(CALIBRATED, day): runs_veh_h[kind] for day, kind in unseen.items() if kind in runs_veh_h}


def _of_the_report(
    bottleneck: ModelledBottleneck, timeline: Timeline, fitted: Bools, unseen: dict[date, DayType]
) -> _Forecasts:
    """Forecast unseen days with the models of V 377.

    Each day starts with an empty road, as an unknown hour parts it from the one before.
    """
    counts = {name: list(compress(each, fitted)) for name, each in bottleneck.demand.counts.items()}
    by_day = bottleneck.demand.model.of_other_days(counts, unseen)
    by_day = {day: demand_vph for day, demand_vph in by_day.items() if np.isfinite(demand_vph).any()}
    if not by_day:
        return {}
    demand_vph = np.concatenate([np.r_[each, np.nan] for each in by_day.values()])
    day_starts, rules = np.arange(len(by_day)) * 25, bottleneck.site.rules
    capacity = bottleneck.capacity.inputs.only(np.r_[fitted, False][timeline.day_of_interval]).analyse()
    if not (inputs := bottleneck.site.model_inputs(capacity, demand_vph, day_starts)[0]):
        return {}
    return {
        (model, day): runs_veh_h
        for model in rules.report_models
        for day, runs_veh_h in zip(
            by_day, run_model(model, demand_vph, inputs, rules, day_starts).runs_veh_h.T, strict=True
        )
    }
