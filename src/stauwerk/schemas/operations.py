"""The measures that operators report: events, travel times, totals and comparisons."""

from stauwerk.schemas.table import CorridorTable, Date, Instant, StationTable, clock_hour, column, coverage, optional

DEPARTURE_STEP_S = 900
CLOSE_UP_H = 4


class PricedTable(CorridorTable):
    """A table with measured costs: those of time, and of whatever else the rates have a price for."""

    currency: str = column("Currency")
    price_year: int = column("Year of the prices")
    rate_set: str = column("Name of the rate set")


class CongestionEvents(StationTable):
    """Each connected region of road and time below the threshold speeds. `station` was its head for longest."""

    event: int = column("Their order; it changes when earlier data comes", ge=1)
    start_time: Instant = column("Start")
    end_time: Instant = column("End")
    date: Date = column("Local day of the start")
    position_km: float = column("Position of the head, as in stations.csv")
    duration_min: float = column("From start to end", gt=0)
    max_length_km: float = column("Most road that was congested at one time", ge=0)
    loss_veh_h: float = optional("Measured loss; empty where no flow is known", ge=0)
    kind: str = column(
        "`recurring`, `unusual`, or `unknown` with under three like days", isin=["recurring", "unusual", "unknown"]
    )
    like_days: int = column("Other working days, or days off, within eight weeks that have data there and then", ge=0)
    like_share: float = optional("Share of them with a queue there and then", ge=0, le=1)
    coverage: float = coverage("its stations and time with a measured speed")

    class Config:
        name = "congestion_events"
        unique = ("corridor", "event")


class BottleneckRanking(PricedTable, StationTable):
    """The bottlenecks of all corridors. Each has its share of its corridor's measured cost."""

    rank: int = column("1 for the highest `cost_per_day`, since corridors are measured for different periods", ge=1)
    position_km: float = column("Position of the station, as in stations.csv")
    days: int = column("Days on which its corridor is measured", ge=1)
    loss_veh_h: float = column("Measured loss in its queues", ge=0)
    cost: float = column("Of that loss")
    cost_per_day: float = column("Over the corridor's `full_days` in `against_usual`")
    reference_speed_kmh: float = optional("Of its corridor. Set one for all, to compare like with like", gt=0)
    coverage: float = coverage("the corridor and its days that is known")

    class Config:
        name = "bottleneck_ranking"
        unique = ("rank",)


class TravelTimes(CorridorTable):
    """A trip along the whole corridor every quarter of an hour, at the reconstructed speeds that it meets."""

    time: Instant = column("Departure. A trip that meets an unknown speed has no row")
    date: Date = column("Local day")
    hour: int = clock_hour()
    travel_time_s: float = column("From the first station to the last", gt=0)

    class Config:
        name = "travel_times"
        unique = ("corridor", "time")


class TravelTimeReliability(CorridorTable):
    """The trips of the last 365 days, by the hour of their departure."""

    day_group: str = column("`working` or `off`", isin=["working", "off"])
    hour: int = clock_hour()
    days: int = column("Days with a trip", ge=1)
    trips: int = column("Trips", ge=1)
    free_flow_s: float = column("Travel time at each station's 85th percentile of speed", gt=0)
    mean_s: float = column("Mean travel time", gt=0)
    median_s: float = column("Median", gt=0)
    planning_time_s: float = optional("95th percentile; empty with under five days", gt=0)
    travel_time_index: float = column("Mean over free flow", gt=0)
    planning_time_index: float = optional("Planning time over free flow", gt=0)
    buffer_index: float = optional("What the planning time adds to the mean, as a share of it")

    class Config:
        name = "travel_time_reliability"
        unique = ("corridor", "day_group", "hour")


class RangedTable(PricedTable):
    """A sum over days. The detectors' bias is the same each day, so the ends of the days' ranges are added up."""

    low_veh_h: float = column("Low end of the range that holds the true loss with a probability of 80 %", ge=0)
    high_veh_h: float = column("High end of that range", ge=0)
    low_cost: float = column("The cost at the low end")
    high_cost: float = column("The cost at the high end")
    v377_loss_veh_h: float = column("The loss by the smoothing of V 377, which is mostly too low", ge=0)
    reference_speed_kmh: float = optional("Reference speed for cars; empty if the days differ in it", gt=0)


class TotalsTable(RangedTable):
    """A total of what was measured. It is never scaled up to the whole period."""

    year: int = column("Calendar year")
    days: int = column("Days with any coverage", ge=1)
    loss_veh_h: float = column("Measured loss", ge=0)
    cost: float = column("Its cost")
    coverage: float = coverage("the road and the whole calendar period that is known")
    caution: str = optional("Set if the days have different reference speeds")


class MonthlyTotals(TotalsTable):
    """Measured loss and cost per month. They are not scaled up."""

    month: int = column("From 1 to 12", ge=1, le=12)

    class Config:
        name = "monthly_totals"
        unique = ("corridor", "year", "month")


class YearlyTotals(TotalsTable):
    """Measured loss and cost per year. They are not scaled up."""

    class Config:
        name = "yearly_totals"
        unique = ("corridor", "year")


class StationYearly(StationTable):
    """DTV and design hour, from the days that are counted whole; see [the rule](report.md#dtv-and-design-hour)."""

    year: int = column("Calendar year")
    dtv: float = optional("Vehicles on the mean day; empty unless working days and days off are both counted", ge=0)
    working_day_dtv: float = optional("The same for working days", ge=0)
    truck_share: float = optional("On the whole days; empty if trucks are not counted", ge=0, le=1)
    design_hour_vph: float = optional("Flow in the 50th highest hour; empty with too few days", ge=0)
    whole_days: int = column("Days with a flow in every hour", ge=0)
    months: int = column("Months with such a day", ge=0, le=12)
    coverage: float = coverage("the year's days that are whole")
    caution: str = optional("Set where seasons are missing, or a detector is suspect")

    class Config:
        name = "station_yearly"
        unique = ("corridor", "station", "year")


class AgainstUsual(RangedTable):
    """The last day, the last seven days and all days, against like days in the eight weeks before each."""

    span: str = column("`day`, `week` or `all`", isin=["day", "week", "all"])
    first_date: Date = column("First day")
    last_date: Date = column("Last day. One that has only just begun is in `all` alone")
    days: int = column("Days with any coverage", ge=1)
    full_days: float = column("The same, with each counted by its hours with data, over those of the best", gt=0)
    loss_veh_h: float = column("Measured loss", ge=0)
    cost: float = column("Its cost")
    usual_loss_veh_h: float = optional(
        "Mean loss of the like days in the same hours; empty where they lack those", ge=0
    )
    usual_days: int = column("Like days", ge=0)
    coverage: float = coverage("the road and those days that is known")
    caution: str = optional("Why the loss or the comparison may mislead")

    class Config:
        name = "against_usual"
        unique = ("corridor", "span")


class BeforeAfter(CorridorTable):
    """The loss before and after a change, for each of the `[[comparisons]]`, in the hours that both periods cover."""

    comparison: str = column("Its name")
    day_type: str = column("A type of day, or `all`")
    days_before: int = column("Like days in the first period", ge=0)
    days_after: int = column("Days in the second that have some", ge=0)
    before_veh_h: float = optional("What the second period would have lost at the rate of the first", ge=0)
    after_veh_h: float = optional("What it lost", ge=0)
    added_loss_veh_h: float = optional("The difference")
    low_veh_h: float = optional("Lower end of its 80 % interval; empty with too few days")
    high_veh_h: float = optional("Upper end")
    forecast_veh_h: float = optional("What the scenario's variant adds in those hours")
    coverage: float = coverage("the second period's hours that are compared")
    caution: str = optional("Why a figure is missing, or may mislead")

    class Config:
        name = "before_after"
        unique = ("comparison", "corridor", "day_type")


class SpeedMaps(CorridorTable):
    """The pictures of the last and the worst days, for the report. Not published."""

    date: Date = column("Local day")
    fingerprint: str = column("Of the day's smoothing")
    loss_veh_h: float = column("Measured loss", ge=0)
    first_hour: int = column("Hours from midnight until anything is known", ge=0)
    last_hour: int = column("And until nothing is any more", ge=1)
    worst_hour: int = column(f"And until the slowest {CLOSE_UP_H} begin", ge=0)
    png: str = column("One pixel for each cell and interval, in base 64")
    first_km: float = column("Where the lowest row begins, as in stations.csv")
    last_km: float = column("Where the highest ends")
    station_km: str = column("Where the stations stood, as JSON")

    class Config:
        name = "speed_maps"
        unique = ("corridor", "date")
