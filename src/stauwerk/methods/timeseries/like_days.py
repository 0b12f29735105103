"""A comparison of the losses on some days with those on similar earlier days, hour by hour on the clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from stauwerk.methods.arrays import Bools, Floats, known_mean
from stauwerk.methods.band import BAND
from stauwerk.methods.timeseries.calendar import DayType, like_days


@dataclass(frozen=True)
class Comparison:
    """The loss on the later days beside the usual loss, each summed over the hours that are known on both sides."""

    compared: Bools
    """Marks those hours, per (later day, clock hour)."""
    usual_days: int
    """The number of earlier days that the usual loss rests on."""
    loss_veh_h: float
    usual_veh_h: float
    margin_veh_h: float
    """Half the width of the 80 % interval of the difference between the two sums. It is NaN with too few days."""


def compare_days(
    before_veh_h: Floats, before_kinds: Sequence[DayType], after_veh_h: Floats, after_kinds: Sequence[DayType]
) -> Comparison:
    """Compare each later hour's loss with the mean of that hour on the earlier days of the same type.

    Losses are in vehicle hours per (day, clock hour). Where no earlier day has that type, the other working days, or
    days off, stand in. The days count as independent.
    """
    usual_veh_h, weights = np.full(after_veh_h.shape, np.nan), np.zeros(len(before_kinds))
    for day, kind in enumerate(after_kinds):
        like = like_days(kind, before_kinds)
        usual_veh_h[day] = known_mean(before_veh_h[like])
        weights += like / max(int(like.sum()), 1) * np.isfinite(usual_veh_h[day] + after_veh_h[day]).any()
    compared = np.isfinite(usual_veh_h + after_veh_h)
    hours, days = compared.any(axis=0), compared.any(axis=1)
    after = _spread(np.where(compared, after_veh_h, np.nan)[days], np.array(after_kinds)[days])
    before = _spread(before_veh_h[weights > 0][:, hours], np.array(before_kinds)[weights > 0])
    after = after if after[1] else before  # A single later day varies as the earlier ones do.
    parts = np.array([days.sum() * after[0], weights @ weights * before[0]])
    margin_veh_h = math.nan
    if before[1]:
        freedom = parts.sum() ** 2 / (parts**2 / [after[1], before[1]]).sum() if parts.any() else 1  # Welch
        margin_veh_h = float(special.stdtrit(freedom, BAND[1]) * math.sqrt(parts.sum()))
    sums = (float(each[compared].sum()) for each in (after_veh_h, usual_veh_h))
    return Comparison(compared, int((weights > 0).sum()), next(sums), next(sums), margin_veh_h)


def _spread(loss_veh_h: Floats, kinds: np.typing.NDArray[np.str_]) -> tuple[float, int]:
    """Return the variance of a day's loss within its day type, and its degrees of freedom."""
    groups = [loss_veh_h[kinds == each] for each in np.unique(kinds)]
    freedom = len(kinds) - len(groups)
    squares = sum((np.nansum(each - known_mean(each), axis=1) ** 2).sum() for each in groups)
    return float(squares / max(freedom, 1)), freedom
