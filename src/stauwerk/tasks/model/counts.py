"""A station's hourly counts, as the models of demand take them."""

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, ratio
from stauwerk.methods.demand.models import Counts
from stauwerk.methods.demand.profiles import MeasuredDay
from stauwerk.methods.timeseries.history import PER_HOUR
from stauwerk.methods.timeseries.series import HOUR_S, Series
from stauwerk.tasks.measure.thresholds import StationHistory


@dataclass(frozen=True)
class HourlyCounts:
    """A station's traffic in each hour of the timeline."""

    history: StationHistory
    flow_vph: Floats
    truck_share: Floats
    """The share of trucks in the hour, or the day's share where the hour's is unknown."""
    queued: Bools

    @classmethod
    def of(cls, history: StationHistory, station: int, filled: Series | None = None) -> Self:
        """Take a station's counts as they were measured, or from its 5-minute values with the gaps filled."""
        timeline = history.timeline
        row = 0 if filled else station
        flow, speed = (each[row] for each in (filled or history.traffic).arrays[:2])
        hourly = filled.resampled(HOUR_S) if filled else history.hourly_counts
        hourly_vph, trucks = hourly.flow_vph[row], hourly.truck_share[row]
        untimed = np.isnan(speed) & (flow > 0) & np.isfinite(speed).any()  # There may have been a queue.
        queued = ((speed < history.thresholds[station].speed_kmh) | untimed).reshape(-1, PER_HOUR).any(axis=1)
        by_day = ratio(timeline.sum_by_day(trucks * hourly_vph), timeline.sum_by_day(np.isfinite(trucks) * hourly_vph))
        trucks = np.where(np.isnan(trucks), np.r_[by_day, np.nan][timeline.day_of_hour], trucks).clip(0, 1)
        return cls(history, hourly_vph, trucks, queued)

    def days(self, share: Floats | float = 1) -> list[MeasuredDay]:
        """Split the counts into days. With `share`, only that share of the vehicles is counted."""
        timeline = self.history.timeline
        by_day = map(timeline.split, (timeline.clock_hour, self.flow_vph * share, self.queued))
        dates = (day.date for day in timeline.days)
        return [MeasuredDay(*each) for each in zip(dates, self.history.day_types, *by_day, strict=True)]

    def whole_days(self, share: Floats | float) -> list[MeasuredDay]:
        """Return those of `days` that lack no hour."""
        lacking = self.history.timeline.sum_by_day(np.isnan(self.flow_vph * share))
        return list(compress(self.days(share), (lacking == 0).tolist()))

    def by_class(self, truck_share: Floats) -> Counts:
        """Split the counts into cars and trucks."""
        return {"car": self.days(1 - truck_share), "truck": self.days(truck_share)}
