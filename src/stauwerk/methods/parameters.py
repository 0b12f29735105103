"""What can be adjusted in the methods. Each model is also a section of stauwerk.toml."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]


class Parameters(BaseModel):
    """Values that are checked when they are set and never change."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class HealthRules(Parameters):
    """When a detector's day is suspect or bad."""

    daytime_from_h: int = Field(default=5, ge=0, le=23)
    """PeMS's rules look at the daytime, from this hour."""
    daytime_to_h: int = Field(default=22, ge=1, le=24)
    """And up to this one."""
    min_sample_share: Share = 0.6
    """Bad with fewer readings in the daytime than this share of what most detectors delivered. PeMS."""
    zero_occupancy_share: Share = 0.59
    """Bad with no occupancy in more than this share of the daytime, unless the other lanes have the vehicles. PeMS."""
    high_occupancy_pct: float = Field(default=70, gt=0, le=100)
    """Occupancy is very high above this. PeMS."""
    high_occupancy_share: Share = 0.2
    """Bad with very high occupancy and no jam in more than this share of the daytime. PeMS."""
    no_flow_share: Share = 0.02
    """The same for occupancy without flow. PeMS."""
    no_occupancy_share: Share = 0.5
    """The same for flow without occupancy. PeMS."""
    stuck_occupancy_minutes: Positive = 240
    """Stuck when its occupancy stays exactly the same for this long. PeMS."""
    stuck_minutes: Positive = 120
    """Stuck when its speed or its count stays exactly the same for this long. Assumed."""
    silent_minutes: Positive = 30
    """Silent when it counts nothing for this long, while its neighbours are busy. Assumed."""
    busy_flow_vph: Positive = 1500
    """The neighbours are busy from this flow on. Assumed."""
    silent_count_ratio: Share = 0.85
    """A silent lane is bad, not closed, when its station then counts under this share of the usual. Assumed."""
    low_count_ratio: Share = 0.6
    """Suspect when a station counts less than this share of both neighbours, or they of it. Assumed."""
    low_speed_ratio: Share = 0.7
    """The same for its speed in flowing traffic. Assumed."""
    bad_count_ratio: Share = 0.5
    """Bad when a station counts less than this share of both neighbours, and is too slow as well. Assumed."""
    bad_speed_ratio: Share = 0.85
    """Too slow, for `bad_count_ratio`, is less than this share of both neighbours' speed. Assumed."""
    min_free_speed_kmh: float = Field(default=82, ge=0)
    """Suspect of being in mph when a corridor with no `road_type` is slower than this in light traffic. Assumed."""
    past_days: int = Field(default=15, ge=3)
    """A working day is held against this many before it, and any other day against as many of those. Assumed."""
    changed_count_ratio: float = Field(default=0.75, gt=0, le=1)
    """Suspect when a count falls to this share of its usual one, or rises as far, unlike those beside it. Assumed."""
    changed_speed_ratio: float = Field(default=0.8, gt=0, le=1)
    """The same for the speed in flowing traffic. Assumed."""


class FillRules(Parameters):
    """What is filled in for capacity and demand. Measured losses never use it."""

    max_gap_minutes: float = Field(default=30, ge=0, le=55)
    """Gaps up to this length are bridged by a straight line. Assumed."""
    missing_lanes: bool = True
    """Whether a missing lane is estimated from the others."""


class Smoothing(Parameters):
    """The adaptive smoothing of section 2.3.3."""

    cell_km: float = Field(default=0.1, ge=0.01, le=2)
    """Length of a cell. Section 3.1.2."""
    sigma_km: float = Field(default=0.5, ge=0.02)
    """Smoothing width in space. Table 3-1."""
    tau_s: float | None = Field(default=None, ge=5)
    """Smoothing width in time. Unless set, half the interval, as in table 3-1."""
    free_wave_kmh: float = Field(default=70, ge=10)
    """Speed of disturbances in flowing traffic. Table 3-1."""
    jam_wave_kmh: float = Field(default=-15, le=-5)
    """Speed of disturbances in a jam; negative, as they run upstream. Table 3-1."""
    crossover_kmh: Positive = 60
    """Speed at which both waves weigh the same. Table 3-1."""
    transition_kmh: Positive = 20
    """Width of the change from one wave to the other. Table 3-1."""
    reach_km: Positive = 3
    """A cell is unknown without a reading within this distance and `reach_minutes`. Section 2.3.3."""
    reach_minutes: Positive = 15
    """See `reach_km`; never less than three intervals. Assumed."""


class BottleneckRules(Parameters):
    """When the head of a queue counts as a bottleneck."""

    min_loss_share: Share = 0.05
    """Least share of the corridor's loss in queues. Assumed."""
    min_active_minutes: Positive = 15
    """It is active on a day when a queue ends there for this long without a break. Assumed."""


class CapacityRules(Parameters):
    """What enters the capacity analysis of sections 2.5 and 4.2.2."""

    max_speed_spread_kmh: Positive = 10
    """An hour is unsteady when the standard deviation of its 5-minute speeds is above this. Assumed."""
    min_flow_share: Share = 0.6
    """Slow traffic under this share of the hourly flows' 99th percentile is an incident or a dip at night. Assumed."""
    min_breakdowns: int = Field(default=10, ge=3)
    """With fewer breakdowns, the approximation 2-62 stands in for a Weibull fit. Assumed."""
    approximate_shape: float = Field(default=15, gt=1)
    """Weibull shape of that approximation: 15, or 18 with variable speed limits. Section 2.5.3."""


class QueueRules(Parameters):
    """The deterministic queue of section 4.3.1."""

    capacity_drop: Annotated[float, Field(ge=0, lt=1)] | Literal["measured"] = 0.1
    """Share of capacity lost in a queue, or "measured" for each bottleneck's own. Assumed; see table 4-3."""
    density_veh_km_lane: Positive = 30
    """Density in the queue, which turns vehicles into a length. Section 6.2.2."""
