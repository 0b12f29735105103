"""The bottlenecks of a route in a row, each throttling the next (V 377, sections 4.3.1 and 6.2.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, compiled
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.route import Capacity, Detour, Incident, Route, Zone

_NOTHING = 1e-9


@dataclass(frozen=True)
class Place:
    """Where a queue can form: before a zone or an incident, or at the tightest point of a section that has none."""

    km: float
    section: int
    zones: tuple[int, ...]
    """Those that start here: phases, or a closure within a longer zone."""
    detour: Detour | None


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


def places_of(route: Route, zones: Sequence[Zone], incidents: Sequence[Incident]) -> list[Place]:
    """In driving order. They are the same with and without the zones."""
    kms = {zone.start_km for zone in zones}
    kms |= {each.km for each in incidents if each.km is not None and not any(_holds(zone, each.km) for zone in zones)}
    sited = [(route.section_at(km), km) for km in kms]
    taken = {section for section, _ in sited}
    places = []
    for section, km in sorted(
        sited + [(n, each.tightest_km) for n, each in enumerate(route.sections) if n not in taken]
    ):
        own = tuple(index for index, zone in enumerate(zones) if zone.start_km == km and section in taken)
        places.append(Place(km, section, own, next(filter(None, (zones[index].detour for index in own)), None)))
    return places


def run_queues(
    route: Route, grid: Grid, places: Sequence[Place], zones: Sequence[Zone], active: Sequence[Bools], met: Conditions
) -> list[Queue]:
    """With each zone standing in the intervals that `active` gives it. With none given, no zone stands."""
    queues: list[Queue] = []
    flow_vph, begins_window, struck = np.zeros(len(grid.step)), grid.begins_window, _struck(route, places, zones, met)
    for index, place in enumerate(places):
        section = route.sections[place.section]
        if not index or places[index - 1].section != place.section:
            flow_vph = flow_vph * (1 - section.ramps.exit_share[grid.step]) + met.entry_vph[place.section][grid.step]
        capacity_vph = met.capacity_vph(index, section.capacity)[grid.step] * _left(grid, struck[index])
        for own in place.zones if active else ():
            inside = [each for each in struck[index] if each.km is None or _holds(zones[own], each.km)]
            in_zone_vph = met.capacity_vph(index, zones[own].capacity)[grid.step] * _left(grid, inside)
            capacity_vph = np.where(active[own], np.minimum(capacity_vph, in_zone_vph), capacity_vph)
        detour = place.detour or Detour(0, 0)
        rows = _queue(
            flow_vph,
            capacity_vph,
            grid.length_h,
            grid.begins_step,
            begins_window,
            float(route.capacity_drop),
            float(route.diversion_per_h),
            float(detour.extra_h),
            float(detour.capacity_vph),
        )
        queues.append(Queue(flow_vph, capacity_vph, *rows))
        flow_vph = (queues[-1].passed_veh + queues[-1].diverted_veh) / grid.length_h
    return queues


def _holds(zone: Zone, km: float) -> bool:
    return zone.start_km <= km <= zone.end_km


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
            (not any(_holds(zones[own], km) for own in place.zones), place.section != section, abs(place.km - km))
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
    extra_h: float,
    detour_vph: float,
) -> Floats:
    """Figure 4-7. Drivers take the detour, as far as it carries them, while the wait is as long as its extra time."""
    result = np.zeros((7, len(arriving_vph)))
    waiting, dropped = 0.0, False
    for index in range(len(arriving_vph)):
        if begins_window[index]:
            waiting = 0.0
        dropped = waiting > 0 and (dropped or begins_step[index])
        rate = capacity_vph[index] * (1 - capacity_drop if dropped else 1.0)
        avoiding = min(diversion_per_h * waiting, arriving_vph[index])
        arriving, before, left_h = arriving_vph[index] - avoiding, waiting, length_h[index]
        most, tolerated = min(detour_vph, arriving), extra_h * rate
        while left_h > 0:
            above, reached = waiting > tolerated + _NOTHING, waiting >= tolerated - _NOTHING
            diverting = most if above else min(max(arriving - rate, 0.0), most) if reached else 0.0
            growth, span_h = arriving - diverting - rate, left_h
            if growth > _NOTHING and most > 0 and not reached:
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
