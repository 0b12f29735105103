"""A road with its traffic over a period, and the work zones on it.

Arrays have a value per step of the period. Kilometres count from the start of the road, and instants are in seconds
since 1970.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Floats, Ints, ratio
from stauwerk.methods.capacity.distribution import SCALE_PER_HOURLY_CAPACITY
from stauwerk.methods.congestion.losses import Reference
from stauwerk.methods.work_zones.capacity import CELL_KM


@dataclass(frozen=True)
class Traffic:
    """The demand: the flow that would pass if nothing held it back. It is NaN where it is unknown."""

    flow_vph: Floats
    truck_share: Floats


@dataclass(frozen=True)
class Capacity:
    """An hourly capacity, with the Weibull distribution of the 5-minute capacity that goes with it."""

    hourly_vph: Floats
    shape: float = 15
    scale_factor: float = SCALE_PER_HOURLY_CAPACITY
    """The Weibull scale divided by the hourly capacity."""


@dataclass(frozen=True)
class Ramps:
    """The share of the traffic that leaves at a junction, and the flow that joins there (V 377, section 6.2.1)."""

    exit_share: Floats
    entry_vph: Floats

    @classmethod
    def estimated(cls, before: Traffic, after: Traffic, share: float) -> Self:
        """Estimate both ramps from the main line's flows (variant 4 of section 6.2.1).

        The quieter ramp carries `share` of the traffic after the junction, and the other one balances the flows.
        """
        exit_vph = share * after.flow_vph + np.maximum(before.flow_vph - after.flow_vph, 0)
        return cls.counted(before, np.minimum(exit_vph, before.flow_vph), after)

    @classmethod
    def counted(cls, before: Traffic, exit_vph: Floats, after: Traffic) -> Self:
        """Return the ramps for a known exit flow. It becomes a share, so that a queue holds its drivers back too."""
        entry_vph = np.maximum(after.flow_vph - before.flow_vph + exit_vph, 0)
        return cls(np.nan_to_num(ratio(exit_vph, before.flow_vph)), entry_vph)


@dataclass(frozen=True)
class Section:
    """The road from one junction to the next."""

    junction: str
    """The name of the junction at its start. It is empty for the first section."""
    start_km: float
    end_km: float
    traffic: Traffic
    ramps: Ramps
    """The ramps at its start. All the traffic of the first section counts as entering there."""
    capacity: Capacity
    tightest_km: float
    """The place where a queue would form without a zone."""


@dataclass(frozen=True)
class Route:
    """The road without work zones."""

    start_s: int
    step_s: int
    sections: list[Section]
    lanes: int
    free_speed: Reference
    gradient_pct: Floats
    """The gradient of each cell of 100 m."""
    capacity_drop: float
    density_veh_km_lane: float = 30
    diversion_per_h: float = 0
    """The vehicles an hour that stay away for each vehicle in the queue, as the calibrated model has found it."""

    @property
    def steps(self) -> int:
        """The number of steps in the period."""
        return len(self.sections[0].traffic.flow_vph)

    @property
    def end_s(self) -> int:
        """The end of the last step."""
        return self.start_s + self.steps * self.step_s

    def section_at(self, km: float) -> int:
        """Return the index of the section that holds a place. A junction belongs to the section after it."""
        return sum(each.start_km <= km for each in self.sections[1:])

    def sections_under(self, zone: "Zone") -> range:
        """Return the indices of the sections that a zone lies in."""
        first = self.section_at(zone.start_km)
        return range(first, max(sum(each.start_km < zone.end_km for each in self.sections), first + 1))

    def gradients(self, from_km: float, to_km: float) -> Floats:
        """Return the gradients of the cells between two places, in per cent. There is always at least one."""
        return gradients_between(self.gradient_pct, from_km, to_km)


def gradients_between(gradient_pct: Floats, from_km: float, to_km: float) -> Floats:
    """Pick the cells between two places from the gradients of a whole road. At least one is returned."""
    first = min(max(round(from_km / CELL_KM), 0), len(gradient_pct) - 1)
    return gradient_pct[first : max(round(to_km / CELL_KM), first + 1)]


@dataclass(frozen=True)
class Passage:
    """The way of diverted traffic through a junction or a crossing."""

    site: int
    """The index of that junction or crossing in `Roadworks.sites`."""
    stream: int
    """The junction's stream that the traffic joins. It is 0 at a crossing."""
    share: float
    """The share of the diverted traffic that passes there."""


@dataclass(frozen=True)
class Detour:
    """A way around a zone that rejoins the road after it."""

    extra_h: float
    capacity_vph: float
    extra_km: float = 0
    speed_kmh: float = 60
    passages: tuple[Passage, ...] = ()


@dataclass(frozen=True)
class Zone:
    """A work zone. Its queue stands before `start_km`."""

    start_km: float
    end_km: float
    spans_s: Ints
    """The start and end of each span in which it stands, per (span, 2). The spans are sorted and do not overlap."""
    capacity: Capacity
    limit_kmh: float | None = None
    detour: Detour | None = None

    def holds(self, km: float) -> bool:
        """Whether a place lies within the zone."""
        return self.start_km <= km <= self.end_km


@dataclass(frozen=True)
class Incident:
    """One phase of an accident, a breakdown or bad weather, which leaves only a share of the capacity."""

    km: float | None
    """Its place. It is None for weather, which acts on the whole road."""
    start_s: int
    end_s: int
    capacity_share: float
