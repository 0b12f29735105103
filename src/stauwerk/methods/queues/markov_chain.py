"""The queue as a Markov chain (V 377, section 2.2.1): its whole distribution, interval by interval, with no sampling.

It is the deterministic queue on the random demand of equation 2-52 and a random capacity. State 0 is the empty road,
and state j a queue of j − 1 to j bins of vehicles. So the capacity drop sets in exactly when it does in that queue.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, compiled
from stauwerk.methods.capacity.distribution import RandomCapacity
from stauwerk.methods.demand.short_term import DEMAND_NOISE
from stauwerk.methods.queues.deterministic import PointQueue, queue_inputs
from stauwerk.methods.queues.run_inputs import RunInputs
from stauwerk.methods.timeseries.history import PER_HOUR

PERCENTILES = (50, 90, 95)

_BINS_PER_SCALE = 100
"""The Weibull scale of the capacity is cut into this many bins of flow."""
_NEGLIGIBLE = 1e-12
_DEVIATIONS = 6


@dataclass(frozen=True)
class QueueDistribution:
    """The distribution of the number of vehicles waiting at the end of each interval."""

    mean_veh: Floats
    probability: Floats
    """The probability that any vehicle is waiting."""
    percentiles_veh: Floats
    """The 50th, 90th and 95th percentile, per (percentile, interval)."""


@dataclass(frozen=True)
class ExpectedQueue(PointQueue):
    """The expected course of a queue with random inputs, and the distribution around it."""

    distribution: QueueDistribution


def markov_queue(demand_vph: ArrayLike, capacity: RandomCapacity, capacity_drop: float = 0.15) -> ExpectedQueue:
    """Compute the distribution of the point queue under random demand and capacity, without Monte Carlo runs.

        N(i) = max(N(i−1) + (Q − C) · Δt, 0)

    In each interval, Q is normal with the mean q and the standard deviation 4 · √q, and C follows `capacity`.

    Args:
        demand_vph: Mean demand q per 5-minute interval, in veh/h. NaN where unknown; the road starts empty after that.
        capacity: The Weibull distribution of the 5-minute capacity.
        capacity_drop: The share of capacity that is lost in every interval that starts with a queue.

    Reference: BASt V 377, section 2.2.1, with the demand of equation 2-52 and the capacity of equation 2-59.
    """
    trend_vph, _ = queue_inputs(demand_vph, capacity.scale_vph, capacity_drop, 1 / PER_HOUR)
    bin_vph = capacity.scale_vph / _BINS_PER_SCALE
    edges_vph = (np.arange(capacity.quantile_vph(1 - _NEGLIGIBLE) / bin_vph + 2) - 0.5) * bin_vph
    flowing, queued = (np.diff(capacity.probability(edges_vph / kept)) for kept in (1, 1 - capacity_drop))
    rows = _chain(trend_vph, flowing, queued, bin_vph, np.array(PERCENTILES) / 100)
    return ExpectedQueue(rows[0], rows[1], rows[2], rows[3], QueueDistribution(rows[0], rows[4], rows[5:]))


def run(inputs: RunInputs) -> ExpectedQueue:
    """Run the Markov chain as a registered model."""
    return markov_queue(inputs.demand_vph, inputs.random_capacity, inputs.capacity_drop)


@compiled
def _net_inflow(trend: float, deviation: float, upper_edge: float, capacity: Floats) -> tuple[Floats, int]:
    """Return the distribution of demand minus capacity over the bins, and the number of its first bin."""
    first, last = max(int(trend - _DEVIATIONS * deviation) - 1, 0), int(trend + _DEVIATIONS * deviation) + 2
    chances, below = np.zeros(last - first + len(capacity)), 0.0
    falling = capacity[::-1].copy()
    for demand in range(first, last + 1):
        up_to = 0.5 * math.erfc((trend - demand - upper_edge) / max(deviation, 1e-9) / math.sqrt(2))
        if demand == last:
            up_to = 1.0
        target = chances[demand - first :]
        for index in range(len(falling)):
            target[index] += (up_to - below) * falling[index]
        below = up_to
    likely = np.flatnonzero(chances > _NEGLIGIBLE / 1000)
    return chances[likely[0] : likely[-1] + 1], first - len(capacity) + 1 + likely[0]


@compiled
def _chain(trend_vph: Floats, flowing: Floats, queued: Floats, bin_vph: float, shares: Floats) -> Floats:
    step_h = 1 / PER_HOUR
    bin_veh = bin_vph * step_h
    result = np.full((5 + len(shares), len(trend_vph)), np.nan)
    state, before = np.ones(1), 0.0
    for interval in range(len(trend_vph)):
        if np.isnan(trend_vph[interval]):
            state, before = np.ones(1), 0.0
            continue
        trend, deviation = trend_vph[interval] / bin_vph, DEMAND_NOISE * math.sqrt(trend_vph[interval]) / bin_vph
        onset, onset_first = _net_inflow(trend, deviation, 0.0, flowing)
        change, change_first = _net_inflow(trend, deviation, 0.5, queued)
        following = np.zeros(max(onset_first + len(onset), len(state) + change_first + len(change), 1))
        for index in range(len(onset)):
            following[max(onset_first + index, 0)] += state[0] * onset[index]
        cleared_early_h = cleared_early_veh_h = cleared = 0.0
        for size in range(1, len(state)):
            chance, skipped = state[size], min(max(1 - size - change_first, 0), len(change))
            if chance < _NEGLIGIBLE / 1000:
                continue
            for index in range(skipped):  # Case V of figure 4-7: the queue dissolves within the interval.
                free_h = chance * change[index] * step_h * (1 + (size - 0.5) / (change_first + index))
                cleared += chance * change[index]
                cleared_early_h += free_h
                cleared_early_veh_h += free_h * (size - 0.5) * bin_veh / 2
            target, source = following[max(size + change_first + skipped, 0) :], change[skipped:]
            for index in range(len(source)):
                target[index] += chance * source[index]
        following[0] += cleared
        state = following[: np.flatnonzero(following > _NEGLIGIBLE)[-1] + 1] / following.sum()

        cumulated, after = np.cumsum(state), 0.0
        for size in range(1, len(state)):
            after += state[size] * (size - 0.5) * bin_veh
        result[0, interval] = after
        result[1, interval] = max((before + after) / 2 * step_h - cleared_early_veh_h, 0.0)
        result[2, interval] = trend_vph[interval] + (before - after) / step_h
        result[3, interval] = max((1 - state[0] + cleared) * step_h - cleared_early_h, 0.0)
        result[4, interval] = min(max(1 - state[0], 0.0), 1.0)
        for row in range(len(shares)):
            size = np.searchsorted(cumulated, shares[row])
            result[5 + row, interval] = (
                (size - (cumulated[size] - shares[row]) / state[size]) * bin_veh if size else 0.0
            )
        before = after
    return result
