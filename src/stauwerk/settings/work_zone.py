"""A work zone of a scenario, and the detour around it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stauwerk.messages import Message
from stauwerk.methods.parameters import Parameters
from stauwerk.settings.names import FileName, Name
from stauwerk.settings.periods import Moment, When
from stauwerk.settings.road import Flow, HasCapacity, Km, Road, Speed, at_most_one


class Via(Parameters):
    """A [junction or crossing](junctions.md) that the diverted traffic passes."""

    junction: FileName | None = None
    """The file of the junction."""
    stream: int | None = Field(default=None, ge=1, le=12)
    """The stream that the diverted traffic joins at the junction."""
    crossing: FileName | None = None
    """The file of a crossing, in place of `junction`."""
    share: Annotated[float, Field(gt=0, le=1)] = 1
    """The share of the diverted traffic that passes here."""

    @model_validator(mode="after")
    def _one_site(self) -> Self:
        if not at_most_one(self, "junction", "crossing") or bool(self.junction) != bool(self.stream):
            raise ValueError(Message("via_needs_site"))
        return self


class Detour(Parameters):
    """A way around a zone, which drivers take once the wait is as long as its extra time."""

    extra_minutes: Annotated[float, Field(gt=0, le=600)]
    """How much longer the detour takes than the road without a queue, not counting the waits at `via`."""
    capacity_vph: Flow
    """The flow that the detour can carry besides its own traffic."""
    extra_km: Km = 0
    """How much longer the detour is than the road, for fuel and emissions."""
    speed_kmh: Speed = 60
    """The speed on those extra kilometres. Assumed."""
    via: list[Via] = Field(default_factory=list)


class ZoneDesign(HasCapacity):
    """The layout of a work zone, without its times."""

    name: Name | None = None
    """The zone's name in tables and reports. Unless set, its number is used."""
    open_lanes: int = Field(ge=0, le=9)
    """The number of lanes that stay open. With 0, the road is closed."""
    start_km: Km | None = None
    """The distance from the start of the road. Unless set, the zone lies at the end of the road."""
    length_km: Annotated[float, Field(gt=0, le=500)] | None = None
    """The length of the zone. Without it, the speed limit costs nothing and no accidents are counted."""
    speed_limit_kmh: Speed | None = None
    """The speed limit within the zone."""
    lane_widths_m: list[Annotated[float, Field(ge=2, le=6)]] | None = None
    """The widths of the open lanes, with the trucks' lane first."""
    narrow: bool | None = None
    """Whether the lanes count as narrow in table 2-9, or as very narrow in 2-10. Unless set, they do if a lane is under
    2.75 m, or the first under 3.25 m.
    """
    crossover: bool = False
    """Whether traffic crosses to the other carriageway."""
    table: Literal["2-9", "2-10"] = "2-9"
    """Table 2-9 gives a capacity per lane. Table 2-10 gives a share of the road's, for a zone that closes no lane."""
    detour: Detour | None = None

    @model_validator(mode="after")
    def _fits_its_lanes(self) -> Self:
        if self.lane_widths_m is not None and len(self.lane_widths_m) != self.open_lanes:
            raise ValueError(Message("lane_widths_wrong_count", lanes=self.open_lanes))
        if not self.open_lanes and (self.capacity_vph or self.capacity_station or self.weibull):
            raise ValueError(Message("closed_zone_with_capacity"))
        return self

    def place_km(self, road: Road) -> tuple[float, float]:
        """Return the zone's start and end, in kilometres from the start of the road."""
        start_km = round(road.length_km - (self.length_km or 0), 6) if self.start_km is None else self.start_km
        return start_km, round(start_km + (self.length_km or 0), 6)

    def mistake_on(self, road: Road) -> Message | None:
        """Say why the zone does not fit on this road, or return None if it does."""
        start_km, end_km = self.place_km(road)
        if self.open_lanes > road.usable_lanes:
            return Message("zone_has_too_many_lanes", open_lanes=self.open_lanes, lanes=road.usable_lanes)
        if start_km < 0 or end_km > road.length_km:
            return Message("zone_beyond_road", start_km=start_km, end_km=end_km, length_km=road.length_km)
        if self.table == "2-10" and self.open_lanes < road.usable_lanes:
            return Message("table_2_10_with_closed_lane")
        return Message("zone_needs_start_km") if road.junctions and self.start_km is None else None


class Zone(ZoneDesign):
    """A work zone, or one phase of it."""

    start: Moment
    """The start: a local time such as `2027-03-02T05:00:00`, or a day, without quotes."""
    end: Moment
    """The end: a local time, or a day, which is included."""
    when: When = Field(default_factory=list)
    """The [weekly times](work-zones.md#weekly-times) within that period at which a recurring zone stands."""
