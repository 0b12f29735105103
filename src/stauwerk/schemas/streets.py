"""The waits at each junction in `junctions/`, and at each crossing in `crossings/`."""

from stauwerk.methods.junctions.waiting import LEVELS
from stauwerk.schemas.table import Date, Instant, Table, clock_hour, column, coverage, optional


class SiteTable(Table):
    """A table whose rows each belong to one junction or crossing."""

    file: str = column("Folder and name, such as `junctions/b3.toml`")


class LaneTable(SiteTable):
    """A table with the figures of a traffic stream or a lane."""

    stream: str = column("Its number, or those of a shared lane, such as `4+5+6`")
    flow_vph: float = column("Flow", ge=0)
    capacity_pcuph: float = column("Capacity", ge=0)
    saturation: float = column("Flow over capacity", ge=0)
    wait_s: float = column("Mean wait of those who arrive", ge=0)
    queue_95_pcu: float = column("Queue that is not exceeded for 95 % of the time, with the first vehicle", ge=0)
    level: str = column("Level of service: `A` to `E` by the wait, `F` for overload", isin=list(LEVELS))
    caution: str = optional("Why a figure is too low, or of another method")


class JunctionStreams(LaneTable):
    """Each stream of a junction in the design hour. One in a shared lane has the figures of a lane of its own."""

    rank: int = column("1 for those that give way to no vehicle, up to 4; of a lane, the highest", ge=1, le=4)
    flow_pcuph: float = column("Flow in passenger car units", ge=0)
    reserve_pcuph: float = column("Capacity less flow")
    shared_lane: str = optional("The lane that the stream shares, if any")
    percentile: float = column("Of the next two, and of `allowed_saturation`", gt=0, lt=100)
    queue_pcu: float = column("Queue at that percentile", ge=0)
    needed_length_m: float = column("Lane that holds it, in whole cars", ge=0)
    overflow_probability: float = optional("Share of the time in which it outgrows the lane's `places`", ge=0, le=1)
    allowed_saturation: float = optional("At which those places just suffice", ge=0)
    conflict_capacity_pcuph: float = optional("Capacity by the conflict method", ge=0)

    class Config:
        name = "junction_streams"
        unique = ("file", "stream")


class HourTable(SiteTable):
    """A table with a row for each counted hour."""

    time: Instant = column("Start of the hour")
    date: Date = column("Day, in the file's time zone")
    hour: int = clock_hour()


class JunctionHours(LaneTable, HourTable):
    """The waits at a junction in each counted hour, for the lanes that hold anybody up. No vehicle is in two rows."""

    carried_veh: float = column("Mean queue that the hour before has left", ge=0)
    loss_veh_h: float = column("Time spent in the queue during this hour", ge=0)
    truck_share: float = column("By which that is priced", ge=0, le=1)

    class Config:
        name = "junction_hours"
        unique = ("file", "stream", "time")


class CrossingModels(SiteTable):
    """The pedestrians' wait in the design hour, by each model."""

    model: str = column("See [the models](junctions.md#crossings)")
    wait_s: float = optional("Mean wait; empty if the simulation finds no gap", ge=0)
    chosen: bool = column("Whether the hours and costs use it")
    flow_vph: float = column("Flow of all lanes", ge=0)
    median_s: float = optional("Of the simulation: the wait that half do not exceed", ge=0)
    p85_s: float = optional("The same for 85 %", ge=0)
    p95_s: float = optional("The same for 95 %", ge=0)
    usable_gap_share: float = optional("Share of the gaps that are long enough", ge=0, le=1)
    usable_time_share: float = optional("Share of the time in which one can start", ge=0, le=1)
    caution: str = optional("Set outside the model's range")

    class Config:
        name = "crossing_models"
        unique = ("file", "model")


class CrossingHours(HourTable):
    """The pedestrians' wait at a crossing in each counted hour."""

    model: str = column("The chosen one")
    flow_vph: float = column("Flow of all lanes", ge=0)
    pedestrians_ph: float = optional("Those who cross; empty if none are given", ge=0)
    wait_s: float = column("Their mean wait", ge=0)
    loss_person_h: float = optional("All their waits", ge=0)
    caution: str = optional("Set outside the model's range")

    class Config:
        name = "crossing_hours"
        unique = ("file", "time")


class WaitingCostsDaily(SiteTable):
    """What the waits at junctions and crossings cost, in the counted hours."""

    date: Date = column("Day, in the file's time zone")
    vehicle_class: str = column("`car`, `truck` or `pedestrian`", isin=["car", "truck", "pedestrian"])
    quantity: float = optional("Time spent waiting", ge=0)
    unit: str = column("`veh_h` or `person_h`")
    rate: float = optional("Price of one unit; empty if the rate set has none", ge=0)
    cost: float = optional("Quantity times rate", ge=0)
    currency: str = column("Currency")
    price_year: int = column("Year of the prices")
    rate_set: str = column("Name of the rate set")
    coverage: float = coverage("the day's hours that are counted")
    caution: str = optional("Those of its hours")

    class Config:
        name = "waiting_costs_daily"
        unique = ("file", "date", "vehicle_class")


class WaitingFindings(SiteTable):
    """The assumptions and warnings for each junction and crossing."""

    number: int = column("Their order", ge=1)
    level: str = column("`info`, `warning`, or `error` for a file that has no results")
    message: str = column("What was found")

    class Config:
        name = "waiting_findings"
        unique = ("file", "number")
