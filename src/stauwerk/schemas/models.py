"""What the models of demand against capacity are given, what they give, and how far that can be trusted."""

from stauwerk.methods.timeseries.calendar import DayType
from stauwerk.schemas.table import CorridorTable, Date, Instant, StationTable, column, coverage, optional

_CAUTION = "Set for a model that misses the measured loss, or is not tested"
_DAY_TYPES = [kind.value for kind in DayType]


class ModelInputs(StationTable):
    """What the report's models are given of each bottleneck."""

    first_date: Date = optional("First day with a demand, as the bottleneck is built now")
    lanes: int = column("Lanes that a queue stands on", ge=1)
    capacity_vph: float = column("Hourly capacity", gt=0)
    capacity_drop: float = column("Capacity drop with inputs that are not random", ge=0, lt=1)
    five_minute_factor: float = column("f of equation 4-2", ge=1)
    weibull_shape: float = column("α of the random capacity", gt=0)
    weibull_scale_vph: float = column("Its β", gt=0)

    class Config:
        name = "model_inputs"
        unique = ("corridor", "station")


class ModelledLossDaily(StationTable):
    """Modelled loss per bottleneck and day, beside the measured one. See `model_validation` before using it."""

    model: str = column("The [model](models.md); the report's choice is `queue_det60`")
    date: Date = column("Local day")
    loss_veh_h: float = column("Modelled loss; of a random model, the expected one", ge=0)
    low_veh_h: float = optional("Lower end of its 80 % band, for a model that has one", ge=0)
    high_veh_h: float = optional("Upper end. The bands of several rows cannot be added", ge=0)
    flowing_loss_veh_h: float = optional("The part of the loss in flowing traffic, if that is modelled", ge=0)
    car_loss_veh_h: float = column("Of the loss, by cars", ge=0)
    truck_loss_veh_h: float = column("Of the loss, by trucks", ge=0)
    truck_share_assumed: bool = column("Whether that split uses the assumed truck share")
    measured_loss_veh_h: float = optional("Measured loss in this bottleneck's queues", ge=0)
    max_queue_veh: float = column("Most vehicles waiting; of `markov_stoch5`, the most expected", ge=0)
    max_queue_km: float = column("Greatest length of the queue", ge=0)
    queue_duration_h: float = column("Time with a queue", ge=0, le=26)
    capacity_vph: float = column("Capacity used; of a random one, its mean", gt=0)
    capacity_drop: float = column("Capacity drop used", ge=0, lt=1)
    coverage: float = coverage("the day's hours with a measured flow")
    caution: str = optional(_CAUTION)

    class Config:
        name = "modelled_loss_daily"
        unique = ("corridor", "station", "model", "date")


class ModelValidation(CorridorTable):
    """Each model against the measured loss, over the days that have both."""

    model: str = column("The model, or `plain_mean`: the mean measured loss of the fitted days of that type")
    held_out: bool = column("Whether each day was left out of the fit, and gave the model nothing but its date")
    days: int = column("Days compared", ge=1)
    measured_veh_h: float = column("Measured loss of the corridor", ge=0)
    modelled_veh_h: float = column("Modelled loss, summed over the bottlenecks", ge=0)
    ratio: float = optional("Modelled over measured", ge=0)
    daily_error_veh_h: float = column("Mean absolute difference per day", ge=0)
    plain_mean_error_veh_h: float = optional("The same for `plain_mean`, on the same days left out", ge=0)
    in_band_share: float = optional("Share of the days left out that lie in the 80 % band", ge=0, le=1)
    coverage: float = coverage("those days that is both measured and modelled")
    verdict: str = column("`good` or `poor`", isin=["good", "poor"])
    reason: str = optional("Why it is poor")

    class Config:
        name = "model_validation"
        unique = ("corridor", "model", "held_out")


class HeldOutDaily(CorridorTable):
    """Each model's forecast for each day, made without that day."""

    model: str = column("The model, or `plain_mean`")
    date: Date = column("Local day")
    measured_veh_h: float = column("Measured loss of the corridor", ge=0)
    modelled_veh_h: float = column("Expected loss", ge=0)
    low_veh_h: float = optional("Lower end of the 80 % band, for a model that has one", ge=0)
    high_veh_h: float = optional("Upper end", ge=0)
    coverage: float = coverage("the day that is both measured and modelled")
    caution: str = optional(_CAUTION)

    class Config:
        name = "held_out_daily"
        unique = ("corridor", "model", "date")


class QueueDistributionHourly(StationTable):
    """Vehicles waiting at the end of each hour, by the `stoch5` models. See `model_validation` before using it."""

    model: str = column("The model")
    time: Instant = column("Start of the hour")
    probability: float = column("Probability of a queue", ge=0, le=1)
    mean_veh: float = column("Mean", ge=0)
    p50_veh: float = column("Median", ge=0)
    p90_veh: float = column("90th percentile", ge=0)
    p95_veh: float = column("95th percentile", ge=0)
    caution: str = optional(_CAUTION)

    class Config:
        name = "queue_distribution_hourly"
        unique = ("corridor", "station", "model", "time")


class Calibration(StationTable):
    """The parameters of the calibrated model, per bottleneck and type of day."""

    day_type: str = column("Type of day (table 2-3)", isin=_DAY_TYPES)
    place: int = column("1 for the first bottleneck in the driving direction", ge=1)
    days: int = column("Measured days that it rests on", ge=1)
    days_of_type: int = column("Those of this type; with none, the other working days or days off stand in", ge=0)
    lanes: int = column("Lanes that a queue stands on", ge=1)
    capacity_vph: float = optional("Capacity of flowing traffic in the tightest hour", gt=0)
    level: float = column("That capacity over the one that the counts show", gt=0)
    capacity_drop: float = column("Share of capacity lost in a queue", ge=0, lt=1)
    within_day_spread: float = column("Standard deviation of 5-minute capacity, as a share of it", ge=0)
    between_day_spread: float = column("The same from day to day, against demand; wider where days are few", ge=0)
    diversion_per_h: float = column("Vehicles turned away per hour, for each one waiting", ge=0)
    through_share: float = column("Share of the traffic at the bottleneck before that comes by here", ge=0, le=1)
    loss_share: float = column("Share of a queue's delay that is spent below the reference speed", gt=0, le=1)
    truck_share: float = column("Trucks' share of the corridor's measured loss", ge=0, le=1)
    truck_share_assumed: bool = column("Whether that rests on the assumed truck share")

    class Config:
        name = "calibration"
        unique = ("corridor", "station", "day_type")


class CalibratedProfiles(StationTable):
    """Demand and capacity of the calibrated model over the day, where they are measured."""

    day_type: str = column("Type of day", isin=_DAY_TYPES)
    minute: int = column("Start of the five minutes, on the local clock", ge=0, lt=1440)
    demand_vph: float = column("What would arrive if there were no queue here or upstream", ge=0)
    capacity_vph: float = column("Capacity while traffic flows", ge=0)

    class Config:
        name = "calibrated_profiles"
        unique = ("corridor", "station", "day_type", "minute")
