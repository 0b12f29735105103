"""The counts and remarks that are collected while a file is read."""

from collections import Counter
from dataclasses import dataclass, field

from stauwerk.errors import UnreadableFileError, shortened
from stauwerk.messages import Message
from stauwerk.methods.arrays import Ints

_CONFLICTS_OF_A_LOST_COLUMN = 0.4
"""From this share of conflicting readings on, a file is taken to lack a column such as the lane.

Two lanes that are read as one make half of the readings conflict, whereas corrections make far fewer.
"""
_MIN_CONFLICTS = 10
_MOST_STATIONS = 200_000


@dataclass
class Tally:
    """What has been found in a file so far."""

    rows: int = 0
    """The number of rows that gave a reading."""
    readings: int = 0
    values_set_aside: int = 0
    reasons: Counter[Message] = field(default_factory=Counter)
    """The number of rejected rows, by reason."""
    stations: set[str] = field(default_factory=set)
    unknown_stations: set[str] = field(default_factory=set)
    awaited_stations: set[str] = field(default_factory=set)
    """The listed stations whose rows cannot be read until a site table has been delivered."""
    first_s: int | None = None
    last_s: int | None = None
    days: set[int] = field(default_factory=set)
    remarks: list[Message] = field(default_factory=list)

    @property
    def message(self) -> Message:
        """What went wrong with the file's rows, and the remarks on it. The message is empty if there are none."""
        remarks = []
        if self.reasons:
            reason, count = min(self.reasons.items(), key=lambda each: (-each[1], str(each[0])))
            total = self.reasons.total()
            rows = Message("rows_counted", rows=total) if self.rows else Message("rows_all")
            remarks.append(
                Message("rows_rejected" if count == total else "rows_rejected_mostly", rows=rows, reason=reason)
            )
            if not self.rows and reason.code == "row_field_count":
                remarks.append(Message("hint_doubled_delimiters"))
            if not self.rows and reason.code == "row_time_unreadable":
                remarks.append(Message("hint_time_format"))
        if self.unknown_stations:
            names = [shortened(name, 60) for name in sorted(self.unknown_stations)]
            remarks.append(Message("hint_add_stations", names=names))
        if self.awaited_stations:
            remarks.append(Message("hint_site_table", names=sorted(self.awaited_stations)))
        if self.values_set_aside:
            remarks.append(Message("values_set_aside", values=self.values_set_aside))
        return Message.joined(remarks + self.remarks)

    def add(self, time_s: Ints, values_set_aside: int) -> None:
        """Count some readings."""
        self.readings += len(time_s)
        self.values_set_aside += values_set_aside
        ends = [each for each in (self.first_s, self.last_s) if each is not None]
        ends += [int(time_s.min()), int(time_s.max())] if len(time_s) else []
        self.first_s, self.last_s = min(ends, default=None), max(ends, default=None)

    def check_stations(self) -> None:
        """Refuse a file with so many unknown stations that its column for the station must be the wrong one."""
        if len(self.unknown_stations) > _MOST_STATIONS:
            raise UnreadableFileError(Message("too_many_unknown_stations", most=_MOST_STATIONS))

    def check_conflicts(self, conflicts: int) -> None:
        """Refuse a file in which too many readings contradict others of its own for them to be corrections."""
        if conflicts >= max(_CONFLICTS_OF_A_LOST_COLUMN * self.readings, _MIN_CONFLICTS):
            raise UnreadableFileError(Message("readings_conflict", conflicts=conflicts, readings=self.readings))
