"""Run a registered queue model by its name, on hourly demand (V 377, section 4.3 and table 4-4)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.capacity.distribution import SCALE_PER_HOURLY_CAPACITY, RandomCapacity
from stauwerk.methods.capacity.flowing import FlowingSection
from stauwerk.methods.demand.short_term import five_minute_trend, random_demand
from stauwerk.methods.parameters import CapacityRules, QueueRules
from stauwerk.methods.queues.deterministic import PointQueue, queue_inputs, queue_length_km
from stauwerk.methods.queues.markov_chain import PERCENTILES, ExpectedQueue, QueueDistribution
from stauwerk.methods.queues.registry import Inputs, queue_model
from stauwerk.methods.queues.run_inputs import RunInputs
from stauwerk.methods.queues.shock_wave import SpatialQueue
from stauwerk.methods.timeseries.history import PER_HOUR

_DEFAULTS = QueueRules()


@dataclass(frozen=True)
class BottleneckInputs:
    """What the queue models need to know of a bottleneck. `from_capacity` makes it from the hourly capacity alone."""

    capacity_vph: float
    """The hourly capacity."""
    capacity_drop: float
    """The share of capacity that is lost in a queue. Stochastic models take `QueueRules.random_capacity_drop`."""
    five_minute_factor: float
    """The 5-minute capacity over the hourly one."""
    random_capacity: RandomCapacity
    """The distribution from which stochastic models draw the 5-minute capacity."""
    lanes: int
    section: FlowingSection | None = None
    """The road whose losses in flowing traffic are added. Without it, only queues count."""
    seed: int = 0
    """A number that gives this bottleneck other random draws than the rest."""

    @classmethod
    def from_capacity(cls, capacity_vph: float, lanes: int, capacity_drop: float = 0.1) -> Self:
        """Describe a bottleneck by its hourly capacity C in veh/h, with the report's approximations for the rest.

        The 5-minute capacity is 1.05 · C (equation 4-2), and the random one has α = 15 and β = 1.275 · C (2-62).
        """
        random_capacity = RandomCapacity(CapacityRules().approximate_shape, SCALE_PER_HOURLY_CAPACITY * capacity_vph)
        return cls(capacity_vph, capacity_drop, float(_DEFAULTS.five_minute_factor), random_capacity, lanes)

    def capacity_in(self, model: str, rules: QueueRules) -> tuple[float, float]:
        """Return the mean capacity in veh/h and the capacity drop that the model of this name uses."""
        match queue_model(model).inputs:
            case Inputs.HOURLY:
                return self.capacity_vph, self.capacity_drop
            case Inputs.FIVE_MINUTES:
                return self.capacity_vph * self.five_minute_factor, self.capacity_drop
            case Inputs.RANDOM:
                return self.random_capacity.mean_vph, rules.random_capacity_drop


@dataclass(frozen=True)
class Modelled:
    """The result of a queue model. With random inputs, it has the means over all runs. Unknown hours lose nothing."""

    loss_veh_h: Floats
    """The time lost in each hour, in vehicle hours."""
    flowing_loss_veh_h: Floats
    """The part of each hour's loss that arises in flowing traffic."""
    duration_h: Floats
    """The part of each hour in which there is a queue."""
    runs_veh_h: Floats
    """The loss per (run, day). A model without Monte Carlo runs has one row."""
    max_queue_veh: Floats
    """The most vehicles waiting on each day."""
    max_queue_km: Floats
    """The greatest length of the queue on each day."""
    distribution: QueueDistribution
    """The vehicles waiting at the end of each hour. It is NaN in unknown hours."""


def run_model(
    model: str,
    demand_vph: ArrayLike,
    bottleneck: BottleneckInputs,
    rules: QueueRules = _DEFAULTS,
    day_starts: Ints | None = None,
) -> Modelled:
    """Set hourly demand against a bottleneck, with the queue model of this name.

    The random draws depend on the seeds alone, so two results differ only by their parameters.

    Args:
        model: A name in `QUEUE_MODELS`, such as "queue_det60". Any other raises a ValueError.
        demand_vph: Demand per hour, in veh/h. NaN where unknown; the road starts empty after that.
        bottleneck: Its capacity, capacity drop and lanes, as from `BottleneckInputs.from_capacity(3500, lanes=2)`.
        rules: The number of Monte Carlo runs, their seed and the models' own parameters. The capacities and the drop
            of the deterministic models are those of `bottleneck`.
        day_starts: The index of each day's first hour, beginning with 0. Unless given, every day has 24 hours.

    Reference: BASt V 377, section 4.3 and table 4-4.
    """
    hourly_vph, _ = queue_inputs(demand_vph, bottleneck.capacity_vph, bottleneck.capacity_drop, 1)
    entry, hours = queue_model(model), len(hourly_vph)
    day_starts = np.arange(0, hours, 24) if day_starts is None else np.asarray(day_starts)
    per_hour = 1 if entry.inputs is Inputs.HOURLY else PER_HOUR
    runs = rules.runs if entry.is_sampled else 1

    def hourly(values: Floats) -> Floats:
        return np.nan_to_num(values.reshape(hours, per_hour) @ np.ones(per_hour))

    loss_veh_h, duration_h = np.zeros((2, hours))
    runs_veh_h, most_veh, most_km = np.empty((3, runs, len(day_starts)))
    at_hour_end, starts = np.empty((runs, hours), np.float32), day_starts * per_hour
    for run, queue in enumerate(_queues(model, hourly_vph, bottleneck, rules)):
        lost = hourly(queue.loss_veh_h)
        loss_veh_h += lost / runs
        duration_h += hourly(queue.duration_h) / runs
        runs_veh_h[run] = np.add.reduceat(lost, day_starts)
        at_hour_end[run] = queue.vehicles[per_hour - 1 :: per_hour]
        # The queue at the start of a day counts too: on a day that only sees it dissolve, that is its greatest.
        carried = np.r_[0, queue.vehicles[starts[1:] - 1]]
        most_veh[run] = np.nan_to_num(np.fmax(np.fmax.reduceat(queue.vehicles, starts), carried))
        if isinstance(queue, SpatialQueue):
            most_km[run] = np.nan_to_num(np.fmax.reduceat(queue.length_km, starts))
        else:
            most_km[run] = queue_length_km(most_veh[run], bottleneck.lanes, rules.density_veh_km_lane)

    flowing_veh_h = np.zeros(hours)
    if bottleneck.section:
        flowing_veh_h = np.nan_to_num(bottleneck.section.loss_veh_h(hourly_vph, bottleneck.capacity_vph, duration_h))
    return Modelled(
        loss_veh_h=loss_veh_h + flowing_veh_h,
        flowing_loss_veh_h=flowing_veh_h,
        duration_h=duration_h,
        runs_veh_h=runs_veh_h + np.add.reduceat(flowing_veh_h, day_starts),
        max_queue_veh=most_veh.mean(axis=0),
        max_queue_km=most_km.mean(axis=0),
        distribution=_at_hour_ends(queue.distribution) if isinstance(queue, ExpectedQueue) else _over_runs(at_hour_end),
    )


def _queues(model: str, hourly_vph: Floats, bottleneck: BottleneckInputs, rules: QueueRules) -> Iterator[PointQueue]:
    """Yield the queue of each run. If there are several, each has its own draws of demand and capacity."""
    entry = queue_model(model)
    is_hourly, function = entry.inputs is Inputs.HOURLY, entry.load()
    demand_vph = hourly_vph if is_hourly else five_minute_trend(hourly_vph)
    capacity_vph, drop = bottleneck.capacity_in(model, rules)
    inputs = RunInputs(
        demand_vph=demand_vph,
        capacity_vph=capacity_vph,
        capacity_drop=drop,
        step_h=1 if is_hourly else 1 / PER_HOUR,
        discharge_vph=capacity_vph * (1 - drop),
        peak_demand_vph=float(np.nanmax(demand_vph, initial=0)),
        lanes=bottleneck.lanes,
        random_capacity=bottleneck.random_capacity,
        rules=rules,
    )
    if not entry.is_sampled:
        yield function(inputs)
        return
    rng = np.random.default_rng([rules.seed, bottleneck.seed])
    for _ in range(rules.runs):
        drawn_demand_vph = random_demand(demand_vph, rng)
        drawn_capacity_vph = bottleneck.random_capacity.draw(len(demand_vph), rng)
        yield function(replace(inputs, demand_vph=drawn_demand_vph, capacity_vph=drawn_capacity_vph))


def _at_hour_ends(chain: QueueDistribution) -> QueueDistribution:
    ends = slice(PER_HOUR - 1, None, PER_HOUR)
    return QueueDistribution(chain.mean_veh[ends], chain.probability[ends], chain.percentiles_veh[:, ends])


def _over_runs(vehicles: Floats) -> QueueDistribution:
    mean = vehicles.mean(axis=0, dtype=float)
    probability = np.where(np.isnan(mean), np.nan, (vehicles > 0).mean(axis=0))
    return QueueDistribution(mean, probability, np.percentile(vehicles, PERCENTILES, axis=0).astype(float))
