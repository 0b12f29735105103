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

SIMULATED_DAYS = 256
"""The number of simulated days. Every call has the same random draws, so results change smoothly with the inputs."""

FIRST_INTERVAL = 4 * PER_HOUR
"""A day starts at 04:00 with an empty road, and runs on through its own early hours. Few queues stand at that time."""

_LEAST_FACTOR = 0.2


@dataclass(frozen=True)
class BottleneckDay:
    """One bottleneck on one type of day. Arrays are per five minutes of the clock, and NaN where unmeasured."""

    demand_vph: Floats
    """The flow that would arrive if there were no queue here or upstream."""
    capacity_vph: Floats
    """The capacity while traffic flows, before the drop."""
    capacity_drop: float
    within_day_spread: float
    """The standard deviation of capacity from one interval to the next, as a share of it."""
    between_day_spread: float
    """The standard deviation of capacity from day to day, as a share of it. It stands for changes in demand too."""
    diversion_per_h: float
    """The arriving flow falls by this many veh/h for each vehicle in the queue."""
    through_share: float
    """The share of the previous bottleneck's traffic that also passes this one."""
    loss_share: float
    """The share of a queue's delay that is spent below the reference speed."""

    def changed(self, demand_factor: float, capacity_factor: float) -> Self:
        """Return the bottleneck with its demand and its capacity multiplied by these factors."""
        return replace(
            self, demand_vph=self.demand_vph * demand_factor, capacity_vph=self.capacity_vph * capacity_factor
        )


PARAMETERS = tuple(field.name for field in fields(BottleneckDay) if not field.name.endswith("_vph"))
"""The names of the fields of `BottleneckDay` that are single numbers."""


@dataclass(frozen=True)
class Days:
    """The results at one bottleneck, with a value for each simulated day."""

    loss_veh_h: Floats
    max_queue_veh: Floats
    queue_duration_h: Floats
    turned_away_veh: Floats
    left_waiting_veh: Floats
    """The vehicles still in the queue when the day, or its measured part, ends."""
    held_back_vph: Floats
    """The demand less the outflow, per (interval, day)."""


def simulate(bottlenecks: Sequence[BottleneckDay]) -> list[Days]:
    """Simulate the bottlenecks in driving order.

    What one holds back does not arrive at the next, so no overload counts twice.
    """
    found: list[Days] = []
    for bottleneck in bottlenecks:
        found.append(simulate_next(bottleneck, found))
    return found


def simulate_next(bottleneck: BottleneckDay, upstream: Sequence[Days]) -> Days:
    """Simulate one bottleneck, given the results of all those upstream of it."""
    day_draws, demand_draws, capacity_draws = _draws(len(upstream))
    held_back = upstream[-1].held_back_vph if upstream else np.zeros((PER_DAY, SIMULATED_DAYS), np.float32)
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
    """Return standard normal draws for the days' capacity, and for demand and capacity per (interval, day).

    Those of the days are evenly spaced quantiles. They and those of demand are the same at every bottleneck.
    """
    demand, capacity = (
        np.random.default_rng(seed).standard_normal((PER_DAY, SIMULATED_DAYS // 2), np.float32)
        for seed in (0, position + 1)
    )
    # Neighbouring days get opposite noise, which halves the error of their mean.
    demand, capacity = (np.stack([each, -each], axis=2).reshape(PER_DAY, SIMULATED_DAYS) for each in (demand, capacity))
    return ndtri((np.arange(SIMULATED_DAYS) + 0.5) / SIMULATED_DAYS), demand, capacity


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
    """Compute the point queue of figure 4-7 for all days side by side."""
    zero, one, half, step_h = np.float32(0), np.float32(1), np.float32(0.5), np.float32(1 / PER_HOUR)
    sums, held_vph = np.zeros((5, len(day_factor)), np.float32), np.zeros_like(held_upstream_vph)
    delay, most, duration, turned_away, left = sums[0], sums[1], sums[2], sums[3], sums[4]
    waiting = np.zeros(len(day_factor), np.float32)
    for step in range(len(demand_vph)):
        interval = (FIRST_INTERVAL + step) % len(demand_vph)
        usual, capacity = demand_vph[interval], capacity_vph[interval]
        if np.isnan(usual + capacity):
            left += waiting
            waiting[:] = 0
            continue
        noise_vph = np.float32(DEMAND_NOISE) * np.sqrt(usual)
        demand_noise, capacity_noise = demand_draws[interval], capacity_draws[interval]
        upstream, held = held_upstream_vph[interval], held_vph[interval]
        for day in range(len(waiting)):
            before = waiting[day]
            demand = max(usual + noise_vph * demand_noise[day], zero)
            offered = max(demand - through_share * upstream[day], zero)
            arriving = max(offered - diversion_per_h * before, zero)
            capacity_now = (
                capacity
                * day_factor[day]
                * max(one + spread * capacity_noise[day], zero)
                * (kept if before > 0 else one)
            )
            growth = (arriving - capacity_now) * step_h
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
