"""Times as users write them in TOML files."""

from collections.abc import Container, Sequence
from datetime import date, datetime, time
from typing import Annotated, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from stauwerk.messages import Message
from stauwerk.methods.arrays import Ints
from stauwerk.methods.parameters import Parameters
from stauwerk.methods.timeseries.calendar import ONE_DAY
from stauwerk.methods.timeseries.weekly_times import Weekly, merged, weekly_spans

_YEARS = range(1971, 2200)


def _readable(texts: list[str]) -> list[str]:
    for text in texts:
        Weekly.parse(text)
    return texts


def _a_moment(value: object) -> object:
    if not isinstance(value, date):
        raise ValueError(Message("not_a_day_or_time", given=repr(value)))
    if value.year not in _YEARS:
        raise ValueError(Message("year_out_of_range", year=value.year, first=_YEARS[0], last=_YEARS[-1]))
    return value


When = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v), AfterValidator(_readable)]
"""One or more weekly times."""
Moment = Annotated[datetime | date, BeforeValidator(_a_moment)]


def instant_s(moment: date, zone: ZoneInfo, *, is_end: bool = False) -> int:
    """Convert a day or time to seconds since 1970. A day begins at its midnight, and as an end it is included."""
    exact = moment if isinstance(moment, datetime) else datetime.combine(moment + is_end * ONE_DAY, time())
    return int((exact if exact.tzinfo else exact.replace(tzinfo=zone)).timestamp())


def clock_change_mistake(moment: date, zone: ZoneInfo) -> Message | None:
    """Say so if a clock change skips or repeats this local time, and otherwise return None."""
    if not isinstance(moment, datetime) or moment.tzinfo:
        return None
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() > second.timestamp():
        return Message("local_time_skipped", time=str(moment), zone=zone.key)
    if first.timestamp() < second.timestamp():
        return Message(
            "local_time_repeated", time=str(moment), zone=zone.key, first=first.isoformat(), second=second.isoformat()
        )
    return None


def spans_s(
    start_s: int,
    end_s: int,
    when: Sequence[str],
    zone: ZoneInfo,
    holidays: Container[date],
    whole: tuple[bool, bool] = (False, False),
) -> Ints:
    """Return the start and end of the whole period, or of each of the weekly times `when` within it, in seconds."""
    if not when:
        return merged(np.array([[start_s, end_s]]))
    return weekly_spans(map(Weekly.parse, when), start_s, end_s, zone, holidays, whole)


class Period(Parameters):
    """A period of some days or hours."""

    reason: str = ""
    """What the period is for. It is shown with the rating."""
    first: Moment = Field(alias="from")
    """The start: a day or a local time, without quotes."""
    last: Moment = Field(alias="to")
    """The end: a day, which is included, or a local time."""
    when: When = Field(default_factory=list)
    """Limits the period to these weekly times."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if instant_s(self.first, ZoneInfo("UTC")) >= instant_s(self.last, ZoneInfo("UTC"), is_end=True):
            raise ValueError(Message("period_reversed", first=str(self.first), last=str(self.last)))
        return self

    def spans_s(self, zone: ZoneInfo, holidays: Container[date]) -> Ints:
        """Return the start and end of each part of the period, in seconds since 1970."""
        return spans_s(instant_s(self.first, zone), instant_s(self.last, zone, is_end=True), self.when, zone, holidays)
