"""The days that models are calibrated to and scored on."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Bools
from stauwerk.methods.bottlenecks import Bottleneck
from stauwerk.methods.calendar import DayType
from stauwerk.methods.held_out import Fold, folds
from stauwerk.schemas.measured import MeasuredLossDaily
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.thresholds import Survey

_USUAL_COVERAGE = 0.8
"""A day with less than this share of the median coverage is no sample of a day. Assumed."""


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

    @classmethod
    def of(cls, job: CorridorJob, survey: Survey, bottlenecks: list[Bottleneck]) -> Self:
        """The latest days that are as whole as most, with the bottlenecks as they are built now."""
        timeline, rules = survey.history.timeline, job.settings.validation
        dates = pd.DatetimeIndex([day.date for day in timeline.days])
        measured = job.results.read(MeasuredLossDaily).set_index("date").reindex(dates)
        coverage = measured["coverage"].fillna(0).to_numpy(float)
        used = coverage > 0
        if used.any():
            used &= coverage >= _USUAL_COVERAGE * np.quantile(coverage[used], 0.5, method="higher")
        used &= timeline.sum_by_day((~survey.as_built_now[[each.station for each in bottlenecks]]).sum(axis=0)) == 0
        # Many work on some holidays, so holidays alone must not pass for the weekends of a corridor that has none.
        if not (used & (dates.day_of_week >= 5)).any():
            used &= np.array([kind.is_working for kind in survey.kinds], bool)
        used &= np.cumsum(used[::-1])[::-1] <= rules.days
        kinds = [kind for kind, is_used in zip(survey.kinds, used, strict=True) if is_used]
        return cls(measured, used, kinds, list(folds(kinds, rules.folds)) if bottlenecks else [], len(bottlenecks))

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
