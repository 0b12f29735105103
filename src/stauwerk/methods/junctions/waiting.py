"""The wait at a junction, and its level of service."""

import numpy as np
from numpy.typing import NDArray

from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.junctions.capacity import LEAST_PCUPH, Load

LEVELS = "ABCDEF"
_LEVEL_ENDS_S = (10, 20, 30, 45)


def waiting_veh(arrived: Floats, could_leave: Floats, before: Floats | float) -> Floats:
    """The mean queue after some time. It passes smoothly from x / (1 − x) to the deterministic queue of an overload.

    From an empty lane, it is the one behind the wait formula of HBS 2015. A queue at x / (1 − x) stays there.
    """
    surplus = before + arrived - could_leave
    queue: Floats = (surplus + np.sqrt(surplus**2 + 4 * arrived)) / 2
    return queue


def wait_s(load: Load, length_h: Floats, before_veh: Floats | float = 0) -> Floats:
    """Of the vehicles that arrive in an interval: their own turn, and those of the queue at its middle."""
    ahead_veh = waiting_veh(load.flow_vph * length_h / 2, load.capacity_vph * length_h / 2, before_veh)
    return 3600 * (1 + ahead_veh) / load.capacity_vph


def net_wait_s(load: Load, waits_s: Floats, free: Load, free_s: Floats) -> Floats:
    """In a lane of the major road: less what the formula gives its priority streams when nothing is in their way."""
    share = np.nan_to_num(ratio(free.flow_vph, load.flow_vph), nan=1)
    return np.maximum(waits_s - share * free_s, 0).round(9)


def level(load: Load, waits_s: Floats) -> NDArray[np.str_]:
    """A to E by the wait, and F for more traffic than capacity."""
    overloaded = (load.saturation > 1) | (load.capacity_pcuph < LEAST_PCUPH)
    return np.array(list(LEVELS))[np.where(overloaded, 5, np.searchsorted(_LEVEL_ENDS_S, waits_s))]
