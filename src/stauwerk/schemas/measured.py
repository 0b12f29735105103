"""The tables of what the detectors measured."""

from stauwerk.methods.congestion.emissions import EMITTED
from stauwerk.schemas.table import (
    CorridorTable,
    Date,
    Instant,
    OptionalInt,
    StationTable,
    clock_hour,
    column,
    coverage,
    optional,
)


class StationDaily(StationTable):
    """Traffic per station and day, without bad detectors."""

    date: Date = column("Local day")
    vehicles: float = optional("Vehicles counted while all lanes reported; not scaled up to the day", ge=0)
    truck_share: float = optional("Share of trucks; empty if they are not counted", ge=0, le=1)
    speed_kmh: float = optional("Flow-weighted harmonic mean speed", gt=0)
    interval_s: OptionalInt = optional("Longest interval of the readings", ge=20, le=3600)
    coverage: float = coverage("the day with a known flow")
    suspect: bool = column("Whether readings of a suspect detector are in it")
    speed_kind: str = column(
        "How its speeds were made: `arithmetic`, `harmonic`, `occupancy`, or `not stated`, which counts as arithmetic",
        isin=["arithmetic", "harmonic", "occupancy", "not stated"],
    )
    occupancy: str = column(
        "Whether its occupancy is `used` for the loss, is `unsound` at one or more detectors, or is `not used`",
        isin=["used", "unsound", "not used"],
    )
    vehicle_length_m: float = optional("Length of a vehicle with the detector's zone, learnt from the occupancy", gt=0)

    class Config:
        name = "station_daily"
        unique = ("corridor", "station", "date")


class StationHourly(StationTable):
    """Traffic per station and hour, without bad detectors, where three quarters of the hour have a flow."""

    time: Instant = column("Start of the hour")
    date: Date = column("Local day")
    flow_vph: float = column("Flow", ge=0)
    truck_share: float = optional("Share of trucks; empty if they are not counted", ge=0, le=1)
    speed_kmh: float = optional("Flow-weighted harmonic mean speed", gt=0)

    class Config:
        name = "station_hourly"
        unique = ("corridor", "station", "time")


class DetectorHealth(StationTable):
    """A verdict per detector and day. What is faulty on a `bad` day is left out; `suspect` data is used."""

    lane: OptionalInt = optional("Lane; empty for a whole carriageway", ge=0)
    date: Date = column("Local day")
    verdict: str = column("`good`, `suspect` or `bad`", isin=["good", "suspect", "bad"])
    reason: str = column("Why it is not good, or that the user vouches for it")

    class Config:
        name = "detector_health"
        unique = ("corridor", "station", "lane", "date")


class LossTable(CorridorTable):
    """A measured loss. It is what was lost where and when the traffic is known, and empty if nothing is."""

    date: Date = column("Local day")
    loss_veh_h: float = optional("Time lost below the reference speed: the best estimate, unless set otherwise", ge=0)
    car_loss_veh_h: float = optional("Of that, by cars", ge=0)
    truck_loss_veh_h: float = optional("Of that, by trucks", ge=0)
    truck_share_assumed: bool = column("Whether that split uses the assumed truck share")
    reference_speed_kmh: float = column("Reference speed for cars", gt=0)
    truck_reference_speed_kmh: float = column("Reference speed for trucks", gt=0)
    coverage: float = coverage("road and time with a known speed and flow")
    v377_loss_veh_h: float = optional(
        "Time lost by the smoothing of V 377 (equation 2-44), which is mostly too low", ge=0
    )


class MeasuredLossDaily(LossTable):
    """Measured loss per day. A day without any reading has no row."""

    station_coverage: float = coverage("stations and time with a measured speed and flow; smoothing bridges the rest")
    suspect_loss_veh_h: float = optional("The part of the loss whose nearest station has a suspect detector", ge=0)
    unsmoothed_loss_veh_h: float = optional(
        "A cross-check: the loss if each cell had its nearest station's readings", ge=0
    )
    low_veh_h: float = optional("Low end of the range that holds the true loss with a probability of 80 %", ge=0)
    high_veh_h: float = optional("High end of that range", ge=0)
    best_loss_veh_h: float = optional("The best estimate, also where `loss_veh_h` is set to V 377's figure", ge=0)
    occupancy_share: float = optional("Share of the best estimate for which there is a usable occupancy", ge=0, le=1)
    unconfirmed_loss_veh_h: float = optional(
        "Left out of the best estimate: slow readings of a single station that nothing confirms", ge=0
    )

    class Config:
        name = "measured_loss_daily"
        unique = ("corridor", "date")


class MeasuredLossHourly(LossTable):
    """Measured loss per hour."""

    time: Instant = column("Start of the hour")
    hour: int = clock_hour()

    class Config:
        name = "measured_loss_hourly"
        unique = ("corridor", "time")


class MeasuredLossByPlace(LossTable):
    """Measured loss per day and cell of the road."""

    position_km: float = column("Centre of the cell, in the kilometres of stations.csv")
    length_km: float = column("Length of the cell", gt=0)

    class Config:
        name = "measured_loss_by_place"
        unique = ("corridor", "date", "position_km")


class LossSensitivity(LossTable):
    """The daily loss at other reference speeds (figure 3-13). The rows of a day are alternatives: do not add them."""

    offset_kmh: int = column("Change of the reference speed: −10, 0, 10 or 20")

    class Config:
        name = "loss_sensitivity"
        unique = ("corridor", "date", "offset_kmh")


class EmissionsDaily(CorridorTable):
    """What traffic below the reference speed has used and emitted beyond what it would have at that speed."""

    date: Date = column("Local day")
    component: str = column("`fuel`, `co2`, `nox` or `pm`", isin=list(EMITTED))
    vehicle_class: str = column("`car` or `truck`", isin=["car", "truck"])
    quantity: float = optional("How much; negative where the lower speed is the thriftier one")
    unit: str = column("`l` or `kg`")
    truck_share_assumed: bool = column("Whether the split into classes uses the assumed truck share")
    coverage: float = coverage("road and time with a known speed and flow")

    class Config:
        name = "emissions_daily"
        unique = ("corridor", "date", "component", "vehicle_class")


class SmoothingScores(CorridorTable):
    """How well each reconstruction finds the speed at a station that it is not given, over all days.

    That doubles the gap between stations, and counts each detector's own noise: errors with all stations are smaller.
    """

    method: str = column("`adaptive`, `isotropic`, `linear` or `constant`, with the corridor's parameters")
    in_use: bool = column("Whether the speed maps and `v377_loss_veh_h` come from it")
    readings: int = column("Speeds compared", ge=1)
    rmse_kmh: float = column("Root of the mean squared error", ge=0)
    bias_kmh: float = column("Reconstructed less measured")
    slow_rmse_kmh: float = optional("The error where the measured speed is below the reference speed", ge=0)

    class Config:
        name = "smoothing_scores"
        unique = ("corridor", "method")


class Bottlenecks(StationTable):
    """Places where queues end, each named by its governing station."""

    position_km: float = column("Position of the station, as in stations.csv")
    rank: int = column("1 for the corridor's largest loss", ge=1)
    loss_veh_h: float = optional("Measured loss in its queues, over all days", ge=0)
    loss_share: float = optional("Share of the corridor's measured loss", ge=0, le=1)
    active_days: int = column("Days on which it held a queue", ge=0)
    suspect_days: int = column("Days on which its readings, and so its capacity and demand, are suspect", ge=0)
    source: str = column("`data`, or `setting` if the user named it", isin=["data", "setting"])
    coverage: float = coverage("the corridor and its days that is known")

    class Config:
        name = "bottlenecks"
        unique = ("corridor", "rank")


class StationIntervals(StationTable):
    """A station's day in five minutes, if anything of it is known. Not published."""

    date: Date = column("Local day")
    packed: object = column("Flow, speed and share of trucks, as store/history.py packs them")
    resolved: bool = column("Whether it was measured in five minutes or less")

    class Config:
        name = "station_intervals"


class LaneIntervals(StationTable):
    """A lane's day in five minutes, if any of its flow is known. Not published."""

    lane: int = column("Lane", ge=0)
    date: Date = column("Local day")
    packed: object = column("Flow and speed, as store/history.py packs them")

    class Config:
        name = "lane_intervals"


class StretchLosses(StationTable):
    """Loss on the stretch nearest to each station, per five minutes, where there is any. Not published."""

    date: Date = column("Local day")
    time: Instant = column("Start of the interval")
    loss_veh_h: float = column("Measured loss", gt=0)

    class Config:
        name = "stretch_losses"


class SmoothingErrors(CorridorTable):
    """The sums behind `smoothing_scores`, per day. Not published."""

    date: Date = column("Local day")
    method: str = column("The reconstruction")
    readings: int = column("Speeds compared", ge=0)
    error_sum_kmh: float = column("Sum of the errors")
    square_sum_kmh2: float = column("Sum of their squares", ge=0)
    slow_readings: int = column("Speeds below the reference speed", ge=0)
    slow_square_sum_kmh2: float = column("Sum of the squares of their errors", ge=0)

    class Config:
        name = "smoothing_errors"
        unique = ("corridor", "date", "method")
