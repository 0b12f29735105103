"""The models that V 377 compares (table 4-4), by name: a way to queue, on one of three kinds of input."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.capacity.distribution import RandomCapacity
from stauwerk.methods.capacity.flowing import FlowingSection
from stauwerk.methods.demand.short_term import five_minute_trend, random_demand
from stauwerk.methods.parameters import QueueRules, ReportModel
from stauwerk.methods.queues.cell_queue import cell_queue
from stauwerk.methods.queues.kimber_hollis import kimber_hollis_queue
from stauwerk.methods.queues.markov_queue import PERCENTILES, QueueDistribution, markov_queue
from stauwerk.methods.queues.point_queue import PointQueue, point_queue, queue_length_km
from stauwerk.methods.queues.shock_wave import SpatialQueue, greatest_queue_speed, shock_wave_queue
from stauwerk.methods.timeseries.history import PER_HOUR


@dataclass(frozen=True)
class BottleneckInputs:
    """A bottleneck as the report's models see it."""

    capacity_vph: float
    """For hours."""
    capacity_drop: float
    five_minute_factor: float
    random_capacity: RandomCapacity
    lanes: int
    section: FlowingSection | None = None
    """Given if losses in flowing traffic are to count."""
    seed: int = 0
    """Tells its random numbers from those of other bottlenecks."""

    def capacity_in(self, model: ReportModel, rules: QueueRules) -> tuple[float, float]:
        """The mean capacity in veh/h that a model uses, and its drop."""
        if model.endswith("stoch5"):
            return self.random_capacity.mean_vph, rules.random_capacity_drop
        return self.capacity_vph * (self.five_minute_factor if model.endswith("det5") else 1), self.capacity_drop


@dataclass(frozen=True)
class Modelled:
    """What a model gives. With random inputs, these are means over its runs. Unknown hours count as zero."""

    loss_veh_h: Floats
    """Per hour."""
    flowing_loss_veh_h: Floats
    """The part of it that is lost in flowing traffic."""
    duration_h: Floats
    runs_veh_h: Floats
    """The loss per (run, day)."""
    max_queue_veh: Floats
    """Per day."""
    max_queue_km: Floats
    distribution: QueueDistribution
    """At the end of each hour."""


def run_model(
    model: ReportModel, demand_vph: Floats, day_starts: Ints, narrows: BottleneckInputs, rules: QueueRules
) -> Modelled:
    """Set hourly demand against a bottleneck. The days begin at the hours `day_starts`, the first of which is 0.

    Each run has the same random numbers whatever the parameters, so that two results differ by those alone.
    """
    way, inputs = model.rsplit("_", 1)
    hours, per_hour = len(demand_vph), 1 if inputs == "det60" else PER_HOUR
    demand = demand_vph if inputs == "det60" else five_minute_trend(demand_vph)
    mean_vph, drop = narrows.capacity_in(model, rules)
    sampled = inputs == "stoch5" and way != "markov"
    runs, rng = rules.runs if sampled else 1, np.random.default_rng([rules.seed, narrows.seed])
    queue_kmh = greatest_queue_speed(rules.free_speed_kmh, mean_vph * (1 - drop), float(np.nanmax(demand, initial=0)))
    speeds_kmh = rules.free_speed_kmh, min(queue_kmh, rules.queue_speed_kmh)

    def one_run() -> PointQueue:
        arriving = random_demand(demand, rng) if sampled else demand
        capacity = narrows.random_capacity.draw(len(demand), rng) if sampled else mean_vph
        if way == "kimber_hollis":
            return kimber_hollis_queue(arriving, capacity, drop, 1 / per_hour, rules.randomness)
        if way == "shock_wave":
            return shock_wave_queue(arriving, capacity, drop, 1 / per_hour, *speeds_kmh)
        if way == "cell":
            return cell_queue(arriving, capacity, mean_vph * (1 - drop), narrows.lanes)
        return point_queue(arriving, capacity, drop, 1 / per_hour)

    def hourly(values: Floats) -> Floats:
        return np.nan_to_num(values.reshape(hours, per_hour) @ np.ones(per_hour))

    chain = markov_queue(demand, narrows.random_capacity, drop) if way == "markov" else None
    loss_veh_h, duration_h = np.zeros((2, hours))
    runs_veh_h, most_veh, most_km = np.empty((3, runs, len(day_starts)))
    at_hour_end, starts = np.empty((runs, hours), np.float32), day_starts * per_hour
    for run in range(runs):
        queue = chain[0] if chain else one_run()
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
            most_km[run] = queue_length_km(most_veh[run], narrows.lanes, rules.density_veh_km_lane)

    flowing_veh_h = np.zeros(hours)
    if narrows.section:
        flowing_veh_h = np.nan_to_num(narrows.section.loss_veh_h(demand_vph, narrows.capacity_vph, duration_h))
    return Modelled(
        loss_veh_h=loss_veh_h + flowing_veh_h,
        flowing_loss_veh_h=flowing_veh_h,
        duration_h=duration_h,
        runs_veh_h=runs_veh_h + np.add.reduceat(flowing_veh_h, day_starts),
        max_queue_veh=most_veh.mean(axis=0),
        max_queue_km=most_km.mean(axis=0),
        distribution=_at_hour_ends(chain[1]) if chain else _over_runs(at_hour_end),
    )


def _at_hour_ends(chain: QueueDistribution) -> QueueDistribution:
    ends = slice(PER_HOUR - 1, None, PER_HOUR)
    return QueueDistribution(chain.mean_veh[ends], chain.probability[ends], chain.percentiles_veh[:, ends])


def _over_runs(vehicles: Floats) -> QueueDistribution:
    mean = vehicles.mean(axis=0, dtype=float)
    probability = np.where(np.isnan(mean), np.nan, (vehicles > 0).mean(axis=0))
    return QueueDistribution(mean, probability, np.percentile(vehicles, PERCENTILES, axis=0).astype(float))
