"""Step: calibrate the corridor's own model, and store it for forecasts."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandera.typing import DataFrame

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.corridor_model import fit
from stauwerk.methods.corridor_model.observed import Measurements, Observed, observe
from stauwerk.methods.corridor_model.simulation import PARAMETERS, BottleneckDay, Days, simulate
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.methods.queues.deterministic import queue_length_km
from stauwerk.methods.timeseries.calendar import DayType
from stauwerk.methods.timeseries.history import PER_DAY
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S
from stauwerk.schemas.measured import StretchLosses
from stauwerk.schemas.models import CalibratedProfiles, Calibration
from stauwerk.store.history import losses_by_station
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.model.bottleneck_inputs import ModelledBottleneck, ModelledBottlenecks, lanes_for
from stauwerk.tasks.model.fill_gaps import FilledStations
from stauwerk.tasks.model.model_days import ModelDays
from stauwerk.tasks.model.queue import band_columns
from stauwerk.tasks.step import Output, step

_IN_QUEUES = 0.85
"""With a smaller share of the measured loss in queues, there is a warning. Assumed."""
_TOLERATED_LEVEL = 0.15
"""There is a warning if the calibration has to move a capacity by more than this share. Assumed."""


@dataclass(frozen=True)
class CalibratedModel:
    """What the later steps need of the calibrated model."""

    daily: list[pd.DataFrame]
    """Rows of `modelled_loss_daily`. They are stored once the model is validated."""
    observed: Observed | None = None
    """What was measured at the bottlenecks on the days used, or None if there is no model."""


@step(writes=[Calibration, CalibratedProfiles])
def calibrate(
    job: CorridorJob,
    history: StationHistory,
    days: ModelDays,
    bottlenecks: ModelledBottlenecks,
    filled: FilledStations,
    stretch_losses: DataFrame[StretchLosses],
) -> Output[CalibratedModel]:
    """Calibrate the corridor's own model, at all bottlenecks together.

    A bottleneck that has held no queue has not shown its capacity, and is left out.
    """
    if not (bottlenecks and job.settings.queue.calibrates):
        return Output(CalibratedModel([]))
    observed, active = _observe(job, history, days, bottlenecks, filled, stretch_losses)
    left_out = sorted({each.site.station for each in bottlenecks} - {each.site.station for each in active})
    notes = [Note(Message("left_out_of_calibration"), job.corridor.names[each], warning=False) for each in left_out]
    fitted = job.workers.start(fit.calibrate, observed, days.kinds, job.settings.calibrated).get() if observed else {}
    by_kind = {DayType(kind): day for kind, day in fitted.items()}  # Dask sends the keys back as plain text.
    simulated = {kind: simulate(day.bottlenecks) for kind, day in by_kind.items()}
    used = days.measured[days.used]
    truck_share = used["truck_loss_veh_h"].sum() / max(used["loss_veh_h"].sum(), 1e-9)
    trucks = {"truck_share": min(truck_share, 1), "truck_share_assumed": bool(used["truck_share_assumed"].any())}

    rows, profiles, daily = [], [], []
    for place, bottleneck in enumerate(active if by_kind else ()):
        name, by_type = job.corridor.names[bottleneck.site.station], {}
        for kind, day in by_kind.items():
            model, key = day.bottlenecks[place], {"station": name, "day_type": kind.value}
            lanes = bottleneck.site.lanes or lanes_for(np.nan_to_num(_capacity_vph(model)))
            rows.append(
                key
                | {"place": place + 1, "days": day.days, "days_of_type": days.kinds.count(kind), "lanes": lanes}
                | {"capacity_vph": _capacity_vph(model), "level": day.levels[place], **trucks}
                | {parameter: getattr(model, parameter) for parameter in PARAMETERS}
            )
            profiles.append(_profile(model).assign(**key))
            by_type[kind] = _expected(model, simulated[kind][place], lanes, job) | trucks
        daily.append(_daily(by_type, days, bottleneck).assign(station=name))
        if abs(moved := max((day.levels[place] - 1 for day in by_kind.values()), key=abs)) > _TOLERATED_LEVEL:
            notes.append(Note(Message("calibration_moves_capacity", change=moved), name))
    notes += _limits(observed, days, by_kind) if observed else []
    return Output(CalibratedModel(daily, observed), {Calibration: rows, CalibratedProfiles: profiles}, notes)


def _observe(
    job: CorridorJob,
    history: StationHistory,
    days: ModelDays,
    bottlenecks: list[ModelledBottleneck],
    filled: FilledStations,
    stretch_losses: pd.DataFrame,
) -> tuple[Observed | None, list[ModelledBottleneck]]:
    """Return what was measured at the bottlenecks that have held a queue, and those bottlenecks."""
    losses = losses_by_station(stretch_losses, job.corridor, history.timeline)
    measured = Measurements(history, history.queues, losses, job.corridor.station_km(), history.reference.car_kmh)
    while bottlenecks:
        flow_vph = np.array([filled[each.site.station].traffic.flow_vph[0] for each in bottlenecks])
        observed = observe(measured, [each.found for each in bottlenecks], flow_vph).on(days.used)
        queued = np.count_nonzero((observed.loss_veh_h > 0) & (observed.flow_vph > 0), axis=(1, 2))
        if np.all(queued):
            return observed.within(days.usual_hours), bottlenecks
        bottlenecks = [bottlenecks[index] for index in np.flatnonzero(queued).tolist()]
    return None, []


def _capacity_vph(model: BottleneckDay) -> float:
    """Return the mean capacity of the twelve 5-minute intervals in which demand comes nearest to it."""
    tightest = np.argsort(-ratio(model.demand_vph, model.capacity_vph), kind="stable")[:12]
    return float(np.nanmean(model.capacity_vph[tightest])) if np.isfinite(model.capacity_vph).any() else math.nan


def _profile(model: BottleneckDay) -> pd.DataFrame:
    minute: Floats = np.arange(PER_DAY) * FIVE_MINUTES_S / 60
    return pd.DataFrame({"minute": minute, "demand_vph": model.demand_vph, "capacity_vph": model.capacity_vph}).dropna()


def _expected(model: BottleneckDay, days: Days, lanes: int, job: CorridorJob) -> dict[str, object]:
    density = job.settings.queue.density_veh_km_lane
    return {
        "loss_veh_h": days.loss_veh_h.mean(),
        **band_columns(days.loss_veh_h),
        "max_queue_veh": days.max_queue_veh.mean(),
        "max_queue_km": queue_length_km(days.max_queue_veh, lanes, density).mean(),
        "queue_duration_h": days.queue_duration_h.mean(),
        "capacity_vph": _capacity_vph(model),
        "capacity_drop": model.capacity_drop,
        "coverage": np.isfinite(model.demand_vph).mean(),
    }


def _daily(by_type: dict[DayType, dict[str, object]], days: ModelDays, bottleneck: ModelledBottleneck) -> pd.DataFrame:
    frame = pd.DataFrame([by_type.get(kind, {}) for kind in days.kinds])
    trucks = frame.pop("truck_share")
    return frame.assign(
        model=CALIBRATED,
        date=days.dates,
        car_loss_veh_h=frame["loss_veh_h"] * (1 - trucks),
        truck_loss_veh_h=frame["loss_veh_h"] * trucks,
        flowing_loss_veh_h=np.nan,
        measured_loss_veh_h=days.measured_at(bottleneck.found).to_numpy()[days.used],
    ).dropna(subset="loss_veh_h")


def _limits(observed: Observed, days: ModelDays, by_kind: dict[DayType, fit.CalibratedDay]) -> list[Note]:
    notes, measured_veh_h = [], days.measured["loss_veh_h"][days.used].sum()
    if left_out := int((days.measured["loss_veh_h"].notna() & ~days.used).sum()):
        notes.append(
            Note(Message("calibration_leaves_out_days", days=len(days.kinds), left_out=left_out), warning=False)
        )
    if (share := observed.loss_veh_h.sum() / measured_veh_h) < _IN_QUEUES:
        notes.append(Note(Message("calibration_covers_queues_only", share=share)))
    if missing := [kind.value for kind in DayType if kind not in by_kind]:
        notes.append(Note(Message("day_types_without_forecast", day_types=missing), warning=False))
    return notes
