"""One variant over its whole period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, ratio
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.timeseries.weekly_times import within
from stauwerk.methods.work_zones.chance import Chance, certain, drawn
from stauwerk.methods.work_zones.effects import DETOUR_TIME, TIME, Effects, Works, effects
from stauwerk.methods.work_zones.extent import extent
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.places import places_of
from stauwerk.methods.work_zones.route import Incident

CONGESTED_WAIT_H = 1 / 60
"""With chance, a few vehicles often wait. It counts as congestion once the zones add this much. Assumed."""


@dataclass(frozen=True)
class Assessment:
    """What the zones add. With chance, all are means over the runs. Arrays are per hour of the route."""

    amounts: Floats
    """Per (COMPONENTS, CLASSES, hour)."""
    runs: Floats
    """The totals per (run, COMPONENTS, CLASSES)."""
    usual_loss_veh_h: Floats
    """In the queues that the road has without the zones."""
    zone_h: Floats
    """For how much of the hour any zone stands."""
    vehicles: Floats
    """That meet a zone, or the queue that it leaves behind; of several, at the busiest."""
    saturation: Floats
    """Demand over capacity at the tightest zone that stands; NaN with none, infinite for a closed road."""
    capacity_vph: Floats
    """Of that zone."""
    diverted_veh: Floats
    congested_h: Floats
    queue_km: Floats
    """The longest queue that the zones have lengthened."""
    blocked: Floats
    """Per (section, hour): whether that queue reaches the junction at its start, or the start of the road."""
    chance: Floats
    """That they add congestion."""
    overall_chance: float
    max_queue_km: float
    max_wait_h: float
    left_waiting_veh: float
    """More than without the zones, when the period ends."""
    set_up_in_queue: float
    """The chance that a zone is set up where the queue of another stands, whose vehicles are then past it."""

    @property
    def loss_veh_h(self) -> Floats:
        """In queues and on detours."""
        loss: Floats = self.amounts[[TIME, DETOUR_TIME]].sum(axis=(0, 1))
        return loss


def assess(works: Works, incidents: Sequence[Incident] = (), chance: Chance | None = None) -> Assessment:
    """`incidents` happen with and without the zones. With `chance`, the route has steps of five minutes."""
    route = works.route
    cuts_s = [zone.spans_s.ravel() for zone in works.zones]
    cuts_s += [np.array([each.start_s, each.end_s]) for each in (*incidents, *works.incidents)]
    grid = Grid.of(route, np.array([0]), np.array([route.steps]), np.concatenate([np.empty(0, int), *cuts_s])[None])
    active = [within(zone.spans_s, grid.start_s) for zone in works.zones]
    hours = np.flatnonzero((grid.start_s - route.start_s) % HOUR_S == 0)
    count, totals = chance.runs if chance else 1, []
    sums: list[Floats] = []
    places = places_of(route, grid, works.zones, active, [*incidents, *works.incidents])
    for run in range(count):
        met = drawn(route, incidents, chance, run) if chance else certain(route, incidents)
        figures = _figures(works, grid, hours, active, effects(works, grid, active, places, met), bool(chance))
        totals.append(figures[0].sum(axis=2))
        sums = [so_far + each for so_far, each in zip(sums, figures, strict=True)] if sums else figures
    amounts, usual, vehicles, diverted, congested, queue_km, blocked, likely, whole = (each / count for each in sums)
    saturation, capacity_vph = tightest(works, grid, active, hours)
    zone_h = np.add.reduceat(np.any([np.zeros(len(grid.step), bool), *active], axis=0) * grid.length_h, hours)
    by_hour = usual, zone_h, vehicles, saturation, capacity_vph, diverted, congested, queue_km, blocked, likely
    return Assessment(amounts, np.array(totals), *by_hour, *whole.tolist())


def tightest(works: Works, grid: Grid, active: Sequence[Bools], parts: Ints) -> tuple[Floats, Floats]:
    """Saturation and capacity per part of the grid, by the demand that nothing holds back. NaN where no zone stands."""
    saturation, capacity_vph = np.full((2, len(grid.step)), np.nan)
    route = works.route
    under = [
        (zone, stands, n) for zone, stands in zip(works.zones, active, strict=True) for n in route.sections_under(zone)
    ]
    for zone, stands, index in under:
        section, steps = route.sections[index], grid.step[stands]
        own_vph = np.minimum(zone.capacity.hourly_vph[steps], section.capacity.hourly_vph[steps])
        own = np.nan_to_num(ratio(section.traffic.flow_vph[steps], own_vph), nan=np.inf, posinf=np.inf)
        capacity_vph[stands] = np.where(saturation[stands] >= own, capacity_vph[stands], own_vph)
        saturation[stands] = np.fmax(saturation[stands], own)
    return np.fmax.reduceat(saturation, parts), np.fmin.reduceat(capacity_vph, parts)


def _figures(works: Works, grid: Grid, hours: Ints, active: list[Bools], found: Effects, random: bool) -> list[Floats]:
    """Of one run, in the order in which `assess` takes them."""
    route, size = works.route, len(grid.step)
    usual_veh_h, vehicles, diverted, with_h, without_h = np.zeros((5, size))
    congested, reach = np.zeros(size, bool), extent(route, found, grid)
    for place, queue, usual in zip(found.places, found.queues, found.usual, strict=True):
        usual_veh_h += usual.loss_veh_h
        diverted += queue.diverted_veh + queue.avoided_veh - usual.diverted_veh - usual.avoided_veh
        with_h, without_h = np.maximum(with_h, queue.duration_h), np.maximum(without_h, usual.duration_h)
        added_veh = queue.vehicles - usual.vehicles
        met_h = queue.duration_h * _or_before(added_veh > 1e-6)
        for own in place.zones:
            met_h = np.maximum(met_h, grid.length_h * active[own])
        vehicles = np.maximum(vehicles, queue.arriving_vph * met_h)
        congested |= _or_before(added_veh > 1e-6 + random * CONGESTED_WAIT_H * queue.discharge_vph) > 0
    queue_km, blocked, wait_h = _or_before(reach.length_km), _or_before(reach.blocked), reach.wait_h.max()
    in_queue = any(
        (np.diff(active[own].astype(int)) > 0)[reached[:-1]].any()
        for place, reached in zip(found.places, reach.reached, strict=True)
        for own in place.zones
    )
    left_veh = sum(
        queue.vehicles[-1] - usual.vehicles[-1] for queue, usual in zip(found.queues, found.usual, strict=True)
    )
    congested_h = with_h * congested if random else np.maximum(with_h - without_h, 0)
    return [
        *(
            np.add.reduceat(each, hours, axis=-1)
            for each in (found.amounts, usual_veh_h, vehicles, diverted, congested_h)
        ),
        *(np.maximum.reduceat(each, hours, axis=-1).astype(float) for each in (queue_km, blocked, congested)),
        np.array([congested.any(), queue_km.max(), wait_h, left_veh, in_queue]),
    ]


def _or_before(values: Floats | Bools) -> Floats:
    """The queue at the start of an interval counts too: in one that only sees it dissolve, that is its greatest."""
    larger = values.astype(float)
    larger[..., 1:] = np.maximum(values[..., 1:], values[..., :-1])
    return larger
