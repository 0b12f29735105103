"""The length of the queues that the zones have caused or lengthened, and the wait in them."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.work_zones.bottlenecks import Bottleneck
from stauwerk.methods.work_zones.effects import Effects
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.queues import Queue
from stauwerk.methods.work_zones.route import Route

_TOLERANCE_VEH = 1e-6


@dataclass(frozen=True)
class QueueExtent:
    """The longest queue and the longest wait, at the end of each interval.

    A queue that reaches the next bottleneck upstream is counted together with the queue there.
    """

    length_km: Floats
    blocked: Bools
    """Whether a queue reaches the start of a section, per (section, interval)."""
    wait_h: Floats
    reached: Bools
    """Whether the queue of a bottleneck further downstream stands at this one, per (bottleneck, interval)."""


def queue_extent(route: Route, found: Effects, grid: Grid | None = None) -> QueueExtent:
    """Measure the queues that are longer than in the baseline: length in km = vehicles / (density per lane · lanes).

    The waits are found only if the grid is given, and it must then have a single window.
    """
    size = len(found.bottlenecks[0].head_km)
    longest_km, longest_h, length_km, wait_h, head_km = np.zeros((5, size))
    blocked = np.zeros((len(route.sections), size), bool)
    reached = np.zeros((len(found.bottlenecks), size), bool)
    for number in reversed(range(len(found.bottlenecks))):
        bottleneck, queue, baseline = found.bottlenecks[number], found.queues[number], found.baseline[number]
        reached[number] = joined = (length_km > 0) & (head_km - length_km <= bottleneck.head_km)
        if not (lengthened := queue.vehicles > baseline.vehicles + _TOLERANCE_VEH).any():
            continue
        head_km = np.where(joined, head_km, bottleneck.head_km)
        length_km = length_km * joined + queue.vehicles * lengthened / (route.density_veh_km_lane * route.lanes)
        wait_h = wait_h * joined + (_waits_h(bottleneck, queue, grid) * lengthened if grid else 0)
        longest_km, longest_h = np.maximum(longest_km, length_km), np.maximum(longest_h, wait_h)
        for index, section in enumerate(route.sections[: bottleneck.section + 1]):
            blocked[index] |= length_km > head_km - section.start_km
    return QueueExtent(longest_km, blocked, longest_h, reached)


def _waits_h(bottleneck: Bottleneck, queue: Queue, grid: Grid) -> Floats:
    """Return the longer wait of those who join at the start and at the end of each interval, first in, first out."""
    edges_h, served = np.r_[0, np.cumsum(grid.length_h)], np.r_[0, np.cumsum(queue.discharge_vph * grid.length_h)]
    at_edges_h = np.interp(served + np.r_[0, queue.vehicles] + _TOLERANCE_VEH, served, edges_h) - edges_h
    # Where a detour takes all until a closed road is about to open, the first to stay waits for its extra time.
    extra_h = np.array([each.extra_h for each in bottleneck.detours])[bottleneck.detour]
    stayed_veh = queue.arriving_vph * grid.length_h - queue.diverted_veh
    late = (
        (queue.discharge_vph == 0)
        & (queue.diverted_veh > 0)
        & (stayed_veh <= queue.arriving_vph * extra_h + _TOLERANCE_VEH)
    )
    first_h = np.where(
        late & (np.r_[0, queue.vehicles[:-1]] == 0), np.minimum(at_edges_h[:-1], extra_h), at_edges_h[:-1]
    )
    waits_h: Floats = np.maximum(first_h, at_edges_h[1:]).round(7)
    return waits_h
