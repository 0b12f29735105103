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
from stauwerk.methods.queues.deterministic import PointQueue, queue_inputs
from stauwerk.methods.queues.run_inputs import RunInputs

_ROUNDING = 1e-9


@dataclass(frozen=True)
class SpatialQueue(PointQueue):
    """The course of a queue that takes up room on the road."""

    length_km: Floats
    """The greatest length of the queue in each interval."""


def greatest_queue_speed(free_kmh: float, capacity_vph: float, peak_demand_vph: float) -> float:
    """Return the highest speed in km/h at which a queue is still as dense as the traffic that runs into it.

        v_queue ≤ v_free · C / q_max

    Reference: BASt V 377, equation 4-4.
    """
    return free_kmh * capacity_vph / max(peak_demand_vph, capacity_vph)


def shock_wave_queue(
    demand_vph: ArrayLike,
    capacity_vph: ArrayLike,
    capacity_drop: float = 0.1,
    step_h: float = 1,
    free_kmh: float = 100,
    queue_kmh: float = 40,
) -> SpatialQueue:
    """Compute a queue whose tail moves as a shock wave between flowing and queued traffic.

        u = (q_queue − q_free) / (k_queue − k_free), with k = q / v

    The total loss equals that of `point_queue`, but each vehicle's loss counts in the interval in which it passes the
    bottleneck. The two speeds set the length of the queue, and do not change the loss.

    Args:
        demand_vph: Demand per interval, in veh/h. NaN where unknown; the road starts empty after that.
        capacity_vph: Capacity in veh/h, as one value or as one per interval.
        capacity_drop: The share of capacity that is lost in every interval that starts with a queue.
        step_h: The length of an interval, in hours.
        free_kmh: The speed of flowing traffic.
        queue_kmh: The speed in the queue. Keep it below `free_kmh` · capacity / highest demand (equation 4-4).

    Reference: BASt V 377, equation 2-31. The default speeds are those of section 4.3.3.
    """
    demand, capacity = queue_inputs(demand_vph, capacity_vph, capacity_drop, step_h)
    if not 0 < queue_kmh < free_kmh:
        raise ValueError("queue_kmh must be above 0 and below free_kmh.")
    vehicles, loss, outflow, duration, longest_wait_h = _follow(demand, capacity, float(capacity_drop), float(step_h))
    return SpatialQueue(vehicles, loss, outflow, duration, longest_wait_h / (1 / queue_kmh - 1 / free_kmh))


def run(inputs: RunInputs) -> SpatialQueue:
    """Run the shock-wave model as a registered model, with the speed in the queue limited by equation 4-4."""
    free_kmh = inputs.rules.free_speed_kmh
    greatest_kmh = greatest_queue_speed(free_kmh, inputs.discharge_vph, inputs.peak_demand_vph)
    queue_kmh = min(greatest_kmh, inputs.rules.queue_speed_kmh)
    return shock_wave_queue(
        inputs.demand_vph, inputs.capacity_vph, inputs.capacity_drop, inputs.step_h, free_kmh, queue_kmh
    )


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
        while now_h < step_h - _ROUNDING and rate > 0:
            arriving, wait_h = demand_vph[due], (index - due) * step_h + now_h - due_h
            if due == index and wait_h <= _ROUNDING and arriving <= rate:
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
            if due < index and due_h >= step_h - _ROUNDING:
                due, due_h = due + 1, 0.0
        if rate <= 0 and (waiting or demand_vph[index] > 0):
            now_h = step_h
        passed += demand_vph[index] * (step_h - now_h)
        waiting += demand_vph[index] * step_h - passed
        if waiting <= _ROUNDING * 1000:
            waiting = 0.0
        elif index + 1 == count or np.isnan(demand_vph[index + 1] + capacity_vph[index + 1]):
            for earlier in range(due, index + 1):  # The data ends, so those left count with their wait so far.
                first_h = due_h if earlier == due else 0.0
                loss += demand_vph[earlier] * (step_h - first_h) * ((index - earlier) * step_h + (step_h - first_h) / 2)
        result[0, index], result[1, index], result[2, index] = waiting, loss, passed / step_h
        result[3, index], result[4, index] = now_h, longest
    return result
