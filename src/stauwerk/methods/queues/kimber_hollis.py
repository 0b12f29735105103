"""The stochastic queue after Kimber and Hollis (V 377, sections 2.2.1 and 4.3.2)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, compiled
from stauwerk.methods.queues.point_queue import PointQueue, queue_inputs

LEAST_QUEUE = 10
"""Vehicles. There are always a few, so the capacity drop sets in above this many (section 4.3.2)."""


def kimber_hollis_queue(
    demand_vph: ArrayLike,
    capacity_vph: ArrayLike,
    capacity_drop: float = 0.1,
    step_h: float = 1,
    randomness: float = 0.5,
) -> PointQueue:
    """The mean queue, with chance within each interval. The arguments are those of `point_queue`.

    `randomness` is C₀: 1 for random arrivals and departures (M/M/1), 0.5 for regular departures (M/D/1).
    """
    demand, capacity = queue_inputs(demand_vph, capacity_vph, capacity_drop, step_h)
    if not 0 <= randomness <= 1:
        raise ValueError(f"randomness must be between 0 and 1, not {randomness}.")
    return PointQueue(*_queue(demand, capacity, float(capacity_drop), float(step_h), float(randomness)))


@compiled
def _queue(demand_vph: Floats, capacity_vph: Floats, capacity_drop: float, step_h: float, randomness: float) -> Floats:
    result = np.full((4, len(demand_vph)), np.nan)
    waiting, regularity = 0.0, 1 - randomness
    for index in range(len(demand_vph)):
        served = capacity_vph[index] * step_h * (1 - capacity_drop if waiting > LEAST_QUEUE else 1.0)
        before, offered = waiting, waiting + demand_vph[index] * step_h
        if np.isnan(offered + served):
            waiting = 0.0
            continue
        waiting = offered
        if served > 0:  # Equations 2-21, 2-22 and 2-19.
            a = (served * (served + 1 - offered) - 2 * regularity * offered) / (served + regularity)
            b = 4 * offered * (served - regularity * offered) / (served + regularity)
            waiting = min(max((math.sqrt(max(a * a + b, 0.0)) - a) / 2, 0.0), offered)
        result[0, index] = waiting
        result[1, index] = (before + waiting) / 2 * step_h
        result[2, index] = (offered - waiting) / step_h
        result[3, index] = step_h if max(before, waiting) > LEAST_QUEUE else 0.0
    return result
