"""The bottlenecks of a route in a row, each throttling the next (V 377, sections 4.3.1 and 6.2.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, compiled
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.places import Place
from stauwerk.methods.work_zones.route import Capacity, Incident, Route, Zone

_NOTHING = 1e-9


@dataclass(frozen=True)
class Conditions:
    """What one run meets, with or without the zones."""

    entry_vph: Sequence[Floats]
    """Per section and step."""
    capacity_vph: Callable[[int, Capacity], Floats]
    """What a capacity comes to at the place with that index, per step."""
    incidents: Sequence[Incident] = ()


@dataclass(frozen=True)
class Queue:
    """At one place, per interval of the grid."""

    arriving_vph: Floats
    capacity_vph: Floats
    vehicles: Floats
    """Waiting at the end."""
    loss_veh_h: Floats
    duration_h: Floats
    passed_veh: Floats
    diverted_veh: Floats
    """Onto the detour."""
    avoided_veh: Floats
    """Those that the calibrated model has stay away."""
    discharge_vph: Floats
    """The capacity, after any drop."""


def run_queues(
    route: Route, grid: Grid, places: Sequence[Place], zones: Sequence[Zone], active: Sequence[Bools], met: Conditions
) -> list[Queue]:
    """With each zone standing in the intervals that `active` gives it. With none given, no zone stands."""
    queues: list[Queue] = []
    flow_vph, begins_window, struck = np.zeros(len(grid.step)), grid.begins_window, _struck(route, places, zones, met)
    around_vph = np.zeros(len(grid.step))  # On a detour, until the zone ends.
    for index, place in enumerate(places):
        section = route.sections[place.section]
        if not index or places[index - 1].section != place.section:
            staying = 1 - section.ramps.exit_share[grid.step]
            flow_vph, around_vph = flow_vph * staying + met.entry_vph[place.section][grid.step], around_vph * staying
        flow_vph, around_vph = flow_vph + around_vph * ~place.continues, around_vph * place.continues
        capacity_vph = met.capacity_vph(index, section.capacity)[grid.step] * _left(grid, struck[index])
        for own in place.zones if active else ():
            inside = [each for each in struck[index] if each.km is None or zones[own].holds(each.km)]
            in_zone_vph = met.capacity_vph(index, zones[own].capacity)[grid.step] * _left(grid, inside)
            capacity_vph = np.where(active[own], np.minimum(capacity_vph, in_zone_vph), capacity_vph)
        rows = _queue(
            flow_vph,
            capacity_vph,
            grid.length_h,
            grid.begins_step,
            begins_window,
            float(route.capacity_drop),
            float(route.diversion_per_h),
            np.array([each.extra_h for each in place.detours], float)[place.detour],
            np.maximum(np.array([each.capacity_vph for each in place.detours], float)[place.detour] - around_vph, 0),
        )
        queues.append(Queue(flow_vph, capacity_vph, *rows))
        flow_vph = queues[-1].passed_veh / grid.length_h
        around_vph = around_vph + queues[-1].diverted_veh / grid.length_h
    return queues


def _struck(route: Route, places: Sequence[Place], zones: Sequence[Zone], met: Conditions) -> list[list[Incident]]:
    """An incident acts at the zone that it is in, or else at the nearest place of its section."""
    struck: list[list[Incident]] = [[] for _ in places]
    for incident in met.incidents:
        if (km := incident.km) is None:
            for own in struck:
                own.append(incident)
            continue
        section = route.section_at(km)
        ranks = [
            (place.section != section, not any(zones[own].holds(km) for own in place.zones), abs(place.km - km))
            for place in places
        ]
        struck[ranks.index(min(ranks))].append(incident)
    return struck


def _left(grid: Grid, incidents: Sequence[Incident]) -> Floats | float:
    """The share of capacity that incidents leave, from the nearest edge of the grid to the nearest."""
    if not incidents:
        return 1.0
    shares, middle_s = np.ones(len(grid.step)), grid.start_s + grid.length_h * 1800
    edges = np.searchsorted(middle_s, [(each.start_s, each.end_s) for each in incidents])
    for (first, end), incident in zip(edges.tolist(), incidents, strict=True):
        shares[first:end] *= incident.capacity_share
    return shares


@compiled
def _queue(
    arriving_vph: Floats,
    capacity_vph: Floats,
    length_h: Floats,
    begins_step: Bools,
    begins_window: Bools,
    capacity_drop: float,
    diversion_per_h: float,
    extra_h: Floats,
    detour_vph: Floats,
) -> Floats:
    """Figure 4-7. Drivers take the detour, as far as it carries them, while the wait is as long as its extra time."""
    result = np.zeros((7, len(arriving_vph)))
    waiting, dropped = 0.0, False
    reopens_in_h, reopened_vph = np.full(len(arriving_vph), np.inf), capacity_vph.copy()  # From each interval's end
    for index in range(len(arriving_vph) - 2, -1, -1):
        if capacity_vph[index] == 0 and not begins_window[index + 1]:
            reopens_in_h[index] = 0 if capacity_vph[index + 1] > 0 else reopens_in_h[index + 1] + length_h[index + 1]
            reopened_vph[index] = reopened_vph[index + 1]
    for index in range(len(arriving_vph)):
        if begins_window[index]:
            waiting = 0.0
        dropped = waiting > 0 and (dropped or begins_step[index])
        rate = capacity_vph[index] * (1 - capacity_drop if dropped else 1.0)
        avoiding = min(diversion_per_h * waiting, arriving_vph[index])
        arriving, before, left_h = arriving_vph[index] - avoiding, waiting, length_h[index]
        most = min(detour_vph[index], arriving)
        while left_h > 0:
            span_h, tolerated = left_h, extra_h[index] * rate
            if rate == 0 and most > 0:  # The wait is the time until the road reopens, and then that for the queue.
                beyond_h = reopens_in_h[index] + left_h - extra_h[index]
                if beyond_h > _NOTHING:
                    span_h = min(left_h, beyond_h)
                else:
                    tolerated = (left_h / 2 - beyond_h) * reopened_vph[index]
            above, reached = waiting > tolerated + _NOTHING, waiting >= tolerated - _NOTHING
            diverting = most if above else min(max(arriving - rate, 0.0), most) if reached else 0.0
            growth = arriving - diverting - rate
            if growth > _NOTHING and most > 0 and rate > 0 and not reached:
                span_h = min(left_h, (tolerated - waiting) / growth)
            elif growth < -_NOTHING and waiting > 0:
                span_h = min(left_h, (waiting - (tolerated if most > 0 and above else 0.0)) / -growth)
            after = waiting + growth * span_h
            after = after if after > _NOTHING else 0.0
            result[1, index] += (waiting + after) / 2 * span_h
            result[2, index] += span_h if waiting + after > 0 else 0.0
            result[4, index] += diverting * span_h
            waiting, left_h = after, left_h - span_h
        result[0, index], result[5, index], result[6, index] = waiting, avoiding * length_h[index], rate
        result[3, index] = max(arriving * length_h[index] - result[4, index] + before - waiting, 0.0)
    return result
