"""Scoring models on days that they have not seen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.timeseries.calendar import DayType, like_days

PLAIN_MEAN = "plain_mean"


@dataclass(frozen=True)
class Fold:
    """Days to fit to, and the others."""

    kinds: Sequence[DayType]
    """Of all days."""
    fitted: Bools

    @property
    def fitted_kinds(self) -> list[DayType]:
        """The types of the days to fit to."""
        return list(compress(self.kinds, self.fitted))

    @property
    def to_predict(self) -> list[int]:
        """The days left out, except those that no fitted day tells about."""
        return [day for day in np.flatnonzero(~self.fitted).tolist() if self.like(day).any()]

    def like(self, day: int) -> Bools:
        """The fitted days that stand for this one."""
        return self._like[self.kinds[day]]

    @cached_property
    def _like(self) -> dict[DayType, Bools]:
        like = {kind: np.zeros(len(self.kinds), bool) for kind in DayType}
        for kind, days in like.items():
            days[self.fitted] = like_days(kind, self.fitted_kinds)
        return like

    def plain_mean(self, loss_veh_h: Floats) -> dict[int, float]:
        """The forecast that needs no model."""
        return {day: float(loss_veh_h[self.like(day)].mean()) for day in self.to_predict}


def folds(kinds: Sequence[DayType], count: int) -> Iterator[Fold]:
    """Each day is left out once. The days of a type are dealt out in turn, so that every fit has some of each."""
    order = np.argsort([list(DayType).index(kind) for kind in kinds], kind="stable")
    number = np.argsort(order) % max(count, 1)
    for left_out in range(min(count, len(kinds))):
        if (fold := Fold(kinds, number != left_out)).to_predict:
            yield fold
