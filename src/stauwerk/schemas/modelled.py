"""What is fitted, modelled and priced."""

from stauwerk.methods.calendar import DayType
from stauwerk.schemas.table import CorridorTable, Date, Instant, StationTable, clock_hour, column, coverage, optional


class Capacities(StationTable):
    """The capacities of each bottleneck (section 4.2.2). Where one is empty, `notes` says why."""

    threshold_speed_kmh: float = column("Speed between flowing and congested traffic", gt=0)
    hours: int = column("Hours with a known flow", ge=0)
    p95_vph: float = optional("95th percentile of hourly flow", ge=0)
    p99_vph: float = optional("99th percentile of hourly flow", ge=0)
    van_aerde_vph: float = optional("C_F: apex of the Van Aerde curve", gt=0)
    nominal_vph: float = optional("C_N: C_F held between the two percentiles", gt=0)
    before_breakdown_vph: float = optional("C_Z: mean 5-minute flow before a breakdown", gt=0)
    from_distribution_vph: float = optional("C_V: Weibull scale of the `density` fit, divided by 1.275", gt=0)
    breakdowns: int = column("Breakdowns that count", ge=0)
    discharge_vph: float = optional("Mean flow while it holds a queue of its own", gt=0)
    capacity_drop: float = optional("1 − `discharge_vph` / C_N; negative if the discharge is above C_N", lt=1)
    free_speed_kmh: float = optional("Van Aerde curve: speed on the empty road", gt=0)
    speed_at_capacity_kmh: float = optional("Van Aerde curve: speed at the apex", gt=0)
    jam_density_veh_km: float = optional("Van Aerde curve: density at standstill, an extrapolation", gt=0)

    class Config:
        name = "capacity"
        unique = ("corridor", "station")


class CapacityDistribution(StationTable):
    """The Weibull distribution of 5-minute capacity (equation 2-59), with 95 % confidence intervals."""

    likelihood: str = column(
        "`density` (equation 2-58), `probability`, or `approximation` (2-62), which is no fit and has no intervals",
        isin=["density", "probability", "approximation"],
    )
    breakdowns: int = column("Breakdowns that count", ge=0)
    weibull_shape: float = column("α", gt=0)
    weibull_shape_low: float = optional("Lower end of its interval", gt=0)
    weibull_shape_high: float = optional("Upper end of its interval", gt=0)
    weibull_scale_vph: float = column("β", gt=0)
    weibull_scale_low_vph: float = optional("Lower end of its interval", gt=0)
    weibull_scale_high_vph: float = optional("Upper end of its interval", gt=0)

    class Config:
        name = "capacity_distribution"
        unique = ("corridor", "station", "likelihood")


class CapacityCurve(StationTable):
    """The product-limit estimate of the distribution of capacity (equation 2-57)."""

    flow_vph: float = column("A 5-minute flow at which traffic broke down", gt=0)
    probability: float = column("Probability that capacity is at most this flow", ge=0, le=1)
    breakdowns: int = column("Breakdowns at this flow", ge=1)
    intervals_at_risk: int = column("Flowing intervals with at least this flow", ge=1)

    class Config:
        name = "capacity_curve"
        unique = ("corridor", "station", "flow_vph")


class Breakdowns(StationTable):
    """Every fall of speed at a governing station that meets the five conditions of section 2.5.3."""

    time: Instant = column("Start of the last five minutes of flowing traffic")
    flow_vph: float = column("Flow in those five minutes", ge=0)
    outcome: str = column(
        "`breakdown` counts; `spillback`, `low_flow` and `incident` are left out",
        isin=["breakdown", "spillback", "low_flow", "incident"],
    )

    class Config:
        name = "breakdowns"
        unique = ("corridor", "station", "time")


class FilledTraffic(StationTable):
    """What capacity and demand are taken from: five minutes at a governing station, or at one that only counts."""

    time: Instant = column("Start of the five minutes")
    flow_vph: float = column("Flow", ge=0)
    speed_kmh: float = optional("Speed", gt=0)
    method: str = column(
        "`measured`; `other_lanes`, scaled up from the lanes that reported; or `interpolated`",
        isin=["measured", "other_lanes", "interpolated"],
    )

    class Config:
        name = "filled_traffic"
        unique = ("corridor", "station", "time")


class FillScores(StationTable):
    """How far filled flows are off, found by hiding measured ones."""

    method: str = column("As in `filled_traffic`", isin=["other_lanes", "interpolated"])
    filled: int = column("Flows that it has filled", ge=0)
    hidden: int = column("Measured flows that it was scored on", ge=1)
    mean_error_vph: float = column("Filled less measured")
    mean_abs_error_vph: float = column("The same without its sign", ge=0)
    mean_flow_vph: float = column("Mean of the hidden flows", ge=0)

    class Config:
        name = "fill_scores"
        unique = ("corridor", "station", "method")


class DemandHourly(StationTable):
    """Demand at each bottleneck, and at each station that only counts, from day-individual profiles (section 2.4.2)."""

    time: Instant = column("Start of the hour")
    date: Date = column("Local day")
    hour: int = clock_hour()
    day_type: str = column("The type whose profiles were used (table 2-3)", isin=[kind.value for kind in DayType])
    demand_vph: float = column("Modelled demand", ge=0)
    measured_vph: float = optional("Measured flow; empty in a gap that the profile bridges", ge=0)
    filled_share: float = column("Share of that hour whose flow was filled in; see `filled_traffic`", ge=0, le=1)
    truck_share: float = column("Share of trucks", ge=0, le=1)
    truck_share_assumed: bool = column("Whether that share is assumed")

    class Config:
        name = "demand_hourly"
        unique = ("corridor", "station", "time")


class ModelledLossDaily(StationTable):
    """Modelled loss per bottleneck and day, beside the measured one. See `model_validation` before using it."""

    model: str = column("`queue_det60`: the deterministic queue in hourly steps (section 4.3.1)")
    date: Date = column("Local day")
    loss_veh_h: float = column("Modelled loss", ge=0)
    car_loss_veh_h: float = column("Of that, by cars", ge=0)
    truck_loss_veh_h: float = column("Of that, by trucks", ge=0)
    truck_share_assumed: bool = column("Whether that split uses the assumed truck share")
    measured_loss_veh_h: float = optional("Measured loss in this bottleneck's queues", ge=0)
    max_queue_veh: float = column("Most vehicles waiting", ge=0)
    max_queue_km: float = column("Greatest length of the queue (equation 2-9)", ge=0)
    queue_duration_h: float = column("Time with a queue", ge=0, le=26)
    capacity_vph: float = column("Capacity used", gt=0)
    capacity_drop: float = column("Capacity drop used", ge=0, lt=1)
    coverage: float = coverage("the day's hours with a measured flow")

    class Config:
        name = "modelled_loss_daily"
        unique = ("corridor", "station", "model", "date")


class ModelValidation(CorridorTable):
    """Each model's total against the measured one, over the days that have both."""

    model: str = column("The model")
    held_out: bool = column("Whether those days were left out of the model's fit")
    days: int = column("Days compared", ge=1)
    measured_veh_h: float = column("Measured loss of the corridor", ge=0)
    modelled_veh_h: float = column("Modelled loss, summed over the bottlenecks", ge=0)
    ratio: float = optional("Modelled over measured", ge=0)
    daily_error_veh_h: float = column("Mean absolute difference per day", ge=0)
    coverage: float = coverage("those days that is both measured and modelled")

    class Config:
        name = "model_validation"
        unique = ("corridor", "model", "held_out")


class CostsDaily(CorridorTable):
    """What the losses cost. Each `basis` is another view of the same congestion: choose one, do not add them."""

    date: Date = column("Local day")
    basis: str = column("`measured`, or a model")
    component: str = column("What is priced: `time`")
    vehicle_class: str = column("`car` or `truck`", isin=["car", "truck"])
    quantity: float = optional("How much was lost", ge=0)
    unit: str = column("Unit of the quantity")
    rate: float = column("Price of one unit", ge=0)
    cost: float = optional("Quantity times rate", ge=0)
    currency: str = column("Currency")
    price_year: int = column("Year of the prices")
    rate_set: str = column("Name of the rate set; `notes` gives its source")
    truck_share_assumed: bool = column("Whether the split into classes uses the assumed truck share")
    coverage: float = coverage("the day that the quantity rests on")
    caution: str = optional(
        "Set for a model that misses the measured loss, and for a measured loss that rests on suspect detectors"
    )

    class Config:
        name = "costs_daily"
        unique = ("corridor", "date", "basis", "component", "vehicle_class")
