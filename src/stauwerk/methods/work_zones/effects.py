"""Turn the queues with and without the zones into what the zones add: time, fuel, emissions and accidents."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from pydantic import Field

from stauwerk.methods.arrays import Bools, Floats, ratio
from stauwerk.methods.congestion.emissions import CLASSES, EMITTED, EmissionFactors
from stauwerk.methods.parameters import Parameters
from stauwerk.methods.work_zones.bottlenecks import Bottleneck
from stauwerk.methods.work_zones.detour_waits import DetourCrossing, DetourJunction, Diverted
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.queues import Conditions, Queue, run_queues
from stauwerk.methods.work_zones.route import Incident, Route, Zone

COMPONENTS = {
    **dict.fromkeys(("time", "detour_time", "speed_limit_time"), "veh_h"),
    **EMITTED,
    "accidents": "accidents",
    "junction_time": "veh_h",
    "pedestrian_time": "person_h",
}
"""The quantities that a zone adds, with their units. `time` is the wait in queues.

In arrays by vehicle class, the pedestrians' time is kept in the cars' row.
"""
TIME, DETOUR_TIME, SPEED_LIMIT_TIME, ACCIDENTS, JUNCTION_TIME, PEDESTRIAN_TIME = 0, 1, 2, 7, 8, 9
_EMITTED = slice(3, 7)
_TOLERANCE_VEH = 1e-6


class AccidentRates(Parameters):
    """Accidents per million vehicle-kilometres."""

    in_zone: float = Field(default=1, ge=0)
    """The rate within a work zone. The default is from a press report of a UDV study of German work zones."""
    at_end: float = Field(default=4, ge=0)
    """The rate at the end of a zone. The default is from the same report."""
    end_km: float = Field(default=0.2, ge=0)
    """The length of that end. The default is assumed."""
    on_road: float | None = Field(default=None, ge=0)
    """The rate without a zone. Unless it is set, all accidents in the zone are counted, and not only the added ones."""


@dataclass(frozen=True)
class Roadworks:
    """A route with its work zones, and the factors by which their effects are worked out."""

    route: Route
    zones: Sequence[Zone]
    emissions: EmissionFactors
    accidents: AccidentRates
    incidents: Sequence[Incident] = ()
    """The incidents that count as added, like the zones, and so are not in the baseline."""
    sites: Sequence[DetourJunction | DetourCrossing] = ()
    """The junctions and crossings on the detours."""


@dataclass(frozen=True)
class Effects:
    """What the zones add in one run, in each interval of a grid."""

    amounts: Floats
    """The amounts with the zones less those without, per (COMPONENTS, CLASSES, interval)."""
    bottlenecks: list[Bottleneck]
    queues: list[Queue]
    baseline: list[Queue]
    """The queue at each bottleneck without the zones."""

    @property
    def differs(self) -> Bools:
        """Whether the queue at an interval's end differs from that of the baseline, per (bottleneck, interval)."""
        pairs = zip(self.queues, self.baseline, strict=True)
        return np.array([np.abs(queue.vehicles - baseline.vehicles) > _TOLERANCE_VEH for queue, baseline in pairs])


def effects(
    works: Roadworks, grid: Grid, active: Sequence[Bools], bottlenecks: list[Bottleneck], conditions: Conditions
) -> Effects:
    """Run the queues with and without the zones under the same conditions, and return the difference."""
    route, zones = works.route, works.zones
    baseline = run_queues(route, grid, bottlenecks, zones, (), conditions)
    with_incidents = replace(conditions, incidents=[*conditions.incidents, *works.incidents])
    queues = run_queues(route, grid, bottlenecks, zones, active, with_incidents)
    amounts = np.zeros((len(COMPONENTS), len(CLASSES), len(grid.step)))
    for bottleneck, *pair in zip(bottlenecks, queues, baseline, strict=True):
        changed = np.flatnonzero(_has_effect(pair[0]) | _has_effect(pair[1]))
        with_zones, without = (_queue_amounts(works, grid, bottleneck, each, changed) for each in pair)
        amounts[:, :, changed] += (with_zones - without) * _by_class(route, grid, bottleneck.section, changed)
    _add_driving_through(amounts, works, grid, active, bottlenecks, queues)
    for number, site in enumerate(works.sites):
        now, then = (_diverted(route, grid, bottlenecks, each, number) for each in (queues, baseline))
        when = np.flatnonzero(np.any([now[stream][0] != then[stream][0] for stream in now], axis=0))
        if isinstance(site, DetourCrossing):
            amounts[PEDESTRIAN_TIME, 0, when] += site.loss(grid, now, when) - site.loss(grid, then, when)
        elif len(when):
            amounts[JUNCTION_TIME] += site.loss(grid, now) - site.loss(grid, then)
    return Effects(amounts, bottlenecks, queues, baseline)


def driven_in_queue_km(demand_vph: Floats, loss_veh_h: Floats, density_veh_km: float) -> Floats:
    """Return the vehicle-kilometres that are driven within a queue in each interval.

        FL_Stau = q · Δt · (mean queue length) = q · loss / k

    q is the demand in veh/h, the loss is in veh·h, and k is the queue's density in veh/km over all lanes. The length
    Δt of the interval cancels out.

    Reference: BASt V 377, figure 6-5, which assumes Δt = 1 h.
    """
    return demand_vph * loss_veh_h / density_veh_km


def _diverted(route: Route, grid: Grid, bottlenecks: list[Bottleneck], queues: list[Queue], site: int) -> Diverted:
    found: dict[int, Floats] = {}
    for bottleneck, queue in zip(bottlenecks, queues, strict=True):
        trucks = route.sections[bottleneck.section].traffic.truck_share[grid.step]
        for index, detour in enumerate(bottleneck.detours):
            for each in (each for each in detour.passages if each.site == site):
                flow_vph = each.share * queue.diverted_veh * (bottleneck.detour == index) / grid.length_h
                found[each.stream] = found.get(each.stream, 0) + np.array([flow_vph, flow_vph * trucks])
    return found


def _has_effect(queue: Queue) -> Bools:
    return (queue.loss_veh_h > 0) | (queue.diverted_veh > 0)


def _by_class(route: Route, grid: Grid, section: int, when: np.typing.NDArray[np.intp]) -> Floats:
    trucks = route.sections[section].traffic.truck_share[grid.step[when]]
    return np.array([1 - trucks, trucks])


def _queue_amounts(
    works: Roadworks, grid: Grid, bottleneck: Bottleneck, queue: Queue, when: np.typing.NDArray[np.intp]
) -> Floats:
    """Return what one queue causes per (component, vehicle class, interval), as if all vehicles were of that class."""
    route, loss_veh_h, discharge_vph = works.route, queue.loss_veh_h[when], queue.discharge_vph[when]
    density, amounts = route.density_veh_km_lane * route.lanes, np.zeros((len(COMPONENTS), len(CLASSES), len(when)))
    gradient_pct = float(route.gradients(bottleneck.km - 2, bottleneck.km).mean())
    amounts[TIME] = loss_veh_h
    amounts[_EMITTED] = works.emissions.excess_per_km(discharge_vph / density, route.free_speed, gradient_pct)
    amounts[_EMITTED] *= driven_in_queue_km(queue.arriving_vph[when], loss_veh_h, density)
    if route.diversion_per_h:  # Those who stay away lose between nothing and the wait, so half of it on average.
        wait_h = np.minimum(np.nan_to_num(ratio(loss_veh_h / grid.length_h[when], discharge_vph), nan=np.inf), 2)
        amounts[DETOUR_TIME] = queue.avoided_veh[when] * wait_h / 2
    for index, detour in enumerate(bottleneck.detours):
        speed_kmh, diverted_veh = (
            np.array([detour.speed_kmh]),
            queue.diverted_veh[when] * (bottleneck.detour[when] == index),
        )
        if diverted_veh.any():
            amounts[DETOUR_TIME] += diverted_veh * detour.extra_h
            amounts[_EMITTED] += works.emissions.per_km(speed_kmh, speed_kmh) * detour.extra_km * diverted_veh
    return amounts


def _add_driving_through(
    amounts: Floats,
    works: Roadworks,
    grid: Grid,
    active: Sequence[Bools],
    bottlenecks: list[Bottleneck],
    queues: list[Queue],
) -> None:
    """Add to `amounts` the time, emissions and accidents of driving through the zones.

    The road is taken piece by piece, so that zones which overlap count once, with the lowest speed limit.
    """
    route, zones, rates = works.route, works.zones, works.accidents
    free, factors, driven_km = route.free_speed, [], []
    ends_km = [max(zone.end_km - rates.end_km, zone.start_km) for zone in zones]
    cuts = {
        *ends_km,
        *(each.start_km for each in route.sections),
        *(km for z in zones for km in (z.start_km, z.end_km)),
    }
    for from_km, to_km in pairwise(sorted(cuts)):
        here = [index for index, zone in enumerate(zones) if zone.start_km <= from_km < zone.end_km]
        section, free_now = route.section_at(from_km), np.ones(len(grid.step), bool)
        gradient_pct = float(route.gradients(from_km, to_km).mean())
        for index in sorted(here, key=lambda index: zones[index].limit_kmh or np.inf):
            (vehicles,) = (
                queue.passed_veh
                for bottleneck, queue in zip(bottlenecks, queues, strict=True)
                if bottleneck.section == section and index in bottleneck.zones
            )
            trucks = route.sections[section].traffic.truck_share[grid.step]
            driven_km.append(vehicles * (active[index] & free_now) * (to_km - from_km) * np.array([1 - trucks, trucks]))
            free_now &= ~active[index]
            limit_kmh, per_km = zones[index].limit_kmh or np.inf, np.zeros((len(COMPONENTS), len(CLASSES), 1))
            per_km[SPEED_LIMIT_TIME, :, 0] = np.maximum(1 / limit_kmh - 1 / np.array([free.car_kmh, free.truck_kmh]), 0)
            per_km[_EMITTED] = works.emissions.excess_per_km(np.array([limit_kmh]), free, gradient_pct)
            per_km[ACCIDENTS] = (
                (rates.at_end if from_km >= ends_km[index] else rates.in_zone) - (rates.on_road or 0)
            ) / 1e6
            factors.append(per_km[:, :, 0])
    for own in range(len(CLASSES) if factors else 0):
        amounts[:, own] += np.array(factors)[:, :, own].T @ np.array([each[own] for each in driven_km])
