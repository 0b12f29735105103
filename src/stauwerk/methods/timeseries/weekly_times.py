"""Times that recur each week, written as "mon-fri 20:00-05:00", "sat,sun" or "fri 22:00-mon 05:00"."""

import re
from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, Ints

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

_DAY_MINUTES = 1440
_DAY, _CLOCK = f"(?:{'|'.join(WEEKDAYS)})", r"(\d\d?):([0-5]\d)"
_DAYS = rf"{_DAY}(?:-{_DAY})?"
_PATTERN = re.compile(rf"({_DAYS}(?:,{_DAYS})*)? ?(?:{_CLOCK}-(?:({_DAY}) )?{_CLOCK})?")


@dataclass(frozen=True)
class Weekly:
    """A span of the clock that begins on some days of the week."""

    days: frozenset[int]
    start_minute: int
    end_minute: int
    """The end, counted from the same midnight as the start, so that it may lie on a later day."""

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a text such as "mon-fri 20:00-05:00". One that is not understood raises a ValueError with examples."""
        plain = re.sub(r" ?([-,]) ?", r"\1", " ".join(text.lower().replace("\N{EN DASH}", "-").split()))
        wrong = ValueError(Message("weekly_time_invalid", text=text))
        if not plain or not (match := _PATTERN.fullmatch(plain)):
            raise wrong
        named, start_h, start_min, end_day, end_h, end_min = match.groups()
        days: set[int] = set()
        for part in (named or "mon-sun").split(","):
            first, last = WEEKDAYS.index(part[:3]), WEEKDAYS.index(part[-3:])
            days |= {(first + offset) % 7 for offset in range((last - first) % 7 + 1)}
        if not start_h:
            return cls(frozenset(days), 0, _DAY_MINUTES)
        start, end = int(start_h) * 60 + int(start_min), int(end_h) * 60 + int(end_min)
        if start >= _DAY_MINUTES or end > _DAY_MINUTES or (len(days) > 1 if end_day else start == end):
            raise wrong
        if end_day:
            end += (WEEKDAYS.index(end_day) - min(days)) % 7 * _DAY_MINUTES
        return cls(frozenset(days), start, end if end > start else end + _DAY_MINUTES * (7 if end_day else 1))

    def begins_on(self, day: date, holidays: Container[date]) -> bool:
        """Tell whether the span begins on this day. A public holiday counts as a Sunday for spans of up to a day."""
        is_short = self.end_minute - self.start_minute <= _DAY_MINUTES
        return (6 if is_short and len(self.days) < 7 and day in holidays else day.weekday()) in self.days


def weekly_spans(
    times: Iterable[Weekly],
    start_s: int,
    end_s: int,
    zone: ZoneInfo,
    holidays: Container[date],
    whole: tuple[bool, bool] = (False, False),
) -> Ints:
    """Return the start and end of each span between two instants, in seconds since 1970. Spans that touch are one.

    A span is cut off at `start_s` and at `end_s`. If the first value of `whole` is true, a span that begins before
    `start_s` is left out instead. If the second is true, one that begins before `end_s` keeps its full length.
    """
    first, last = (datetime.fromtimestamp(each, zone).date() for each in (start_s, end_s))
    days = [first + timedelta(offset) for offset in range(-7, (last - first).days + 1)]
    spans = [
        [(datetime.combine(day, time(), zone) + timedelta(minutes=minute)).timestamp() for minute in minutes]
        for each in times
        for minutes in [(each.start_minute, each.end_minute)]
        for day in days
        if each.begins_on(day, holidays)
    ]
    spans_s = np.array(spans, np.int64).reshape(-1, 2)
    spans_s = spans_s[(spans_s[:, 0] < end_s) & ((spans_s[:, 0] >= start_s) | (not whole[0]))]
    return merged(spans_s.clip(start_s, None if whole[1] else end_s))


def merged(spans_s: Ints) -> Ints:
    """Sort spans of (start, end), drop the empty ones, and join those that touch or overlap."""
    spans_s = spans_s[spans_s[:, 1] > spans_s[:, 0]]
    spans_s = spans_s[np.argsort(spans_s[:, 0])]
    reached = np.maximum.accumulate(spans_s[:, 1])
    apart = np.flatnonzero(spans_s[1:, 0] > reached[:-1])
    return np.c_[spans_s[np.r_[0, apart + 1], 0], reached[np.r_[apart, -1]]] if len(spans_s) else spans_s


def within(spans_s: Ints, time_s: Ints) -> Bools:
    """Mark the instants that lie in one of these merged spans."""
    inside: Bools = np.searchsorted(spans_s.ravel(), time_s, side="right") % 2 == 1
    return inside


def overlap_s(spans_s: Ints, start_s: Ints, end_s: Ints) -> Floats:
    """Return how many seconds of each period lie in these merged spans."""
    if not len(spans_s):
        return np.zeros(len(start_s))
    so_far = np.cumsum(np.c_[np.zeros(len(spans_s)), np.diff(spans_s)].ravel())
    inside_s: Floats = np.interp(end_s, spans_s.ravel(), so_far) - np.interp(start_s, spans_s.ravel(), so_far)
    return inside_s
