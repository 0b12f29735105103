"""Step: set each model's losses beside the measured ones, and store them with that verdict."""

import math
from typing import Any

import numpy as np
import pandas as pd

from stauwerk.errors import counted
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.methods.validation.held_out import PLAIN_MEAN
from stauwerk.planning.verdicts import UNRELIABLE, UNTESTED
from stauwerk.schemas.models import HeldOutDaily, ModelledLossDaily, ModelValidation, QueueDistributionHourly
from stauwerk.store.results import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.model.model_days import ModelDays
from stauwerk.tasks.model.queue import Queued

_TOLERATED_FACTOR = 1.25
"""A model is poor when it is further from the measured total. This and the next three are assumed."""
_TOLERATED_MISSES = 0.5
"""Or, given each day's counts, when its misses by day and bottleneck add up to more than this share of the loss."""
_TOLERATED_ERROR = 1.5, 0.25
"""Or, on unseen days, when its daily error is above these multiples of the plain mean's and of the mean loss."""
_LEAST_IN_BAND, _DAYS_TO_JUDGE_A_BAND = 0.5, 10
"""Or when its 80 % band holds less than this share of so many days or more."""

_Row = dict[str, Any]


def validate_models(
    job: CorridorJob, days: ModelDays, queues: Queued, calibrated: list[pd.DataFrame], held_out: pd.DataFrame
) -> None:
    """On the days that each model was fitted to, which flatters it, and on those that it has not seen."""
    daily = [each for each in (*queues.daily, *calibrated) if len(each)]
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
            notes.append(Note(f"The model {model} cannot be checked: none of its days has a measured loss."))
        if reasons := [score["reason"] for score in scores if score and score["reason"]]:
            cautions[model] = UNRELIABLE
            advice = "Do not rely on its losses, queues or costs for this corridor."
            notes.append(Note(f"The model {model} {' It '.join(reasons)} {advice}"))
        elif model == CALIBRATED and model not in unseen:
            cautions[model] = UNTESTED
            message = "The calibrated model is not tested on unseen days. That takes two working days, or two days off."
            notes.append(Note(message, warning=job.settings.validation.folds > 1))
    if PLAIN_MEAN in unseen:
        rows.append({"model": PLAIN_MEAN, **_on_unseen_days(unseen[PLAIN_MEAN], unseen[PLAIN_MEAN])})
    for table, frames in (
        (ModelledLossDaily, daily),
        (HeldOutDaily, [held_out]),
        (QueueDistributionHourly, queues.distributions),
    ):
        job.results.replace(table, [each.assign(caution=each["model"].map(cautions)) for each in frames if len(each)])
    job.results.replace(ModelValidation, [row | {"verdict": "poor" if row["reason"] else "good"} for row in rows])
    job.results.note("validate_models", notes)


def _on_fitted_days(model: str, own: pd.DataFrame, measured: pd.DataFrame, bottlenecks: int) -> _Row | None:
    by_day = own.groupby("date").agg(modelled_veh_h=("loss_veh_h", "sum"), covered=("coverage", "sum"))
    both = measured.join(by_day, how="inner").rename(columns={"loss_veh_h": "measured_veh_h"})
    if both.empty:
        return None
    row = _score(both.assign(coverage=both["coverage"].clip(upper=both["covered"] / bottlenecks))) | {"held_out": False}
    misses_veh_h = (own["loss_veh_h"] - own["measured_loss_veh_h"]).abs().sum()
    # The calibrated model is given no day's counts, so it cannot be asked to follow them.
    if _is_off(row) or (model != CALIBRATED and misses_veh_h > _TOLERATED_MISSES * row["measured_veh_h"]):
        row["reason"] = f"{_totals(row, 'day')} By day and bottleneck its misses add up to {misses_veh_h:,.0f} veh·h."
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
        row["reason"] = _totals(row, "unseen day")
    elif row["daily_error_veh_h"] > tolerated_veh_h:
        row["reason"] = (
            f"misses an unseen day by {row['daily_error_veh_h']:,.0f} veh·h on average, and the plain mean of "
            f"like days by {plain_veh_h:,.0f}."
        )
    elif row["in_band_share"] < _LEAST_IN_BAND and row["days"] >= _DAYS_TO_JUDGE_A_BAND:
        row["reason"] = f"has an 80 % band that holds only {row['in_band_share']:.0%} of the unseen days."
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


def _totals(row: _Row, day: str) -> str:
    return (
        f"gives {row['modelled_veh_h']:,.0f} veh·h where {row['measured_veh_h']:,.0f} were measured, over "
        f"{counted(row['days'], day)}."
    )
