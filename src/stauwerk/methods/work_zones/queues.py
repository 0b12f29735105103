"""The bottlenecks of a route in a row, each throttling the next (V 377, sections 4.3.1 and 6.2.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, compiled
from stauwerk.methods.work_zones.bottlenecks import Bottleneck
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.route import Capacity, Incident, Route, Zone

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Conditions:
    """The demand, capacities and incidents of one run. They are the same with and without the zones."""

    entry_vph: Sequence[Floats]
    """The flow that enters at the start of each section, per step."""
    capacity_vph: Callable[[int, Capacity], Floats]
    """Gives a capacity's value in each step of this run, at the bottleneck with the given index."""
    incidents: Sequence[Incident] = ()


@dataclass(frozen=True)
class Queue:
    """The queue at one bottleneck. Arrays have a value per interval of the grid."""

    arriving_vph: Floats
    capacity_vph: Floats
    vehicles: Floats
    """The vehicles that are waiting at the end of the interval."""
    loss_veh_h: Floats
    duration_h: Floats
    """The time within the interval for which there is a queue."""
    passed_veh: Floats
    diverted_veh: Floats
    """The vehicles that take the detour."""
    avoided_veh: Floats
    """The vehicles that stay away because of the queue, in the calibrated model."""
    discharge_vph: Floats
    """The capacity after any capacity drop."""


def run_queues(
    route: Route,
    grid: Grid,
    bottlenecks: Sequence[Bottleneck],
    zones: Sequence[Zone],
    active: Sequence[Bools],
    conditions: Conditions,
) -> list[Queue]:
    """Return the deterministic queue at each bottleneck. What passes one of them arrives at the next.

        dN/dt = q − C while the queue N is above zero or q > C,   loss = ∫ N dt

    N is in vehicles, the arrivals q and the capacity C are in veh/h, and the loss is in veh·h. C is lower by the
    capacity drop in each step that starts with a queue. Vehicles that take a detour or stay away are not in q.

    `active` says for each zone in which intervals it stands. If it is empty, the result is the baseline.

    Reference: BASt V 377, sections 4.3.1 (figure 4-7) and 6.2.1.
    """
    queues: list[Queue] = []
    flow_vph, begins_window, incidents = (
        np.zeros(len(grid.step)),
        grid.begins_window,
        _incidents_by_bottleneck(route, bottlenecks, zones, conditions),
    )
    around_vph = np.zeros(len(grid.step))  # On a detour, until the zone ends.
    for index, bottleneck in enumerate(bottlenecks):
        section = route.sections[bottleneck.section]
        if not index or bottlenecks[index - 1].section != bottleneck.section:
            staying = 1 - section.ramps.exit_share[grid.step]
            flow_vph, around_vph = (
                flow_vph * staying + conditions.entry_vph[bottleneck.section][grid.step],
                around_vph * staying,
            )
        flow_vph, around_vph = flow_vph + around_vph * ~bottleneck.continues, around_vph * bottleneck.continues
        capacity_vph = conditions.capacity_vph(index, section.capacity)[grid.step] * _share_left_by_incidents(
            grid, incidents[index]
        )
        for own in bottleneck.zones if active else ():
            inside = [each for each in incidents[index] if each.km is None or zones[own].holds(each.km)]
            in_zone_vph = conditions.capacity_vph(index, zones[own].capacity)[grid.step] * _share_left_by_incidents(
                grid, inside
            )
            capacity_vph = np.where(active[own], np.minimum(capacity_vph, in_zone_vph), capacity_vph)
        rows = _queue(
            flow_vph,
            capacity_vph,
            grid.length_h,
            grid.begins_step,
            begins_window,
            float(route.capacity_drop),
            float(route.diversion_per_h),
            np.array([each.extra_h for each in bottleneck.detours], float)[bottleneck.detour],
            np.maximum(
                np.array([each.capacity_vph for each in bottleneck.detours], float)[bottleneck.detour] - around_vph, 0
            ),
        )
        queues.append(Queue(flow_vph, capacity_vph, *rows))
        flow_vph = queues[-1].passed_veh / grid.length_h
        around_vph = around_vph + queues[-1].diverted_veh / grid.length_h
    return queues


def _incidents_by_bottleneck(
    route: Route, bottlenecks: Sequence[Bottleneck], zones: Sequence[Zone], conditions: Conditions
) -> list[list[Incident]]:
    """List the incidents that act at each bottleneck.

    An incident acts at the zone that it is in, or else at the nearest bottleneck of its section.
    """
    incidents: list[list[Incident]] = [[] for _ in bottlenecks]
    for incident in conditions.incidents:
        if (km := incident.km) is None:
            for own in incidents:
                own.append(incident)
            continue
        section = route.section_at(km)
        ranks = [
            (
                bottleneck.section != section,
                not any(zones[own].holds(km) for own in bottleneck.zones),
                abs(bottleneck.km - km),
            )
            for bottleneck in bottlenecks
        ]
        incidents[ranks.index(min(ranks))].append(incident)
    return incidents


def _share_left_by_incidents(grid: Grid, incidents: Sequence[Incident]) -> Floats | float:
    """Return the share of capacity that incidents leave in each interval. Their times are rounded to the grid."""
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
    """Run the queue of figure 4-7, and return the fields of `Queue` from `vehicles` on, per (field, interval).

    Drivers take the detour, up to its capacity, while the wait is at least as long as the detour's extra time.
    """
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
                if beyond_h > _TOLERANCE:
                    span_h = min(left_h, beyond_h)
                else:
                    tolerated = (left_h / 2 - beyond_h) * reopened_vph[index]
            above, reached = waiting > tolerated + _TOLERANCE, waiting >= tolerated - _TOLERANCE
            diverting = most if above else min(max(arriving - rate, 0.0), most) if reached else 0.0
            growth = arriving - diverting - rate
            if growth > _TOLERANCE and most > 0 and rate > 0 and not reached:
                span_h = min(left_h, (tolerated - waiting) / growth)
            elif growth < -_TOLERANCE and waiting > 0:
                span_h = min(left_h, (waiting - (tolerated if most > 0 and above else 0.0)) / -growth)
            after = waiting + growth * span_h
            after = after if after > _TOLERANCE else 0.0
            result[1, index] += (waiting + after) / 2 * span_h
            result[2, index] += span_h if waiting + after > 0 else 0.0
            result[4, index] += diverting * span_h
            waiting, left_h = after, left_h - span_h
        result[0, index], result[5, index], result[6, index] = waiting, avoiding * length_h[index], rate
        result[3, index] = max(arriving * length_h[index] - result[4, index] + before - waiting, 0.0)
    return result
