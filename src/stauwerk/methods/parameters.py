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

    min_sample_share: Share = 0.6
    """Suspect with fewer readings than this share of the intervals that the corridor delivered. PeMS's limit."""
    stuck_minutes: Positive = 120
    """Stuck when its speed stays exactly the same for this long. Assumed."""
    silent_minutes: Positive = 120
    """Silent when it counts nothing for this long, while its neighbours are busy. Assumed."""
    busy_flow_vph: Positive = 1500
    """The neighbours are busy from this flow on. Assumed."""
    silent_count_ratio: Share = 0.85
    """A silent lane is bad, not closed, when its station then counts under this share of the usual. Assumed."""
    low_count_ratio: Share = 0.6
    """Suspect when a station counts less than this share of both neighbours. Assumed."""
    low_speed_ratio: Share = 0.7
    """Suspect when a station reads less than this share of both neighbours' speed in flowing traffic. Assumed."""
    bad_count_ratio: Share = 0.5
    """Bad when a station counts less than this share of both neighbours, and is too slow as well. Assumed."""
    bad_speed_ratio: Share = 0.85
    """Too slow, for `bad_count_ratio`, is less than this share of both neighbours' speed. Assumed."""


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
