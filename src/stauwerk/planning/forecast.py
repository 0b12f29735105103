"""Forecast the losses on days not yet seen, by the calibrated model in the published tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.band import band
from stauwerk.methods.corridor_model.simulation import Days, simulate
from stauwerk.methods.costs import time_cost
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.methods.queues.deterministic import queue_length_km
from stauwerk.methods.timeseries.calendar import DayType, day_type
from stauwerk.planning.verdicts import published_caution
from stauwerk.readers.workspace import Workspace
from stauwerk.store.calibration import CalibratedDay, load_calibration
from stauwerk.store.snapshot import Snapshot

_FEW_DAYS = 3
_MUCH_MORE = 2
"""From this multiple of today's loss on, a caution says that demand is taken as rigid. The value is assumed."""
_TOLERATED_LEFT = 0.1
"""This share of the longest queue may be left at the end of the day without a caution. The value is assumed."""


@dataclass(frozen=True)
class Changes:
    """Changes of demand and capacity against the days that the model was calibrated to. A value of 0.1 is 10 % more."""

    growth: float = 0
    capacity: float = 0
    stations: tuple[str, ...] = ()
    """The bottlenecks whose capacity changes. If none is named, that of all changes."""


@dataclass(frozen=True)
class ForecastRow:
    """The forecast for one corridor on one day. The figures are None where the model cannot tell."""

    corridor: str
    date: date
    loss_veh_h: float | None = None
    low_veh_h: float | None = None
    high_veh_h: float | None = None
    day_type: str = ""
    max_queue_km: float | None = None
    diverted_veh: float | None = None
    cost: float | None = None
    currency: str = ""
    price_year: int = 0
    rate_set: str = ""
    coverage: float = 0
    caution: Message | None = None
    """All cautions in one message, whose `parts` are the single ones."""


def forecast(
    workspace: Workspace, snapshot: Snapshot, corridor: str, dates: list[date], changes: Changes
) -> list[ForecastRow]:
    """Return a row for each date. Only its day type matters, so all dates of one type have the same figures."""
    stored, holidays, rates = (
        load_calibration(snapshot, corridor),
        workspace.settings.holiday_calendar(),
        workspace.rates,
    )
    kinds = {day: day_type(day, holidays) for day in dates}
    verdict = published_caution(snapshot, corridor, CALIBRATED)
    simulated = [Message("forecast_from_simulated_data")] if snapshot.last_run()["simulated"] else []
    by_kind = {}
    for kind in set(kinds.values()):
        row = ForecastRow(
            corridor,
            date.min,
            day_type=kind.value,
            currency=rates.currency,
            price_year=rates.price_year,
            rate_set=rates.name,
        )
        if kind in stored:
            row, limits = _simulated_row(row, stored[kind], changes, workspace)
            cautions = [*filter(None, [verdict]), *_cautions_on_days(stored[kind], kind), *limits]
        elif stored:
            cautions = [Message("forecast_lacks_working_days" if kind.is_working else "forecast_lacks_weekends")]
        else:
            cautions = [Message("forecast_lacks_capacity")]
        by_kind[kind] = replace(row, caution=Message.joined(simulated + cautions, "; ") or None)
    return [replace(by_kind[kind], date=day) for day, kind in kinds.items()]


def _simulated_row(
    row: ForecastRow, stored: CalibratedDay, changes: Changes, workspace: Workspace
) -> tuple[ForecastRow, list[Message]]:
    """Fill in the row by simulating the day with the changes. Also return a caution for each limit that it reaches."""
    changed = [
        each.changed(1 + changes.growth, 1 + changes.capacity * (station in (changes.stations or stored.stations)))
        for station, each in zip(stored.stations, stored.bottlenecks, strict=True)
    ]
    baseline, days = simulate(stored.bottlenecks), simulate(changed)
    runs_veh_h = np.sum([each.loss_veh_h for each in days], axis=0)
    loss_veh_h, (low_veh_h, high_veh_h) = float(runs_veh_h.mean()), band(runs_veh_h)

    def longest_km(simulated: list[Days]) -> float:
        density = workspace.settings.queue.density_veh_km_lane
        pairs = zip(simulated, stored.lanes, strict=True)
        return float(
            np.max([queue_length_km(each.max_queue_veh, lanes, density) for each, lanes in pairs], axis=0).mean()
        )

    diverted_veh = sum(
        float((now.turned_away_veh - then.turned_away_veh).mean()) for now, then in zip(days, baseline, strict=True)
    )
    limits = []
    if any(each.left_waiting_veh.mean() > np.maximum(_TOLERATED_LEFT * each.max_queue_veh.mean(), 10) for each in days):
        limits.append(Message("forecast_queue_outlasts_hours"))
    if diverted_veh >= 1:
        limits.append(Message("forecast_omits_detours"))
    elif loss_veh_h > _MUCH_MORE * sum(each.loss_veh_h.mean() for each in baseline) + 10:
        limits.append(Message("forecast_assumes_rigid_demand"))
    if longest_km(days) > max(workspace.corridors[row.corridor].length_km, longest_km(baseline)):
        limits.append(Message("forecast_queue_beyond_corridor"))
    filled = replace(
        row,
        loss_veh_h=loss_veh_h,
        low_veh_h=float(low_veh_h),
        high_veh_h=float(high_veh_h),
        max_queue_km=longest_km(days),
        diverted_veh=diverted_veh,
        cost=time_cost(loss_veh_h, stored.truck_share, workspace.rates),
        coverage=float(np.mean([np.isfinite(each.demand_vph) for each in stored.bottlenecks])),
    )
    return filled, limits


def _cautions_on_days(stored: CalibratedDay, kind: DayType) -> Iterator[Message]:
    if not stored.days_of_type:
        yield Message("forecast_from_other_working_days" if kind.is_working else "forecast_from_other_days_off")
    if stored.days < _FEW_DAYS:
        yield Message("forecast_from_few_days", days=stored.days)
