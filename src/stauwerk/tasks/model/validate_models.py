"""Step: set each model's losses beside the measured ones, and store them with that verdict."""

import math
from typing import Any

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.methods.validation.held_out import PLAIN_MEAN
from stauwerk.planning.verdicts import UNRELIABLE, UNTESTED
from stauwerk.schemas.models import HeldOutDaily, ModelledLossDaily, ModelValidation, QueueDistributionHourly
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.model.calibrate import CalibratedModel
from stauwerk.tasks.model.hold_out import HeldOutForecasts
from stauwerk.tasks.model.model_days import ModelDays
from stauwerk.tasks.model.queue import ModelledQueues
from stauwerk.tasks.step import Output, step

_TOLERATED_FACTOR = 1.25
"""A model is poor if its total is off the measured one by more than this factor. Assumed."""
_TOLERATED_MISSES = 0.5
"""A model that is given each day's counts is poor if its misses add up to more than this share of the loss. Assumed."""
_TOLERATED_ERROR = 1.5, 0.25
"""A model is poor if its error on unseen days is above these multiples of the plain mean's error and of the mean loss.
Assumed.
"""
_LEAST_IN_BAND, _DAYS_TO_JUDGE_A_BAND = 0.5, 10
"""A model is poor if its 80 % band holds less than this share of at least so many unseen days. Assumed."""

_Row = dict[str, Any]


@step(writes=[ModelledLossDaily, QueueDistributionHourly, HeldOutDaily, ModelValidation])
def validate_models(
    job: CorridorJob,
    days: ModelDays,
    queues: ModelledQueues | None,
    calibrated: CalibratedModel | None,
    forecasts: HeldOutForecasts | None,
) -> Output[None]:
    """Score each model against the measured losses, and mark the losses of a model that cannot be relied on.

    A model is scored on the days that it was fitted to, which flatters it, and on days that it has not seen.
    """
    daily = [frame for model in (queues, calibrated) if model for frame in model.daily if len(frame)]
    held_out = forecasts.daily if forecasts else pd.DataFrame()
    modelled = pd.concat(daily, ignore_index=True) if daily else pd.DataFrame(columns=["model"])
    measured = days.measured.dropna(subset="loss_veh_h")
    rows, notes, cautions = [], [], {}
    unseen = {str(model): each.set_index("date") for model, each in held_out.groupby("model")} if len(held_out) else {}
    for model, own in ((str(model), own) for model, own in modelled.groupby("model")):
        bottlenecks = own["station"].nunique() if model == CALIBRATED else days.bottlenecks
        scores = [_on_fitted_days(model, own, measured, bottlenecks)]
        scores += [_on_unseen_days(unseen[model], unseen[PLAIN_MEAN])] if model in unseen else []
        rows += [{"model": model, **score} for score in scores if score]
        if not scores[0]:
            notes.append(Note(Message("model_not_checked", model=model)))
        if reasons := [score["reason"] for score in scores if score and score["reason"]]:
            cautions[model] = UNRELIABLE
            why = Message("model_reasons", first=reasons[0], second=reasons[1]) if len(reasons) > 1 else reasons[0]
            notes.append(Note(Message("model_is_poor", model=model, reasons=why)))
        elif model == CALIBRATED and model not in unseen:
            cautions[model] = UNTESTED
            too_few_days = forecasts and job.settings.validation.folds > 1
            notes.append(Note(Message("calibration_not_tested"), warning=bool(too_few_days)))
    if PLAIN_MEAN in unseen:
        rows.append({"model": PLAIN_MEAN, **_on_unseen_days(unseen[PLAIN_MEAN], unseen[PLAIN_MEAN])})

    def with_cautions(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
        return [each.assign(caution=each["model"].map(cautions)) for each in frames if len(each)]

    return Output(
        None,
        {
            ModelledLossDaily: with_cautions(daily),
            QueueDistributionHourly: with_cautions(queues.distributions if queues else []),
            HeldOutDaily: with_cautions([held_out]),
            ModelValidation: [row | {"verdict": "poor" if row["reason"] else "good"} for row in rows],
        },
        notes,
    )


def _on_fitted_days(model: str, own: pd.DataFrame, measured: pd.DataFrame, bottlenecks: int) -> _Row | None:
    by_day = own.groupby("date").agg(modelled_veh_h=("loss_veh_h", "sum"), covered=("coverage", "sum"))
    both = measured.join(by_day, how="inner").rename(columns={"loss_veh_h": "measured_veh_h"})
    if both.empty:
        return None
    row = _score(both.assign(coverage=both["coverage"].clip(upper=both["covered"] / bottlenecks))) | {"held_out": False}
    misses_veh_h = (own["loss_veh_h"] - own["measured_loss_veh_h"]).abs().sum()
    # The calibrated model is given no day's counts, so it cannot be asked to follow them.
    if _is_off(row) or (model != CALIBRATED and misses_veh_h > _TOLERATED_MISSES * row["measured_veh_h"]):
        row["reason"] = Message("model_misses_fitted_days", **_totals(row), misses_veh_h=misses_veh_h)
    return row


def _on_unseen_days(own: pd.DataFrame, plain: pd.DataFrame) -> _Row:
    row = _score(own) | {"held_out": True}
    row["plain_mean_error_veh_h"] = plain_veh_h = _score(plain.loc[own.index])["daily_error_veh_h"]
    if own["low_veh_h"].notna().all():
        row["in_band_share"] = (
            own["measured_veh_h"].round().between(own["low_veh_h"].round(), own["high_veh_h"].round()).mean()
        )
    tolerated_veh_h = np.max(np.multiply(_TOLERATED_ERROR, [plain_veh_h, row["measured_veh_h"] / row["days"]]))
    if _is_off(row):
        row["reason"] = Message("model_misses_unseen_total", **_totals(row))
    elif row["daily_error_veh_h"] > tolerated_veh_h:
        row["reason"] = Message(
            "model_misses_unseen_days", error_veh_h=row["daily_error_veh_h"], plain_veh_h=plain_veh_h
        )
    elif row["in_band_share"] < _LEAST_IN_BAND and row["days"] >= _DAYS_TO_JUDGE_A_BAND:
        row["reason"] = Message("model_band_too_narrow", share=row["in_band_share"])
    return row


def _score(days: pd.DataFrame) -> _Row:
    measured_veh_h, modelled_veh_h = days["measured_veh_h"].sum(), days["modelled_veh_h"].sum()
    return {
        "days": len(days),
        "measured_veh_h": measured_veh_h,
        "modelled_veh_h": modelled_veh_h,
        "ratio": modelled_veh_h / measured_veh_h if measured_veh_h else math.nan,
        "daily_error_veh_h": (days["modelled_veh_h"] - days["measured_veh_h"]).abs().mean(),
        "plain_mean_error_veh_h": math.nan,
        "in_band_share": math.nan,
        "coverage": days["coverage"].mean(),
        "reason": None,
    }


def _is_off(row: _Row) -> bool:
    less, more = sorted([row["measured_veh_h"], row["modelled_veh_h"]])
    return bool(more > _TOLERATED_FACTOR * less)


def _totals(row: _Row) -> _Row:
    return {name: row[name] for name in ("modelled_veh_h", "measured_veh_h", "days")}
