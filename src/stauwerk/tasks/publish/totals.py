"""Step: the totals by month and year, and the latest days against the usual ones."""

import calendar
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import pandas as pd
from pandera.typing import DataFrame

from stauwerk.messages import Message
from stauwerk.methods.timeseries.calendar import ONE_DAY
from stauwerk.schemas.measured import MeasuredLossDaily, MeasuredLossHourly
from stauwerk.schemas.modelled import CostsDaily
from stauwerk.schemas.operations import AgainstUsual, MonthlyTotals, YearlyTotals
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.publish.hourly_losses import OTHER_STATIONS, HourlyLosses
from stauwerk.tasks.publish.monetise import SUSPECT_SHARE
from stauwerk.tasks.step import Output, step

_USUAL_WEEKS = timedelta(weeks=8)
_LEAST_COMPARED = 0.9
_SUSPECT = Message("total_at_suspect_detectors")
MIXED_REFERENCES = Message("total_mixes_references")
_ADDED = ["loss_veh_h", "low_veh_h", "high_veh_h", "v377_loss_veh_h", "cost", "low_cost", "high_cost"]


@step(writes=[MonthlyTotals, YearlyTotals, AgainstUsual], prices=True)
def period_totals(
    job: CorridorJob,
    losses: DataFrame[MeasuredLossDaily],
    hourly: DataFrame[MeasuredLossHourly],
    all_costs: DataFrame[CostsDaily],
) -> Output[None]:
    """Add up the measured losses and their costs by month and year, and set the latest days against the usual ones."""
    daily, costs = losses.query("coverage > 0").set_index("date"), all_costs.query("basis == 'measured'")
    daily = daily.join(costs.groupby("date")[["cost", "low_cost", "high_cost"]].sum())
    dates, labels = pd.DatetimeIndex(daily.index), job.workspace.rates.labels
    months = [
        {"year": first.year, "month": first.month, **_period(days, first.days_in_month), **labels}
        for _, days in daily.groupby([dates.year, dates.month])
        for first in days.index[:1]
    ]
    years = [
        {"year": year, **_period(days, 365 + calendar.isleap(year)), **labels}
        for year, days in daily.groupby(dates.year)
    ]
    latest = [row | labels for row in _against_usual(job, daily, hourly)]
    return Output(None, {MonthlyTotals: months, YearlyTotals: years, AgainstUsual: latest})


def _sums(days: pd.DataFrame) -> dict[str, object]:
    reference_kmh = np.nan if _has_mixed_references(days) else days["reference_speed_kmh"].iloc[0]
    return {"days": len(days), "reference_speed_kmh": reference_kmh} | {key: days[key].sum() for key in _ADDED}


def _period(days: pd.DataFrame, calendar_days: int) -> dict[str, object]:
    caution = MIXED_REFERENCES if _has_mixed_references(days) else None
    return _sums(days) | {"coverage": days["coverage"].sum() / calendar_days, "caution": caution}


def _has_mixed_references(days: pd.DataFrame) -> bool:
    return bool(days[["reference_speed_kmh", "truck_reference_speed_kmh"]].nunique().max() > 1)


def _against_usual(job: CorridorJob, daily: pd.DataFrame, hourly: pd.DataFrame) -> Iterator[dict[str, object]]:
    if daily.empty:
        return
    hours = HourlyLosses.of(hourly, daily.reset_index(), job.settings.holiday_calendar())
    # An export that runs an hour past midnight does not make the next day the last one.
    last = daily.index[daily["coverage"] >= daily["coverage"].mean() / 2][-1]
    for span, days in (("day", daily[last:last]), ("week", daily[last - 6 * ONE_DAY : last]), ("all", daily)):
        first, end = days.index[0].date(), days.index[-1].date()
        before = first - _USUAL_WEEKS, first - ONE_DAY
        found = hours.compare(before, (first, end))
        # The two figures stand side by side, so the hours that are not compared must not matter.
        enough = found.compared.sum() >= max(_LEAST_COMPARED * 24 * days["coverage"].sum(), 1)
        enough &= found.loss_veh_h + 1 >= 0.98 * days["loss_veh_h"].sum()
        cautions = {
            _SUSPECT: days["suspect_loss_veh_h"].sum() > SUSPECT_SHARE * days["loss_veh_h"].sum(),
            OTHER_STATIONS: enough and hours.other_stations(before, (first, end)),
            MIXED_REFERENCES: _has_mixed_references(days),
        }
        yield {
            "span": span,
            "first_date": days.index[0],
            "last_date": days.index[-1],
            **_sums(days),
            "full_days": hours.full_days((first, end)),
            "usual_loss_veh_h": found.usual_veh_h if enough else np.nan,
            "usual_days": found.usual_days,
            "coverage": days["coverage"].mean(),
            "caution": Message.joined(caution for caution, holds in cautions.items() if holds) or None,
        }
