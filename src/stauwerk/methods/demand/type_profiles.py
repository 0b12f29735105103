"""Fixed type profiles (Typganglinien), and demand from them and a DTV (V 377, equations 2-45 and 2-46)."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Literal, Self

import numpy as np

from stauwerk.methods.arrays import Floats, known_mean, ratio
from stauwerk.methods.demand.profiles import MeasuredDay, MeasuredHours, assumed_profiles, day_demand, learnt_profiles
from stauwerk.methods.timeseries.calendar import DayType, day_type

VehicleClass = Literal["all", "car", "truck"]

WEEKS = 53
PARTS = {**{kind.value: 24 for kind in DayType}, "week": 7, "year": WEEKS, "year_by_day": WEEKS * 7}
"""The parts of a profile, and how many factors each has: by hour, weekday, ISO week, or ISO week and weekday."""
MAY_HAVE_GAPS = ("year", "year_by_day")

_WEEKDAYS = {DayType.MONDAY: [0], DayType.MIDWEEK: [1, 2, 3], DayType.FRIDAY: [4], DayType.SATURDAY: [5]}
_LEAST_WEEKS = 45
"""Seasonal factors are learnt only from at least this many weeks. Assumed."""
_ASSUMED_PEAKS: dict[str, list[float]] = {
    "even": [1, 0, 0],
    "morning_peak": [0, 1, 0],
    "evening_peak": [0, 0, 1],
    "two_peaks": [0, 0.5, 0.5],
}
_ASSUMED_WEEK = [1.03, 1.05, 1.07, 1.09, 1.14, 0.87, 0.75]
_ASSUMED_TRUCK_WEEK = [1.27, 1.32, 1.32, 1.3, 1.2, 0.42, 0.17]


@dataclass(frozen=True)
class TypeProfile:
    """A type profile: the factors of demand by hour, weekday and week, as listed in `PARTS`. Unknown ones are NaN."""

    parts: Mapping[str, Floats]

    @classmethod
    def of(cls, parts: Mapping[str, Floats]) -> Self:
        """Make a profile from some of its parts, each scaled to a mean of 1.

        The factors of only a few weeks or days of a year have no yearly mean, and stay as they are.
        """
        whole = {name: np.asarray(parts.get(name, np.full(size, np.nan)), float) for name, size in PARTS.items()}
        few = [name for name in MAY_HAVE_GAPS if np.isfinite(whole[name]).mean() < _LEAST_WEEKS / WEEKS / 2]
        return cls({name: each if name in few else ratio(each, known_mean(each)) for name, each in whole.items()})

    def or_else(self, other: "TypeProfile") -> Self:
        """Return this profile with its gaps filled from the other, which is first scaled to this one's level."""
        parts = {}
        for name, own in self.parts.items():
            both = np.isfinite(own + other.parts[name])
            level = np.nan_to_num(ratio(own[both].sum(), other.parts[name][both].sum()), nan=1)
            parts[name] = np.where(np.isnan(own), level * other.parts[name], own)
        return self.of(parts)

    def hours(self, kind: DayType) -> Floats:
        """Return f_T of equation 2-45: the share of the day's traffic in each hour on the clock."""
        return self.parts[kind.value] / 24

    def days(self, year: int, holidays: Container[date], by_day: bool) -> Floats:
        """Return each day's traffic over the DTV: f_W · f_J of equation 2-45, or with `by_day`, f_JW of 2-46.

        A holiday, or a day beside one, has the factor of the weekday that it is like. The year's mean is 1.
        """
        dates = [date(year, 1, 1) + timedelta(offset) for offset in range(date(year, 12, 31).timetuple().tm_yday)]
        week = np.array([each.isocalendar().week - 1 for each in dates])
        weekday = np.array([_like_weekday(each, day_type(each, holidays)) for each in dates])
        factors = self.parts["week"][weekday] * np.nan_to_num(self.parts["year"], nan=1)[week]
        if by_day:
            given = self.parts["year_by_day"][week * 7 + weekday]
            factors = np.where(np.isnan(given), factors, given)
        return ratio(factors, factors.mean())


Library = Mapping[str, Mapping[VehicleClass, TypeProfile]]
"""Type profiles by their name and vehicle class."""


def assumed_library() -> Library:
    """Return our own type profiles, since the report does not print Pinkofsky's. All their figures are assumptions."""

    def profile(mix: Sequence[float], week: Sequence[float]) -> TypeProfile:
        hours = {kind.value: np.array(mix) @ basis for kind, basis in assumed_profiles().items()}
        return TypeProfile.of(hours | {"week": np.array(week)})

    trucks = profile(_ASSUMED_PEAKS["even"], _ASSUMED_TRUCK_WEEK)
    return {name: {"all": profile(mix, _ASSUMED_WEEK), "truck": trucks} for name, mix in _ASSUMED_PEAKS.items()}


def demand_from_dtv(
    dtv: float, days: Sequence[date], profile: TypeProfile | str = "two_peaks", holidays: Container[date] = ()
) -> Floats:
    """Spread an annual average daily traffic (DTV) over the hours of some days, as veh/h per (day, clock hour).

        q = DTV · f_T(hour) · f_W(weekday) · f_J(week)

    f_T is the hour's share of the day, and f_W · f_J is scaled to a mean of 1 over the year.

    Args:
        dtv: The vehicles per day in this direction, as a mean over the year.
        days: The dates.
        profile: A profile, as from `learn_profile`, or the name of one of our assumed shapes: "even", "morning_peak",
            "evening_peak" or "two_peaks". What a profile lacks is taken from "even".
        holidays: The public holidays, which change the type of their own day and of those around it (table 2-3).

    Reference: BASt V 377, equation 2-45.
    """
    if isinstance(profile, str) and profile not in _ASSUMED_PEAKS:
        raise ValueError(f"There is no assumed profile {profile!r}. Choose one of {', '.join(_ASSUMED_PEAKS)}.")
    whole = for_class(assumed_library()[profile] if isinstance(profile, str) else {"all": profile}, "all")
    factors = {year: whole.days(year, holidays, by_day=False) for year in {day.year for day in days}}
    by_day = [factors[day.year][day.timetuple().tm_yday - 1] * whole.hours(day_type(day, holidays)) for day in days]
    demand_vph: Floats = dtv * np.array(by_day).reshape(-1, 24)
    return demand_vph


def for_class(profiles: Mapping[VehicleClass, TypeProfile], vehicle_class: VehicleClass) -> TypeProfile:
    """Return a class's profile, with any gaps filled from that of all vehicles, and then from the assumed even one."""
    even, nothing = assumed_library()["even"], TypeProfile.of({})
    own = profiles.get(vehicle_class, nothing).or_else(profiles.get("all", nothing))
    return own.or_else(even.get(vehicle_class, even["all"]))


def learn_profile(days: Sequence[MeasuredDay]) -> TypeProfile:
    """Learn a type profile from one station's days, for use in `demand_from_dtv`.

    Each day type gets the course of `day_demand` on its mean day, so that queues do not flatten its peaks. Seasonal
    factors take 45 weeks of counts. Whatever the days do not show is NaN.
    """
    hours = MeasuredHours.of(days).of_days_with_enough()
    basis, courses, parts = learnt_profiles(hours), np.full((len(DayType), 24), np.nan), {}
    for index, kind in enumerate(DayType):
        if (like := hours.kind == index).any():
            courses[index] = parts[kind.value] = day_demand(hours.where(like).mean_day(date.min, kind), basis)
    course = courses[hours.kind, hours.clock_hour]
    shown = np.isfinite(course)
    scaled = hours.flow_vph * np.nansum(courses, axis=1)[hours.kind]
    totals = ratio(*(np.bincount(hours.day[shown], each[shown], len(days)) for each in (scaled, course)))
    slot = np.array([_slot(day.date, day.kind) for day in days], int)
    counts = np.isfinite(totals) & (slot >= 0)
    by_day = ratio(*(np.bincount(slot[counts], each, WEEKS * 7) for each in (totals[counts], None))).reshape(WEEKS, 7)
    parts["week"] = known_mean(by_day)
    if np.isfinite(year := known_mean(ratio(by_day, parts["week"]), axis=1)).sum() >= _LEAST_WEEKS:
        parts |= {"year": year, "year_by_day": ratio(by_day.ravel(), known_mean(by_day.ravel()))}
    return TypeProfile.of(parts)


def day_total(day: MeasuredDay, course: Floats) -> float:
    """Return the day's vehicles, scaled up for the hours that were not measured by a course over the 24 hours."""
    measured = np.isfinite(day.flow_vph + course[day.clock_hour])
    return float(ratio(day.flow_vph[measured].sum() * np.nansum(course), course[day.clock_hour][measured].sum()))


@cache
def _slot(day: date, kind: DayType) -> int:
    """Return the day's index in `year_by_day`, or −1 for a day that is treated as another weekday."""
    return (day.isocalendar().week - 1) * 7 + day.weekday() if _like_weekday(day, kind) == day.weekday() else -1


def _like_weekday(day: date, kind: DayType) -> int:
    weekdays = _WEEKDAYS.get(kind, [6])
    return day.weekday() if day.weekday() in weekdays else weekdays[0]
