"""The days that models are calibrated to and scored on."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.congestion.bottlenecks import Bottleneck
from stauwerk.methods.timeseries.calendar import DayType
from stauwerk.methods.validation.held_out import Fold, folds
from stauwerk.schemas.measured import MeasuredLossByPlace, MeasuredLossDaily, MeasuredLossHourly
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory

_USUAL_COVERAGE = 0.8
"""A day with less than this share of the median coverage is no sample of a day. Assumed."""
_USUAL_LOSS_SEEN = 0.9
"""Nor is one whose gaps lie at the hours or places that hold more than the rest of the usual loss. Assumed."""
_LATEST_DAYS = 5
"""What these cover is the corridor as it is now."""


@dataclass(frozen=True)
class ModelDays:
    """The corridor's days, and the part of them that is used."""

    measured: pd.DataFrame
    """`measured_loss_daily` by date, for each day of the timeline."""
    used: Bools
    kinds: list[DayType]
    """Of those used, as are the folds."""
    folds: list[Fold]
    bottlenecks: int
    usual_hours: Bools
    """The hours of the clock that most of the latest days cover."""

    @classmethod
    def of(cls, job: CorridorJob, survey: StationHistory, bottlenecks: list[Bottleneck]) -> Self:
        """The latest days that are as whole as most, with the bottlenecks as they are built now."""
        timeline, rules = survey.history.timeline, job.settings.validation
        dates = pd.DatetimeIndex([day.date for day in timeline.days])
        measured = job.results.read(MeasuredLossDaily).set_index("date").reindex(dates)
        coverage = measured["coverage"].fillna(0).to_numpy(float)
        used = (coverage > 0) & (measured["reference_speed_kmh"] == survey.reference.car_kmh).to_numpy()
        usual_hours = np.ones(24, bool)
        if used.any():
            used &= coverage >= _USUAL_COVERAGE * np.quantile(coverage[used], 0.5, method="higher")
        if used.any() and bottlenecks:
            by_hour, usual = _loss_seen(job.results.read(MeasuredLossHourly), "hour", dates[used])
            by_place, _ = _loss_seen(job.results.read(MeasuredLossByPlace), "position_km", dates[used])
            used[used] = np.minimum(by_hour, by_place) >= _USUAL_LOSS_SEEN
            usual_hours = usual.reindex(range(24), fill_value=1).to_numpy() > 0
        used &= timeline.sum_by_day((~survey.as_built_now[[each.station for each in bottlenecks]]).sum(axis=0)) == 0
        # Many work on some holidays, so holidays alone must not pass for the weekends of a corridor that has none.
        if not (used & (dates.day_of_week >= 5)).any():
            used &= np.array([kind.is_working for kind in survey.kinds], bool)
        used &= np.cumsum(used[::-1])[::-1] <= rules.days
        kinds = [kind for kind, is_used in zip(survey.kinds, used, strict=True) if is_used]
        return cls(
            measured, used, kinds, list(folds(kinds, rules.folds)) if bottlenecks else [], len(bottlenecks), usual_hours
        )

    @property
    def dates(self) -> pd.DatetimeIndex:
        """Of those used."""
        return pd.DatetimeIndex(self.measured.index[self.used])

    def fitted_in(self, fold: Fold) -> Bools:
        """Per day of the timeline."""
        fitted = self.used.copy()
        fitted[self.used] = fold.fitted
        return fitted

    def measured_at(self, bottleneck: Bottleneck) -> "pd.Series[float]":
        """The loss in its queues on each day, where the day's is known."""
        return pd.Series(bottleneck.loss_veh_h, self.measured.index).where(self.measured["loss_veh_h"].notna())


def _loss_seen(losses: pd.DataFrame, by: str, dates: pd.DatetimeIndex) -> "tuple[Floats, pd.Series[float]]":
    """For each day, the share of the usual loss that lies where it has data; and the usual coverage of each part."""
    parts = losses[losses["date"].isin(dates)].groupby(["date", by])[["loss_veh_h", "coverage"]].mean()
    coverage = parts["coverage"].unstack().reindex(dates)
    usual = coverage.tail(_LATEST_DAYS).quantile(0.5, interpolation="higher").fillna(0)
    weights = (parts["loss_veh_h"].groupby(by).sum() / coverage.sum()).fillna(0)
    lacking = (usual - coverage).clip(lower=0).fillna(0) @ weights  # An hour that the clocks skip is no gap.
    return 1 - lacking.to_numpy(float) / max(usual @ weights, 1e-9), usual
