"""All the days of a corridor on one axis of 5-minute intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S, Series

PER_HOUR = HOUR_S // FIVE_MINUTES_S
PER_DAY = 24 * PER_HOUR


@dataclass(frozen=True)
class Timeline:
    """The hours of the days that have data.

    Where days are missing, one spare hour with nothing known stands for all of them. So no method joins the two sides
    of a gap, and a stray date costs no more than a day.
    """

    days: tuple[LocalDay, ...]
    hour_start_s: Ints
    day_of_hour: Ints
    """Each hour's index into `days`, which is −1 for a spare hour."""

    @classmethod
    def of(cls, days: Sequence[LocalDay]) -> Self:
        """Make the timeline of these days, which must be in order."""
        starts: list[int] = []
        owners: list[int] = []
        for index, day in enumerate(days):
            if index and days[index - 1].end_s < day.start_s:
                starts.append(days[index - 1].end_s)
                owners.append(-1)
            starts += day.starts_s(HOUR_S).tolist()
            owners += [index] * math.ceil((day.end_s - day.start_s) / HOUR_S)
        return cls(tuple(days), np.array(starts, np.int64), np.array(owners, np.int64))

    @cached_property
    def interval_start_s(self) -> Ints:
        """The start of each 5-minute interval, in seconds since 1970 UTC."""
        return (self.hour_start_s[:, None] + np.arange(PER_HOUR) * FIVE_MINUTES_S).ravel()

    @cached_property
    def day_of_interval(self) -> Ints:
        """Each 5-minute interval's index into `days`, which is −1 in a spare hour."""
        return np.repeat(self.day_of_hour, PER_HOUR)

    @cached_property
    def clock_hour(self) -> Ints:
        """Each hour's number on the local clock, which is 0 for a spare hour."""
        hours = np.zeros(len(self.day_of_hour), int)
        hours[self.day_of_hour >= 0] = np.concatenate([np.empty(0, int), *(day.clock_hours() for day in self.days)])
        return hours

    def by_clock(self, values: Floats | Bools) -> Floats:
        """Rearrange hourly or 5-minute values to (..., day, time on the clock).

        The hour that spring leaves out is unknown. Of the one that autumn repeats, the second is taken.
        """
        per_hour = values.shape[-1] // max(len(self.day_of_hour), 1) or 1
        result = np.full((*values.shape[:-1], len(self.days) + 1, 24, per_hour), np.nan)
        result[..., self.day_of_hour, self.clock_hour, :] = values.reshape(*values.shape[:-1], -1, per_hour)
        return result[..., :-1, :, :].reshape(*values.shape[:-1], len(self.days), 24 * per_hour)

    @cached_property
    def day_starts(self) -> Ints:
        """The index of each day's first hour. A spare hour falls to the day before it."""
        return np.searchsorted(self.hour_start_s, [day.start_s for day in self.days])

    def split(self, hourly: NDArray[Any]) -> list[NDArray[Any]]:
        """Split hourly values into one array for each day, without the spare hours."""
        return [hourly[hours] for hours in self._hours_of_days]

    @cached_property
    def _hours_of_days(self) -> list[slice]:
        ends = self.day_starts + np.bincount(self.day_of_hour + 1, minlength=len(self.days) + 1)[1:]
        return list(map(slice, self.day_starts.tolist(), ends.tolist()))

    def joined(self, by_day: Sequence[Floats]) -> Floats:
        """Join the hourly values of each day into one array, with NaN in the spare hours."""
        hourly = np.full(len(self.day_of_hour), np.nan)
        hourly[self.day_of_hour >= 0] = np.concatenate([[], *by_day])
        return hourly

    def interval_at(self, time_s: Ints) -> Ints:
        """Return the index of the 5-minute interval that contains each time."""
        hour = np.searchsorted(self.hour_start_s, time_s, side="right") - 1
        return hour * PER_HOUR + (time_s - self.hour_start_s[hour]) // FIVE_MINUTES_S

    def sum_by_day(self, values: Floats | Ints | Bools) -> Floats:
        """Sum hourly or 5-minute values for each day, leaving out the unknown ones."""
        day = self.day_of_hour if len(values) == len(self.day_of_hour) else self.day_of_interval
        return np.bincount(day + 1, np.nan_to_num(values), len(self.days) + 1)[1:].astype(float)


@dataclass(frozen=True)
class History:
    """The traffic at a corridor's stations, in 5-minute intervals."""

    timeline: Timeline
    traffic: Series
    resolved: Bools
    """Whether each (station, interval) was measured in five minutes or less, and not repeated from a longer time."""
    standing: Bools | bool = False
    """Whether traffic stood still in each (station, interval), so that there is neither a flow nor a speed."""

    @cached_property
    def hourly_counts(self) -> Series:
        """The flow and the share of trucks per (station, hour), without speeds."""
        flow, _, trucks, _ = self.traffic.arrays
        return Series.of(FIVE_MINUTES_S, flow, np.broadcast_to(np.nan, flow.shape), trucks).resampled(HOUR_S)
