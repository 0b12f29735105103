"""What can be adjusted in the methods. Each model is also a section of stauwerk.toml."""

from typing import TYPE_CHECKING, Annotated, Final, Literal

from pydantic import BaseModel, ConfigDict, Field

from stauwerk.methods.queues.registry import QUEUE_MODELS

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Drop = Annotated[float, Field(ge=0, lt=1)]
Sigma = Annotated[float, Field(ge=0.02)]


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
    """A corridor with no `road_type` may be in mph if it is slower in light traffic, or everywhere. Assumed."""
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
    sigma_km: Sigma = 0.5
    """Smoothing width in space. Table 3-1."""
    tau_s: float | None = Field(default=None, ge=5)
    """Smoothing width in time. Unless set, half the interval, as in table 3-1. Keep it above 1/600 of the reach in
    time, or far readings weigh too little to be counted."""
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


ReconstructionMethod = Literal["adaptive", "isotropic", "linear", "constant"]


class Reconstruction(Smoothing):
    """The smoothed traffic between the stations, for speed maps and `v377_loss_veh_h` (sections 2.3 and 3.1.2)."""

    method: ReconstructionMethod = "adaptive"
    """Adaptive smoothing, as in the report; smoothing without waves; a straight line; or the nearest station."""
    quantity: Literal["speed", "density"] = "speed"
    """Speed, as in the report; or density, with speed as flow over that, which does not blur short, slow queues."""


Estimator = Literal["best", "v377"]


class LossRules(Parameters):
    """How the [measured loss](losses.md) is estimated."""

    estimator: Estimator = "best"
    """Which figure is `loss_veh_h`, and so enters costs, events and models: the best estimate, or that of V 377."""
    use_occupancy: bool = True
    """Whether the best estimate takes the density in queues from the occupancy, where that passes its check."""
    jam_density_veh_km_lane: float = Field(default=120, ge=50, le=200)
    """The density of a standing queue where no occupancy gives it, unless the counts show a lower one. Assumed."""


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


CALIBRATED: Final = "calibrated"

if TYPE_CHECKING:
    ModelChoice = str
else:  # A type checker cannot follow a Literal that is made from the registry, but pydantic can.
    ModelChoice = Literal[*QUEUE_MODELS, CALIBRATED, "all"]


class QueueRules(Parameters):
    """The models of demand against capacity (section 4.3)."""

    models: list[ModelChoice] = ["queue_det60", CALIBRATED]
    """The [models](models.md) to run, as a list of names, or `["all"]`."""
    capacity: Literal["nominal", "van_aerde", "before_breakdown", "from_distribution", "converted"] = "nominal"
    """The hourly capacity: C_N, C_F, C_Z, C_V, or the mean of the random capacity by equation 2-61. Section 4.2.2."""
    capacity_drop: Drop | Literal["measured"] = 0.1
    """Share of capacity lost in a queue, or "measured" for each bottleneck's own. Assumed; see table 4-3."""
    density_veh_km_lane: Positive = 30
    """Density in the queue, which turns vehicles into a length. Section 6.2.2."""
    five_minute_factor: Annotated[float, Field(ge=1, le=2)] | Literal["measured"] = 1.05
    """Capacity in five minutes over that in an hour, or "measured" by equation 4-1. Equation 4-2."""
    likelihood: Literal["probability", "density", "approximation"] = "probability"
    """The row of `capacity_distribution` that random capacities are drawn from. The approximation stands in."""
    capacity_lower_bound: Annotated[float, Field(ge=0, le=0.9)] = 0.5
    """The least random capacity, as a share of the Weibull scale. Section 5.2."""
    random_capacity_drop: Drop = 0.15
    """The capacity drop with random inputs. Section 5.1."""
    runs: int = Field(default=100, ge=10, le=10_000)
    """Monte Carlo runs of a model with random inputs. The report has 1,000."""
    seed: int = Field(default=0, ge=0)
    """Of their random numbers."""
    randomness: Share = 0.5
    """C₀ of the Kimber-Hollis queue: 1 for random departures, 0.5 for regular ones. Section 5.2."""
    free_speed_kmh: Annotated[float, Field(ge=60, le=200)] = 100
    """Shock-wave model: the speed of flowing traffic. Section 4.3.3."""
    queue_speed_kmh: Annotated[float, Field(ge=1, lt=60)] = 40
    """Shock-wave model: the speed in the queue, lowered where equation 4-4 asks for it. Section 4.3.3."""
    flowing_losses: bool = False
    """Whether the report's models add the time lost in flowing traffic. Equations 2-23 to 2-25."""

    @property
    def report_models(self) -> list[str]:
        """Those of the report that are to be run."""
        return [model for model in QUEUE_MODELS if {model, "all"} & set(self.models)]

    @property
    def calibrates(self) -> bool:
        """Whether the calibrated model is."""
        return bool({CALIBRATED, "all"} & set(self.models))


class ValidationRules(Parameters):
    """The days that models are calibrated to and scored on."""

    days: int = Field(default=365, ge=1)
    """At most this many: the latest. Fewer follow a change of the traffic sooner."""
    folds: int = Field(default=5, ge=0, le=50)
    """The days are left out in this many parts, one after the other. With 0 or 1, no model is scored on unseen days."""


class CalibratedRules(Parameters):
    """The calibrated model."""

    diversion: bool = True
    """Whether long queues turn drivers away, as far as the counts show it. Without it, demand is rigid."""
    assumed_daily_spread: float = Field(default=0.3, gt=0, le=2)
    """Standard deviation of daily loss over its mean. It sets the band while there are few days. Assumed."""
