"""The annual average daily traffic (DTV), from the days that have a count in every hour."""

import calendar
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from stauwerk.methods.arrays import Floats, Ints, known_mean, ratio
from stauwerk.methods.demand.duration_curve import nth_hour
from stauwerk.methods.timeseries.calendar import ONE_DAY, DayType, day_type
from stauwerk.methods.timeseries.history import History

_DESIGN_HOUR = 50


@dataclass(frozen=True)
class StationYear:
    """One station's traffic in one year. The fields are columns of the table `station_yearly`."""

    dtv: float
    working_day_dtv: float
    truck_share: float
    design_hour_vph: float
    whole_days: int
    months: int
    coverage: float


def station_years(history: History, holidays: Container[date]) -> Iterator[tuple[int, int, StationYear]]:
    """Yield the station's index, the year and its figures, for each year in which a station counted."""
    timeline, (hourly_vph, _, truck_share, _) = history.timeline, history.hourly_counts.arrays
    if not timeline.days:
        return
    flow_vph, typed = np.where(timeline.day_of_hour >= 0, hourly_vph, 0), np.isfinite(truck_share)
    vehicles, trucks, of_known_type = (
        np.add.reduceat(each, timeline.day_starts, axis=1)
        for each in (flow_vph, flow_vph * np.nan_to_num(truck_share), flow_vph * typed)
    )
    years = np.array([day.date.year for day in timeline.days])
    day_of_year = np.array([day.date.timetuple().tm_yday - 1 for day in timeline.days])
    for year in np.unique(years).tolist():
        dates = [date(year, 1, 1) + offset * ONE_DAY for offset in range(365 + calendar.isleap(year))]
        month, kinds = np.array([day.month for day in dates]), [day_type(day, holidays) for day in dates]
        counted = np.full((len(vehicles), len(dates)), np.nan)
        counted[:, day_of_year[years == year]] = vehicles[:, years == year]
        filled, whole = filled_year(counted, month, kinds), np.isfinite(vehicles) & (years == year)
        shares = ratio(*(np.where(whole, each, 0).sum(axis=1) for each in (trucks, of_known_type)))
        its_hours = np.r_[years == year, False][timeline.day_of_hour]
        for station in np.flatnonzero(np.isfinite(hourly_vph[:, its_hours]).any(axis=1)).tolist():
            dtv, hours_vph = (
                filled[station].mean(),
                flow_vph[station, np.r_[whole[station], False][timeline.day_of_hour]],
            )
            found = StationYear(
                dtv=dtv,
                working_day_dtv=float(filled[station, [each.is_working for each in kinds]].mean()),
                truck_share=min(shares[station], 1),
                design_hour_vph=nth_hour(hours_vph, _DESIGN_HOUR) if np.isfinite(dtv) else np.nan,
                whole_days=whole[station].sum(),
                months=len(set(month[np.isfinite(counted[station])])),
                coverage=whole[station].sum() / len(dates),
            )
            yield station, year, found


def filled_year(vehicles: Floats, month: Ints, kinds: Sequence[DayType]) -> Floats:
    """Fill the unknown days in the vehicles per (station, day of the year) with the mean of similar counted days.

    Those are the days of the same type in that month, or else in the whole year, or else the other working days or days
    off.
    """
    filled = vehicles.copy()
    kind, working = np.array([list(DayType).index(each) for each in kinds]), np.array([k.is_working for k in kinds])
    for groups in (month * len(DayType) + kind, kind, working):
        for days in (groups == each for each in np.unique(groups)):
            filled[:, days] = np.where(
                np.isnan(filled[:, days]), known_mean(vehicles[:, days], axis=1)[:, None], filled[:, days]
            )
    return filled
