"""Capacity and demand as they are fitted, and what is priced."""

from stauwerk.methods.demand.type_profiles import PARTS
from stauwerk.methods.timeseries.calendar import DayType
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
    flowing_v0_kmh: float = optional("Speed-flow curve of flowing traffic (equation 2-5): v₀", gt=0)
    flowing_l0_km: float = optional("Its L₀", gt=0)
    flowing_c0_vph: float = optional("Its C₀, which lies above the capacity", gt=0)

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
    mean_vph: float = column("Mean capacity in five minutes", gt=0)
    hourly_mean_vph: float = column("Mean capacity in an hour (equations 2-60 and 2-61)", gt=0)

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
    """Demand at each bottleneck, and at each station that only counts (section 2.4.2)."""

    time: Instant = column("Start of the hour")
    date: Date = column("Local day")
    hour: int = clock_hour()
    day_type: str = column("The type whose profiles were used (table 2-3)", isin=[kind.value for kind in DayType])
    demand_vph: float = column("Modelled demand", ge=0)
    rank: int = column("Place on the duration curve: 1 for the station's highest demand", ge=1)
    measured_vph: float = optional("Measured flow; empty in a gap that the profile bridges", ge=0)
    filled_share: float = column("Share of that hour whose flow was filled in; see `filled_traffic`", ge=0, le=1)
    truck_share: float = column("Share of trucks", ge=0, le=1)
    truck_share_assumed: bool = column("Whether that share is assumed")

    class Config:
        name = "demand_hourly"
        unique = ("corridor", "station", "time")


class DesignHours(StationTable):
    """The n-th highest hour of a year, read off the duration curve of the last 365 days (section 2.4.1).

    With less than a year, the hours at hand stand for it; seasons, nights or weekends that they lack bias the result.
    """

    nth_hour: int = column("n", ge=1)
    demand_vph: float = optional("Demand in that hour; empty if there are too few hours to tell", ge=0)
    measured_vph: float = optional("The same for the measured flow", ge=0)
    coverage: float = coverage("a year's hours that are measured")

    class Config:
        name = "design_hours"
        unique = ("corridor", "station", "nth_hour")


class TypeProfiles(StationTable):
    """Type profiles learnt from each station with five whole days. As CSV, this is a `library` for any workspace."""

    vehicle_class: str = column("`all`, `car` or `truck`", isin=["all", "car", "truck"])
    part: str = column(
        "A day type, `week`, and after 45 weeks `year` (equation 2-45) and `year_by_day` (2-46)", isin=list(PARTS)
    )
    number: int = column("The hour from 0; the weekday or ISO week from 1; or 7 × (week − 1) + weekday", ge=0)
    factor: float = column("Traffic over the mean of that part", ge=0)
    days: int = column("Whole days that the profile is learnt from", ge=1)

    class Config:
        name = "type_profiles"
        unique = ("corridor", "station", "vehicle_class", "part", "number")


class CostsDaily(CorridorTable):
    """What the losses cost. Each `basis` is another view of the same congestion: choose one, do not add them."""

    date: Date = column("Local day")
    basis: str = column("`measured`, or a model")
    component: str = column("`time`; for `measured` also those of `emissions_daily` that the rate set has a price for")
    vehicle_class: str = column("`car` or `truck`", isin=["car", "truck"])
    quantity: float = optional("How much was lost. Add it up within one `component` only")
    unit: str = column("Unit of the quantity")
    rate: float = column("Price of one unit", ge=0)
    cost: float = optional("Quantity times rate")
    currency: str = column("Currency")
    price_year: int = column("Year of the prices")
    rate_set: str = column("Name of the rate set; `notes` gives its source")
    truck_share_assumed: bool = column("Whether the split into classes uses the assumed truck share")
    coverage: float = coverage("the day that the quantity rests on")
    caution: str = optional("Set for a poor or untested model, and for a measured loss that rests on suspect detectors")
    low_cost: float = optional("For `measured`: the cost at the low end of the loss's 80 % range")
    high_cost: float = optional("For `measured`: the cost at the high end of that range")

    class Config:
        name = "costs_daily"
        unique = ("corridor", "date", "basis", "component", "vehicle_class")
