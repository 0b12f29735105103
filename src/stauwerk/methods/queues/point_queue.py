"""The deterministic queue (V 377, section 4.3.1 and figure 4-7)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, compiled

_NO_QUEUE = 1e-9
"""Vehicles. What is left by rounding must not set off the capacity drop."""


@dataclass(frozen=True)
class PointQueue:
    """Per interval; NaN where demand or capacity is unknown."""

    vehicles: Floats
    """Waiting at the end of the interval."""
    loss_veh_h: Floats
    outflow_vph: Floats
    duration_h: Floats
    """For how much of the interval there is a queue."""


def queue_length_km(vehicles: Floats, lanes: int, density_veh_km_lane: float = 30) -> Floats:
    """Equation 2-9, with the density of section 6.2.2."""
    return vehicles / (lanes * density_veh_km_lane)


def point_queue(
    demand_vph: ArrayLike, capacity_vph: ArrayLike, capacity_drop: float = 0.1, step_h: float = 1
) -> PointQueue:
    """The queue in front of a bottleneck, as if it took no room.

    Args:
        demand_vph: Per interval. After an unknown one, the road starts empty.
        capacity_vph: One value, or one per interval.
        capacity_drop: The share of capacity lost in every interval that starts with a queue.
        step_h: Length of an interval.
    """
    demand, capacity = queue_inputs(demand_vph, capacity_vph, capacity_drop, step_h)
    return PointQueue(*_queue(demand, capacity, float(capacity_drop), float(step_h)))


def queue_inputs(
    demand_vph: ArrayLike, capacity_vph: ArrayLike, capacity_drop: float, step_h: float
) -> tuple[Floats, Floats]:
    """Demand and capacity as arrays of one length. Compiled code checks nothing, so it is all checked here."""
    demand = np.array(demand_vph, float)
    if demand.ndim != 1:
        raise ValueError(f"demand_vph must have one value per interval, but its shape is {demand.shape}.")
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
