"""The keys of stauwerk.toml."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from holidays import HolidayBase
from pydantic import Field, field_serializer, model_validator

from stauwerk.methods.congestion.losses import RoadType
from stauwerk.methods.corridor import Direction
from stauwerk.methods.demand.models import DemandMethod
from stauwerk.methods.parameters import (
    BottleneckRules,
    CalibratedRules,
    CapacityRules,
    FillRules,
    HealthRules,
    LossRules,
    Parameters,
    Positive,
    QueueRules,
    Reconstruction,
    Share,
    ValidationRules,
)
from stauwerk.settings.comparisons import Comparison
from stauwerk.settings.connections import Cluster, Target
from stauwerk.settings.names import Code
from stauwerk.settings.prices import CostSettings
from stauwerk.settings.regions import HolidayRegion, public_holidays
from stauwerk.settings.rulings import Ruling
from stauwerk.settings.schedule import Schedule
from stauwerk.settings.sources import IngestSettings, Limits, Source
from stauwerk.settings.zones import ZoneName

Speed = Annotated[float, Field(ge=20, le=150)]


class CorridorSettings(Parameters):
    """The settings of one corridor of stations.csv."""

    direction: Direction = "increasing"
    """Whether `position_km` grows or falls in the driving direction."""
    reference_speed_kmh: Speed | None = None
    """Time is lost below this speed. Unless set, it is the threshold speed of the largest bottleneck."""
    road_type: RoadType | None = None
    """Takes the reference speeds for cars and trucks from table 2-2, in place of `reference_speed_kmh`."""
    threshold_speed_kmh: Speed | None = None
    """Traffic is congested below this speed. Unless set, it is found from each station's q-v diagram."""
    bottlenecks: list[Code] | None = None
    """The governing stations, each just upstream of a bottleneck. Unless set, they are found from the data."""
    capacity_vph: dict[str, Positive] = Field(default_factory=dict)
    """Each governing station's capacity for the report's models, as in `{ MQ07 = 3800 }`. Unless set, it is fitted."""
    dtv: dict[str, Positive] = Field(default_factory=dict)
    """Each governing station's vehicles a day, for the demand methods with a DTV. Unless set, it comes from the counts.
    """
    type_profile: str | None = None
    """This corridor's type profile, in place of the one under `[demand]`."""
    truck_share: Share = 0.1
    """The share of trucks where the detectors do not count them. Assumed."""
    smoothing: Reconstruction = Reconstruction()

    @field_serializer("smoothing")
    def _only_what_is_set(self, smoothing: Reconstruction) -> dict[str, object]:
        return smoothing.model_dump(exclude_unset=True)

    @model_validator(mode="after")
    def _one_reference(self) -> Self:
        if self.reference_speed_kmh and self.road_type:
            raise ValueError("reference_speed_kmh and road_type both set the reference speed. Remove one of them.")
        return self


class DemandSettings(Parameters):
    """The demand model of section 2.4.2."""

    method: DemandMethod = "day_individual"
    """How [demand](models.md#demand) is found for the report's models."""
    by_class: bool = False
    """Whether cars and trucks are modelled apart, where they are counted apart."""
    type_profile: str = "learnt"
    """The profile for the methods with fixed profiles: "learnt" from each station, a shipped one, or one of `library`.
    """
    library: str | None = None
    """A table of type profiles in the workspace, in the form of `type_profiles`."""
    nth_hours: list[Annotated[int, Field(ge=1, le=8760)]] = Field(default=[30, 50, 100])
    """The ranks of the hours that `design_hours` gives, such as 30 for the year's 30th busiest."""
    profiles: str = "learnt"
    """The basis profiles: "learnt" from each station's hours without a queue, "assumed" shapes, or a CSV file's name.
    """


class Settings(Parameters):
    """The settings for the whole workspace."""

    name: str | None = Field(default=None, pattern=r"^[^\x00-\x1f]{1,100}$")
    """The workspace's name in Prefect and in reporting databases. Unless set, it is the name of its folder."""
    timezone: ZoneName = "Europe/Berlin"
    """The zone of times without an offset, and of the days and hours in results."""
    holidays: HolidayRegion = "DE"
    """The country, or country and region, whose public holidays count, such as "DE-HE" or "US-CA"."""
    language: Literal["en", "de"] = "en"
    """The language of the reports, which also sets how numbers and dates are written."""
    simulated: bool = False
    """Marks all results as coming from simulated data."""
    corridors: dict[str, CorridorSettings] = Field(default_factory=dict)
    ingest: IngestSettings = IngestSettings()
    sources: dict[str, Source] = Field(default_factory=dict)
    limits: Limits = Limits()
    health: HealthRules = HealthRules()
    exclude: list[Ruling] = Field(default_factory=list)
    vouch: list[Ruling] = Field(default_factory=list)
    filling: FillRules = FillRules()
    smoothing: Reconstruction = Reconstruction()
    losses: LossRules = LossRules()
    bottlenecks: BottleneckRules = BottleneckRules()
    capacity: CapacityRules = CapacityRules()
    demand: DemandSettings = DemandSettings()
    queue: QueueRules = QueueRules()
    calibrated: CalibratedRules = CalibratedRules()
    validation: ValidationRules = ValidationRules()
    costs: CostSettings = CostSettings()
    comparisons: list[Comparison] = Field(default_factory=list)
    schedule: Schedule = Schedule()
    publish: list[Target] = Field(default_factory=list)
    dask: Cluster = Cluster()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def holiday_calendar(self) -> HolidayBase:
        """Return the public holidays, for any year."""
        return public_holidays(self.holidays)

    def corridor(self, name: str) -> CorridorSettings:
        """Return a corridor's settings, which are the defaults if it has no section."""
        return self.corridors.get(name, CorridorSettings())

    def smoothing_of(self, corridor: str) -> Reconstruction:
        """Return the workspace's smoothing parameters, with those that the corridor sets in their place."""
        own = self.corridor(corridor).smoothing
        return self.smoothing.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})
