"""The other things that reduce capacity in a scenario: incidents, random events, weather and darkness."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stauwerk.messages import Message
from stauwerk.methods.parameters import Parameters, Share
from stauwerk.settings.periods import Moment, When
from stauwerk.settings.road import Km, at_most_one


class Phase(Parameters):
    """A period of an incident with a constant capacity."""

    minutes: Annotated[float, Field(ge=1, le=10_080)]
    """How long the phase lasts."""
    capacity_share: Share
    """The share of the capacity that remains."""


class Incident(Parameters):
    """An incident at a fixed time.

    In a variant, its loss counts as added. At the top of the file, it happens both with and without the work zones.
    """

    start: Moment
    """The local time at which the incident begins."""
    km: Km | None = None
    """The incident's place on the road. Unless set, it affects the whole road, as weather does."""
    phases: list[Phase] = Field(min_length=1)


class Event(Parameters):
    """Random incidents of one kind. Give their frequency by one of the three `per_` keys."""

    kind: Literal["accident", "breakdown", "weather"]
    """Accidents and breakdowns have a place, and are likelier in heavy traffic. Weather affects the whole road."""
    per_year: Annotated[float, Field(ge=0, le=5000)] | None = None
    """The mean number of events a year on the whole road."""
    per_million_veh_km: Annotated[float, Field(ge=0, le=100)] | None = None
    """The mean number of events per million vehicle kilometres."""
    per_month: Annotated[list[Annotated[float, Field(ge=0, le=500)]], Field(min_length=12, max_length=12)] | None = None
    """The mean number of events in each month, from January to December."""
    phases: list[Phase] = Field(default_factory=list)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not at_most_one(self, "per_year", "per_million_veh_km", "per_month"):
            raise ValueError(Message("event_needs_frequency"))
        if self.kind == "weather" and not self.phases:
            raise ValueError(Message("weather_needs_phases"))
        return self


class Reduction(Parameters):
    """A reduction of the capacity, on the road and in the work zones, whenever all of its conditions hold."""

    capacity_share: Annotated[float, Field(gt=0, le=1)]
    """The share of the capacity that remains."""
    when: When = Field(default_factory=list)
    """The weekly times at which the reduction applies."""
    months: list[Annotated[int, Field(ge=1, le=12)]] = Field(default_factory=list)
    """The months in which it applies, from 1 to 12."""
    dark_at: Annotated[list[Annotated[float, Field(ge=-180, le=180)]], Field(min_length=2, max_length=2)] | None = None
    """It applies from sunset to sunrise at this latitude and longitude, such as `[50.1, 8.7]`."""

    @model_validator(mode="after")
    def _on_earth(self) -> Self:
        if self.dark_at and abs(self.dark_at[0]) > 90:
            raise ValueError(Message("latitude_out_of_range"))
        return self
