"""The random inputs of a run: demand, capacity, accidents, breakdowns and weather (V 377, section 6.1)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.demand.short_term import random_demand
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.work_zones.queues import Conditions
from stauwerk.methods.work_zones.route import Capacity, Incident, Route

# The defaults of HCM 7, second-hand, for incidents that close the shoulder, or one, two or three lanes.
_SEVERITY_SHARES = np.array([0.754, 0.196, 0.031, 0.019])
_MEAN_MINUTES, _SPREAD_MINUTES = np.array([34.0, 34.6, 53.6, 67.9]), np.array([15.1, 13.8, 13.9, 21.9])
_PER_OPEN_LANE = {2: (0.81, 0.70), 3: (0.83, 0.74, 0.51), 4: (0.85, 0.77, 0.50, 0.52)}
_LOWER_BOUND = 0.5
"""No random capacity is lower than this share of its Weibull scale (V 377, section 5.2)."""


@dataclass(frozen=True)
class Phase:
    """A part of an incident, during which this share of the capacity remains."""

    minutes: float
    capacity_share: float


@dataclass(frozen=True)
class RandomEvent:
    """A kind of random incident."""

    expected: Floats
    """The mean number of such incidents that begin in each step."""
    is_local: bool
    """Whether each happens at a random place on the road. Weather acts on the whole road instead."""
    phases: Sequence[Phase]
    """The course of each incident. If there are no phases, its severity and duration are drawn at random."""


@dataclass(frozen=True)
class CapacitySpread:
    """The calibrated model's normal distribution of capacity. Both standard deviations are shares of the mean."""

    within_day: float
    between_days: float
    five_minute_factor: float
    """The mean 5-minute capacity divided by the hourly capacity."""


@dataclass(frozen=True)
class StochasticModel:
    """The number of random runs, their seed, and what is drawn in them."""

    runs: int
    seed: int
    events: Sequence[RandomEvent] = ()
    spread: CapacitySpread | None = None
    """The distribution of capacity. If it is None, each capacity follows its Weibull distribution."""


def incident_phases(km: float | None, start_s: int, phases: Sequence[Phase]) -> Iterator[Incident]:
    """Yield an incident for each phase. The first begins at `start_s`, and each further one when the last ends."""
    for phase in phases:
        end_s = start_s + round(phase.minutes * 60)
        yield Incident(km, start_s, end_s, phase.capacity_share)
        start_s = end_s


def deterministic_conditions(route: Route, incidents: Sequence[Incident]) -> Conditions:
    """Return the conditions of V 377's reproducible model, which takes demand and capacity as they are given."""
    return Conditions([each.ramps.entry_vph for each in route.sections], lambda _, own: own.hourly_vph, incidents)


def random_conditions(route: Route, incidents: Sequence[Incident], model: StochasticModel, run: int) -> Conditions:
    """Draw the demand, capacities and incidents of one run. The same seed and `run` give the same draws.

    Unless the model has a `spread`, each step's capacity is drawn from the Weibull distribution with scale β, shape α:

        C = β · max(E^(1/α), 0.5), with E exponentially distributed with a mean of 1

    The route must have steps of five minutes. Random incidents are added to the given `incidents`.

    Reference: BASt V 377, sections 5.2 and 6.1, and equation 2-52 for the demand.
    """

    def generator(*purpose: int) -> np.random.Generator:
        return np.random.default_rng([model.seed, run, *purpose])

    @cache
    def random_draws(bottleneck: int) -> Floats:
        """Return a bottleneck's random number for each step.

        The road and a zone there use the same draws, so that their difference is due to the zone alone.
        """
        rng = generator(1, bottleneck)
        if not (spread := model.spread):
            return rng.standard_exponential(route.steps, np.float32)
        day = np.arange(route.steps) * route.step_s // (24 * HOUR_S)
        by_day = np.maximum(1 + spread.between_days * generator(2).standard_normal(day[-1] + 1), 0.2)
        by_step = np.maximum(1 + spread.within_day * rng.standard_normal(route.steps, np.float32), 0)
        shares: Floats = spread.five_minute_factor * by_step * by_day[day]
        return shares

    def capacity_vph(bottleneck: int, own: Capacity) -> Floats:
        if model.spread:
            return own.hourly_vph * random_draws(bottleneck)
        shares: Floats = np.maximum(random_draws(bottleneck) ** np.float32(1 / own.shape), _LOWER_BOUND)
        return own.hourly_vph * own.scale_factor * shares

    rng = generator(0)
    entry_vph = [random_demand(each.ramps.entry_vph, rng) for each in route.sections]
    random_incidents = [each for event in model.events for each in _draw_incidents(route, event, rng)]
    return Conditions(entry_vph, capacity_vph, [*incidents, *random_incidents])


def _draw_incidents(route: Route, event: RandomEvent, rng: np.random.Generator) -> Iterator[Incident]:
    so_far = np.cumsum(event.expected)
    for step in np.searchsorted(so_far, rng.uniform(0, so_far[-1], rng.poisson(so_far[-1]))).tolist():
        km = rng.uniform(0, route.sections[-1].end_km) if event.is_local else None
        yield from incident_phases(
            km, route.start_s + step * route.step_s, event.phases or [_default_incident(route.lanes, rng)]
        )


def _default_incident(lanes: int, rng: np.random.Generator) -> Phase:
    """Draw an incident's severity and its log-normal duration. One lane always stays open."""
    factors = _PER_OPEN_LANE[min(max(lanes, 2), 4)]
    severity = int(np.searchsorted(np.cumsum(_SEVERITY_SHARES), rng.uniform()).clip(max=3))
    closed, variance = min(severity, lanes - 1), np.log1p((_SPREAD_MINUTES[severity] / _MEAN_MINUTES[severity]) ** 2)
    minutes = _MEAN_MINUTES[severity] * rng.lognormal(-variance / 2, variance**0.5)
    return Phase(float(minutes), factors[closed] * (lanes - closed) / lanes)
