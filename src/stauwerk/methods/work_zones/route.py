"""A road with its traffic over a period, and the zones on it. Arrays are per step of the period."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Floats, Ints, ratio
from stauwerk.methods.capacity.distribution import SCALE_PER_HOURLY_CAPACITY
from stauwerk.methods.congestion.losses import Reference
from stauwerk.methods.work_zones.capacity import CELL_KM


@dataclass(frozen=True)
class Traffic:
    """A flow that nothing holds back. NaN where it is unknown."""

    flow_vph: Floats
    truck_share: Floats


@dataclass(frozen=True)
class Capacity:
    """The hourly value, and the Weibull distribution for five minutes that goes with it."""

    hourly_vph: Floats
    shape: float = 15
    scale_factor: float = SCALE_PER_HOURLY_CAPACITY
    """The Weibull scale over the hourly value."""


@dataclass(frozen=True)
class Ramps:
    """What leaves and joins at a junction (section 6.2.1)."""

    exit_share: Floats
    entry_vph: Floats

    @classmethod
    def estimated(cls, before: Traffic, after: Traffic, share: float) -> Self:
        """Variant 4: the quieter ramp has this share of the traffic after the junction, and the other balances it."""
        exit_vph = share * after.flow_vph + np.maximum(before.flow_vph - after.flow_vph, 0)
        return cls.counted(before, np.minimum(exit_vph, before.flow_vph), after)

    @classmethod
    def counted(cls, before: Traffic, exit_vph: Floats, after: Traffic) -> Self:
        """The exit takes its share of what gets through, so a queue holds its drivers back too."""
        entry_vph = np.maximum(after.flow_vph - before.flow_vph + exit_vph, 0)
        return cls(np.nan_to_num(ratio(exit_vph, before.flow_vph)), entry_vph)


@dataclass(frozen=True)
class Section:
    """The road from one junction to the next."""

    junction: str
    """The one at its start; empty for the first section."""
    start_km: float
    end_km: float
    traffic: Traffic
    ramps: Ramps
    """At its start. All the traffic of the first section enters there."""
    capacity: Capacity
    tightest_km: float
    """Where it would be congested without a zone."""


@dataclass(frozen=True)
class Route:
    """The road without zones."""

    start_s: int
    step_s: int
    sections: list[Section]
    lanes: int
    free_speed: Reference
    gradient_pct: Floats
    """Per 100 m."""
    capacity_drop: float
    density_veh_km_lane: float = 30
    diversion_per_h: float = 0
    """As the calibrated model has found it."""

    @property
    def steps(self) -> int:
        """How many there are."""
        return len(self.sections[0].traffic.flow_vph)

    @property
    def end_s(self) -> int:
        """Of the last."""
        return self.start_s + self.steps * self.step_s

    def section_at(self, km: float) -> int:
        """The index of the section that holds a place. A junction belongs to the one after it."""
        return sum(each.start_km <= km for each in self.sections[1:])

    def sections_under(self, zone: "Zone") -> range:
        """The indices of those that it lies in."""
        first = self.section_at(zone.start_km)
        return range(first, max(sum(each.start_km < zone.end_km for each in self.sections), first + 1))

    def gradients(self, from_km: float, to_km: float) -> Floats:
        """Those of a stretch; at least one."""
        return gradients_between(self.gradient_pct, from_km, to_km)


def gradients_between(gradient_pct: Floats, from_km: float, to_km: float) -> Floats:
    """The cells of a stretch; at least one."""
    first = min(max(round(from_km / CELL_KM), 0), len(gradient_pct) - 1)
    return gradient_pct[first : max(round(to_km / CELL_KM), first + 1)]


@dataclass(frozen=True)
class Passage:
    """Of diverted traffic through a junction or a crossing."""

    site: int
    stream: int
    share: float


@dataclass(frozen=True)
class Detour:
    """A way around a zone that rejoins the road after it."""

    extra_h: float
    capacity_vph: float
    extra_km: float = 0
    speed_kmh: float = 60
    via: tuple[Passage, ...] = ()


@dataclass(frozen=True)
class Zone:
    """A work zone. Its queue stands before `start_km`."""

    start_km: float
    end_km: float
    spans_s: Ints
    """When it stands: merged spans."""
    capacity: Capacity
    limit_kmh: float | None = None
    detour: Detour | None = None

    def holds(self, km: float) -> bool:
        """Whether a place is within it."""
        return self.start_km <= km <= self.end_km


@dataclass(frozen=True)
class Incident:
    """One phase of something that takes capacity away."""

    km: float | None
    """None for weather, which is everywhere."""
    start_s: int
    end_s: int
    capacity_share: float
