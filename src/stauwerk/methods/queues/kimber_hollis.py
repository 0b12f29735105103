"""The stochastic queue after Kimber and Hollis (V 377, sections 2.2.1 and 4.3.2)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, compiled
from stauwerk.methods.queues.deterministic import PointQueue, queue_inputs
from stauwerk.methods.queues.run_inputs import RunInputs

LEAST_QUEUE = 10
"""The capacity drop sets in above this many vehicles, since a few are always waiting (section 4.3.2)."""


def kimber_hollis_queue(
    demand_vph: ArrayLike,
    capacity_vph: ArrayLike,
    capacity_drop: float = 0.1,
    step_h: float = 1,
    randomness: float = 0.5,
) -> PointQueue:
    """Compute the mean queue when vehicles arrive at random, so that some wait even below capacity.

        N(i) = (√(A² + B) − A) / 2
        A = (S · (S + 1 − M) − 2 · (1 − C₀) · M) / (S + 1 − C₀)
        B = 4 · M · (S − (1 − C₀) · M) / (S + 1 − C₀)

    S = C · Δt vehicles can be served in the interval, and M = N(i−1) + q · Δt want to be.

    Args:
        demand_vph: Demand q per interval, in veh/h. NaN where unknown; the road starts empty after that.
        capacity_vph: Capacity C in veh/h, as one value or as one per interval.
        capacity_drop: The share of capacity that is lost in every interval that starts with over ten vehicles waiting.
        step_h: The length Δt of an interval, in hours.
        randomness: C₀, which is 1 for random departures (M/M/1) and 0.5 for regular ones (M/D/1).

    Reference: Kimber and Hollis (1979), as in BASt V 377, equations 2-19, 2-21 and 2-22.
    """
    demand, capacity = queue_inputs(demand_vph, capacity_vph, capacity_drop, step_h)
    if not 0 <= randomness <= 1:
        raise ValueError(f"randomness must be between 0 and 1, not {randomness}.")
    return PointQueue(*_queue(demand, capacity, float(capacity_drop), float(step_h), float(randomness)))


def run(inputs: RunInputs) -> PointQueue:
    """Run the Kimber-Hollis queue as a registered model."""
    return kimber_hollis_queue(
        inputs.demand_vph, inputs.capacity_vph, inputs.capacity_drop, inputs.step_h, inputs.rules.randomness
    )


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
