"""What the report's models are given of each bottleneck, as the settings choose it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from stauwerk.errors import counted
from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.capacity.analysis import Capacity, capacity_drop
from stauwerk.methods.capacity.distribution import SCALE_PER_HOURLY_CAPACITY, RandomCapacity
from stauwerk.methods.capacity.flowing import FlowingSection
from stauwerk.methods.congestion.bottlenecks import Bottleneck
from stauwerk.methods.demand.short_term import five_minute_factor
from stauwerk.methods.parameters import QueueRules
from stauwerk.methods.queues.report_models import BottleneckInputs
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.measure.thresholds import StationHistory

_LANE_CAPACITY_VPH = 1800
"""Gives the number of lanes where nothing else does. About the mean of table 2-6."""


def lanes_for(capacity_vph: float) -> int:
    """Where neither stations.csv nor the readings tell."""
    return max(round(capacity_vph / _LANE_CAPACITY_VPH), 1)


@dataclass(frozen=True)
class Site:
    """What is known of a bottleneck before any fit."""

    station: int
    rules: QueueRules
    approximate_shape: float
    given_vph: float | None
    lanes: int
    """Zero if unknown."""
    section_km: float
    """From the bottleneck before it; the last one has the rest of the corridor too."""
    threshold_kmh: float
    reference_kmh: float

    @classmethod
    def of(
        cls, job: CorridorJob, inventory: Inventory, survey: StationHistory, own: int, bottlenecks: list[Bottleneck]
    ) -> Self:
        """Of the bottleneck that a station governs."""
        station_km, others = job.corridor.station_km(), [each.station for each in bottlenecks]
        start_km = max((station_km[each] for each in others if each < own), default=0)
        return cls(
            station=own,
            rules=job.settings.queue,
            approximate_shape=job.settings.capacity.approximate_shape,
            given_vph=job.own_settings.capacity_vph.get(job.corridor.names[own]),
            lanes=inventory.lanes(own),
            section_km=float((station_km[own] if own < max(others) else job.corridor.length_km) - start_km),
            threshold_kmh=survey.thresholds[own].speed_kmh,
            reference_kmh=survey.reference.car_kmh,
        )

    def narrows(
        self, capacity: Capacity, demand_vph: Floats, day_starts: Ints
    ) -> tuple[BottleneckInputs | None, list[str]]:
        """None if it has no capacity. With it comes what had to stand in."""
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
            which = "a capacity" if rules.capacity == "nominal" else f'the capacity "{rules.capacity}"'
            return None, [f"No queue is modelled without {which}. You can set capacity_vph in the corridor's settings."]

        drop = rules.capacity_drop
        if drop == "measured":
            drop = float(np.maximum(capacity_drop(capacity.discharge_vph, capacity_vph), 0))
            if math.isnan(drop):
                drop = float(QueueRules().capacity_drop)
                remarks.append(f"Its capacity drop could not be measured, so {drop:.0%} is assumed.")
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
            remarks.append("Its speed does not fall with the flow, so no loss in flowing traffic is modelled.")
        random = RandomCapacity(shape, scale_vph, rules.capacity_lower_bound)
        lanes = self.lanes or lanes_for(capacity_vph)
        return BottleneckInputs(capacity_vph, drop, factor, random, lanes, section, self.station), remarks


def assumed_lanes(lanes: int) -> str:
    """The note that goes with `lanes_for`."""
    return f"Queue lengths assume {counted(lanes, 'lane')}, from the capacity. Give lanes in stations.csv."
