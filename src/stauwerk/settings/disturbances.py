"""What else takes capacity in a scenario: incidents, random events, weather and darkness."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stauwerk.messages import Message
from stauwerk.methods.parameters import Parameters, Share
from stauwerk.settings.periods import Moment, When
from stauwerk.settings.road import Km, at_most_one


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
        if not at_most_one(self, "per_year", "per_million_veh_km", "per_month"):
            raise ValueError(Message("event_needs_frequency"))
        if self.kind == "weather" and not self.phases:
            raise ValueError(Message("weather_needs_phases"))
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
            raise ValueError(Message("latitude_out_of_range"))
        return self
