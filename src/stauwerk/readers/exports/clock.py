"""Read dates and times in ISO, German and US notation as clock times, before any time zone is applied."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.readers.notation import WHERE_TO_SET, Notation
from stauwerk.readers.numbers import plain_numbers
from stauwerk.readers.tables.blocks import Block, Coded
from stauwerk.settings.sources import DateOrder

DAY_S = 86400
EXCEL_DAYS = (25569, 73051)
"""The serial numbers of 1970-01-01 and 2100-01-01."""

_PATTERN = (
    r"^(?P<first>\d{4}|\d{1,2})(?P<mark>[-./])(?P<second>\d{1,2})[-./](?P<third>\d{4}|\d{1,2})"
    r"(?:[T ,]+(?P<hour>\d{1,2}):(?P<minute>\d{2})(?::(?P<seconds>\d{2})(?:[.,](?P<tenths>\d)\d*)?)?"
    r"\s*(?:UHR|(?P<half>[AP])\.?M\.?)?\s*(?P<utc>Z|UTC|GMT)?"
    r"(?:(?P<sign>[+-])(?P<offset_h>\d{2})(?::?(?P<offset_min>\d{2}))?)?)?$"
)
_MONTHS = "JAN(?:UAR)?Y? FEB(?:RUAR)?Y? M(?:AR|ARCH|ÄR|ÄRZ|RZ) APR(?:IL)? MA[IY] JUN[IE]? JUL[IY]? AUG(?:UST)? "
_MONTHS += "SEPT?(?:EMBER)? O[CK]T(?:OBER)? NOV(?:EMBER)? DE[CZ](?:EMBER)?"
_REWRITTEN = (
    (r"^((?:19|20)\d\d)_?(\d\d)_?(\d\d)$", r"\1-\2-\3"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d):?(\d\d)(Z?)$", r"\1-\2-\3 \4:\5\6"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d):?(\d\d):?(\d\d)(Z?)$", r"\1-\2-\3 \4:\5:\6\7"),
    (r"^(?:MO|DI|MI|DO|FR|SA|SO|TU|WE|TH|SU)[A-Z]*\.?,? +", ""),
    (r"^(\d{1,2})\. (\d{1,2})\. ", r"\1.\2."),
    (r" (?:CET|MEZ)$", "+01"),
    (r" (?:CEST|MESZ)$", "+02"),
    *((rf"^(\d\d?)\.?[ -]?{name}\.?[ -]?(\d)", rf"\1.{n}.\2") for n, name in enumerate(_MONTHS.split(), 1)),
    *((rf"^{name}\.? (\d\d?),? (\d)", rf"\1.{n}.\2") for n, name in enumerate(_MONTHS.split(), 1)),
)
"""Rarer notations as regular expressions, each with a replacement that `_PATTERN` can read."""
_DAY_ZERO = r"^(3[01][./]12[./]1899|12/3[01]/1899|1899-12-3[01])[T ]"
"""The date that Access and Excel put before a bare time of day."""
_CENTURY_PIVOT = 69
"""Two-digit years from here on are 19xx, as in POSIX."""
_LATEST_S = 7e9
"""About 220 years either side of 1970, which every library that handles these times can hold."""


@dataclass(frozen=True)
class Clock:
    """Clock times, each with its offset from UTC if the text gave one."""

    seconds: Floats
    """Seconds since the clock showed 1970-01-01 00:00, or NaN for a text that is no time."""
    offset_s: Floats
    """How far the clock is ahead of UTC, or NaN for a local time."""

    @classmethod
    def of(cls, seconds: Floats, offset_s: float = np.nan) -> Self:
        """Round to the second: spreadsheets keep times as fractions of a day, and turn 07:00 into 06:59:59.999."""
        return cls(
            np.where(np.abs(seconds) < _LATEST_S, np.floor(seconds + 0.5), np.nan), np.full(len(seconds), offset_s)
        )

    def take(self, index: Ints) -> Self:
        """Expand the times of the distinct texts to a time for each row."""
        return type(self)(self.seconds[index], self.offset_s[index])

    def otherwise(self, other: Self) -> Self:
        """Fill in the other's times where this has none."""
        none = np.isnan(self.seconds)
        return type(self)(np.where(none, other.seconds, self.seconds), np.where(none, other.offset_s, self.offset_s))


class ClockReader:
    """Reads the texts of one file, which has one order of day and month."""

    def __init__(self, date_order: DateOrder | None, all_dates: Callable[[], Iterable[Coded]]) -> None:
        """`all_dates` yields the dates of the whole file. It is called if the first rows leave the order in doubt."""
        self._notation = Notation(date_order)
        self._all_dates: Callable[[], Iterable[Coded]] = all_dates

    def read(self, block: Block, coded: Coded) -> Clock:
        """Read a time for each distinct text. A date alone stands for its midnight."""
        fields = _Fields.of(coded)
        day_s = _time_of_day(fields)
        offset_s = np.where(fields.has("sign", "-"), -1, 1) * (fields["offset_h"] * 3600 + fields["offset_min"] * 60)
        local = fields.has("sign", "") & fields.has("utc", "")
        seconds = Clock.of(self._days(block, coded, fields) * DAY_S + day_s).seconds
        return Clock(seconds, np.where(local, np.nan, offset_s))

    def days(self, block: Block, coded: Coded) -> Clock:
        """Read the midnight of each distinct text of a column of dates, which may be Excel's serial numbers."""
        serial = plain_numbers(coded.texts)
        serial = np.where((serial >= EXCEL_DAYS[0]) & (serial < EXCEL_DAYS[1]), serial, np.nan)
        clock = self.read(block, coded).otherwise(Clock.of((serial - EXCEL_DAYS[0]) * DAY_S))
        return Clock.of(np.floor(clock.seconds / DAY_S) * DAY_S)

    def time_of_day(self, block: Block, coded: Coded) -> Clock:
        """Read times of day such as `07:15`. Of a range such as `07:15-07:30`, the start counts."""
        starts = pc.replace_substring_regex(coded.texts, _DAY_ZERO, "")
        starts = pc.replace_substring_regex(starts, r"^(\d\d?:\d\d(?::\d\d)?) *[-\x{2013}] *\d\d?:\d\d.*", r"\1")
        dated = pc.binary_join_element_wise("1970-01-01 ", starts, "")
        texts = pc.if_else(pc.match_substring_regex(starts, r"^\d\d?:"), dated, "")
        return self.read(block, Coded(texts, coded.index))

    def _days(self, block: Block, coded: Coded, fields: "_Fields") -> Floats:
        first, second, third = fields["first"], fields["second"], fields["third"]
        year_first, short_year = fields.length("first") == 4, fields.length("third") < 4
        # 01-06-11 could also have its year first, so it is not read at all.
        readable = ~fields.has("mark", "") & (year_first | ~short_year | ~fields.has("mark", "-"))
        open_order = readable & ~year_first & (~fields.has("mark", ".") | (self._notation.setting == "mdy"))
        month_first = open_order & (self._order(block, coded, fields, open_order) == "mdy")
        full_year = np.where(short_year, third + np.where(third < _CENTURY_PIVOT, 2000, 1900), third)
        year = np.where(year_first, first, full_year)
        month, day = np.where(month_first, first, second), np.select([year_first, month_first], [third, second], first)
        month_start = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        date = month_start.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        readable &= (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == month_start)
        return np.where(readable, date.astype(np.int64), np.nan)

    def _order(self, block: Block, coded: Coded, fields: "_Fields", open_order: Bools) -> DateOrder | None:
        self._notation.observe(fields.orders_shown(open_order))
        if not len(unclear := np.flatnonzero(open_order & (fields["first"] != fields["second"]))):
            return None
        further_on, self._all_dates = self._all_dates, tuple  # Once is enough.
        for dates in map(_Fields.of, () if self._notation.is_shown else further_on()):
            self._notation.observe(dates.orders_shown(dates.length("first") < 4))
            if self._notation.is_shown:
                break
        return self._notation.decide(
            Message("date_order_ambiguous", example=block.first_line(coded, unclear), where=WHERE_TO_SET)
        )


def by_pattern(coded: Coded, pattern: str) -> Clock:
    """Read each distinct text by a pattern of strptime. A pattern without a date gives the time of day."""
    texts = pd.Series(coded.texts.to_pylist(), dtype="str")
    if re.fullmatch(r"(%[YymdHMS])+", pattern):  # A number has lost its leading zeros.
        texts = texts.mask(texts != "", texts.str.zfill(len(pattern) + 2 * ("%Y" in pattern)))
    zoned = "%z" in pattern.lower()

    def seconds(values: "pd.Series[str]", pattern: str) -> Floats:
        times = pd.to_datetime(values.mask(values.isin(["now", "today"])), format=pattern, errors="coerce", utc=True)
        return (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()

    found = seconds(texts, pattern)
    if "%H" in pattern:
        found = np.where(np.isnan(found), seconds(texts, pattern.replace("%H", "24")) + DAY_S, found)
    if "%y" not in pattern.lower():
        found = found - pd.Timestamp("1900-01-01", tz="UTC").timestamp()
    return Clock.of(found, 0 if zoned else np.nan)


@dataclass(frozen=True)
class _Fields:
    """The groups of `_PATTERN`. One that is absent is empty, or zero."""

    groups: pa.StructArray

    @classmethod
    def of(cls, coded: Coded) -> Self:
        texts = _without_ends(pc.utf8_upper(pc.replace_substring_regex(coded.texts, "[\u00a0\u202f]", " ")))
        if (rare := pc.invert(pc.match_substring_regex(texts, _PATTERN))).true_count:
            rewritten = texts.filter(rare)
            for pattern, replacement in _REWRITTEN:
                rewritten = pc.replace_substring_regex(rewritten, pattern, replacement)
            texts = pc.replace_with_mask(texts, rare, rewritten)
        return cls(pc.extract_regex(texts, _PATTERN))

    def orders_shown(self, among: Bools) -> set[DateOrder]:
        first, second = self["first"], self["second"]
        ways: dict[DateOrder, Bools] = {
            "dmy": (first > 12) & (first <= 31) & (second <= 12),
            "mdy": (second > 12) & (second <= 31) & (first <= 12),
        }
        return {way for way, shown in ways.items() if (shown & among).any()}

    def __getitem__(self, name: str) -> Ints:
        digits: Ints = pc.ascii_lpad(self._text(name), 1, "0").cast("int64").to_numpy()
        return digits

    def has(self, name: str, text: str) -> Bools:
        equal: Bools = pc.equal(self._text(name), text).to_numpy(zero_copy_only=False)
        return equal

    def length(self, name: str) -> Ints:
        lengths: Ints = pc.binary_length(self._text(name)).to_numpy()
        return lengths

    def _text(self, name: str) -> pa.StringArray:
        texts = pc.struct_field(self.groups, name)
        return texts.fill_null("") if texts.null_count else texts


def _without_ends(texts: pa.StringArray) -> pa.StringArray:
    """Cut the end off ranges such as `07:00-07:05`, but keep offsets such as `07:00-05:00`.

    The two are told apart by their variety, since a file has few different offsets.
    """
    pattern = r"^(?P<start>.* \d\d?:\d\d)(?P<dash> *[-\x{2013}] *)(?P<end>\d\d?:\d\d)$"
    if not len(ranges := pc.extract_regex(texts, pattern).drop_null()):
        return texts
    spaced = pc.any(pc.match_substring_regex(ranges.field("dash"), r"[^-]$")).as_py()
    many = pc.count_distinct(ranges.field("end")).as_py() > 2
    return pc.replace_substring_regex(texts, pattern, r"\1") if spaced or many else texts


def _time_of_day(fields: _Fields) -> Floats:
    hour, minute, seconds, all_day = fields["hour"], fields["minute"], fields["seconds"], fields.has("half", "")
    readable = (minute < 60) & (seconds < 60) & (all_day | (hour <= 12))
    readable &= (fields["offset_h"] <= 14) & (fields["offset_min"] < 60)
    day_s = np.where(all_day, hour, hour % 12 + 12 * fields.has("half", "P")) * 3600 + minute * 60 + seconds
    return np.where(readable & (day_s <= DAY_S), day_s + fields["tenths"] / 10, np.nan)
