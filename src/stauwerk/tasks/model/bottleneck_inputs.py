"""Step: put together what the queue models are given of each bottleneck, as the settings choose it."""

import math
from dataclasses import dataclass
from typing import NewType, Self

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.capacity.analysis import Capacity, capacity_drop
from stauwerk.methods.capacity.distribution import SCALE_PER_HOURLY_CAPACITY, RandomCapacity
from stauwerk.methods.capacity.flowing import FlowingSection
from stauwerk.methods.congestion.bottlenecks import Bottleneck
from stauwerk.methods.demand.short_term import five_minute_factor
from stauwerk.methods.parameters import QueueRules
from stauwerk.methods.queues.report_models import BottleneckInputs
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.bottlenecks import RankedBottlenecks
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.model.capacity import FittedCapacities, FittedCapacity
from stauwerk.tasks.model.demand import Demand, Demands
from stauwerk.tasks.step import Output, step

_LANE_CAPACITY_VPH = 1800
"""A lane's capacity, from which the number of lanes is guessed if it is unknown. It is about the mean of table 2-6."""


def lanes_for(capacity_vph: float) -> int:
    """Guess the number of lanes from a capacity, for a station of which neither stations.csv nor the readings tell."""
    return max(round(capacity_vph / _LANE_CAPACITY_VPH), 1)


@dataclass(frozen=True)
class BottleneckSite:
    """What is known of a bottleneck before any fit."""

    station: int
    rules: QueueRules
    approximate_shape: float
    given_vph: float | None
    lanes: int
    """The number of lanes, or zero if it is unknown."""
    section_km: float
    """The length of road since the bottleneck before. The last bottleneck has the rest of the corridor too."""
    threshold_kmh: float
    reference_kmh: float

    @classmethod
    def of(
        cls, job: CorridorJob, inventory: Inventory, history: StationHistory, own: int, bottlenecks: list[Bottleneck]
    ) -> Self:
        """Describe the bottleneck that the station with the index `own` governs."""
        station_km, others = job.corridor.station_km(), [each.station for each in bottlenecks]
        start_km = max((station_km[each] for each in others if each < own), default=0)
        return cls(
            station=own,
            rules=job.settings.queue,
            approximate_shape=job.settings.capacity.approximate_shape,
            given_vph=job.own_settings.capacity_vph.get(job.corridor.names[own]),
            lanes=inventory.lanes(own),
            section_km=float((station_km[own] if own < max(others) else job.corridor.length_km) - start_km),
            threshold_kmh=history.thresholds[own].speed_kmh,
            reference_kmh=history.reference.car_kmh,
        )

    def model_inputs(
        self, capacity: Capacity, demand_vph: Floats, day_starts: Ints
    ) -> tuple[BottleneckInputs | None, list[Message]]:
        """Return the bottleneck's model inputs, and a note for each default used. The inputs are None without a
        capacity.
        """
        rules, remarks = self.rules, []
        fit = None if self.given_vph or rules.likelihood == "approximation" else capacity.fits.get(rules.likelihood)
        approximated = RandomCapacity(self.approximate_shape, SCALE_PER_HOURLY_CAPACITY * capacity.nominal_vph)
        capacity_vph = (
            self.given_vph
            or {
                "nominal": capacity.nominal_vph,
                "van_aerde": capacity.van_aerde.capacity_vph if capacity.van_aerde else math.nan,
                "before_breakdown": capacity.before_breakdown_vph,
                "from_distribution": capacity.from_distribution_vph,
                "converted": (fit.distribution if fit else approximated).over(60).mean_vph,
            }[rules.capacity]
        )
        if math.isnan(capacity_vph):
            is_chosen = rules.capacity != "nominal"
            return None, [
                Message(
                    "no_queue_without_named_capacity" if is_chosen else "no_queue_without_capacity",
                    capacity=rules.capacity,
                )
            ]

        drop = rules.capacity_drop
        if drop == "measured":
            drop = float(np.maximum(capacity_drop(capacity.discharge_vph, capacity_vph), 0))
            if math.isnan(drop):
                drop = float(QueueRules().capacity_drop)
                remarks.append(Message("capacity_drop_assumed", drop=drop))
        factor = rules.five_minute_factor
        if factor == "measured":
            factor = float(np.fmax(five_minute_factor(demand_vph, day_starts), 1))
        shape, scale_vph = self.approximate_shape, SCALE_PER_HOURLY_CAPACITY * capacity_vph
        if fit:
            shape, scale_vph = fit.shape.value, fit.scale_vph.value
        elif rules.capacity == "converted" and not self.given_vph:
            scale_vph = approximated.scale_vph
        section = None
        if rules.flowing_losses and capacity.speed_flow:
            section = FlowingSection(capacity.speed_flow, self.section_km, self.threshold_kmh, self.reference_kmh)
        elif rules.flowing_losses:
            remarks.append(Message("no_loss_in_flowing_traffic"))
        random = RandomCapacity(shape, scale_vph, rules.capacity_lower_bound)
        lanes = self.lanes or lanes_for(capacity_vph)
        return BottleneckInputs(capacity_vph, drop, factor, random, lanes, section, self.station), remarks


@dataclass(frozen=True)
class ModelledBottleneck:
    """A bottleneck, with the capacity and the demand that have been fitted for it."""

    found: Bottleneck
    site: BottleneckSite
    capacity: FittedCapacity
    demand: Demand


ModelledBottlenecks = NewType("ModelledBottlenecks", list[ModelledBottleneck])
"""The corridor's bottlenecks in driving order."""


@step()
def prepare_bottlenecks(
    job: CorridorJob,
    inventory: Inventory,
    history: StationHistory,
    ranked: RankedBottlenecks,
    capacities: FittedCapacities,
    demands: Demands,
) -> Output[ModelledBottlenecks]:
    """Put together each bottleneck's lanes, capacity and demand for the queue models."""
    bottlenecks = [
        ModelledBottleneck(each, BottleneckSite.of(job, inventory, history, own, ranked), capacities[own], demands[own])
        for own, each in sorted((each.station, each) for each in ranked)
    ]
    return Output(ModelledBottlenecks(bottlenecks))
