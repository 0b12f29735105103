"""From the queues with and without the zones to what the zones add: time, fuel, emissions and accidents."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pydantic import Field

from stauwerk.methods.arrays import Bools, Floats, ratio
from stauwerk.methods.congestion.emissions import CLASSES, EMITTED, EmissionFactors
from stauwerk.methods.parameters import Parameters
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.places import Place
from stauwerk.methods.work_zones.queues import Conditions, Queue, run_queues
from stauwerk.methods.work_zones.route import Incident, Route, Zone
from stauwerk.methods.work_zones.streets import Diverted, OnCrossing, OnJunction

COMPONENTS = {
    **dict.fromkeys(("time", "detour_time", "speed_limit_time"), "veh_h"),
    **EMITTED,
    "accidents": "accidents",
    "junction_time": "veh_h",
    "pedestrian_time": "person_h",
}
"""What a zone adds, with the units. `time` is the wait in queues. Pedestrians stand in the place of cars."""
TIME, DETOUR_TIME, SPEED_LIMIT_TIME, ACCIDENTS, JUNCTION_TIME, PEDESTRIAN_TIME = 0, 1, 2, 7, 8, 9
_EMITTED = slice(3, 7)
_SAME_VEH = 1e-6


class AccidentRates(Parameters):
    """Accidents per million vehicle-kilometres."""

    in_zone: float = Field(default=1, ge=0)
    """From a press report of a UDV study of German work zones."""
    at_end: float = Field(default=4, ge=0)
    """The same, for the end of a zone."""
    end_km: float = Field(default=0.2, ge=0)
    """The length of that end. Assumed."""
    on_road: float | None = Field(default=None, ge=0)
    """Without a zone. Unless set, all accidents in the zone are counted, and not only the added ones."""


@dataclass(frozen=True)
class Works:
    """What is assessed, and by which figures."""

    route: Route
    zones: Sequence[Zone]
    emissions: EmissionFactors
    accidents: AccidentRates
    incidents: Sequence[Incident] = ()
    """Those that count as added, like the zones."""
    sites: Sequence[OnJunction | OnCrossing] = ()
    """On the detours."""


@dataclass(frozen=True)
class Effects:
    """Per interval of a grid."""

    amounts: Floats
    """Per (COMPONENTS, CLASSES, interval), with less without."""
    places: list[Place]
    queues: list[Queue]
    usual: list[Queue]
    """Without the zones."""

    @property
    def differs(self) -> Bools:
        """Per (place, interval): whether the zones leave another queue at its end."""
        pairs = zip(self.queues, self.usual, strict=True)
        return np.array([np.abs(queue.vehicles - usual.vehicles) > _SAME_VEH for queue, usual in pairs])


def effects(works: Works, grid: Grid, active: Sequence[Bools], places: list[Place], met: Conditions) -> Effects:
    """Both runs meet the same conditions."""
    route, zones = works.route, works.zones
    usual = run_queues(route, grid, places, zones, (), met)
    struck = Conditions(met.entry_vph, met.capacity_vph, [*met.incidents, *works.incidents])
    queues = run_queues(route, grid, places, zones, active, struck)
    amounts = np.zeros((len(COMPONENTS), len(CLASSES), len(grid.step)))
    for place, *pair in zip(places, queues, usual, strict=True):
        changed = np.flatnonzero(_touched(pair[0]) | _touched(pair[1]))
        with_zones, without = (_of_queue(works, grid, place, each, changed) for each in pair)
        amounts[:, :, changed] += (with_zones - without) * _by_class(route, grid, place.section, changed)
    _add_driving_through(amounts, works, grid, active, places, queues)
    for number, site in enumerate(works.sites):
        now, then = (_diverted(route, grid, places, each, number) for each in (queues, usual))
        when = np.flatnonzero(np.any([now[stream][0] != then[stream][0] for stream in now], axis=0))
        if isinstance(site, OnCrossing):
            amounts[PEDESTRIAN_TIME, 0, when] += site.loss(grid, now, when) - site.loss(grid, then, when)
        elif len(when):
            amounts[JUNCTION_TIME] += site.loss(grid, now) - site.loss(grid, then)
    return Effects(amounts, places, queues, usual)


def driven_in_queue_km(demand_vph: Floats, loss_veh_h: Floats, density_veh_km: float) -> Floats:
    """FL_Stau of figure 6-5: the interval's vehicles times the mean length of its queue, whatever the interval."""
    return demand_vph * loss_veh_h / density_veh_km


def _diverted(route: Route, grid: Grid, places: list[Place], queues: list[Queue], site: int) -> Diverted:
    found: dict[int, Floats] = {}
    for place, queue in zip(places, queues, strict=True):
        trucks = route.sections[place.section].traffic.truck_share[grid.step]
        for index, detour in enumerate(place.detours):
            for each in (each for each in detour.via if each.site == site):
                flow_vph = each.share * queue.diverted_veh * (place.detour == index) / grid.length_h
                found[each.stream] = found.get(each.stream, 0) + np.array([flow_vph, flow_vph * trucks])
    return found


def _touched(queue: Queue) -> Bools:
    return (queue.loss_veh_h > 0) | (queue.diverted_veh > 0)


def _by_class(route: Route, grid: Grid, section: int, when: np.typing.NDArray[np.intp]) -> Floats:
    trucks = route.sections[section].traffic.truck_share[grid.step[when]]
    return np.array([1 - trucks, trucks])


def _of_queue(works: Works, grid: Grid, place: Place, queue: Queue, when: np.typing.NDArray[np.intp]) -> Floats:
    """Per (component, class, interval), if all vehicles were of that class."""
    route, loss_veh_h, discharge_vph = works.route, queue.loss_veh_h[when], queue.discharge_vph[when]
    density, amounts = route.density_veh_km_lane * route.lanes, np.zeros((len(COMPONENTS), len(CLASSES), len(when)))
    gradient_pct = float(route.gradients(place.km - 2, place.km).mean())
    amounts[TIME] = loss_veh_h
    amounts[_EMITTED] = works.emissions.excess_per_km(discharge_vph / density, route.free_speed, gradient_pct)
    amounts[_EMITTED] *= driven_in_queue_km(queue.arriving_vph[when], loss_veh_h, density)
    if route.diversion_per_h:  # Those who stay away lose between nothing and the wait, so half of it on average.
        wait_h = np.minimum(np.nan_to_num(ratio(loss_veh_h / grid.length_h[when], discharge_vph), nan=np.inf), 2)
        amounts[DETOUR_TIME] = queue.avoided_veh[when] * wait_h / 2
    for index, detour in enumerate(place.detours):
        speed_kmh, diverted_veh = np.array([detour.speed_kmh]), queue.diverted_veh[when] * (place.detour[when] == index)
        if diverted_veh.any():
            amounts[DETOUR_TIME] += diverted_veh * detour.extra_h
            amounts[_EMITTED] += works.emissions.per_km(speed_kmh, speed_kmh) * detour.extra_km * diverted_veh
    return amounts


def _add_driving_through(
    amounts: Floats, works: Works, grid: Grid, active: Sequence[Bools], places: list[Place], queues: list[Queue]
) -> None:
    """Piece by piece of the road, so that zones which overlap count once, with the lowest limit."""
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
                for place, queue in zip(places, queues, strict=True)
                if place.section == section and index in place.zones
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
