"""Step: totals by month and year, each station's DTV, and the latest days against the usual ones."""

import calendar
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from stauwerk.methods.annual_traffic import filled_year
from stauwerk.methods.arrays import ratio
from stauwerk.methods.calendar import ONE_DAY, day_type
from stauwerk.methods.duration_curve import nth_hour
from stauwerk.methods.series import HOUR_S
from stauwerk.schemas.measured import MeasuredLossDaily, MeasuredLossHourly, StationDaily
from stauwerk.schemas.modelled import CostsDaily
from stauwerk.schemas.operations import AgainstUsual, MonthlyTotals, StationYearly, YearlyTotals
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.operations.hours import OTHER_STATIONS, HourlyLosses
from stauwerk.tasks.thresholds import Survey

_DESIGN_HOUR = 50
_USUAL_WEEKS = timedelta(weeks=8)
_LEAST_COMPARED = 0.9


def total_up(job: CorridorJob, survey: Survey) -> None:
    """From the measured losses and their costs."""
    daily = job.results.read(MeasuredLossDaily).query("coverage > 0").set_index("date")
    costs = job.results.read(CostsDaily)
    daily["cost"] = costs[costs["basis"] == "measured"].groupby("date")["cost"].sum().reindex(daily.index)
    dates, labels = pd.DatetimeIndex(daily.index), job.workspace.rates.labels
    months = (
        daily.groupby([dates.year.rename("year"), dates.month.rename("month")])
        .agg(days=("cost", "size"), **{key: (key, "sum") for key in ("loss_veh_h", "cost", "coverage")})
        .reset_index()
    )
    years = months.drop(columns="month").groupby("year", as_index=False).sum()
    months["coverage"] /= [calendar.monthrange(*each)[1] for each in zip(months["year"], months["month"], strict=True)]
    years["coverage"] /= [365 + calendar.isleap(each) for each in years["year"]]
    job.results.replace(MonthlyTotals, [months.assign(**labels)])
    job.results.replace(YearlyTotals, [years.assign(**labels)])
    job.results.replace(AgainstUsual, [row | labels for row in _against_usual(job, daily)])
    job.results.replace(StationYearly, list(_stations(job, survey)))


def _against_usual(job: CorridorJob, daily: pd.DataFrame) -> Iterator[dict[str, object]]:
    if daily.empty:
        return
    hours = HourlyLosses.of(job.results.read(MeasuredLossHourly), daily.reset_index(), job.settings.holiday_calendar())
    # An export that runs an hour past midnight does not make the next day the last one.
    last = daily.index[daily["coverage"] >= daily["coverage"].mean() / 2][-1]
    for span, days in (("day", daily[last:last]), ("week", daily[last - 6 * ONE_DAY : last]), ("all", daily)):
        first, end = days.index[0].date(), days.index[-1].date()
        before = first - _USUAL_WEEKS, first - ONE_DAY
        found = hours.compare(before, (first, end))
        # The two figures stand side by side, so the hours that are not compared must not matter.
        enough = found.compared.sum() >= max(_LEAST_COMPARED * 24 * days["coverage"].sum(), 1)
        enough &= found.loss_veh_h + 1 >= 0.98 * days["loss_veh_h"].sum()
        yield {
            "span": span,
            "first_date": days.index[0],
            "last_date": days.index[-1],
            "days": len(days),
            "full_days": hours.full_days((first, end)),
            "loss_veh_h": days["loss_veh_h"].sum(),
            "cost": days["cost"].sum(),
            "usual_loss_veh_h": found.usual_veh_h if enough else np.nan,
            "usual_days": found.usual_days,
            "coverage": days["coverage"].mean(),
            "caution": OTHER_STATIONS if enough and hours.other_stations(before, (first, end)) else None,
        }


def _stations(job: CorridorJob, survey: Survey) -> Iterator[dict[str, object]]:
    timeline, holidays = survey.history.timeline, job.settings.holiday_calendar()
    if not timeline.days:
        return
    hourly = survey.history.traffic.resampled(HOUR_S)
    flow_vph, trucks_vph = (
        np.where(timeline.day_of_hour >= 0, each, 0)
        for each in (hourly.flow_vph, hourly.flow_vph * np.nan_to_num(hourly.truck_share))
    )
    typed_vph = flow_vph * np.isfinite(hourly.truck_share)
    vehicles, trucks, typed = (
        np.add.reduceat(each, timeline.day_starts, axis=1) for each in (flow_vph, trucks_vph, typed_vph)
    )
    stations = job.results.read(StationDaily)
    doubted = set(
        zip(stations["station"][stations["suspect"]], stations["date"][stations["suspect"]].dt.year, strict=True)
    )
    years = np.array([day.date.year for day in timeline.days])
    for year in np.unique(years).tolist():
        dates = [date(year, 1, 1) + offset * ONE_DAY for offset in range(365 + calendar.isleap(year))]
        month, kinds = np.array([day.month for day in dates]), [day_type(day, holidays) for day in dates]
        counted = np.full((len(vehicles), len(dates)), np.nan)
        counted[:, [day.date.timetuple().tm_yday - 1 for day in timeline.days if day.date.year == year]] = vehicles[
            :, years == year
        ]
        filled, whole = filled_year(counted, month, kinds), np.isfinite(vehicles) & (years == year)
        shares = ratio(np.where(whole, trucks, 0).sum(axis=1), np.where(whole, typed, 0).sum(axis=1))
        for index, name in enumerate(job.corridor.names):
            if not np.isfinite(hourly.flow_vph[index, np.r_[years == year, False][timeline.day_of_hour]]).any():
                continue
            months, dtv = len(set(month[np.isfinite(counted[index])])), filled[index].mean()
            cautions = ["not all months are counted"] * (0 < months < 12) + ["suspect detector"] * (
                (name, year) in doubted
            )
            hours_vph = flow_vph[index, np.r_[whole[index], False][timeline.day_of_hour]]
            yield {
                "station": name,
                "year": year,
                "dtv": dtv,
                "working_day_dtv": filled[index, [each.is_working for each in kinds]].mean(),
                "truck_share": min(shares[index], 1),
                "design_hour_vph": nth_hour(hours_vph, _DESIGN_HOUR) if np.isfinite(dtv) else np.nan,
                "whole_days": whole[index].sum(),
                "months": months,
                "coverage": whole[index].sum() / len(dates),
                "caution": "; ".join(cautions) or None,
            }
