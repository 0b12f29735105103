"""Step: set each model's loss beside the measured one."""

import math

from stauwerk.errors import counted
from stauwerk.schemas.measured import Bottlenecks, MeasuredLossDaily
from stauwerk.schemas.modelled import ModelledLossDaily, ModelValidation
from stauwerk.store.results import Note
from stauwerk.tasks.job import CorridorJob

_TOLERATED_FACTOR = 1.25
"""A model that is further from the measured total gets a warning. Assumed."""
_TOLERATED_MISSES = 0.5
"""So does one whose misses by day and bottleneck add up to more than this share of the measured loss. Assumed."""


def validate_models(job: CorridorJob) -> list[str]:
    """On the days that the model was fitted to, which flatters it. Returns the models not to rely on."""
    measured = job.results.read(MeasuredLossDaily).dropna(subset="loss_veh_h").set_index("date")
    rows, notes, unreliable = [], [], []
    bottlenecks = len(job.results.read(Bottlenecks))
    for model, days in job.results.read(ModelledLossDaily).groupby("model"):
        modelled = days.groupby("date").agg(modelled_veh_h=("loss_veh_h", "sum"), covered=("coverage", "sum"))
        both = measured.join(modelled, how="inner")
        if both.empty:
            notes.append(Note(f"The model {model} cannot be checked: none of its days has a measured loss."))
            continue
        measured_veh_h, modelled_veh_h = both["loss_veh_h"].sum(), both["modelled_veh_h"].sum()
        rows.append(
            {
                "model": model,
                "held_out": False,
                "days": len(both),
                "measured_veh_h": measured_veh_h,
                "modelled_veh_h": modelled_veh_h,
                "ratio": modelled_veh_h / measured_veh_h if measured_veh_h else math.nan,
                "daily_error_veh_h": (both["modelled_veh_h"] - both["loss_veh_h"]).abs().mean(),
                "coverage": both["coverage"].clip(upper=both["covered"] / bottlenecks).mean(),
            }
        )
        misses_veh_h = (days["loss_veh_h"] - days["measured_loss_veh_h"]).abs().sum()
        total_is_off = max(measured_veh_h, modelled_veh_h) > _TOLERATED_FACTOR * min(measured_veh_h, modelled_veh_h)
        if total_is_off or misses_veh_h > _TOLERATED_MISSES * measured_veh_h:
            message = (
                f"The model {model} gives {modelled_veh_h:,.0f} veh·h where {measured_veh_h:,.0f} were measured, over "
                f"{counted(len(both), 'day')}. By day and bottleneck its misses add up to {misses_veh_h:,.0f} veh·h. "
                "Do not rely on its losses, queues or costs for this corridor."
            )
            notes.append(Note(message))
            unreliable.append(str(model))
    job.results.replace(ModelValidation, rows)
    job.results.note("validate_models", notes)
    return unreliable
