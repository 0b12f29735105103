"""Local days, and the day types that demand profiles use (V 377, tables 2-3 and 2-5)."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from datetime import date as Date  # noqa: N812 (LocalDay has a field named date)
from datetime import datetime, time, timedelta
from enum import StrEnum
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from stauwerk.methods.arrays import Bools, Ints

ONE_DAY = timedelta(days=1)


@dataclass(frozen=True)
class LocalDay:
    """A calendar day of 23, 24 or 25 hours, with its bounds in seconds since 1970 UTC."""

    date: Date
    zone: ZoneInfo
    start_s: int
    end_s: int

    @classmethod
    def of(cls, day: Date, zone: ZoneInfo) -> Self:
        """Find the bounds of a date in a time zone."""
        start, end = (int(datetime.combine(each, time(), zone).timestamp()) for each in (day, day + ONE_DAY))
        return cls(day, zone, start, end)

    def starts_s(self, step_s: int) -> Ints:
        """Return the start of each interval of the day, in seconds since 1970 UTC."""
        return np.arange(self.start_s, self.end_s, step_s)

    def clock_hours(self) -> Ints:
        """Return the hour on the clock, from 0 to 23, for each hour of the day."""
        return np.array([datetime.fromtimestamp(start, self.zone).hour for start in self.starts_s(3600).tolist()])


class DayType(StrEnum):
    """A group of days with a similar course of traffic."""

    MONDAY = "monday"
    MIDWEEK = "midweek"
    FRIDAY = "friday"
    SATURDAY = "saturday"
    SUNDAY = "sunday"

    @property
    def is_working(self) -> bool:
        """Whether this is one of the types from Monday to Friday."""
        return self not in (DayType.SATURDAY, DayType.SUNDAY)


_BY_WEEKDAY = (DayType.MONDAY, *[DayType.MIDWEEK] * 3, DayType.FRIDAY, DayType.SATURDAY, DayType.SUNDAY)


def day_type(day: Date, holidays: Container[Date]) -> DayType:
    """Return the day's type by table 2-3 of V 377, which treats holidays and the days around them as other weekdays.

    A weekend day next to a holiday keeps its own type, since the table is about working days.
    """

    def is_free(other: Date) -> bool:
        return other.weekday() >= 5 or other in holidays

    if day in holidays:
        return DayType.SUNDAY
    if not is_free(day):
        if is_free(day - ONE_DAY) and is_free(day + ONE_DAY):
            return DayType.SATURDAY
        if day + ONE_DAY in holidays:
            return DayType.FRIDAY
        if day - ONE_DAY in holidays:
            return DayType.MONDAY
    return _BY_WEEKDAY[day.weekday()]


def like_days(kind: DayType, kinds: Sequence[DayType]) -> Bools:
    """Mark the days of this type. If there are none, mark the other working days, or the other days off."""
    same = np.array([each == kind for each in kinds], bool)
    return same if same.any() else np.array([each.is_working == kind.is_working for each in kinds], bool)
