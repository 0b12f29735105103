"""A scenario file: a road, its demand, and variants of the works on it."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from stauwerk.methods.parameters import Drop, Parameters, Positive, Share
from stauwerk.methods.work_zones.effects import AccidentRates
from stauwerk.settings.names import Code, FileName, Name
from stauwerk.settings.periods import Moment, Period, When, instant_s, unclear
from stauwerk.settings.plans import PlanSettings

Km = Annotated[float, Field(ge=0, le=500)]
Flow = Annotated[float, Field(gt=0, le=30_000)]
Speed = Annotated[float, Field(ge=10, le=200)]


def _at_most_one(model: Parameters, *keys: str) -> list[str]:
    if len(given := [key for key in keys if getattr(model, key) is not None]) > 1:
        raise ValueError(f"{given[0]} and {given[1]} exclude each other. Remove one of them.")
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
        if not _at_most_one(self, "file", "dtv") + _at_most_one(self, "station", "dtv"):
            raise ValueError("it needs one of file, dtv and station. Add one.")
        if self.dtv and self.growth_per_year and not self.year:
            raise ValueError("growth_per_year needs the year of dtv. Add year.")
        if not self.dtv and (unused := sorted({"profile", "library", "year"} & self.model_fields_set)):
            raise ValueError(f"{unused[0]} goes with dtv. Remove it.")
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
        _at_most_one(self, "capacity_vph", "capacity_station", "weibull")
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
            raise ValueError("two of after, exit and entry give the third. Remove one of them.")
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
        _at_most_one(self, "gradient_pct", "gradient_file")
        if self.capacity_vph == 0:
            raise ValueError("capacity_vph must be above 0. To close the road, use a zone with open_lanes = 0.")
        for index, each in enumerate(self.junctions):
            if not 0 < each.km < self.length_km or each.km in [other.km for other in self.junctions[:index]]:
                raise ValueError(f'the junction "{each.name}" needs a km of its own between 0 and {self.length_km:g}.')
        return self

    @property
    def usable_lanes(self) -> int:
        """With the hard shoulder, where traffic runs on it."""
        return self.lanes + self.hard_shoulder_running


class Via(Parameters):
    """A [junction or crossing](junctions.md) that the diverted traffic passes."""

    junction: FileName | None = None
    """Its file."""
    stream: int | None = Field(default=None, ge=1, le=12)
    """The one that they join there."""
    crossing: FileName | None = None
    """Or the file of a crossing."""
    share: Annotated[float, Field(gt=0, le=1)] = 1
    """Of the diverted traffic."""

    @model_validator(mode="after")
    def _one_site(self) -> Self:
        if not _at_most_one(self, "junction", "crossing") or bool(self.junction) != bool(self.stream):
            raise ValueError("it needs junction and stream, or crossing alone.")
        return self


class Detour(Parameters):
    """A way around a zone, which drivers take once the wait is as long as its extra time."""

    extra_minutes: Annotated[float, Field(gt=0, le=600)]
    """Against the road without a queue, and without the waits at `via`."""
    capacity_vph: Flow
    """What it can carry besides its own traffic."""
    extra_km: Km = 0
    """For fuel and emissions."""
    speed_kmh: Speed = 60
    """On those kilometres. Assumed."""
    via: list[Via] = Field(default_factory=list)


class ZoneDesign(HasCapacity):
    """A zone, without its times."""

    name: Name | None = None
    """Unless set, its number."""
    open_lanes: int = Field(ge=0, le=9)
    """With 0, the road is closed."""
    start_km: Km | None = None
    """From the start of the road. Unless set, it lies at the end of the road."""
    length_km: Annotated[float, Field(gt=0, le=500)] | None = None
    """Without it, the speed limit costs nothing and no accidents are counted."""
    speed_limit_kmh: Speed | None = None
    """Within it."""
    lane_widths_m: list[Annotated[float, Field(ge=2, le=6)]] | None = None
    """Of the open lanes, the trucks' lane first."""
    narrow: bool | None = None
    """Narrow in table 2-9, very narrow in 2-10. Unless set: where a lane is under 2.75 m, or the first under 3.25 m."""
    crossover: bool = False
    """Whether traffic crosses to the other carriageway."""
    table: Literal["2-9", "2-10"] = "2-9"
    """A capacity per lane, or a share of the road's for a zone that closes no lane."""
    detour: Detour | None = None

    @model_validator(mode="after")
    def _fits_its_lanes(self) -> Self:
        if self.lane_widths_m is not None and len(self.lane_widths_m) != self.open_lanes:
            raise ValueError(f"lane_widths_m needs {self.open_lanes} widths, one for each open lane.")
        if not self.open_lanes and (self.capacity_vph or self.capacity_station or self.weibull):
            raise ValueError("with open_lanes = 0 it has no capacity. Remove that, or open a lane.")
        return self

    def place_km(self, road: Road) -> tuple[float, float]:
        """Its start and end."""
        start_km = round(road.length_km - (self.length_km or 0), 6) if self.start_km is None else self.start_km
        return start_km, round(start_km + (self.length_km or 0), 6)

    def misfit(self, road: Road) -> str | None:
        """What keeps it from being on this road."""
        start_km, end_km = self.place_km(road)
        if self.open_lanes > road.usable_lanes:
            return f"open_lanes = {self.open_lanes} is more than the road's {road.usable_lanes} lanes. Correct one."
        if start_km < 0 or end_km > road.length_km:
            return f"it reaches from km {start_km:g} to {end_km:g}, and the road from 0 to {road.length_km:g}. Move it."
        if self.table == "2-10" and self.open_lanes < road.usable_lanes:
            return 'table 2-10 is for zones that close no lane. Use table = "2-9".'
        return "the road has junctions, so it needs start_km." if road.junctions and self.start_km is None else None


class Zone(ZoneDesign):
    """A work zone, or one phase of it."""

    start: Moment
    """A local time such as `2027-03-02T05:00:00`, or a day, without quotes."""
    end: Moment
    """A time, or a day, which is included."""
    when: When = Field(default_factory=list)
    """For a recurring zone: [weekly times](work-zones.md#weekly-times) within that period."""


class Phase(Parameters):
    """A part of an incident."""

    minutes: Annotated[float, Field(ge=1, le=10_080)]
    """How long it lasts."""
    capacity_share: Share
    """What is left of the capacity."""


class Incident(Parameters):
    """A single one. In a variant it counts as added; at the top of the file, it happens with and without the zones."""

    start: Moment
    """A local time."""
    km: Km | None = None
    """Unless set, the whole road, as with weather."""
    phases: list[Phase] = Field(min_length=1)


class Event(Parameters):
    """Random incidents of one kind, with one of the three frequencies."""

    kind: Literal["accident", "breakdown", "weather"]
    """The first two have a place, and are as likely as the traffic is heavy."""
    per_year: Annotated[float, Field(ge=0, le=5000)] | None = None
    """On the whole road."""
    per_million_veh_km: Annotated[float, Field(ge=0, le=100)] | None = None
    """By the distance driven."""
    per_month: Annotated[list[Annotated[float, Field(ge=0, le=500)]], Field(min_length=12, max_length=12)] | None = None
    """From January to December."""
    phases: list[Phase] = Field(default_factory=list)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not _at_most_one(self, "per_year", "per_million_veh_km", "per_month"):
            raise ValueError("it needs one of per_year, per_million_veh_km and per_month. Add one.")
        if self.kind == "weather" and not self.phases:
            raise ValueError("weather needs phases, such as: phases = [{ minutes = 120, capacity_share = 0.9 }]")
        return self


class Reduction(Parameters):
    """Less capacity, on the road and in the zones, whenever all of its conditions hold."""

    capacity_share: Annotated[float, Field(gt=0, le=1)]
    """What is left of it."""
    when: When = Field(default_factory=list)
    """Weekly times."""
    months: list[Annotated[int, Field(ge=1, le=12)]] = Field(default_factory=list)
    """From 1 to 12."""
    dark_at: Annotated[list[Annotated[float, Field(ge=-180, le=180)]], Field(min_length=2, max_length=2)] | None = None
    """From sunset to sunrise at this latitude and longitude, such as `[50.1, 8.7]`."""

    @model_validator(mode="after")
    def _on_earth(self) -> Self:
        if self.dark_at and abs(self.dark_at[0]) > 90:
            raise ValueError("dark_at needs the latitude first, from -90 to 90. Swap its numbers.")
        return self


class Model(Parameters):
    """How the queues are found."""

    kind: Literal["report", "scientific", "calibrated"] = "report"
    """Hours without chance; five minutes with Weibull capacities; or five minutes as calibrated at `station`."""
    station: Code | None = None
    """For `calibrated`: a bottleneck of the workspace. Unless set, the station of `[demand]`."""
    capacity_drop: Drop | None = None
    """Unless set: 0.1, 0.15 in the scientific mode (section 5.1), or the calibrated one."""
    weibull_shape: float = Field(default=15, gt=2, le=100)
    """For capacities that have none of their own. Section 2.5.3."""
    runs: int = Field(default=100, ge=10, le=10_000)
    """Of a model with chance."""
    seed: int = Field(default=0, ge=0)
    """Of its random numbers."""
    density_veh_km_lane: Annotated[float, Field(ge=10, le=160)] = 30
    """In the queue. Section 6.2.2."""
    truck_equivalent: float = Field(default=1.5, ge=1, le=10)
    """Cars per truck in table 2-9, on the level. Assumed."""


class Variant(Parameters):
    """One way to do the works."""

    name: Name
    """As it is to be shown."""
    zones: list[Zone] = Field(default_factory=list)
    incidents: list[Incident] = Field(default_factory=list)


class Search(Parameters):
    """The best time for one closure."""

    duration_h: Annotated[Positive, Field(ge=0.1, le=2400)] | None = None
    """Unless set, as long as the first zone of the first variant stands at a time."""
    first: Moment | None = Field(default=None, alias="from")
    """The earliest start. Unless set, that of the first zone's year, or of the demand."""
    last: Moment | None = Field(default=None, alias="to")
    """The latest end. Unless set, a year later."""
    when: When = Field(default_factory=list)
    """The working hours and days. The whole closure must lie within them."""
    every_minutes: Literal[5, 10, 15, 20, 30, 60] = 60
    """The starts to try."""
    night: When = Field(default=["22:00-06:00"])
    """The times that cost the surcharge. Assumed."""
    night_surcharge_per_h: float = Field(default=0, ge=0)
    """In the currency of the rates."""
    zone: ZoneDesign | None = None


class Scenario(PlanSettings):
    """The scenario as a whole. File names are relative to it."""

    emissions: str | None = None
    """A file of emission factors, in place of the workspace's."""
    rules: str | None = None
    """A file of rules, in place of the shipped ones."""
    road: Road
    demand: Demand
    model: Model = Model()
    detour: Detour | None = None
    accidents: AccidentRates = AccidentRates()
    variants: list[Variant] = Field(default_factory=list)
    search: Search | None = None
    reductions: list[Reduction] = Field(default_factory=list)
    events: list[Event] = Field(default_factory=list)
    incidents: list[Incident] = Field(default_factory=list)
    school_holidays: list[Period] = Field(default_factory=list)
    blocked: list[Period] = Field(default_factory=list)
    alternative_route_works: list[Period] = Field(default_factory=list)

    def mistakes(self, zone: ZoneInfo) -> Iterator[tuple[str, str | None]]:
        """Each place that must fit with another, and what is wrong there, if anything."""
        if not self.variants and not self.search:
            yield "variants", "there is none. Add [[variants]] with a name, and [[variants.zones]]."
        if self.events and self.model.kind == "report":
            yield "events", 'random events need a model with chance. Set kind = "scientific" under [model].'
        if self.model.kind == "calibrated" and not self.calibrated_station:
            yield "model.station", "the calibrated model needs a bottleneck of the workspace. Name its station."
        if self.search and self.search.zone:
            yield "search.zone", self.search.zone.misfit(self.road)
        for index, variant in enumerate(self.variants):
            place = f'variant "{variant.name}"'
            if variant.name in [each.name for each in self.variants[:index]]:
                yield place, "another has this name. Rename one of them."
            if not variant.zones and not variant.incidents:
                yield place, "it has no zone. Add [[variants.zones]]."
            for number, own in enumerate(variant.zones, 1):
                here = f"{place}, zone {number}"
                yield from (
                    (here, each) for each in (unclear(own.start, zone), unclear(own.end, zone), own.misfit(self.road))
                )
                if instant_s(own.end, zone, is_end=True) <= instant_s(own.start, zone):
                    yield (
                        here,
                        f"it ends at {own.end}, which is not after it starts at {own.start}. Correct one of them.",
                    )
        for incident in (*self.incidents, *(each for variant in self.variants for each in variant.incidents)):
            yield "incidents", unclear(incident.start, zone)
            if (incident.km or 0) > self.road.length_km:
                yield "incidents", f"km {incident.km:g} is beyond the road's {self.road.length_km:g} km. Move it."

    @property
    def calibrated_station(self) -> str | None:
        """The bottleneck whose calibration is used, if that model is chosen."""
        from_demand = None if self.demand.file else self.demand.station
        return (self.model.station or from_demand) if self.model.kind == "calibrated" else None
