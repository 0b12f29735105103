"""What a run meets by chance: demand, capacity, accidents, breakdowns and weather (V 377, section 6.1)."""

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
"""Of a random capacity, as a share of its scale (section 5.2)."""


@dataclass(frozen=True)
class Phase:
    """A part of an incident."""

    minutes: float
    capacity_share: float


@dataclass(frozen=True)
class Event:
    """A kind of random incident."""

    expected: Floats
    """How many begin in each step, on average."""
    is_local: bool
    """Whether it has a place, anywhere on the road. Weather has none."""
    phases: Sequence[Phase]
    """With none, each has a random severity and duration."""


@dataclass(frozen=True)
class Spread:
    """The calibrated model's law of capacity: normal, within a day and between days."""

    within_day: float
    between_days: float
    five_minute_factor: float
    """The mean of five minutes over the hourly value."""


@dataclass(frozen=True)
class Chance:
    """The random part of a model."""

    runs: int
    seed: int
    events: Sequence[Event] = ()
    spread: Spread | None = None
    """Without it, capacities are Weibull."""


def phased(km: float | None, start_s: int, phases: Sequence[Phase]) -> Iterator[Incident]:
    """One after the other."""
    for phase in phases:
        end_s = start_s + round(phase.minutes * 60)
        yield Incident(km, start_s, end_s, phase.capacity_share)
        start_s = end_s


def certain(route: Route, incidents: Sequence[Incident]) -> Conditions:
    """The report's reproducible model: no chance at all."""
    return Conditions([each.ramps.entry_vph for each in route.sections], lambda _, own: own.hourly_vph, incidents)


def drawn(route: Route, incidents: Sequence[Incident], chance: Chance, run: int) -> Conditions:
    """One run on a route in steps of five minutes, which starts at a midnight."""

    def generator(*purpose: int) -> np.random.Generator:
        return np.random.default_rng([chance.seed, run, *purpose])

    @cache
    def luck(place: int) -> Floats:
        """The same for the road and for a zone at that place, so that their difference is not one of luck."""
        rng = generator(1, place)
        if not (spread := chance.spread):
            return rng.standard_exponential(route.steps, np.float32)
        day = np.arange(route.steps) * route.step_s // (24 * HOUR_S)
        by_day = np.maximum(1 + spread.between_days * generator(2).standard_normal(day[-1] + 1), 0.2)
        by_step = np.maximum(1 + spread.within_day * rng.standard_normal(route.steps, np.float32), 0)
        shares: Floats = spread.five_minute_factor * by_step * by_day[day]
        return shares

    def capacity_vph(place: int, own: Capacity) -> Floats:
        if chance.spread:
            return own.hourly_vph * luck(place)
        shares: Floats = np.maximum(luck(place) ** np.float32(1 / own.shape), _LOWER_BOUND)
        return own.hourly_vph * own.scale_factor * shares

    rng = generator(0)
    entry_vph = [random_demand(each.ramps.entry_vph, rng) for each in route.sections]
    happened = [each for event in chance.events for each in _happen(route, event, rng)]
    return Conditions(entry_vph, capacity_vph, [*incidents, *happened])


def _happen(route: Route, event: Event, rng: np.random.Generator) -> Iterator[Incident]:
    so_far = np.cumsum(event.expected)
    for step in np.searchsorted(so_far, rng.uniform(0, so_far[-1], rng.poisson(so_far[-1]))).tolist():
        km = rng.uniform(0, route.sections[-1].end_km) if event.is_local else None
        yield from phased(km, route.start_s + step * route.step_s, event.phases or [_usual_incident(route.lanes, rng)])


def _usual_incident(lanes: int, rng: np.random.Generator) -> Phase:
    """With a log-normal duration. One lane always stays open."""
    factors = _PER_OPEN_LANE[min(max(lanes, 2), 4)]
    severity = int(np.searchsorted(np.cumsum(_SEVERITY_SHARES), rng.uniform()).clip(max=3))
    closed, variance = min(severity, lanes - 1), np.log1p((_SPREAD_MINUTES[severity] / _MEAN_MINUTES[severity]) ** 2)
    minutes = _MEAN_MINUTES[severity] * rng.lognormal(-variance / 2, variance**0.5)
    return Phase(float(minutes), factors[closed] * (lanes - closed) / lanes)
