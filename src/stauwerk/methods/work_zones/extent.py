"""How far the queues reach that the zones have lengthened, and how long their vehicles wait."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.work_zones.effects import Effects
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.places import Place
from stauwerk.methods.work_zones.queues import Queue
from stauwerk.methods.work_zones.route import Route

_HAIR_VEH = 1e-6


@dataclass(frozen=True)
class Extent:
    """At the end of each interval. A queue that reaches the next place upstream is one with the queue there."""

    length_km: Floats
    blocked: Bools
    """Per (section, interval): whether a queue reaches its start."""
    wait_h: Floats
    reached: Bools
    """Per (place, interval): whether the queue of a place further on stands there."""


def extent(route: Route, found: Effects, grid: Grid | None = None) -> Extent:
    """The waits are found only with the grid, which must have one window."""
    size = len(found.places[0].head_km)
    longest_km, longest_h, length_km, wait_h, head_km = np.zeros((5, size))
    blocked = np.zeros((len(route.sections), size), bool)
    reached = np.zeros((len(found.places), size), bool)
    for number in reversed(range(len(found.places))):
        place, queue, usual = found.places[number], found.queues[number], found.usual[number]
        reached[number] = joined = (length_km > 0) & (head_km - length_km <= place.head_km)
        if not (lengthened := queue.vehicles > usual.vehicles + _HAIR_VEH).any():
            continue
        head_km = np.where(joined, head_km, place.head_km)
        length_km = length_km * joined + queue.vehicles * lengthened / (route.density_veh_km_lane * route.lanes)
        wait_h = wait_h * joined + (_waits_h(place, queue, grid) * lengthened if grid else 0)
        longest_km, longest_h = np.maximum(longest_km, length_km), np.maximum(longest_h, wait_h)
        for index, section in enumerate(route.sections[: place.section + 1]):
            blocked[index] |= length_km > head_km - section.start_km
    return Extent(longest_km, blocked, longest_h, reached)


def _waits_h(place: Place, queue: Queue, grid: Grid) -> Floats:
    """First in, first out: the longer wait of those who join at the start and at the end of an interval."""
    edges_h, served = np.r_[0, np.cumsum(grid.length_h)], np.r_[0, np.cumsum(queue.discharge_vph * grid.length_h)]
    at_edges_h = np.interp(served + np.r_[0, queue.vehicles] + _HAIR_VEH, served, edges_h) - edges_h
    # Where a detour takes all until a closed road is about to open, the first to stay waits for its extra time.
    extra_h = np.array([each.extra_h for each in place.detours])[place.detour]
    stayed_veh = queue.arriving_vph * grid.length_h - queue.diverted_veh
    late = (
        (queue.discharge_vph == 0) & (queue.diverted_veh > 0) & (stayed_veh <= queue.arriving_vph * extra_h + _HAIR_VEH)
    )
    first_h = np.where(
        late & (np.r_[0, queue.vehicles[:-1]] == 0), np.minimum(at_edges_h[:-1], extra_h), at_edges_h[:-1]
    )
    waits_h: Floats = np.maximum(first_h, at_edges_h[1:]).round(7)
    return waits_h
