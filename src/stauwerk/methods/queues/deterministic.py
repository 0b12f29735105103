"""The deterministic point queue (V 377, sections 2.2.1 and 4.3.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, compiled
from stauwerk.methods.queues.run_inputs import RunInputs

_NO_QUEUE = 1e-9
"""Fewer vehicles than this are a rounding error, which must not set off the capacity drop."""


@dataclass(frozen=True)
class PointQueue:
    """The course of a queue. Each array has a value per interval, which is NaN where demand or capacity is unknown."""

    vehicles: Floats
    """The number of vehicles waiting at the end of the interval."""
    loss_veh_h: Floats
    """The time lost by waiting, in vehicle hours."""
    outflow_vph: Floats
    """The mean flow through the bottleneck, in veh/h."""
    duration_h: Floats
    """The hours of the interval in which there is a queue."""


def queue_length_km(vehicles: ArrayLike, lanes: int, density_veh_km_lane: float = 30) -> Floats:
    """Estimate the length in km of a queue of so many vehicles.

        L = N / (lanes · k)

    Reference: BASt V 377, equation 2-9. The default density k per lane is that of section 6.2.2.
    """
    length_km: Floats = np.divide(vehicles, lanes * density_veh_km_lane)
    return length_km


def point_queue(
    demand_vph: ArrayLike, capacity_vph: ArrayLike, capacity_drop: float = 0.1, step_h: float = 1
) -> PointQueue:
    """Compute the deterministic queue in front of a bottleneck, as if it took up no room.

        N(i) = max(N(i−1) + (q(i) − C(i)) · Δt, 0)
        loss(i) = (N(i−1) + N(i)) / 2 · the time for which the queue stands in interval i

    Args:
        demand_vph: Demand q per interval, in veh/h. NaN where unknown; the road starts empty after that.
        capacity_vph: Capacity C in veh/h, as one value or as one per interval.
        capacity_drop: The share of capacity that is lost in every interval that starts with a queue.
        step_h: The length Δt of an interval, in hours.

    Reference: BASt V 377, equations 2-7 and 2-8, and figure 4-7.
    """
    demand, capacity = queue_inputs(demand_vph, capacity_vph, capacity_drop, step_h)
    return PointQueue(*_queue(demand, capacity, float(capacity_drop), float(step_h)))


def run(inputs: RunInputs) -> PointQueue:
    """Run the point queue as a registered model."""
    return point_queue(inputs.demand_vph, inputs.capacity_vph, inputs.capacity_drop, inputs.step_h)


def queue_inputs(
    demand_vph: ArrayLike, capacity_vph: ArrayLike, capacity_drop: float, step_h: float
) -> tuple[Floats, Floats]:
    """Check a queue's inputs, which the compiled code does not, and return demand and capacity as arrays."""
    demand = np.array(demand_vph, float)
    if demand.ndim != 1:
        raise ValueError(f"demand_vph must have one value per interval, but its shape is {demand.shape}.")
    if np.shape(capacity_vph) not in ((), (1,), demand.shape):
        raise ValueError(
            f"capacity_vph must be one value, or one for each of the {len(demand)} intervals, "
            f"but its shape is {np.shape(capacity_vph)}."
        )
    capacity = np.array(np.broadcast_to(capacity_vph, demand.shape), float)
    if (demand < 0).any() or (capacity < 0).any() or not 0 <= capacity_drop < 1 or not step_h > 0:
        raise ValueError("Demand and capacity must not be negative, capacity_drop must be in [0, 1), and step_h > 0.")
    return demand, capacity


@compiled
def _queue(demand_vph: Floats, capacity_vph: Floats, capacity_drop: float, step_h: float) -> Floats:
    result = np.full((4, len(demand_vph)), np.nan)
    waiting = 0.0
    for index in range(len(demand_vph)):
        excess_vph = demand_vph[index] - capacity_vph[index] * (1 - capacity_drop if waiting else 1.0)
        if np.isnan(excess_vph):
            waiting = 0.0
            continue
        before, waiting = waiting, waiting + excess_vph * step_h
        if waiting > _NO_QUEUE:
            duration_h = step_h
        else:
            waiting = 0.0
            duration_h = before / -excess_vph if before else 0.0
        result[0, index] = waiting
        result[1, index] = (before + waiting) / 2 * duration_h
        result[2, index] = demand_vph[index] + (before - waiting) / step_h
        result[3, index] = duration_h
    return result
