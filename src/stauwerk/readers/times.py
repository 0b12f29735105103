"""Times of readings: ISO, German and US notation, offsets, and the two clock changes."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from stauwerk.methods.arrays import Bools, Ints
from stauwerk.readers.blocks import Block, Coded
from stauwerk.readers.notation import Notation
from stauwerk.settings.workspace import DateOrder

_PATTERN = (
    r"(?i)^(?P<first>\d{4}|\d{1,2})(?P<mark>[-./])(?P<second>\d{1,2})[-./](?P<third>\d{4}|\d{1,2})"
    r"(?:[T ,]+(?P<hour>\d{1,2}):(?P<minute>\d{2})(?::(?P<seconds>\d{2})(?:[.,](?P<tenths>\d)\d*)?)?"
    r"\s*(?P<half>[AP]M)?\s*(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<offset_h>\d{2})(?::?(?P<offset_min>\d{2}))?)?)?$"
)
_YEARS = (1900, 2200)
_CENTURY_PIVOT = 69
"""Two-digit years from here on are 19xx, as in POSIX."""


@dataclass(frozen=True)
class Times:
    """Per row, in seconds since 1970 UTC."""

    first_s: Ints
    second_s: Ints
    """Differs from `first_s` for a local time in the hour that autumn repeats."""
    unreadable: Bools
    skipped: Bools
    """A local time in the hour that spring leaves out."""


class TimeReader:
    """Reads the times of one file."""

    def __init__(self, zone: ZoneInfo, date_order: DateOrder | None = None) -> None:
        self.zone = zone
        self._notation = Notation(date_order)

    def read(self, block: Block, column: str) -> Times:
        """One column of a block."""
        coded = block.coded(column)
        fields = pc.extract_regex(coded.texts, _PATTERN)

        def text(name: str) -> np.typing.NDArray[np.str_]:
            return np.array(pc.utf8_upper(pc.struct_field(fields, name).fill_null("")).to_pylist(), dtype=str)

        def number(name: str) -> Ints:
            digits: Ints = pc.utf8_lpad(pc.struct_field(fields, name).fill_null(""), 1, "0").cast("int64").to_numpy()
            return digits

        first, second, third, mark = number("first"), number("second"), number("third"), text("mark")
        year_first, short_year = np.char.str_len(text("first")) == 4, np.char.str_len(text("third")) < 4
        # 01-06-11 could also have its year first, so it is not read at all.
        readable = (mark != "") & (year_first | ~short_year | (mark != "-"))
        open_order = readable & ~year_first & (mark != ".")
        month_first = open_order & (self._order(block, coded, first, second, open_order) == "mdy")
        full_year = np.where(short_year, third + np.where(third < _CENTURY_PIVOT, 2000, 1900), third)
        year = np.where(year_first, first, full_year)
        month, day = np.where(month_first, first, second), np.select([year_first, month_first], [third, second], first)
        month_start = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        date = month_start.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        readable &= (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == month_start)
        readable &= (year >= _YEARS[0]) & (year <= _YEARS[1])

        hour, minute, seconds, half = number("hour"), number("minute"), number("seconds"), text("half")
        readable &= (minute < 60) & (seconds < 60) & ((half == "") | (hour <= 12))
        readable &= (number("offset_h") <= 14) & (number("offset_min") < 60)
        day_s = np.where(half == "", hour, hour % 12 + 12 * (half == "PM")) * 3600 + minute * 60 + seconds
        readable &= day_s <= 24 * 3600
        # Spreadsheets keep times as fractions of a day, and turn 07:00 into 06:59:59.999.
        clock_s = np.where(readable, date.astype(np.int64) * 86400 + day_s + (number("tenths") >= 5), 0)

        offset_s = np.where(text("sign") == "-", -1, 1) * (number("offset_h") * 3600 + number("offset_min") * 60)
        local = (text("sign") == "") & (text("utc") == "")
        one, other = (np.where(local, self._in_utc(clock_s, summer), clock_s - offset_s) for summer in (True, False))
        skipped = readable & (one == np.iinfo(np.int64).min)
        rows = coded.index
        return Times(np.minimum(one, other)[rows], np.maximum(one, other)[rows], ~readable[rows], skipped[rows])

    def _order(self, block: Block, coded: Coded, first: Ints, second: Ints, open_order: Bools) -> DateOrder | None:
        ways: dict[DateOrder, Bools] = {
            "dmy": open_order & (first > 12) & (first <= 31) & (second <= 12),
            "mdy": open_order & (second > 12) & (second <= 31) & (first <= 12),
        }
        self._notation.observe({way for way, shown in ways.items() if shown.any()})
        if not len(unclear := np.flatnonzero(open_order & (first != second))):
            return None
        return self._notation.decide(
            f"the dates could be day-first or month-first ({block.first_line(coded, unclear)}). "
            'Set date_order = "dmy" or "mdy" under [ingest] in stauwerk.toml.'
        )

    def _in_utc(self, clock_s: Ints, summer: bool) -> Ints:
        """The smallest integer, which is NaT, for a time that does not exist."""
        clock = pd.DatetimeIndex(clock_s.astype("datetime64[s]"))
        local = clock.tz_localize(self.zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
        return local.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)


def in_second_pass(rows: pd.DataFrame, newest_first: bool) -> "pd.Series[bool]":
    """Which rows of autumn's repeated hour belong to its second pass: those from where a detector's clock goes back.

    Args:
        rows: With `station`, `lane` and `time`, in the order of the file; `time` is that of the first pass.
        newest_first: Whether the file runs backwards in time.
    """
    ordered = rows[::-1] if newest_first else rows
    detector = [ordered["station"].astype(str), ordered["lane"].fillna(-1), ordered["time"].dt.year]
    latest = ordered["time"].groupby(detector).cummax().groupby(detector).shift()
    gone_back = (ordered["time"] < latest).groupby(detector).cummax()
    return (gone_back | (ordered["time"] == latest)).reindex(rows.index)
