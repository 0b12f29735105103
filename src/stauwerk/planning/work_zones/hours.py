"""A stretch of time, on the local clock."""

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
class Steps:
    """Whole hours, in steps of an hour or of five minutes."""

    start_s: int
    end_s: int
    zone: ZoneInfo
    step_s: int = HOUR_S

    @cached_property
    def starts_s(self) -> Ints:
        """Of each step."""
        return np.arange(self.start_s, self.end_s, self.step_s)

    @cached_property
    def clock_s(self) -> Ints:
        """What the clock shows at each, in seconds since it showed 1970."""
        return clock_s(self.starts_s, self.zone)

    @cached_property
    def day(self) -> Ints:
        """The index of each step's day in `dates`."""
        return self.clock_s // 86400 - int(self.clock_s[0]) // 86400

    @cached_property
    def dates(self) -> list[date]:
        """The local days."""
        return dates_of(self.clock_s[0] // 86400 + np.arange(self.day.max() + 1))

    @property
    def clock_hour(self) -> Ints:
        """Of each step."""
        return self.clock_s % 86400 // HOUR_S


def clock_s(time_s: Ints, zone: ZoneInfo) -> Ints:
    """What the clock shows at these instants, in seconds since it showed 1970."""
    local = pd.DatetimeIndex(time_s.astype("datetime64[s]"), tz="UTC").tz_convert(zone).tz_localize(None)
    return local.to_numpy("datetime64[s]").astype(np.int64)


def dates_of(days_since_1970: Ints) -> list[date]:
    """As dates."""
    dates: list[date] = days_since_1970.astype("datetime64[D]").tolist()
    return dates


def local_time(time_s: float, zone: ZoneInfo) -> Message:
    """Return the local date and time of an instant, as a value for a message."""
    time = datetime.fromtimestamp(time_s, zone)
    return Message("plan_local_time", day=time.date(), clock=f"{time:%H:%M}")


def hour_start_s(time_s: int, zone: ZoneInfo) -> int:
    """The start of the local hour that holds an instant."""
    return time_s - int(clock_s(np.array([time_s]), zone)[0]) % HOUR_S
