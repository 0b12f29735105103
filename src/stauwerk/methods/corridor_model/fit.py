"""The calibration: the level of capacity, and its spread from day to day.

A queue is the small difference of two large flows, so an error of 1 % in either can change a loss by a third. The
counts are not that exact. So the level of capacity is adjusted until the simulated days lose as much as the measured
ones, and its spread until they differ as much. Losses are compared as square roots, which are near linear in capacity.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import optimize, special

from stauwerk.methods.band import BAND
from stauwerk.methods.corridor_model.inputs import MeasuredInputs
from stauwerk.methods.corridor_model.observed import Observed
from stauwerk.methods.corridor_model.simulation import BottleneckDay, Days, simulate_next
from stauwerk.methods.parameters import CalibratedRules
from stauwerk.methods.timeseries.calendar import DayType, like_days

_ASSUMED_DAYS = 3
"""The assumed spread of daily losses weighs as much as this many measured days."""
_LEVELS, _LEVEL_SPREAD = (0.7, 1.4), 0.2
"""The level stays in this range, and is drawn weakly towards 1: on days without a queue, nothing else holds it."""
_SPREADS = (0.005, 0.2)
_LEAST_COVERED = 0.9


@dataclass(frozen=True)
class CalibratedDay:
    """The calibrated model of a corridor for one day type."""

    bottlenecks: list[BottleneckDay]
    levels: list[float]
    """The factor by which each capacity differs from the one that the counts show."""
    days: int
    """The number of measured days that it rests on."""
    root_variance: float
    """The variance of the square root of the simulated daily loss, without the widening for few days."""


def calibrate(observed: Observed, kinds: Sequence[DayType], rules: CalibratedRules) -> dict[DayType, CalibratedDay]:
    """Calibrate the model for each day type that the observed days allow. `kinds` has the type of each day."""
    inputs, loss_veh_h = MeasuredInputs.of(observed, kinds, rules.diversion), observed.loss_veh_h.sum(axis=2)
    measured = {kind: inputs.day(kind) for kind in DayType if like_days(kind, kinds).any()}
    measured = {kind: day for kind, day in measured.items() if _covers(day, observed.on(like_days(kind, kinds)))}
    if not (weights := {kind: kinds.count(kind) for kind in measured if kind in kinds}):
        return {}

    total_veh_h = loss_veh_h.sum(axis=0)
    squares = sum(np.sqrt(total_veh_h[like_days(kind, kinds)]).var() * count for kind, count in weights.items())
    assumed = (rules.assumed_daily_spread / 2) ** 2 * total_veh_h.mean()
    freedom = sum(weights.values()) - len(weights) + _ASSUMED_DAYS
    variance = max(float(squares + _ASSUMED_DAYS * assumed) / freedom, 1e-6)

    @cache
    def fitted(kind: DayType, spread: float) -> CalibratedDay:
        like = like_days(kind, kinds)
        days = int(like.sum())
        # As in any prediction interval: the mean and the spread are themselves only estimates.
        widening = math.sqrt(1 + 1 / days) * float(special.stdtrit(freedom, BAND[1]) / special.ndtri(BAND[1]))
        bottlenecks, levels = [], []
        simulated: list[Days] = []
        for bottleneck, target_veh_h in zip(measured[kind], loss_veh_h[:, like].mean(axis=1), strict=True):
            bottleneck = replace(bottleneck, between_day_spread=spread * widening)
            levels.append(_level(bottleneck, simulated, target_veh_h, variance / days))
            bottlenecks.append(bottleneck.changed(1, levels[-1]))
            simulated.append(simulate_next(bottlenecks[-1], simulated))
        roots = np.sqrt(np.sum([each.loss_veh_h for each in simulated], axis=0))
        return CalibratedDay(bottlenecks, levels, days, float(roots.var()) / widening**2)

    def excess(spread: float) -> float:
        modelled = sum(fitted(kind, spread).root_variance * count for kind, count in weights.items())
        return math.sqrt(modelled / sum(weights.values())) - math.sqrt(variance)

    least, most = _SPREADS
    if excess(least) >= 0:
        spread = least
    else:
        spread = most if excess(most) <= 0 else optimize.brentq(excess, least, most, xtol=1e-3)
    return {kind: fitted(kind, spread) for kind in measured}


def _covers(bottlenecks: list[BottleneckDay], like: Observed) -> bool:
    """Tell whether each bottleneck has a demand at the times of its queues. Without one it would forecast no loss."""
    known, loss_veh_h = np.isfinite([each.demand_vph for each in bottlenecks]), like.loss_veh_h.sum(axis=1)
    return bool(known.any(axis=1).all() and loss_veh_h[known].sum() >= _LEAST_COVERED * loss_veh_h.sum())


def _level(bottleneck: BottleneckDay, upstream: list[Days], target_veh_h: float, variance: float) -> float:
    def cost(level: float) -> float:
        loss_veh_h = simulate_next(bottleneck.changed(1, level), upstream).loss_veh_h.mean()
        return (math.sqrt(loss_veh_h) - math.sqrt(target_veh_h)) ** 2 / variance + (
            math.log(level) / _LEVEL_SPREAD
        ) ** 2

    return float(optimize.minimize_scalar(cost, bounds=_LEVELS, method="bounded", options={"xatol": 2e-4}).x)
