"""The adjustable parameters of the methods. Most of these models are also a section of stauwerk.toml."""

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
    """The limits from which a detector's day counts as suspect or bad."""

    daytime_from_h: int = Field(default=5, ge=0, le=23)
    """The hour at which the daytime begins. The rules from PeMS look only at the daytime."""
    daytime_to_h: int = Field(default=22, ge=1, le=24)
    """The hour at which the daytime ends."""
    min_sample_share: Share = 0.6
    """A detector is bad if it has fewer daytime readings than this share of what most detectors delivered. PeMS."""
    zero_occupancy_share: Share = 0.59
    """A detector is bad if its occupancy is zero for more than this share of the daytime, unless the other lanes carry
    its vehicles. PeMS.
    """
    high_occupancy_pct: float = Field(default=70, gt=0, le=100)
    """An occupancy above this counts as very high. PeMS."""
    high_occupancy_share: Share = 0.2
    """A detector is bad if its occupancy is very high without a jam for more than this share of the daytime. PeMS."""
    no_flow_share: Share = 0.02
    """A detector is bad if it has an occupancy but no flow for more than this share of the daytime. PeMS."""
    no_occupancy_share: Share = 0.5
    """A detector is bad if it has a flow but no occupancy for more than this share of the daytime. PeMS."""
    stuck_occupancy_minutes: Positive = 240
    """A detector is stuck if its occupancy stays exactly the same for this long. PeMS."""
    stuck_minutes: Positive = 120
    """A detector is stuck if its speed or its count stays exactly the same for this long. Assumed."""
    silent_minutes: Positive = 30
    """A detector is silent if it counts nothing for this long while its neighbours are busy. Assumed."""
    busy_flow_vph: Positive = 1500
    """The neighbours count as busy from this flow on. Assumed."""
    silent_count_ratio: Share = 0.85
    """A silent lane is bad, and not closed, if its station then counts less than this share of the usual. Assumed."""
    low_count_ratio: Share = 0.6
    """A station is suspect if it counts less than this share of what both neighbours count, or if both count less than
    this share of what it does. Assumed.
    """
    low_speed_ratio: Share = 0.7
    """A station is suspect if its speed in flowing traffic is less than this share of both neighbours', or if theirs
    are less than this share of its own. Assumed.
    """
    bad_count_ratio: Share = 0.5
    """A station is bad if it counts less than this share of what both neighbours count, and is too slow as well.
    Assumed.
    """
    bad_speed_ratio: Share = 0.85
    """For `bad_count_ratio`, a station is too slow below this share of both neighbours' speed. Assumed."""
    min_free_speed_kmh: float = Field(default=82, ge=0)
    """A corridor with no `road_type` may be reporting in mph if it is slower than this in light traffic, or everywhere.
    Assumed.
    """
    past_days: int = Field(default=15, ge=3)
    """A working day is compared with this many working days before it, and a day off with as many days off. Assumed."""
    changed_count_ratio: float = Field(default=0.75, gt=0, le=1)
    """A count is suspect if it falls to this share of its usual value, or rises as far, while those beside it do not.
    Assumed.
    """
    changed_speed_ratio: float = Field(default=0.8, gt=0, le=1)
    """A speed in flowing traffic is suspect if it falls to this share of its usual value, or rises as far, while those
    beside it do not. Assumed.
    """


class FillRules(Parameters):
    """The gaps that are filled for the analysis of capacity and demand. Measured losses never use filled values."""

    max_gap_minutes: float = Field(default=30, ge=0, le=55)
    """Gaps up to this length are bridged by a straight line. Assumed."""
    missing_lanes: bool = True
    """Whether a missing lane is estimated from the others."""


class Smoothing(Parameters):
    """The parameters of adaptive smoothing (section 2.3.3)."""

    cell_km: float = Field(default=0.1, ge=0.01, le=2)
    """The length of a cell. Section 3.1.2."""
    sigma_km: Sigma = 0.5
    """The smoothing width σ in space. Table 3-1."""
    tau_s: float | None = Field(default=None, ge=5)
    """The smoothing width τ in time. Unless set, it is half the interval, as in table 3-1. Keep it above 1/600 of
    `reach_minutes`, or far readings weigh too little to be counted.
    """
    free_wave_kmh: float = Field(default=70, ge=10)
    """The speed at which disturbances travel in flowing traffic. Table 3-1."""
    jam_wave_kmh: float = Field(default=-15, le=-5)
    """The speed at which disturbances travel in a jam. It is negative, as they run upstream. Table 3-1."""
    crossover_kmh: Positive = 60
    """The speed of traffic at which both waves weigh the same. Table 3-1."""
    transition_kmh: Positive = 20
    """The range of speed over which the weight passes from one wave to the other. Table 3-1."""
    reach_km: Positive = 3
    """A cell is unknown without a reading within this distance and `reach_minutes`. Section 2.3.3."""
    reach_minutes: Positive = 15
    """A cell is unknown without a reading within this time and `reach_km`. At least three intervals are allowed.
    Assumed.
    """


ReconstructionMethod = Literal["adaptive", "isotropic", "linear", "constant"]


class Reconstruction(Smoothing):
    """How the traffic between the stations is reconstructed for speed maps and `v377_loss_veh_h` (2.3 and 3.1.2)."""

    method: ReconstructionMethod = "adaptive"
    """The method is adaptive smoothing as in the report, smoothing without waves, a straight line between the stations,
    or the reading of the nearest station.
    """
    quantity: Literal["speed", "density"] = "speed"
    """The report reconstructs speed. Reconstructing density, with speed as flow over density, does not blur short, slow
    queues.
    """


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
    """The limits from which the head of a queue counts as a bottleneck."""

    min_loss_share: Share = 0.05
    """A bottleneck must cause at least this share of the corridor's loss in queues. Assumed."""
    min_active_minutes: Positive = 15
    """A bottleneck is active on a day if it is the head of a queue for this long without a break. Assumed."""


class CapacityRules(Parameters):
    """The data that enters the capacity analysis of sections 2.5 and 4.2.2."""

    max_speed_spread_kmh: Positive = 10
    """An hour is unsteady when the standard deviation of its 5-minute speeds is above this. Assumed."""
    min_flow_share: Share = 0.6
    """Slow traffic with less than this share of the 99th percentile of hourly flow is taken for an incident, or for a
    slow vehicle at night. Assumed.
    """
    min_breakdowns: int = Field(default=10, ge=3)
    """With fewer breakdowns than this, the approximation 2-62 replaces the Weibull fit. Assumed."""
    approximate_shape: float = Field(default=15, gt=1)
    """The Weibull shape α of the approximation 2-62, which is 15, or 18 with variable speed limits. Section 2.5.3."""


CALIBRATED: Final = "calibrated"

if TYPE_CHECKING:
    ModelChoice = str
else:  # A type checker cannot follow a Literal that is made from the registry, but pydantic can.
    ModelChoice = Literal[*QUEUE_MODELS, CALIBRATED, "all"]


class QueueRules(Parameters):
    """The queue models, which set demand against capacity (section 4.3)."""

    models: list[ModelChoice] = ["queue_det60", CALIBRATED]
    """The [models](models.md) to run, as a list of names, or `["all"]`."""
    capacity: Literal["nominal", "van_aerde", "before_breakdown", "from_distribution", "converted"] = "nominal"
    """Which hourly capacity the models use: C_N, C_F, C_Z, C_V, or the mean of the random capacity by equation 2-61.
    Section 4.2.2.
    """
    capacity_drop: Drop | Literal["measured"] = 0.1
    """The share of capacity that is lost in a queue, or "measured" for each bottleneck's own. Assumed; see table 4-3.
    """
    density_veh_km_lane: Positive = 30
    """The density in a queue, which turns the vehicles waiting into a length. Section 6.2.2."""
    five_minute_factor: Annotated[float, Field(ge=1, le=2)] | Literal["measured"] = 1.05
    """The 5-minute capacity over the hourly capacity (equation 4-2), or "measured" for that of equation 4-1."""
    likelihood: Literal["probability", "density", "approximation"] = "probability"
    """The row of `capacity_distribution` that random capacities are drawn from. The approximation is used where there
    is no fit.
    """
    capacity_lower_bound: Annotated[float, Field(ge=0, le=0.9)] = 0.5
    """The lowest capacity that can be drawn, as a share of the Weibull scale. Section 5.2."""
    random_capacity_drop: Drop = 0.15
    """The capacity drop of the models with random inputs. Section 5.1."""
    runs: int = Field(default=100, ge=10, le=10_000)
    """The number of Monte Carlo runs of a model with random inputs. The report has 1,000."""
    seed: int = Field(default=0, ge=0)
    """The seed of the random numbers in the Monte Carlo runs."""
    randomness: Share = 0.5
    """The parameter C₀ of the Kimber-Hollis queue: 1 for random departures, 0.5 for regular ones. Section 5.2."""
    free_speed_kmh: Annotated[float, Field(ge=60, le=200)] = 100
    """The speed of flowing traffic in the shock-wave model. Section 4.3.3."""
    queue_speed_kmh: Annotated[float, Field(ge=1, lt=60)] = 40
    """The speed in the queue in the shock-wave model. It is lowered where equation 4-4 requires that. Section 4.3.3."""
    flowing_losses: bool = False
    """Whether the report's models add the time lost in flowing traffic. Equations 2-23 to 2-25."""

    @property
    def report_models(self) -> list[str]:
        """The names of the registered models that are to be run, in the order of the registry."""
        return [model for model in QUEUE_MODELS if {model, "all"} & set(self.models)]

    @property
    def calibrates(self) -> bool:
        """Whether the calibrated model is to be run."""
        return bool({CALIBRATED, "all"} & set(self.models))


class ValidationRules(Parameters):
    """The days that models are calibrated to and scored on."""

    days: int = Field(default=365, ge=1)
    """At most this many of the latest days are used. With fewer, the models follow a change in traffic sooner."""
    folds: int = Field(default=5, ge=0, le=50)
    """The days are dealt into this many parts, and each part is left out of the fit once. With 0 or 1, no model is
    scored on unseen days.
    """


class CalibratedRules(Parameters):
    """The assumptions of the calibrated model."""

    diversion: bool = True
    """Whether long queues turn drivers away, as far as the counts show it. Without it, demand is rigid."""
    assumed_daily_spread: float = Field(default=0.3, gt=0, le=2)
    """The standard deviation of the daily loss over its mean. It sets the band while there are few days. Assumed."""
