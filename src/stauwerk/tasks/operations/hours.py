"""A corridor's measured losses by day and hour of the clock, to compare periods with."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.calendar import DayType, day_type
from stauwerk.methods.like_days import Comparison, compare_days

Period = tuple[date, date]
_USUAL_COVERAGE = 0.9
"""An hour with less than this share of the best one's coverage is not compared. Assumed."""


@dataclass(frozen=True)
class HourlyLosses:
    """The days that have any."""

    dates: list[date]
    kinds: list[DayType]
    loss_veh_h: Floats
    """Per (day, clock hour)."""

    @classmethod
    def of(cls, rows: pd.DataFrame, holidays: Container[date]) -> Self:
        """From `measured_loss_hourly`."""
        rows = rows[(rows["coverage"] > 0) & (rows["coverage"] >= _USUAL_COVERAGE * rows["coverage"].max())]
        days, day = np.unique(rows["date"].to_numpy("datetime64[D]"), return_inverse=True)
        cell, size = day * 24 + rows["hour"].to_numpy(int), len(days) * 24
        loss_veh_h = np.where(np.bincount(cell, minlength=size), np.bincount(cell, rows["loss_veh_h"], size), np.nan)
        return cls(days.tolist(), [day_type(each, holidays) for each in days.tolist()], loss_veh_h.reshape(-1, 24))

    def days(self, period: Period, kind: DayType | None = None) -> Ints:
        """The indices of those in a period, or of one type in it."""
        pairs = zip(self.dates, self.kinds, strict=True)
        return np.flatnonzero([period[0] <= day <= period[1] and kind in (None, own) for day, own in pairs])

    def compare(self, before: Period, after: Period, kind: DayType | None = None) -> Comparison:
        """All later days, or those of one type."""
        then, now = self.days(before), self.days(after, kind)
        return compare_days(
            self.loss_veh_h[then], [self.kinds[n] for n in then], self.loss_veh_h[now], [self.kinds[n] for n in now]
        )
