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
    """Return those of the keys that are set. Raise ValueError if more than one is."""
    if len(given := [key for key in keys if getattr(model, key) is not None]) > 1:
        raise ValueError(Message("keys_exclude_each_other", first=given[0], second=given[1]))
    return given


class Demand(Parameters):
    """The traffic in one direction. It comes from `file`, from `dtv`, or from a `station` of the workspace."""

    file: FileName | None = None
    """Counts in any [format](formats.md) that stauwerk reads, such as `time,flow_vph,truck_flow_vph`, or BASt's."""
    station: Code | None = None
    """A station of the workspace; or, with `file`, one of the stations in that file."""
    dtv: Annotated[float, Field(ge=100, le=500_000)] | None = None
    """The annual average daily traffic in this direction, in vehicles."""
    profile: str = "even"
    """The [type profile](models.md#demand) that spreads `dtv` over the hours of the year."""
    library: str | None = None
    """A table of further type profiles."""
    year: int | None = Field(default=None, ge=1971, le=2199)
    """The year that `dtv` is for, from which it grows."""
    truck_share: Share = 0.1
    """The share of trucks in `dtv`, and wherever trucks are not counted. Assumed."""
    carry: bool | None = None
    """Whether counted days stand in for days without counts. Unless set, they do for a station, and for a file of 28
    days or more.
    """
    growth_per_year: float = Field(default=0, ge=-0.5, le=0.5)
    """The yearly growth, such as 0.01, from the counted day or from `year` to the planned day."""
    factor: float = Field(default=1, gt=0, le=10)
    """A factor on all of this demand."""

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
    """The Weibull distribution of the 5-minute capacity. Its scale over 1.275 is the hourly one (equation 2-62)."""

    shape: float = Field(gt=2, le=100)
    """The shape parameter α."""
    scale_vph: Flow
    """The scale parameter β."""


class HasCapacity(Parameters):
    """The keys that set a capacity. With none of them, it comes from the tables of V 377."""

    capacity_vph: Annotated[float, Field(ge=0, le=30_000)] | None = None
    """Your own hourly capacity, in place of the one from the tables."""
    capacity_station: Code | None = None
    """A bottleneck of the workspace whose measured capacity is used, in place of `capacity_vph`."""
    weibull: Weibull | None = None

    @model_validator(mode="after")
    def _one_capacity(self) -> Self:
        at_most_one(self, "capacity_vph", "capacity_station", "weibull")
        return self


class Junction(Parameters):
    """An interchange with an exit and an entry. Without counts, as much traffic joins as leaves."""

    name: Name
    """The junction's name in tables and reports."""
    km: Km
    """The distance from the start of the road, in the driving direction."""
    ramp_share: Share = 0.1
    """The flow on the quieter ramp, as a share of the flow after the junction. Section 6.2.1."""
    after: Demand | None = None
    exit: Demand | None = None
    entry: Demand | None = None

    @model_validator(mode="after")
    def _ramps_or_after(self) -> Self:
        if self.after and self.exit and self.entry:
            raise ValueError(Message("ramps_overdetermined"))
        return self


class Road(HasCapacity):
    """One carriageway, as it is without work zones."""

    lanes: int = Field(ge=1, le=8)
    """The number of lanes, without the hard shoulder."""
    length_km: Annotated[float, Field(ge=0.1, le=500)]
    """The length of the road. Include the part that queues will stand on."""
    conurbation: bool = False
    """Whether the road is within a conurbation (Ballungsraum). Table 2-6."""
    commuters: bool = True
    """Whether at least half of the traffic goes to or for work. Table 2-9."""
    speed_limit_kmh: Speed | None = None
    """The speed limit. Unless set, there is none."""
    variable_limits: bool = False
    """Whether the road has a line control system with variable speed limits."""
    tunnel: bool = False
    """Whether the road is in a tunnel."""
    hard_shoulder_running: bool = False
    """Whether the hard shoulder is open as a further lane."""
    gradient_pct: float | None = Field(default=None, ge=-12, le=12)
    """The gradient of the whole road, positive uphill. Unless set, the road is level."""
    gradient_file: str | None = None
    """A table with `km` and `gradient_pct`, in place of one gradient. Each value holds up to the next. Rows with the
    same km are lanes.
    """
    car_speed_kmh: Speed | None = None
    """The speed of cars in flowing traffic. Unless set, it is the speed limit, and at most 120. Assumed."""
    truck_speed_kmh: Speed = 80
    """The speed of trucks in flowing traffic. Table 2-2."""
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
        """The number of lanes, with the hard shoulder where traffic runs on it."""
        return self.lanes + self.hard_shoulder_running
