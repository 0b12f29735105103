"""The time of each row: from one column or two, as text or as a number, and through the two clock changes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.readers.exports.clock import DAY_S, EXCEL_DAYS, Clock, ClockReader, by_pattern
from stauwerk.readers.exports.layout import Layout
from stauwerk.readers.exports.rows import Rows
from stauwerk.readers.numbers import plain_numbers
from stauwerk.readers.tables.blocks import Block, Coded

_UNITS_S = {"seconds": 1, "minutes": 60, "hours": 3600, "hour_ending": 3600}
_UNIX_S = (1e9, 4.2e9)
"""Numbers in this range, from 2001 to 2103, are taken for Unix times."""
_EXCEL_DECIMALS = 5
"""A serial number of Excel needs this many decimals to give the time to a second."""
_DAY_ZERO_S = -70 * 365 * DAY_S
"""A date before about 1900 is a placeholder that a program has put before a time of day."""
_NO_TIME = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Times:
    """The time of each row, in seconds since 1970 UTC."""

    first_s: Ints
    second_s: Ints
    """The later of the two possible times in the hour that autumn repeats. Otherwise it equals `first_s`."""
    unreadable: Bools
    skipped: Bools
    """Marks the local times in the hour that spring leaves out."""


class TimeReader:
    """Reads the times of one file."""

    def __init__(self, layout: Layout, zone: ZoneInfo, all_blocks: Callable[[], Iterable[Block]]) -> None:
        self.zone = ZoneInfo(layout.source.timezone) if layout.source.timezone else zone
        self._layout, self._source = layout, layout.source
        dated = [name for key, name in layout.keys.items() if key in ("time", "date")]
        self._clocks = ClockReader(
            layout.source.date_order, lambda: (block.coded(name) for block in all_blocks() for name in dated)
        )
        self._has_hour_24 = False
        self._number_kind: str | None = None

    def read(self, block: Block, key: str = "time") -> Times:
        """Read the times of a block's rows, or the ends of their intervals if `key` is "end"."""
        clock = self._clock(block, coded := block.coded(self._layout.keys[key]))
        self._has_hour_24 |= key == "time" and bool(coded.matching(r"^([^:]*[ T])?24:00(:00)?$").any())
        unreadable, local = np.isnan(clock.seconds), np.isnan(clock.offset_s)
        seconds = np.nan_to_num(clock.seconds).astype(np.int64)
        fixed = seconds - np.nan_to_num(clock.offset_s).astype(np.int64)
        one, other = (np.where(local, self._in_utc(seconds, summer), fixed) for summer in (True, False))
        if self._source.time_marks == "end" and (one == _NO_TIME).any():
            # The last interval before spring's change ends at a time that the clock never shows.
            before = self._in_utc(seconds - 1, summer=True)
            one, other = (
                np.where((each == _NO_TIME) & (before != _NO_TIME), before + 1, each) for each in (one, other)
            )
        return Times(np.minimum(one, other), np.maximum(one, other), unreadable, ~unreadable & (one == _NO_TIME))

    def check_marks(self, first_s: int, last_s: int, interval_s: int) -> None:
        """Refuse whole days that start one interval late and end at 24:00, unless it is set what their times mark."""
        ends = [pd.Timestamp(each, unit="s", tz=self.zone) for each in (first_s - interval_s, last_s)]
        if self._has_hour_24 and not self._source.time_marks and all(f"{each:%H%M%S}" == "000000" for each in ends):
            raise UnreadableFileError(Message("time_marks_ambiguous", where=self._layout.where_to_set))

    def _clock(self, block: Block, coded: Coded) -> Clock:
        kind, start = self._source.time_format, self._source.start
        if kind and "%" in kind:
            clock = by_pattern(coded, kind).take(coded.index)
            return clock if "%y" in kind.lower() else self._on_its_day(block, coded, clock)
        if kind in _UNITS_S:
            seconds = (plain_numbers(coded.texts)[coded.index] - (kind == "hour_ending")) * _UNITS_S[kind]
            if start:
                return Clock.of((start if start.tzinfo else start.replace(tzinfo=self.zone)).timestamp() + seconds, 0)
            return self._on_its_day(block, coded, Clock.of(np.where(seconds >= 0, seconds, np.nan)))
        if kind:
            return self._numbers(coded, kind).take(coded.index)
        whole = self._clocks.read(block, coded)
        if not (unread := ~(whole.seconds > _DAY_ZERO_S)).any():
            return whole.take(coded.index)
        kind = self._kind_of_numbers(block, coded, unread)
        whole = whole.otherwise(self._numbers(coded, kind)).take(coded.index)
        numbers = plain_numbers(coded.texts)
        fractions = np.where((numbers >= 0) & (numbers <= 1) & (kind == "excel"), numbers, np.nan)
        of_day = self._clocks.time_of_day(block, coded).otherwise(Clock.of(fractions * DAY_S)).take(coded.index)
        # With no date to be had, a few times of day are bad rows, and many are a missing setting.
        if np.isfinite(of_day.seconds).mean() > (0 if self._has_date else 0.5):
            return self._on_its_day(block, coded, of_day).otherwise(whole)
        return whole

    @property
    def _has_date(self) -> bool:
        return "date" in self._layout.keys or "date" in self._layout.facts

    def _on_its_day(self, block: Block, times: Coded, of_day: Clock) -> Clock:
        if (coded := self._layout.key(block, "date")) is None:
            example = block.first_line(times, times.index[:1])
            raise UnreadableFileError(Message("times_without_date", example=example, where=self._layout.where_to_set))
        pattern = self._source.date_format
        days = by_pattern(coded, pattern) if pattern else self._clocks.days(block, coded)
        day_s = days.seconds[coded.index]
        seconds = day_s + of_day.seconds
        if self._source.time_marks == "end":  # Beside a day's last hour, its 00:00 is its 24:00.
            station = self._layout.key(block, "station") or Coded.same("", len(seconds))
            others = pd.Series(np.where(of_day.seconds > 0, seconds, np.nan)).groupby(station.index)
            left_s = day_s + DAY_S - np.array([others.ffill(), others.bfill()])
            seconds = seconds + DAY_S * ((of_day.seconds == 0) & ((left_s > 0) & (left_s <= 3600)).any(axis=0))
        return Clock(Clock.of(seconds).seconds, of_day.offset_s)

    def _numbers(self, coded: Coded, kind: str | None) -> Clock:
        values = plain_numbers(coded.texts)
        if kind == "excel":
            return Clock.of(np.where(values > 1, values - EXCEL_DAYS[0], np.nan) * DAY_S)
        return Clock.of(values * {"unix": 1, "unix_ms": 1e-3}.get(kind or "", np.nan), 0)

    def _kind_of_numbers(self, block: Block, coded: Coded, unread: Bools) -> str | None:
        """Tell what the times count if they are mostly numbers. Refuse the file if they do not show it."""
        values = np.where(unread, plain_numbers(coded.texts), np.nan)
        if self._number_kind or np.isfinite(values[coded.index]).mean() < 0.5:
            return self._number_kind
        usual = np.nanmedian(values)
        decimals = pc.utf8_length(pc.replace_substring_regex(coded.texts, r"^\d*[.,]?|\D.*", "")).to_numpy()
        exact = decimals.max() >= _EXCEL_DECIMALS or (decimals.any() and np.nanmax(values * 24 % 1) == 0)
        if exact and (EXCEL_DAYS[0] <= usual < EXCEL_DAYS[1] or (usual <= 1 and self._has_date)):
            self._number_kind = "excel"
        elif _UNIX_S[0] <= usual / 1000 < _UNIX_S[1]:
            self._number_kind = "unix_ms"
        elif _UNIX_S[0] <= usual < _UNIX_S[1] and not _could_be_digits_of_dates(coded, values):
            self._number_kind = "unix"
        else:
            example = block.first_line(coded, np.flatnonzero(np.isfinite(values)))
            raise UnreadableFileError(
                Message("time_numbers_ambiguous", example=example, where=self._layout.where_to_set)
            )
        return self._number_kind

    def _in_utc(self, clock_s: Ints, summer: bool) -> Ints:
        """Convert local clock times to UTC. A time that does not exist gives `_NO_TIME`, which is NaT."""
        clock = pd.DatetimeIndex(clock_s.astype("datetime64[s]"))
        local = clock.tz_localize(self.zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
        return local.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)


def _could_be_digits_of_dates(coded: Coded, values: Floats) -> bool:
    numbers = Coded(coded.texts.filter(np.isfinite(values))[:1000], coded.index)
    return any(np.isfinite(by_pattern(numbers, each).seconds).all() for each in ("%Y%m%d%H", "%y%m%d%H%M"))


def in_second_pass(rows: Rows, newest_first: bool) -> Bools:
    """Mark the rows of autumn's repeated hour that belong to its second pass, from where a detector's clock goes back.

    Args:
        rows: The rows of that hour in the order of the file, with `time` as in the first pass.
        newest_first: Whether the file runs backwards in time.
    """
    ordered = pd.DataFrame(
        {"station": rows.station.codes, "lane": rows["lane"], "time": rows["time"].astype("datetime64[s]")}
    )[:: -1 if newest_first else 1]
    detector = [ordered["station"], ordered["lane"].fillna(-1), ordered["time"].dt.year]
    latest = ordered["time"].groupby(detector).cummax().groupby(detector).shift()
    back_s = -ordered["time"].groupby(detector).diff().dt.total_seconds()
    # Two rows that have changed places are a far smaller step than the clock's.
    gone_back = ((back_s > 0) & (2 * back_s >= back_s.groupby(detector).transform("max"))).groupby(detector).cummax()
    second = gone_back | (ordered["time"] == latest)
    # In a file in the order of time, the other detectors show the pass of one that has only one.
    step = ordered["time"].groupby(detector[2]).diff()
    back = (step < pd.Timedelta(0)).groupby(detector[2])
    by_time = (step == pd.Timedelta(0)).mean() > 0.25 and back.sum().max() == 1
    return np.asarray((second | back.cummax() if by_time else second).sort_index(), bool)
