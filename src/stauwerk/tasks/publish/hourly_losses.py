"""A corridor's measured losses by day and hour of the clock, to compare periods with."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, Ints, ratio
from stauwerk.methods.timeseries.calendar import DayType, day_type
from stauwerk.methods.timeseries.like_days import Comparison, compare_days

Period = tuple[date, date]
_OTHER_COVERAGE = 0.1
"""An hour whose coverage differs from the later period's median by more than this share is not compared. Assumed."""
_OTHER_STATIONS = 0.03
"""With a greater change in the share of stations that report, a comparison has a caution. Assumed."""
OTHER_STATIONS = Message("other_stations_report")


@dataclass(frozen=True)
class HourlyLosses:
    """The hourly losses of the days on which any loss is known."""

    dates: list[date]
    kinds: list[DayType]
    loss_veh_h: Floats
    """The loss per (day, clock hour). The coverage has the same shape."""
    coverage: Floats
    reporting: Floats
    """The share of the stations that report, per day."""

    @classmethod
    def of(cls, hourly: pd.DataFrame, daily: pd.DataFrame, holidays: Container[date]) -> Self:
        """Arrange a corridor's rows of `measured_loss_hourly` and `measured_loss_daily`."""
        rows = hourly[hourly["coverage"] > 0]
        days, day = np.unique(rows["date"].to_numpy("datetime64[D]"), return_inverse=True)
        cell, size = day * 24 + rows["hour"].to_numpy(int), len(days) * 24
        count, loss_veh_h, coverage = (
            np.bincount(cell, each, size) for each in (None, rows["loss_veh_h"], rows["coverage"])
        )
        own = daily.set_index("date").reindex(pd.DatetimeIndex(days))
        return cls(
            days.tolist(),
            [day_type(each, holidays) for each in days.tolist()],
            np.where(count, loss_veh_h, np.nan).reshape(-1, 24),
            ratio(coverage, count).reshape(-1, 24),
            (own["station_coverage"] / own["coverage"]).to_numpy(float),
        )

    def full_days(self, period: Period) -> float:
        """Count the days of a period, each weighted by its hours with data over those of the most complete day."""
        hours = (self.coverage[self.days(period)] > 0).sum(axis=1)
        return float(hours.sum() / hours.max())

    def other_stations(self, before: Period, after: Period) -> bool:
        """Tell whether many more or fewer stations report in the later period.

        Smoothing bridges a silent station, so the coverage does not show that.
        """
        then, now = (self.reporting[self.days(each)] for each in (before, after))
        return bool(len(then) and len(now) and abs(np.median(now) / np.median(then) - 1) > _OTHER_STATIONS)

    def days(self, period: Period, kind: DayType | None = None) -> Ints:
        """Return the indices of the days in a period, or of the days of one type in it."""
        pairs = zip(self.dates, self.kinds, strict=True)
        return np.flatnonzero([period[0] <= day <= period[1] and kind in (None, own) for day, own in pairs])

    def compare(self, before: Period, after: Period, kind: DayType | None = None) -> Comparison:
        """Compare the later period's days, or those of one type, with like days of the earlier period."""
        then, now = self.days(before), self.days(after, kind)
        later = self.coverage[self.days(after)]
        usual = np.median(later[later > 0]) if len(later) else np.nan
        loss_veh_h = np.where(np.abs(self.coverage / usual - 1) <= _OTHER_COVERAGE, self.loss_veh_h, np.nan)
        return compare_days(
            loss_veh_h[then], [self.kinds[n] for n in then], loss_veh_h[now], [self.kinds[n] for n in now]
        )
