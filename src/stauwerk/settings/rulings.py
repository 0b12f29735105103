"""The user's decisions on a detector, which override the verdicts of the health rules."""

import math
from datetime import date, datetime
from typing import Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from stauwerk.methods.detectors.readings import MAX_LANE
from stauwerk.methods.parameters import Parameters
from stauwerk.settings.names import Code
from stauwerk.settings.periods import instant_s


class Ruling(Parameters):
    """A station and period. `[[exclude]]` leaves its readings out; `[[vouch]]` keeps them, whatever the rules say."""

    station: Code
    """The station, as stations.csv names it."""
    lane: int | None = Field(default=None, ge=0, le=MAX_LANE)
    """The lane. Unless set, all lanes are meant."""
    first: date | datetime | None = Field(default=None, alias="from")
    """The start: a day or a local time without quotes, such as `2026-03-10` or `2026-03-10T06:00:00`. Unless set, the
    period has no start.
    """
    last: date | datetime | None = Field(default=None, alias="to")
    """The end: a day, which is included, or a local time. Unless set, the period has no end."""
    reason: str = ""
    """Your reason, which is shown in `detector_health`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start_s, end_s = self.bounds_s(ZoneInfo("UTC"))
        if start_s >= end_s:
            raise ValueError(f"from = {self.first} is not before to = {self.last}. Swap them.")
        return self

    def bounds_s(self, zone: ZoneInfo) -> tuple[float, float]:
        """Return the start and the end in seconds since 1970. An open end is infinite."""
        start_s = instant_s(self.first, zone) if self.first else -math.inf
        return start_s, instant_s(self.last, zone, is_end=True) if self.last and self.last != date.max else math.inf
