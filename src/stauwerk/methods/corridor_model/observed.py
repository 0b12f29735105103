"""The measured flows and losses that the calibrated model is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.congestion.bottlenecks import NO_QUEUE, Bottleneck, Queues, driven_km, queue_sections
from stauwerk.methods.timeseries.history import PER_HOUR, History


@dataclass(frozen=True)
class Observed:
    """Flows and losses per (bottleneck, day, five minutes of the clock), with the bottlenecks in driving order.

    Each bottleneck has the section of road up to it, and every loss in a queue belongs to one section.
    """

    flow_vph: Floats
    """The flow at the governing station."""
    loss_veh_h: Floats
    """The measured loss in the section's queues."""
    below_reference_veh_h: Floats
    """The time that those queues cost against the reference speed, by the stations' own speeds."""
    delay_veh_h: Floats
    """The time that they cost against the speed of flowing traffic, by the stations' own speeds."""

    def on(self, days: Bools) -> Self:
        """Keep only the marked days."""
        return type(self)(*(getattr(self, field.name)[:, days] for field in fields(self)))

    def within(self, hours: Bools) -> Self:
        """Keep only the marked hours of the clock. Outside them, the flow is NaN and nothing is lost."""
        inside = np.repeat(hours, PER_HOUR)
        amounts = (each * inside for each in (self.loss_veh_h, self.below_reference_veh_h, self.delay_veh_h))
        return type(self)(np.where(inside, self.flow_vph, np.nan), *amounts)


@dataclass(frozen=True)
class Measurements:
    """A corridor's traffic, per (station, interval) of its history."""

    history: History
    queues: Queues
    loss_veh_h: Floats
    station_km: Floats
    reference_kmh: float


def observe(measured: Measurements, bottlenecks: Sequence[Bottleneck], flow_vph: Floats) -> Observed:
    """Arrange the measurements by bottleneck, day and time on the clock.

    The bottlenecks must be in driving order. `flow_vph` is per (bottleneck, interval), at their governing stations.
    """
    traffic, congested = measured.history.traffic, measured.queues.congested
    section = queue_sections(measured.queues, [each.last_station for each in bottlenecks])
    driven = driven_km(traffic, measured.station_km)
    unknown = np.isnan(spent_h := driven / traffic.speed_kmh)
    driven[unknown] = spent_h[unknown] = 0
    # Each day has its own flowing speed, so that a day left out of the fit leaves no trace in it.
    timeline = measured.history.timeline
    flowing_h, flowing_km = (timeline.sum_by_day((each * ~congested).sum(axis=0)) for each in (spent_h, driven))
    flowing_h_km = np.r_[np.minimum(flowing_h / np.maximum(flowing_km, 1e-9), 1 / measured.reference_kmh), 0]

    def slower_than(pace_h_km: Floats | float) -> Floats:
        extra_h: Floats = np.maximum(spent_h[queued] - driven[queued] * pace_h_km, 0) * congested[queued]
        return extra_h

    queued, intervals = np.nonzero(section != NO_QUEUE), section.shape[1]
    amounts = (
        measured.loss_veh_h[queued],
        slower_than(1 / measured.reference_kmh),
        slower_than(flowing_h_km[timeline.day_of_interval[queued[1]]]),
    )
    place = section[queued] * intervals + queued[1]
    by_section = np.array([np.bincount(place, each, len(bottlenecks) * intervals) for each in amounts], float)
    by_section = by_section.reshape(len(amounts), len(bottlenecks), intervals)
    return Observed(timeline.by_clock(flow_vph), *np.nan_to_num(timeline.by_clock(by_section)))
