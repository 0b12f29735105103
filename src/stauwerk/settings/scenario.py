"""A scenario file: a road, its demand, and variants of the works on it."""

from collections.abc import Iterator
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from stauwerk.messages import Message
from stauwerk.methods.parameters import Drop, Parameters, Positive
from stauwerk.methods.work_zones.effects import AccidentRates
from stauwerk.settings.disturbances import Event, Incident, Reduction
from stauwerk.settings.names import Code, Name
from stauwerk.settings.periods import Moment, Period, When, clock_change_mistake, instant_s
from stauwerk.settings.plans import PlanSettings
from stauwerk.settings.road import Demand, Road
from stauwerk.settings.work_zone import Detour, Zone, ZoneDesign


class Model(Parameters):
    """The model that computes the queues."""

    kind: Literal["report", "scientific", "calibrated"] = "report"
    """`report` is deterministic and hourly. `scientific` has 5-minute steps and Weibull capacities. `calibrated` has
    5-minute steps and the parameters calibrated at `station`.
    """
    station: Code | None = None
    """The bottleneck of the workspace that the `calibrated` model is taken from. Unless set, it is the station of
    `[demand]`.
    """
    capacity_drop: Drop | None = None
    """The share of capacity that is lost in a queue. Unless set, it is 0.1, or 0.15 in the scientific model (section
    5.1), or the calibrated one.
    """
    weibull_shape: float = Field(default=15, gt=2, le=100)
    """The Weibull shape for capacities that have none of their own. Section 2.5.3."""
    runs: int = Field(default=100, ge=10, le=10_000)
    """The number of runs of a stochastic model."""
    seed: int = Field(default=0, ge=0)
    """The seed of a stochastic model's random numbers."""
    density_veh_km_lane: Annotated[float, Field(ge=10, le=160)] = 30
    """The density in the queue, which gives its length. Section 6.2.2."""
    truck_equivalent: float = Field(default=1.5, ge=1, le=10)
    """Passenger car units per truck for table 2-9, on a level road. Assumed."""


class Variant(Parameters):
    """One way to do the works."""

    name: Name
    """The variant's name in tables and reports."""
    zones: list[Zone] = Field(default_factory=list)
    incidents: list[Incident] = Field(default_factory=list)


class Search(Parameters):
    """A search for the best time for one closure."""

    duration_h: Annotated[Positive, Field(ge=0.1, le=2400)] | None = None
    """The length of the closure. Unless set, it is as long as the first zone of the first variant stands at a time."""
    first: Moment | None = Field(default=None, alias="from")
    """The earliest start. Unless set, it is the start of the first zone's year, or of the demand."""
    last: Moment | None = Field(default=None, alias="to")
    """The latest end. Unless set, it is a year after the earliest start."""
    when: When = Field(default_factory=list)
    """The working hours and days. The whole closure must lie within them."""
    every_minutes: Literal[5, 10, 15, 20, 30, 60] = 60
    """The time between the starts that are tried."""
    night: When = Field(default=["22:00-06:00"])
    """The weekly times that cost the night surcharge. Assumed."""
    night_surcharge_per_h: float = Field(default=0, ge=0)
    """The extra cost of an hour of night work, in the currency of the rates."""
    zone: ZoneDesign | None = None


class Scenario(PlanSettings):
    """The keys for the whole scenario. File names are relative to this file."""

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

    def mistakes(self, zone: ZoneInfo) -> Iterator[tuple[Message | str, Message | None]]:
        """Check the sections against each other. Yield each place with what is wrong there, or with None."""
        if not self.variants and not self.search:
            yield "variants", Message("variants_missing")
        if self.events and self.model.kind == "report":
            yield "events", Message("events_need_random_model")
        if self.model.kind == "calibrated" and not self.calibrated_station:
            yield "model.station", Message("calibrated_model_needs_station")
        if self.search and self.search.zone:
            yield "search.zone", self.search.zone.mistake_on(self.road)
        for index, variant in enumerate(self.variants):
            place = Message("place_of_variant", name=variant.name)
            if variant.name in [each.name for each in self.variants[:index]]:
                yield place, Message("variant_name_twice")
            if not variant.zones and not variant.incidents:
                yield place, Message("variant_without_zone")
            for number, own in enumerate(variant.zones, 1):
                here = Message("place_of_variant_zone", variant=place, number=number)
                yield from (
                    (here, each)
                    for each in (
                        clock_change_mistake(own.start, zone),
                        clock_change_mistake(own.end, zone),
                        own.mistake_on(self.road),
                    )
                )
                if instant_s(own.end, zone, is_end=True) <= instant_s(own.start, zone):
                    yield here, Message("zone_ends_before_start", start=str(own.start), end=str(own.end))
        for incident in (*self.incidents, *(each for variant in self.variants for each in variant.incidents)):
            yield "incidents", clock_change_mistake(incident.start, zone)
            if (incident.km or 0) > self.road.length_km:
                yield "incidents", Message("incident_beyond_road", km=incident.km, length_km=self.road.length_km)

    @property
    def calibrated_station(self) -> str | None:
        """The bottleneck whose calibration is used, if that model is chosen."""
        from_demand = None if self.demand.file else self.demand.station
        return (self.model.station or from_demand) if self.model.kind == "calibrated" else None
