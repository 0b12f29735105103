"""Queues at bottlenecks in a row, on many random days of one type."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Self

import numpy as np
from scipy.special import ndtri

from stauwerk.methods.arrays import Floats, compiled
from stauwerk.methods.demand.short_term import DEMAND_NOISE
from stauwerk.methods.timeseries.history import PER_DAY, PER_HOUR

DAYS = 256
"""Simulated days. The same ones serve every call, so that results change smoothly with the inputs."""

FIRST = 4 * PER_HOUR
"""A day runs from 04:00, with an empty road, and on through its own early hours. Few queues stand at that time."""

_LEAST_FACTOR = 0.2


@dataclass(frozen=True)
class BottleneckDay:
    """One bottleneck on one type of day. Arrays are per five minutes of the clock, and NaN where unmeasured."""

    demand_vph: Floats
    """What would arrive if there were no queue here or upstream."""
    capacity_vph: Floats
    """While traffic flows."""
    capacity_drop: float
    within_day_spread: float
    """Standard deviation of capacity from one interval to the next, as a share of it."""
    between_day_spread: float
    """The same from day to day, against demand."""
    diversion_per_h: float
    """The share of the queue, per hour, by which it lowers the arrivals."""
    through_share: float
    """The share of the traffic at the bottleneck before that comes by here."""
    loss_share: float
    """The share of a queue's delay that is spent below the reference speed."""

    def changed(self, demand_factor: float, capacity_factor: float) -> Self:
        """With more or less demand and capacity."""
        return replace(
            self, demand_vph=self.demand_vph * demand_factor, capacity_vph=self.capacity_vph * capacity_factor
        )


PARAMETERS = tuple(field.name for field in fields(BottleneckDay) if not field.name.endswith("_vph"))
"""Those that are single numbers."""


@dataclass(frozen=True)
class Days:
    """What happens at one bottleneck, per simulated day."""

    loss_veh_h: Floats
    max_queue_veh: Floats
    queue_duration_h: Floats
    turned_away_veh: Floats
    left_waiting_veh: Floats
    """Still in the queue when the day, or its measured part, ends."""
    held_back_vph: Floats
    """Per (interval, day): demand less outflow."""


def simulate(bottlenecks: Sequence[BottleneckDay]) -> list[Days]:
    """Bottlenecks in driving order. What one holds back does not arrive at the next, so no overload counts twice."""
    found: list[Days] = []
    for bottleneck in bottlenecks:
        found.append(simulate_next(bottleneck, found))
    return found


def simulate_next(bottleneck: BottleneckDay, upstream: Sequence[Days]) -> Days:
    """The bottleneck that follows those."""
    day_draws, demand_draws, capacity_draws = _draws(len(upstream))
    held_back = upstream[-1].held_back_vph if upstream else np.zeros((PER_DAY, DAYS), np.float32)
    sums, held_back = _queues(
        bottleneck.demand_vph.astype(np.float32),
        bottleneck.capacity_vph.astype(np.float32),
        np.maximum(1 + bottleneck.between_day_spread * day_draws, _LEAST_FACTOR).astype(np.float32),
        demand_draws,
        capacity_draws,
        held_back,
        np.float32(bottleneck.within_day_spread),
        np.float32(1 - bottleneck.capacity_drop),
        np.float32(bottleneck.diversion_per_h),
        np.float32(bottleneck.through_share),
    )
    delay_veh_h, most, duration_h, turned_away, left = sums.astype(float)
    return Days(delay_veh_h * bottleneck.loss_share, most, duration_h, turned_away, left, held_back)


@cache
def _draws(position: int) -> tuple[Floats, Floats, Floats]:
    """Standard normal. The days' factors are evenly spaced quantiles; they and the vehicles are the same all along."""
    demand, capacity = (
        np.random.default_rng(seed).standard_normal((PER_DAY, DAYS // 2), np.float32) for seed in (0, position + 1)
    )
    # Neighbouring days get opposite noise, which halves the error of their mean.
    demand, capacity = (np.stack([each, -each], axis=2).reshape(PER_DAY, DAYS) for each in (demand, capacity))
    return ndtri((np.arange(DAYS) + 0.5) / DAYS), demand, capacity


@compiled
def _queues(
    demand_vph: Floats,
    capacity_vph: Floats,
    day_factor: Floats,
    demand_draws: Floats,
    capacity_draws: Floats,
    held_upstream_vph: Floats,
    spread: np.float32,
    kept: np.float32,
    diversion_per_h: np.float32,
    through_share: np.float32,
) -> tuple[Floats, Floats]:
    """The point queue of figure 4-7, for all days side by side."""
    zero, one, half, step_h = np.float32(0), np.float32(1), np.float32(0.5), np.float32(1 / PER_HOUR)
    sums, held_vph = np.zeros((5, len(day_factor)), np.float32), np.zeros_like(held_upstream_vph)
    delay, most, duration, turned_away, left = sums[0], sums[1], sums[2], sums[3], sums[4]
    waiting = np.zeros(len(day_factor), np.float32)
    for step in range(len(demand_vph)):
        interval = (FIRST + step) % len(demand_vph)
        usual, capacity = demand_vph[interval], capacity_vph[interval]
        if np.isnan(usual + capacity):
            left += waiting
            waiting[:] = 0
            continue
        noise_vph = np.float32(DEMAND_NOISE) * np.sqrt(usual)
        chance, luck = demand_draws[interval], capacity_draws[interval]
        upstream, held = held_upstream_vph[interval], held_vph[interval]
        for day in range(len(waiting)):
            before = waiting[day]
            demand = max(usual + noise_vph * chance[day], zero)
            offered = max(demand - through_share * upstream[day], zero)
            arriving = max(offered - diversion_per_h * before, zero)
            now = capacity * day_factor[day] * max(one + spread * luck[day], zero) * (kept if before > 0 else one)
            growth = (arriving - now) * step_h
            after = max(before + growth, zero)
            queued_h = step_h if after > 0 else step_h * before / max(-growth, np.float32(1e-6))
            waiting[day] = after
            delay[day] += half * (before + after) * queued_h
            most[day] = max(most[day], after)
            duration[day] += queued_h
            turned_away[day] += (offered - arriving) * step_h
            held[day] = demand - arriving + (after - before) / step_h
    left += waiting
    return sums, held_vph
