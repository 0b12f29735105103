"""Cross-validation: the days on which a model is fitted, and the unseen ones on which it is scored."""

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
    """One split of the days into those that a model is fitted to and those that are left out."""

    kinds: Sequence[DayType]
    """The type of every day."""
    fitted: Bools
    """Marks the days that the model is fitted to."""

    @property
    def fitted_kinds(self) -> list[DayType]:
        """The types of the fitted days."""
        return list(compress(self.kinds, self.fitted))

    @property
    def to_predict(self) -> list[int]:
        """The indices of the days that are left out, except those that have no similar day among the fitted ones."""
        return [day for day in np.flatnonzero(~self.fitted).tolist() if self.like(day).any()]

    def like(self, day: int) -> Bools:
        """Mark the fitted days of this day's type, or else the other fitted working days or days off."""
        return self._like[self.kinds[day]]

    @cached_property
    def _like(self) -> dict[DayType, Bools]:
        like = {kind: np.zeros(len(self.kinds), bool) for kind in DayType}
        for kind, days in like.items():
            days[self.fitted] = like_days(kind, self.fitted_kinds)
        return like

    def plain_mean(self, loss_veh_h: Floats) -> dict[int, float]:
        """Forecast each left-out day's loss with no model, as the mean loss of the similar fitted days."""
        return {day: float(loss_veh_h[self.like(day)].mean()) for day in self.to_predict}


def folds(kinds: Sequence[DayType], count: int) -> Iterator[Fold]:
    """Yield up to `count` folds, so that each day is left out once.

    The days of a type are dealt out in turn, so that every fit has some of each.
    """
    order = np.argsort([list(DayType).index(kind) for kind in kinds], kind="stable")
    number = np.argsort(order) % max(count, 1)
    for left_out in range(min(count, len(kinds))):
        if (fold := Fold(kinds, number != left_out)).to_predict:
            yield fold
