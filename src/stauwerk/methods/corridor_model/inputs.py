"""Demand and capacity as the counts show them.

Vehicles are conserved: what arrived at a queue is what left it, plus its growth. While there is a queue, what leaves it
is the capacity. At other times, capacity is only known to be above the flow.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, special

from stauwerk.methods.arrays import Bools, Floats, known_mean, ratio, run_lengths
from stauwerk.methods.corridor_model.observed import Observed
from stauwerk.methods.corridor_model.simulation import FIRST_INTERVAL, BottleneckDay
from stauwerk.methods.timeseries.calendar import DayType, like_days
from stauwerk.methods.timeseries.history import PER_HOUR

_LEAST_WAIT_H = 30 / 3600
"""A queue counts from this wait on, or from a quarter of its greatest size if that is less. Assumed."""
_WINDOW = np.array([1, 2, 3, 2, 1])
"""These weights smooth the noise out of 5-minute flows."""
_HALF_HOUR = PER_HOUR // 2
_QUARTER_HOUR = PER_HOUR // 4
_USUAL_DROP, _MAX_DROP = 0.1, 0.3
"""The reference value of table 5-1, which weighs as much as one breakdown, and the upper end of its range."""
_USUAL_SPREAD = 0.04
"""The relative standard deviation of capacity within a day, where the queues are too short to show it. Assumed."""
_LEAST_LOSS_SHARE = 0.1
_MAX_DIVERSION_PER_H = PER_HOUR / 2
_LEAST_FREEDOM = 3
"""Diversion is estimated only with this many degrees of freedom, after the slope and the day types' means."""


@dataclass(frozen=True)
class MeasuredInputs:
    """The model's inputs as the counts show them, with the meanings that they have in `BottleneckDay`.

    Demand and discharge are per (bottleneck, day, five minutes of the clock), and the other arrays per bottleneck.
    """

    kinds: Sequence[DayType]
    demand_vph: Floats
    discharge_vph: Floats
    """The flow out of a queue or, without one, its expected value. It is infinite where no queue was ever seen."""
    capacity_drop: Floats
    within_day_spread: Floats
    through_share: Floats
    loss_share: Floats
    diversion_per_h: float

    @classmethod
    def of(cls, observed: Observed, kinds: Sequence[DayType], diversion: bool) -> Self:
        """Estimate the inputs from the observed days, whose types are `kinds`."""
        flow, known = observed.flow_vph, np.isfinite(observed.flow_vph)
        mean_flow = known_mean(flow.reshape(len(flow), -1), axis=1)
        through_share = np.r_[0, np.nan_to_num(ratio(mean_flow[1:], mean_flow[:-1]), nan=1).clip(0, 1)]
        loss_share = ratio(observed.below_reference_veh_h.sum(axis=(1, 2)), observed.delay_veh_h.sum(axis=(1, 2)))
        loss_share = np.nan_to_num(loss_share, nan=1).clip(_LEAST_LOSS_SHARE, 1)

        # A loss of so many vehicle-hours an hour is so many vehicles waiting.
        waiting = observed.loss_veh_h * PER_HOUR / loss_share[:, None, None] * known.any(axis=1, keepdims=True)
        diversion_per_h = _diversion(flow, waiting, kinds) if diversion else 0.0
        before = np.roll(waiting, 1, axis=2)
        before[..., FIRST_INTERVAL] = 0
        held_back_vph = (waiting - before) * PER_HOUR + diversion_per_h * before
        for index in range(1, len(flow)):
            held_back_vph[index] += through_share[index] * held_back_vph[index - 1]

        least = np.minimum(_LEAST_WAIT_H * mean_flow, waiting.max(axis=(1, 2)) / 4)
        queued = waiting > least[:, None, None]
        # In its last interval a queue is gone before the end, so the flow is less than the capacity.
        lasting = queued & np.roll(queued, -1, axis=2) & known
        lasting = np.where(lasting.any(axis=(1, 2), keepdims=True), lasting, queued & known)
        pairs = list(zip(flow, lasting, strict=True))
        drops = [_drop(*pair) for pair in pairs]
        return cls(
            kinds=kinds,
            demand_vph=flow + held_back_vph,
            discharge_vph=np.array([_discharge(*pair, drop) for pair, drop in zip(pairs, drops, strict=True)]),
            capacity_drop=np.array(drops),
            within_day_spread=np.array([_spread(*pair) for pair in pairs]),
            through_share=through_share,
            loss_share=loss_share,
            diversion_per_h=diversion_per_h,
        )

    def day(self, kind: DayType) -> list[BottleneckDay]:
        """Return each bottleneck's mean course on a day of this type, as yet with no spread between days."""
        like, alike = like_days(kind, self.kinds), np.array([each.is_working == kind.is_working for each in self.kinds])

        def course(values: Floats) -> Floats:
            """Average the days of this type. Where they have a gap, the other working days or days off fill it."""
            own, others = (
                _smoothed(np.nansum(values[days], axis=0), (~np.isnan(values[days])).sum(axis=0))
                for days in (like, alike)
            )
            return np.where(np.isnan(own), others, own)

        return [
            BottleneckDay(
                demand_vph=np.maximum(course(self.demand_vph[index]), 0),
                capacity_vph=course(self.discharge_vph[index]) / (1 - drop),
                capacity_drop=drop,
                within_day_spread=float(self.within_day_spread[index]),
                between_day_spread=0,
                diversion_per_h=self.diversion_per_h,
                through_share=float(self.through_share[index]),
                loss_share=float(self.loss_share[index]),
            )
            for index, drop in enumerate(self.capacity_drop.tolist())
        ]


def _smoothed(total: Floats, count: Floats | Bools) -> Floats:
    """Return the weighted moving mean around each interval that has a value itself."""
    sums, counts = (ndimage.convolve1d(each.astype(float), _WINDOW, mode="constant") for each in (total, count))
    return np.where(count > 0, ratio(sums, counts), np.nan)


def _drop(flow_vph: Floats, queued: Bools) -> float:
    """Estimate the capacity drop from the best ten minutes before each breakdown and the flow after it.

    Both are taken within half an hour of the breakdown.
    """
    lasted = run_lengths(queued)
    ten_minutes = np.pad(
        (flow_vph[:, 1:] + flow_vph[:, :-1]) / 2, ((0, 0), (_HALF_HOUR + 1, 0)), constant_values=np.nan
    )
    before_vph = np.fmax.reduce(sliding_window_view(ten_minutes, _HALF_HOUR, axis=1)[:, :-1][lasted == 1], axis=1)
    before_vph = before_vph[before_vph > 0]
    if not len(before_vph):
        return _USUAL_DROP
    measured = 1 - flow_vph[queued & (lasted <= _HALF_HOUR)].mean() / before_vph.mean()
    return float(np.clip((measured * len(before_vph) + _USUAL_DROP) / (len(before_vph) + 1), 0, _MAX_DROP))


def _spread(flow_vph: Floats, queued: Bools) -> float:
    """Estimate the relative standard deviation of the 5-minute capacity within a day.

    It comes from the changes between quarter hours in a queue, in which stop-and-go waves cancel out.
    """
    quarters = np.where(queued, flow_vph, np.nan).reshape(len(flow_vph), -1, _QUARTER_HOUR).mean(axis=2)
    changes = ratio(np.abs(np.diff(quarters)), quarters[:, 1:])
    if (changes := changes[np.isfinite(changes)]).size < _QUARTER_HOUR:
        return _USUAL_SPREAD
    return float(np.median(changes) / special.ndtri(0.75) * math.sqrt(_QUARTER_HOUR / 2))


def _discharge(flow_vph: Floats, queued: Bools, drop: float) -> Floats:
    """Estimate the flow out of a queue for every interval, also for those without a queue.

    Those are filled from a censored normal distribution (Tobit), which is fitted by expectation-maximisation.
    """
    flowing = np.isfinite(flow_vph) & ~queued
    if not queued.any():
        return np.where(flowing, np.inf, np.nan)
    discharge_vph, steady_vph = (_smoothed(np.where(when, flow_vph, 0), when) for when in (queued, flowing))
    seen, bounds = discharge_vph[queued], steady_vph[flowing] * (1 - drop)
    counts, edges = np.histogram(bounds, 64)
    centres, size = (edges[1:] + edges[:-1]) / 2, len(seen) + len(bounds)
    total, squares = seen.sum(), seen @ seen

    def expected_above(bound: Floats, mean: float, deviation: float) -> Floats:
        above: Floats = mean + deviation * math.sqrt(2 / math.pi) / special.erfcx((bound - mean) / deviation / 2**0.5)
        return above

    mean = float(seen.mean())
    deviation = max(float(seen.std()), mean / 100, 1)
    for _ in range(30):
        first = expected_above(centres, mean, deviation)
        second = mean**2 + deviation**2 + (first - mean) * (centres + mean)
        mean = float(total + counts @ first) / size
        deviation = math.sqrt(max(float(squares + counts @ second) / size - mean**2, (mean / 100) ** 2, 1))
    discharge_vph[flowing] = expected_above(bounds, mean, deviation)
    return discharge_vph


def _diversion(flow_vph: Floats, waiting: Floats, kinds: Sequence[DayType]) -> float:
    """Estimate how many fewer vehicles pass the main bottleneck in a day per vehicle hour in the queues up to it.

    With rigid demand that is zero, since they only pass later. The estimate is the lower end of the 90 % interval of
    the regression slope, among days of the same type.
    """
    main = int(waiting.sum(axis=(1, 2)).argmax())
    delay_veh_h, vehicles = waiting[: main + 1].sum(axis=(0, 2)) / PER_HOUR, np.zeros(len(kinds))
    for kind in set(kinds):
        like = like_days(kind, kinds)
        delay_veh_h[like] -= delay_veh_h[like].mean()
        vehicles[like] = np.nansum(flow_vph[main, like] - known_mean(flow_vph[main, like]), axis=1) / PER_HOUR
    freedom, squares = len(kinds) - len(set(kinds)) - 1, delay_veh_h @ delay_veh_h
    if freedom < _LEAST_FREEDOM or squares < 1:
        return 0.0
    slope = delay_veh_h @ vehicles / squares
    error = math.sqrt(((vehicles - slope * delay_veh_h) ** 2).sum() / freedom / squares)
    return float(np.clip(-slope - special.stdtrit(freedom, 0.95) * error, 0, _MAX_DIVERSION_PER_H))
