"""The road of a scenario, with its junctions and its demand."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from stauwerk.messages import Message
from stauwerk.methods.parameters import Parameters, Share
from stauwerk.settings.names import Code, FileName, Name

Km = Annotated[float, Field(ge=0, le=500)]
Flow = Annotated[float, Field(gt=0, le=30_000)]
Speed = Annotated[float, Field(ge=10, le=200)]


def at_most_one(model: Parameters, *keys: str) -> list[str]:
    """Those of the keys that are set. Raises if they are several."""
    if len(given := [key for key in keys if getattr(model, key) is not None]) > 1:
        raise ValueError(Message("keys_exclude_each_other", first=given[0], second=given[1]))
    return given


class Demand(Parameters):
    """Traffic in one direction: from `file`, from `dtv`, or from a `station` of the workspace."""

    file: FileName | None = None
    """Counts in any [format](formats.md) that stauwerk reads, such as `time,flow_vph,truck_flow_vph`, or BASt's."""
    station: Code | None = None
    """A station of the workspace; or with `file`, one of those in it."""
    dtv: Annotated[float, Field(ge=100, le=500_000)] | None = None
    """Vehicles on the mean day of a year, in this direction."""
    profile: str = "even"
    """The [type profile](models.md#demand) for `dtv`."""
    library: str | None = None
    """A table of further type profiles."""
    year: int | None = Field(default=None, ge=1971, le=2199)
    """The year of `dtv`, from which it grows."""
    truck_share: Share = 0.1
    """Of `dtv`, and wherever trucks are not counted. Assumed."""
    carry: bool | None = None
    """Whether other days stand in for those that are not counted. Unless set: from a station, or 28 days of a file."""
    growth_per_year: float = Field(default=0, ge=-0.5, le=0.5)
    """Such as 0.01, from the counted day or from `year` to the planned day."""
    factor: float = Field(default=1, gt=0, le=10)
    """Multiplies all of it."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if not at_most_one(self, "file", "dtv") + at_most_one(self, "station", "dtv"):
            raise ValueError(Message("demand_needs_source"))
        if self.dtv and self.growth_per_year and not self.year:
            raise ValueError(Message("growth_needs_year"))
        if not self.dtv and (unused := sorted({"profile", "library", "year"} & self.model_fields_set)):
            raise ValueError(Message("key_needs_dtv", key=unused[0]))
        return self


class Weibull(Parameters):
    """The distribution of capacity in five minutes. The hourly capacity is its scale over 1.275 (equation 2-62)."""

    shape: float = Field(gt=2, le=100)
    """α."""
    scale_vph: Flow
    """β."""


class HasCapacity(Parameters):
    """With none of these, the capacity comes from the tables."""

    capacity_vph: Annotated[float, Field(ge=0, le=30_000)] | None = None
    """Your own hourly capacity, in place of the tables'."""
    capacity_station: Code | None = None
    """Or the one that is measured at this bottleneck of the workspace."""
    weibull: Weibull | None = None

    @model_validator(mode="after")
    def _one_capacity(self) -> Self:
        at_most_one(self, "capacity_vph", "capacity_station", "weibull")
        return self


class Junction(Parameters):
    """An exit and an entry. With no counts, as much joins as leaves."""

    name: Name
    """As it is to be shown."""
    km: Km
    """From the start of the road, in the driving direction."""
    ramp_share: Share = 0.1
    """The traffic of the quieter ramp over that after the junction. Section 6.2.1."""
    after: Demand | None = None
    exit: Demand | None = None
    entry: Demand | None = None

    @model_validator(mode="after")
    def _ramps_or_after(self) -> Self:
        if self.after and self.exit and self.entry:
            raise ValueError(Message("ramps_overdetermined"))
        return self


class Road(HasCapacity):
    """One carriageway, without zones."""

    lanes: int = Field(ge=1, le=8)
    """Without the hard shoulder."""
    length_km: Annotated[float, Field(ge=0.1, le=500)]
    """Include the road that queues will stand on."""
    conurbation: bool = False
    """Whether it is within one (Ballungsraum). Table 2-6."""
    commuters: bool = True
    """Whether at least half of the traffic goes to or for work. Table 2-9."""
    speed_limit_kmh: Speed | None = None
    """Unless set, none."""
    variable_limits: bool = False
    """Whether it has a line control system."""
    tunnel: bool = False
    """Whether it is one."""
    hard_shoulder_running: bool = False
    """Whether the hard shoulder is a further lane."""
    gradient_pct: float | None = Field(default=None, ge=-12, le=12)
    """The same all along; positive uphill. Unless set, level."""
    gradient_file: str | None = None
    """Or a table with `km` and `gradient_pct`, each value holding up to the next. Rows with one km are lanes."""
    car_speed_kmh: Speed | None = None
    """In flowing traffic. Unless set, the limit, at most 120. Assumed."""
    truck_speed_kmh: Speed = 80
    """The same for trucks. Table 2-2."""
    junctions: list[Junction] = Field(default_factory=list)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        at_most_one(self, "gradient_pct", "gradient_file")
        if self.capacity_vph == 0:
            raise ValueError(Message("road_capacity_zero"))
        for index, each in enumerate(self.junctions):
            if not 0 < each.km < self.length_km or each.km in [other.km for other in self.junctions[:index]]:
                raise ValueError(Message("junction_km_invalid", name=each.name, length_km=self.length_km))
        return self

    @property
    def usable_lanes(self) -> int:
        """With the hard shoulder, where traffic runs on it."""
        return self.lanes + self.hard_shoulder_running
