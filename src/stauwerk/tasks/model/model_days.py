"""Step: choose the days that models are calibrated to and scored on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandera.typing import DataFrame

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.congestion.bottlenecks import Bottleneck
from stauwerk.methods.timeseries.calendar import DayType
from stauwerk.methods.validation.held_out import Fold, folds
from stauwerk.schemas.measured import MeasuredLossByPlace, MeasuredLossDaily, MeasuredLossHourly
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.bottlenecks import RankedBottlenecks
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.step import Output, step

_USUAL_COVERAGE = 0.8
"""A day with less than this share of the median coverage is not used. Assumed."""
_USUAL_LOSS_SEEN = 0.9
"""A day is not used if it has data for the hours or places of less than this share of the usual loss. Assumed."""
_LATEST_DAYS = 5
"""This many of the latest days show which hours and places the corridor's detectors cover now."""


@dataclass(frozen=True)
class ModelDays:
    """The corridor's days, and which of them the models use."""

    measured: pd.DataFrame
    """`measured_loss_daily` by date, for each day of the timeline."""
    used: Bools
    kinds: list[DayType]
    """The type of each day that is used. The folds count those days too."""
    folds: list[Fold]
    bottlenecks: int
    usual_hours: Bools
    """The hours of the clock that most of the latest days cover."""

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The dates of the days that are used."""
        return pd.DatetimeIndex(self.measured.index[self.used])

    def fitted_in(self, fold: Fold) -> Bools:
        """Mark the days of the timeline that a fold is fitted to."""
        fitted = self.used.copy()
        fitted[self.used] = fold.fitted
        return fitted

    def measured_at(self, bottleneck: Bottleneck) -> "pd.Series[float]":
        """Return the loss in a bottleneck's queues on each day on which the corridor's loss is known."""
        return pd.Series(bottleneck.loss_veh_h, self.measured.index).where(self.measured["loss_veh_h"].notna())


@step()
def choose_model_days(
    job: CorridorJob,
    history: StationHistory,
    bottlenecks: RankedBottlenecks,
    daily: DataFrame[MeasuredLossDaily],
    hourly: DataFrame[MeasuredLossHourly],
    places: DataFrame[MeasuredLossByPlace],
) -> Output[ModelDays]:
    """Choose the latest days that are as complete as most, and on which the bottlenecks were built as they are now."""
    timeline, rules = history.timeline, job.settings.validation
    dates = pd.DatetimeIndex([day.date for day in timeline.days])
    measured = daily.set_index("date").reindex(dates)
    coverage = measured["coverage"].fillna(0).to_numpy(float)
    used = (coverage > 0) & (measured["reference_speed_kmh"] == history.reference.car_kmh).to_numpy()
    usual_hours = np.ones(24, bool)
    if used.any():
        used &= coverage >= _USUAL_COVERAGE * np.quantile(coverage[used], 0.5, method="higher")
    if used.any() and bottlenecks:
        by_hour, usual = _loss_seen(hourly, "hour", dates[used])
        by_place, _ = _loss_seen(places, "position_km", dates[used])
        used[used] = np.minimum(by_hour, by_place) >= _USUAL_LOSS_SEEN
        usual_hours = usual.reindex(range(24), fill_value=1).to_numpy() > 0
    used &= timeline.sum_by_day((~history.as_built_now[[each.station for each in bottlenecks]]).sum(axis=0)) == 0
    # Many work on some holidays, so holidays alone must not pass for the weekends of a corridor that has none.
    if not (used & (dates.day_of_week >= 5)).any():
        used &= np.array([kind.is_working for kind in history.day_types], bool)
    used &= np.cumsum(used[::-1])[::-1] <= rules.days
    kinds = [kind for kind, is_used in zip(history.day_types, used, strict=True) if is_used]
    own_folds = list(folds(kinds, rules.folds)) if bottlenecks else []
    return Output(ModelDays(measured, used, kinds, own_folds, len(bottlenecks), usual_hours))


def _loss_seen(losses: pd.DataFrame, by: str, dates: pd.DatetimeIndex) -> "tuple[Floats, pd.Series[float]]":
    """Return for each day the share of the usual loss that lies where it has data, and each part's usual coverage."""
    parts = losses[losses["date"].isin(dates)].groupby(["date", by])[["loss_veh_h", "coverage"]].mean()
    coverage = parts["coverage"].unstack().reindex(dates)
    usual = coverage.tail(_LATEST_DAYS).quantile(0.5, interpolation="higher").fillna(0)
    weights = (parts["loss_veh_h"].groupby(by).sum() / coverage.sum()).fillna(0)
    lacking = (usual - coverage).clip(lower=0).fillna(0) @ weights  # An hour that the clocks skip is no gap.
    return 1 - lacking.to_numpy(float) / max(usual @ weights, 1e-9), usual
