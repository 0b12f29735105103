"""The time steps of a calculation, and their days and hours on the local clock."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Ints
from stauwerk.methods.timeseries.series import HOUR_S


@dataclass(frozen=True)
class TimeSteps:
    """A period of whole hours, cut into steps of an hour or of five minutes. Instants are in seconds since 1970."""

    start_s: int
    end_s: int
    zone: ZoneInfo
    step_s: int = HOUR_S

    @cached_property
    def starts_s(self) -> Ints:
        """The instant at which each step starts."""
        return np.arange(self.start_s, self.end_s, self.step_s)

    @cached_property
    def clock_s(self) -> Ints:
        """The local time at the start of each step, in seconds since local midnight of 1 January 1970."""
        return clock_s(self.starts_s, self.zone)

    @cached_property
    def day(self) -> Ints:
        """The index of each step's day in `dates`."""
        return self.clock_s // 86400 - int(self.clock_s[0]) // 86400

    @cached_property
    def dates(self) -> list[date]:
        """The local days that the period touches."""
        return dates_of(self.clock_s[0] // 86400 + np.arange(self.day.max() + 1))

    @property
    def clock_hour(self) -> Ints:
        """The local hour of each step, from 0 to 23."""
        return self.clock_s % 86400 // HOUR_S


def clock_s(time_s: Ints, zone: ZoneInfo) -> Ints:
    """Return the local time of these instants, in seconds since local midnight of 1 January 1970."""
    local = pd.DatetimeIndex(time_s.astype("datetime64[s]"), tz="UTC").tz_convert(zone).tz_localize(None)
    return local.to_numpy("datetime64[s]").astype(np.int64)


def dates_of(days_since_1970: Ints) -> list[date]:
    """Turn numbers of days since 1 January 1970 into dates."""
    dates: list[date] = days_since_1970.astype("datetime64[D]").tolist()
    return dates


def local_time(time_s: float, zone: ZoneInfo) -> Message:
    """Return the local date and time of an instant, as a value for a message."""
    time = datetime.fromtimestamp(time_s, zone)
    return Message("plan_local_time", day=time.date(), clock=f"{time:%H:%M}")


def hour_start_s(time_s: int, zone: ZoneInfo) -> int:
    """Return the start of the local hour that holds an instant."""
    return time_s - int(clock_s(np.array([time_s]), zone)[0]) % HOUR_S
