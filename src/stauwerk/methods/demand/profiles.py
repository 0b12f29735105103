"""Demand from measured flow, by day-individual profiles (tagesindividuelle Typganglinien, V 377, section 2.4.2).

A queue shifts vehicles to later hours, but not out of a peak period. So the sums over the day and over its two peak
periods are taken from the counts, and the course within them from three basis profiles.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import date as Date  # noqa: N812 (MeasuredDay has a field named date)
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Bools, Floats, Ints, paired, ratio
from stauwerk.methods.timeseries.calendar import DayType, day_type

BasisProfiles = Mapping[DayType, Floats]
"""For each day type, the share of the day's traffic per (profile, clock hour): three rows that each sum to 1."""

_WORKING_DAY_PEAKS = (range(6, 10), range(15, 19))
PEAK_HOURS: dict[DayType, tuple[range, range]] = {
    DayType.MONDAY: _WORKING_DAY_PEAKS,
    DayType.MIDWEEK: _WORKING_DAY_PEAKS,
    DayType.FRIDAY: _WORKING_DAY_PEAKS,
    DayType.SATURDAY: (range(9, 13), range(13, 17)),
    DayType.SUNDAY: (range(12, 16), range(16, 20)),
}
"""The two peak periods of each day type, as hours on the clock (table 2-5)."""

MIN_HOURS = 8
"""A day with fewer measured hours gets no profile. Assumed."""

_KINDS = {kind: index for index, kind in enumerate(DayType)}
_HOUR_CENTRES = np.arange(24) + 0.5
_NIGHT_LEVEL = 0.08
_DAYTIME_H = {DayType.SATURDAY: (7.5, 20.5), DayType.SUNDAY: (9.0, 21.5)}
_WORKING_DAYTIME_H = (5.5, 20.0)
_FLANK_H = (0.6, 1.4)
_PEAK_WIDTH_H = (1.2, 1.8)


@dataclass(frozen=True)
class MeasuredDay:
    """The hourly counts of one station on one day, which may have 23, 24 or 25 hours."""

    date: Date
    kind: DayType
    clock_hour: Ints
    flow_vph: Floats
    queued: Bools
    """Whether the station held a queue in each hour, so that its flow may differ from the demand."""

    @classmethod
    def of(
        cls, date: Date, flow_vph: ArrayLike, queued: ArrayLike = (False,) * 24, holidays: Container[Date] = ()
    ) -> Self:
        """Make a day from its 24 hourly flows in veh/h, with NaN where one is unknown.

        `queued` marks the hours with a queue, and the public `holidays` help to set the day type (table 2-3).
        """
        if np.shape(flow_vph) != (24,):
            raise ValueError(f"flow_vph must have a value for each of 24 hours, but its shape is {np.shape(flow_vph)}.")
        flow_vph, queued = paired(flow_vph=flow_vph, queued=queued)
        return cls(date, day_type(date, holidays), np.arange(24), flow_vph, queued > 0)


@dataclass(frozen=True)
class MeasuredHours:
    """The hours of several days in one row, without those whose flow is unknown."""

    day: Ints
    """The index of each hour's day."""
    kind: Ints
    """The index of each hour's day type in `DayType`."""
    clock_hour: Ints
    flow_vph: Floats
    queued: Bools

    @classmethod
    def of(cls, days: Sequence[MeasuredDay]) -> Self:
        """Join the measured hours of any number of days."""
        flow_vph = np.concatenate([[], *[day.flow_vph for day in days]])
        known = np.isfinite(flow_vph)
        day = np.repeat(np.arange(len(days)), [len(day.flow_vph) for day in days])[known]
        return cls(
            day,
            np.array([_KINDS[each.kind] for each in days], int)[day],
            np.concatenate([np.empty(0, int), *[each.clock_hour for each in days]])[known],
            flow_vph[known],
            np.concatenate([np.empty(0, bool), *[each.queued for each in days]])[known],
        )

    def of_days_with_enough(self) -> Self:
        """Keep only the days that have at least `MIN_HOURS` measured hours."""
        return self.where(np.bincount(self.day)[self.day] >= MIN_HOURS)

    def where(self, which: Bools) -> Self:
        """Keep only the marked hours."""
        return self if which.all() else type(self)(*(each[which] for each in vars(self).values()))

    def mean_day(self, date: Date, kind: DayType) -> MeasuredDay:
        """Return a day that has the mean flow of these hours at each hour on the clock."""
        mean_vph = ratio(np.bincount(self.clock_hour, self.flow_vph, 24), np.bincount(self.clock_hour, minlength=24))
        return MeasuredDay(date, kind, np.arange(24), mean_vph, np.zeros(24, bool))


def measured_span(day: MeasuredDay) -> Bools:
    """Mark the hours from the first measured one to the last, or none if fewer than `MIN_HOURS` are measured."""
    measured = np.isfinite(day.flow_vph)
    inside: Bools = np.logical_or.accumulate(measured) & np.logical_or.accumulate(measured[::-1])[::-1]
    return inside if measured.sum() >= MIN_HOURS else np.zeros_like(inside)


def assumed_profiles() -> BasisProfiles:
    """Return our own basis profiles, since the report does not print Pinkofsky's. All their figures are assumptions.

    The first is a plateau over the daytime, with a steep morning and a gentle evening flank.
    """
    return {kind: _with_peaks(_plateau(kind), kind) for kind in DayType}


def learnt_profiles(days: Sequence[MeasuredDay] | MeasuredHours) -> BasisProfiles:
    """Learn the three basis profiles of each day type from one station's days, for use in `day_demand`.

    The first is the station's usual course in the hours without a queue, in which the flow is the demand. An hour that
    always has a queue takes the assumed plateau, at the level of the free hours around it. The other two profiles add a
    bell of an assumed shape in either peak period.
    """
    measured = (days if isinstance(days, MeasuredHours) else MeasuredHours.of(days)).of_days_with_enough()
    slot = measured.kind * 24 + measured.clock_hour
    plateau, free = np.concatenate(list(map(_plateau, DayType)))[slot], ~measured.queued
    level = ratio(np.bincount(measured.day, measured.flow_vph), np.bincount(measured.day, plateau))[measured.day]
    seen, expected = (
        np.bincount(slot[free], each[free], 24 * len(DayType)).reshape(-1, 24)
        for each in (measured.flow_vph, level * plateau)
    )
    profiles = {}
    for kind, index in _KINDS.items():
        hours = np.flatnonzero(expected[index])
        factor = np.interp(range(24), hours, seen[index, hours] / expected[index, hours]) if seen[index].any() else 1
        profiles[kind] = _with_peaks(_plateau(kind) * factor, kind)
    return profiles


@cache
def _plateau(kind: DayType) -> Floats:
    rise, fall = _DAYTIME_H.get(kind, _WORKING_DAYTIME_H)
    flanks = (1 + np.exp((rise - _HOUR_CENTRES) / _FLANK_H[0])) * (1 + np.exp((_HOUR_CENTRES - fall) / _FLANK_H[1]))
    plateau: Floats = _NIGHT_LEVEL + (1 - _NIGHT_LEVEL) / flanks
    return plateau


def _with_peaks(course: Floats, kind: DayType) -> Floats:
    """Return three basis profiles: the course itself, and the course with a bell added in either peak period."""
    bells = [
        course.max() * np.exp(-0.5 * ((_HOUR_CENTRES - (hours.start + hours.stop) / 2) / width) ** 2)
        for hours, width in zip(PEAK_HOURS[kind], _PEAK_WIDTH_H, strict=True)
    ]
    shapes = np.array([course, course + bells[0], course + bells[1]])
    return ratio(shapes, shapes.sum(axis=1, keepdims=True))


def day_demand(day: MeasuredDay, profiles: BasisProfiles | None = None) -> Floats:
    """Estimate the demand in veh/h in each hour of a day whose counts a queue may have flattened.

        f(i) = c₁ · f₁(i) + c₂ · f₂(i) + c₃ · f₃(i)

    The factors c are those that keep the counted sums of the day and of its two peak periods (table 2-5). On an
    incomplete day the sums are over the measured hours. Where that leaves the factors open, those nearest to the first
    profile alone are taken. Demand is NaN before the first and after the last measured hour, and all day if fewer than
    eight hours are measured.

    Args:
        day: The counts, as from `MeasuredDay.of(date, flow_vph)`.
        profiles: The basis profiles f₁ to f₃, as from `learnt_profiles`. Unless given, they are `assumed_profiles`.

    Reference: BASt V 377, equations 2-47 to 2-50.
    """
    measured_vph, clock_hour, kind = day.flow_vph, day.clock_hour, day.kind
    measured = np.isfinite(measured_vph)
    if measured.sum() < MIN_HOURS:
        return np.full(len(measured_vph), np.nan)
    basis = (profiles or assumed_profiles())[kind][:, clock_hour]
    first, second = ((clock_hour >= hours.start) & (clock_hour < hours.stop) for hours in PEAK_HOURS[kind])
    periods = np.array([first, second, ~first & ~second])
    counted = periods @ np.nan_to_num(measured_vph)
    shares = (periods & measured) @ basis.T
    plain = np.array([counted.sum() / max(shares[:, 0].sum(), 1e-12), 0, 0])
    factors = plain + np.linalg.lstsq(shares, counted - shares @ plain, rcond=1e-3)[0]
    demand: Floats = np.maximum(factors @ basis, 0)

    # Negative factors can push an hour below zero. After cutting it off, each period gets its count back.
    for period, vehicles in zip(periods, counted, strict=True):
        modelled = demand[period & measured].sum()
        if modelled > 0:
            demand[period] *= vehicles / modelled
    return np.where(measured_span(day), demand, np.nan)
