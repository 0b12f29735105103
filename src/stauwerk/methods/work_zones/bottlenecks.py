"""The bottlenecks of a route: the places at which queues can form."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.route import Detour, Incident, Route, Zone

_NO_DETOUR = Detour(0, 0)


@dataclass(frozen=True)
class Bottleneck:
    """A place where a queue can form: before work zones, at an incident, or at the tightest point of a section.

    Arrays have a value per interval of the grid.
    """

    km: float
    section: int
    zones: Sequence[int]
    """The indices of the zones that share this queue."""
    head_km: Floats
    """The head of the queue. It is at the tightest zone that stands, or that stood last."""
    detours: Sequence[Detour]
    detour: Ints
    """The index in `detours` of the one that is open."""
    continues: Bools
    """Whether this stretch of zones began before the junction, so that drivers on its detour are not yet back."""


def route_bottlenecks(
    route: Route, grid: Grid, zones: Sequence[Zone], active: Sequence[Bools], incidents: Sequence[Incident]
) -> list[Bottleneck]:
    """Return the bottlenecks in driving order. The runs with and without the zones use the same ones.

    `active` says for each zone in which intervals of the grid it stands.
    """
    loose = {each.km for each in incidents if each.km is not None and not any(zone.holds(each.km) for zone in zones)}
    bottlenecks, size = [], len(grid.step)
    for index, section in enumerate(route.sections):
        own = [number for number, zone in enumerate(zones) if index in route.sections_under(zone)]
        found = [
            _zone_bottleneck(route, grid, index, each, zones, active)
            for each in _groups_sharing_a_queue(own, zones, active)
        ]
        for km in [km for km in loose if route.section_at(km) == index] or [section.tightest_km] * (not own):
            found.append(
                Bottleneck(km, index, (), np.full(size, km), [_NO_DETOUR], np.zeros(size, int), np.zeros(size, bool))
            )
        bottlenecks += sorted(found, key=lambda bottleneck: bottleneck.km)
    return bottlenecks


def _groups_sharing_a_queue(
    numbers: Sequence[int], zones: Sequence[Zone], active: Sequence[Bools]
) -> Iterator[list[int]]:
    """Yield the groups of zones that have one queue, in driving order.

    Zones that touch or overlap share a queue. So do neighbours that never stand together, since one inherits it.
    """
    stretches: list[list[int]] = []
    for number in sorted(numbers, key=lambda number: zones[number].start_km):
        if stretches and zones[number].start_km <= max(zones[each].end_km for each in stretches[-1]):
            stretches[-1].append(number)
        else:
            stretches.append([number])
    group: list[int] = []
    for stretch in stretches:
        if any((active[one] & active[other]).any() for one in group for other in stretch):
            yield group
            group = []
        group += stretch
    if group:
        yield group


def _zone_bottleneck(
    route: Route, grid: Grid, section: int, group: list[int], zones: Sequence[Zone], active: Sequence[Bools]
) -> Bottleneck:
    from_km, own = route.sections[section].start_km, [zones[each] for each in group]
    start_km, has_detour = np.array([zone.start_km for zone in own]), np.array([bool(zone.detour) for zone in own])
    head = detour = np.zeros(len(grid.step), int)
    if len(group) > 1:
        capacity_vph = np.array([np.where(active[n], zones[n].capacity.hourly_vph[grid.step], np.inf) for n in group])
        stands = np.isfinite(capacity_vph).any(axis=0)
        last = np.maximum.accumulate(np.where(stands, np.arange(len(stands)), stands.argmax()))
        head, offered_vph = capacity_vph.argmin(axis=0)[last], np.where(has_detour[:, None], capacity_vph, np.inf)
        detour = np.where(np.isfinite(offered_vph.min(axis=0))[last], offered_vph.argmin(axis=0)[last], head)
    head_km, detours = np.maximum(start_km, from_km), [zone.detour or _NO_DETOUR for zone in own]
    reached_km = max((zone.end_km for zone in own if zone.start_km < from_km), default=-1)
    for zone in own:
        reached_km = max(reached_km, zone.end_km) if zone.start_km <= reached_km else reached_km
    return Bottleneck(float(head_km[0]), section, group, head_km[head], detours, detour, start_km[detour] <= reached_km)
