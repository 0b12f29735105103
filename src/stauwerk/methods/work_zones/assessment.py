"""Assess one variant of the works over its whole period (V 377, section 6.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, ratio
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.timeseries.weekly_times import within
from stauwerk.methods.work_zones.bottlenecks import route_bottlenecks
from stauwerk.methods.work_zones.effects import DETOUR_TIME, TIME, Effects, Roadworks, effects
from stauwerk.methods.work_zones.extent import queue_extent
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.route import Incident
from stauwerk.methods.work_zones.stochastic import StochasticModel, deterministic_conditions, random_conditions

CONGESTED_WAIT_H = 1 / 60
"""In random runs a few vehicles often wait, so only an added wait of this length counts as congestion. It is assumed.
"""


@dataclass(frozen=True)
class Assessment:
    """What the zones add. Arrays are per hour of the route. With random runs, figures are means over the runs."""

    amounts: Floats
    """The added quantities per (COMPONENTS, CLASSES, hour), in the units of COMPONENTS."""
    runs: Floats
    """The totals of each run, per (run, COMPONENTS, CLASSES)."""
    baseline_loss_veh_h: Floats
    """The time lost in the queues that the road has without the zones."""
    zone_h: Floats
    """The part of the hour for which any zone stands."""
    vehicles: Floats
    """The vehicles that meet a zone or the queue that it leaves behind. Of several zones, the busiest counts."""
    saturation: Floats
    """Demand over capacity at the tightest zone that stands. It is NaN without one, and infinite on a closed road."""
    capacity_vph: Floats
    """The capacity of that tightest zone."""
    diverted_veh: Floats
    congested_h: Floats
    queue_km: Floats
    """The length of the longest queue that the zones have caused or lengthened."""
    blocked: Floats
    """The share of runs in which that queue reaches the start of a section, per (section, hour)."""
    congestion_probability: Floats
    """The share of runs in which the zones add congestion in that hour."""
    overall_congestion_probability: float
    """The share of runs in which they add congestion at any time."""
    max_queue_km: float
    max_wait_h: float
    left_waiting_veh: float
    """The vehicles that are still waiting when the period ends, less those of the baseline."""
    set_up_in_queue: float
    """The share of runs in which a zone is set up within the queue of another, whose vehicles then count as past it."""

    @property
    def loss_veh_h(self) -> Floats:
        """The added time in queues and on detours, per hour."""
        loss: Floats = self.amounts[[TIME, DETOUR_TIME]].sum(axis=(0, 1))
        return loss


def assess(
    works: Roadworks, incidents: Sequence[Incident] = (), stochastic: StochasticModel | None = None
) -> Assessment:
    """Return what the zones add to the baseline, hour by hour.

    Args:
        works: The route and its zones.
        incidents: Incidents that happen both with and without the zones.
        stochastic: The random runs to average over, for which the route must have steps of five minutes. Without it,
            there is one deterministic run.

    Reference: BASt V 377, section 6.1.
    """
    route = works.route
    cuts_s = [zone.spans_s.ravel() for zone in works.zones]
    cuts_s += [np.array([each.start_s, each.end_s]) for each in (*incidents, *works.incidents)]
    grid = Grid.of(route, np.array([0]), np.array([route.steps]), np.concatenate([np.empty(0, int), *cuts_s])[None])
    active = [within(zone.spans_s, grid.start_s) for zone in works.zones]
    hours = np.flatnonzero((grid.start_s - route.start_s) % HOUR_S == 0)
    count, totals = stochastic.runs if stochastic else 1, []
    sums: list[Floats] = []
    bottlenecks = route_bottlenecks(route, grid, works.zones, active, [*incidents, *works.incidents])
    for run in range(count):
        conditions = (
            random_conditions(route, incidents, stochastic, run)
            if stochastic
            else deterministic_conditions(route, incidents)
        )
        figures = _run_totals(
            works, grid, hours, active, effects(works, grid, active, bottlenecks, conditions), bool(stochastic)
        )
        totals.append(figures[0].sum(axis=2))
        sums = [so_far + each for so_far, each in zip(sums, figures, strict=True)] if sums else figures
    amounts, baseline, vehicles, diverted, congested, queue_km, blocked, probability, whole = (
        each / count for each in sums
    )
    saturation, capacity_vph = tightest_zone(works, grid, active, hours)
    zone_h = np.add.reduceat(np.any([np.zeros(len(grid.step), bool), *active], axis=0) * grid.length_h, hours)
    by_hour = baseline, zone_h, vehicles, saturation, capacity_vph, diverted, congested, queue_km, blocked, probability
    return Assessment(amounts, np.array(totals), *by_hour, *whole.tolist())


def tightest_zone(works: Roadworks, grid: Grid, active: Sequence[Bools], parts: Ints) -> tuple[Floats, Floats]:
    """Return the highest saturation and the lowest capacity of the tightest zone, in each part of the grid.

    `parts` has the index of each part's first interval. The saturation is that of the full demand, as if nothing
    upstream held it back. Both figures are NaN where no zone stands.
    """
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


def _run_totals(
    works: Roadworks, grid: Grid, hours: Ints, active: list[Bools], found: Effects, random: bool
) -> list[Floats]:
    """Return the figures of one run, in the order in which `assess` unpacks them."""
    route, size = works.route, len(grid.step)
    baseline_veh_h, vehicles, diverted, with_h, without_h = np.zeros((5, size))
    congested, reach = np.zeros(size, bool), queue_extent(route, found, grid)
    for bottleneck, queue, baseline in zip(found.bottlenecks, found.queues, found.baseline, strict=True):
        baseline_veh_h += baseline.loss_veh_h
        diverted += queue.diverted_veh + queue.avoided_veh - baseline.diverted_veh - baseline.avoided_veh
        with_h, without_h = np.maximum(with_h, queue.duration_h), np.maximum(without_h, baseline.duration_h)
        added_veh = queue.vehicles - baseline.vehicles
        met_h = queue.duration_h * _max_with_previous(added_veh > 1e-6)
        for own in bottleneck.zones:
            met_h = np.maximum(met_h, grid.length_h * active[own])
        vehicles = np.maximum(vehicles, queue.arriving_vph * met_h)
        congested |= _max_with_previous(added_veh > 1e-6 + random * CONGESTED_WAIT_H * queue.discharge_vph) > 0
    queue_km, blocked, wait_h = (
        _max_with_previous(reach.length_km),
        _max_with_previous(reach.blocked),
        reach.wait_h.max(),
    )
    in_queue = any(
        (np.diff(active[own].astype(int)) > 0)[reached[:-1]].any()
        for bottleneck, reached in zip(found.bottlenecks, reach.reached, strict=True)
        for own in bottleneck.zones
    )
    left_veh = sum(
        queue.vehicles[-1] - baseline.vehicles[-1] for queue, baseline in zip(found.queues, found.baseline, strict=True)
    )
    congested_h = with_h * congested if random else np.maximum(with_h - without_h, 0)
    return [
        *(
            np.add.reduceat(each, hours, axis=-1)
            for each in (found.amounts, baseline_veh_h, vehicles, diverted, congested_h)
        ),
        *(np.maximum.reduceat(each, hours, axis=-1).astype(float) for each in (queue_km, blocked, congested)),
        np.array([congested.any(), queue_km.max(), wait_h, left_veh, in_queue]),
    ]


def _max_with_previous(values: Floats | Bools) -> Floats:
    """Return the greater of the values at the start and at the end of each interval, given those at the ends."""
    larger = values.astype(float)
    larger[..., 1:] = np.maximum(values[..., 1:], values[..., :-1])
    return larger
