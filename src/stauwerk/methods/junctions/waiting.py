"""The wait at a junction, and its level of service."""

import numpy as np
from numpy.typing import NDArray

from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.junctions.capacity import LEAST_PCUPH, LaneLoad

LEVELS = "ABCDEF"
_LEVEL_ENDS_S = (10, 20, 30, 45)


def waiting_veh(arrived: Floats, could_leave: Floats, before: Floats | float) -> Floats:
    """Return the mean queue N after some time, given the vehicles that arrived, could leave, and were waiting before.

        N² + (could leave − arrived − before) · N = arrived

    N passes smoothly from the steady queue x / (1 − x) at a saturation x to the deterministic queue of an overload.
    From an empty lane, it is the queue behind the wait formula of HBS 2015.
    """
    surplus = before + arrived - could_leave
    queue: Floats = (surplus + np.sqrt(surplus**2 + 4 * arrived)) / 2
    return queue


def wait_s(load: LaneLoad, length_h: Floats, before_veh: Floats | float = 0) -> Floats:
    """Return the mean wait in seconds of the vehicles that arrive in each interval.

        w = 3600 · (1 + N) / C

    C is the capacity in veh/h, and N the mean queue at the middle of the interval. For one hour from an empty lane at
    a saturation x, this is w = 3600 / C + 900 · (x − 1 + √((x − 1)² + 8x / C)).

    Reference: HBS 2015, second-hand.
    """
    ahead_veh = waiting_veh(load.flow_vph * length_h / 2, load.capacity_vph * length_h / 2, before_veh)
    return 3600 * (1 + ahead_veh) / load.capacity_vph


def net_wait_s(load: LaneLoad, waits_s: Floats, free: LaneLoad, free_s: Floats) -> Floats:
    """Return the wait in a lane of the major road, less what the formula gives its unhindered priority streams."""
    share = np.nan_to_num(ratio(free.flow_vph, load.flow_vph), nan=1)
    return np.maximum(waits_s - share * free_s, 0).round(9)


def level(load: LaneLoad, waits_s: Floats) -> NDArray[np.str_]:
    """Return the level of service. A to D end at waits of 10, 20, 30 and 45 s, E is beyond, and F is an overload."""
    overloaded = (load.saturation > 1) | (load.capacity_pcuph < LEAST_PCUPH)
    return np.array(list(LEVELS))[np.where(overloaded, 5, np.searchsorted(_LEVEL_ENDS_S, waits_s))]
