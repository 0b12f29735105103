"""What there is to say about a file, once it has been read."""

from collections import Counter
from dataclasses import dataclass, field

from stauwerk.errors import UnreadableFileError, counted, listing, shortened
from stauwerk.methods.arrays import Ints

_CONFLICTS_OF_A_LOST_COLUMN = 0.4
"""Two lanes read as one make half of the readings conflict, and more lanes more. Corrections make far fewer."""
_MIN_CONFLICTS = 10
_MOST_STATIONS = 200_000


@dataclass
class Tally:
    """Counted while it is read."""

    rows: int = 0
    """Those that gave a reading."""
    readings: int = 0
    values_set_aside: int = 0
    reasons: Counter[str] = field(default_factory=Counter)
    """The rejected rows."""
    stations: set[str] = field(default_factory=set)
    unknown_stations: set[str] = field(default_factory=set)
    awaited_stations: set[str] = field(default_factory=set)
    """Listed, but not to be read until another file has come."""
    first_s: int | None = None
    last_s: int | None = None
    days: set[int] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)

    @property
    def message(self) -> str:
        """What went wrong with its rows, and what else to know."""
        remarks = []
        if self.reasons:
            reason, count = min(self.reasons.items(), key=lambda each: (-each[1], each[0]))
            how_many = counted(self.reasons.total(), "row") if self.rows else "all rows"
            remarks.append(f"{how_many} rejected{'' if count == self.reasons.total() else ', most often'}: {reason}.")
            if not self.rows and "where the header has" in reason:
                remarks.append('If its delimiters are doubled, set delimiter = "whitespace" under [sources.NAME].')
            if not self.rows and reason.startswith("time is not a date"):
                remarks.append('Give their pattern under [sources.NAME], such as time_format = "%m-%d-%y %H:%M".')
        if self.unknown_stations:
            names = listing(shortened(name, 60) for name in sorted(self.unknown_stations))
            remarks.append(f"Add {names} to stations.csv or detectors.csv, or correct the name in the export.")
        if self.awaited_stations:
            remarks.append(f"Put the site table for {listing(sorted(self.awaited_stations))} into the inbox.")
        if self.values_set_aside:
            remarks.append(f"{counted(self.values_set_aside, 'value')} set aside.")
        return " ".join(remarks + self.remarks)

    def add(self, time_s: Ints, values_set_aside: int) -> None:
        """Count some readings."""
        self.readings += len(time_s)
        self.values_set_aside += values_set_aside
        ends = [each for each in (self.first_s, self.last_s) if each is not None]
        ends += [int(time_s.min()), int(time_s.max())] if len(time_s) else []
        self.first_s, self.last_s = min(ends, default=None), max(ends, default=None)

    def check_stations(self) -> None:
        """Refuse the file if what it has for stations cannot be any."""
        if len(self.unknown_stations) > _MOST_STATIONS:
            raise UnreadableFileError(
                f"it names over {_MOST_STATIONS:,} stations that are not listed. Check its column for the station."
            )

    def check_conflicts(self, conflicts: int) -> None:
        """Refuse the file if this many of its readings, which contradict others of its own, cannot be corrections."""
        if conflicts >= max(_CONFLICTS_OF_A_LOST_COLUMN * self.readings, _MIN_CONFLICTS):
            raise UnreadableFileError(
                f"{conflicts:,} of its {self.readings:,} readings give other values for a station, lane and time "
                'that it already has. If they are lanes, name their column "lane". Else, under [sources.NAME], set '
                "columns.station for detectors, station_name for directions, or keep for classes. If they are under a "
                "minute apart, export the seconds."
            )
