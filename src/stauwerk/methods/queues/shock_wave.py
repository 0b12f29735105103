"""The shock-wave model (Kontinuumsmodell, V 377, section 4.3.3 and figure 4-9).

Traffic flows at one speed and is queued at another. The tail of the queue is the shock wave between the two. It is
followed vehicle by vehicle: one that would have reached the bottleneck at time a, and passes it at time t, has driven
(t − a) / (1/v_queue − 1/v_free) kilometres in the queue. That is the wave of equation 2-31, and sums to the true area
between the waves, weighted by the flow inside the queue.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, compiled
from stauwerk.methods.queues.point_queue import PointQueue, queue_inputs

_NOTHING = 1e-9


@dataclass(frozen=True)
class SpatialQueue(PointQueue):
    """A queue that takes room."""

    length_km: Floats
    """Its greatest length in the interval."""


def greatest_queue_speed(free_kmh: float, capacity_vph: float, top_demand_vph: float) -> float:
    """Equation 4-4: any faster, and the queue would be less dense than the traffic that runs into it."""
    return free_kmh * capacity_vph / max(top_demand_vph, capacity_vph)


def shock_wave_queue(
    demand_vph: ArrayLike,
    capacity_vph: ArrayLike,
    capacity_drop: float = 0.1,
    step_h: float = 1,
    free_kmh: float = 100,
    queue_kmh: float = 40,
) -> SpatialQueue:
    """The first arguments are those of `point_queue`. A loss counts in the interval in which its vehicle passes.

    The two speeds are those of section 4.3.3. They set the length, and do not change the loss.
    """
    demand, capacity = queue_inputs(demand_vph, capacity_vph, capacity_drop, step_h)
    if not 0 < queue_kmh < free_kmh:
        raise ValueError("queue_kmh must be above 0 and below free_kmh.")
    vehicles, loss, outflow, duration, longest_wait_h = _follow(demand, capacity, float(capacity_drop), float(step_h))
    return SpatialQueue(vehicles, loss, outflow, duration, longest_wait_h / (1 / queue_kmh - 1 / free_kmh))


@compiled
def _follow(demand_vph: Floats, capacity_vph: Floats, capacity_drop: float, step_h: float) -> Floats:
    count = len(demand_vph)
    result = np.full((5, count), np.nan)
    # The vehicle now at the bottleneck was due there in interval `due`, `due_h` after that interval's start.
    due, due_h, waiting = 0, 0.0, 0.0
    for index in range(count):
        if np.isnan(demand_vph[index] + capacity_vph[index]):
            waiting = 0.0
            continue
        rate = capacity_vph[index] * (1 - capacity_drop if waiting else 1.0)
        if not waiting:
            due, due_h = index, 0.0
        now_h = passed = loss = 0.0
        longest = (index - due) * step_h - due_h
        while now_h < step_h - _NOTHING and rate > 0:
            arriving, wait_h = demand_vph[due], (index - due) * step_h + now_h - due_h
            if due == index and wait_h <= _NOTHING and arriving <= rate:
                break
            vehicles = min(rate * (step_h - now_h), arriving * (step_h - due_h))
            if due == index and arriving < rate:  # The tail runs forward, and may reach the bottleneck.
                vehicles = min(vehicles, wait_h * arriving * rate / (rate - arriving))
            now_h += vehicles / rate
            due_h = due_h + vehicles / arriving if arriving > 0 else (now_h if due == index else step_h)
            next_wait_h = (index - due) * step_h + now_h - due_h
            passed += vehicles
            loss += vehicles * (wait_h + next_wait_h) / 2
            longest = max(longest, next_wait_h)
            if due < index and due_h >= step_h - _NOTHING:
                due, due_h = due + 1, 0.0
        if rate <= 0 and (waiting or demand_vph[index] > 0):
            now_h = step_h
        passed += demand_vph[index] * (step_h - now_h)
        waiting += demand_vph[index] * step_h - passed
        if waiting <= _NOTHING * 1000:
            waiting = 0.0
        elif index + 1 == count or np.isnan(demand_vph[index + 1] + capacity_vph[index + 1]):
            for earlier in range(due, index + 1):  # The data ends, so those left count with their wait so far.
                first_h = due_h if earlier == due else 0.0
                loss += demand_vph[earlier] * (step_h - first_h) * ((index - earlier) * step_h + (step_h - first_h) / 2)
        result[0, index], result[1, index], result[2, index] = waiting, loss, passed / step_h
        result[3, index], result[4, index] = now_h, longest
    return result
