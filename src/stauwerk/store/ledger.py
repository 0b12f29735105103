"""The ledger of deliveries, and the readings that each brings. Callers hold the transaction."""

from dataclasses import astuple, dataclass, field
from datetime import UTC, datetime

import pandas as pd

from stauwerk.store.frames import append
from stauwerk.store.readings import Period, recount_days
from stauwerk.store.sql import Connection

_PARTS = ("readings", "rejected_rows", "rejected_values")
_SLOT = "station, lane, time"


@dataclass(frozen=True)
class Delivery:
    """One content of one file: a row of `deliveries`, whose SQL explains the fields."""

    delivery: int
    file: str
    sha256: str | None
    signature: str
    read_with: str
    unknown_stations: list[str] = field(default_factory=list)
    rows_stored: int = 0
    rows_rejected: int = 0
    values_rejected: int = 0
    message: str = ""

    @property
    def refused(self) -> bool:
        """Whether nothing of it is stored."""
        return not self.rows_stored


@dataclass(frozen=True)
class Ledger:
    """Reads and writes the deliveries."""

    connection: Connection

    def entries(self) -> list[Delivery]:
        """All deliveries, earliest first."""
        return [Delivery(*row) for row in self.connection.execute("FROM deliveries ORDER BY delivery").fetchall()]

    def next_number(self) -> int:
        """A number above all deliveries so far."""
        return int(self.connection.execute("SELECT coalesce(max(delivery), 0) + 1 FROM deliveries").fetchall()[0][0])

    def record(self, entry: Delivery) -> None:
        """Write or overwrite a delivery's entry."""
        self.connection.execute("DELETE FROM deliveries WHERE delivery = ?", [entry.delivery])
        self.connection.execute("INSERT INTO deliveries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", astuple(entry))

    def add(self, number: int, readings: pd.DataFrame, rejected: pd.DataFrame, set_aside: pd.DataFrame) -> None:
        """Store a part of a delivery."""
        for name, frame in zip(_PARTS, (readings, rejected, set_aside), strict=True):
            append(self.connection, name, frame.assign(delivery=number))

    def remove(self, number: int) -> Period | None:
        """Delete a delivery with all its rows. Returns the period that needs `settle`."""
        period = self.period(number)
        for name in (*_PARTS, "deliveries"):
            self.connection.execute(f"DELETE FROM {name} WHERE delivery = ?", [number])
        return period

    def period(self, number: int) -> Period | None:
        """From a delivery's first reading to its last."""
        first, last = self.connection.execute(
            "SELECT epoch(min(time)), epoch(max(time)) FROM readings WHERE delivery = ?", [number]
        ).fetchall()[0]
        return None if first is None else Period(datetime.fromtimestamp(first, UTC), datetime.fromtimestamp(last, UTC))

    def replace_earlier_versions(self, entry: Delivery, period: Period) -> list[Period | None]:
        """Remove what a changed file takes back. Returns the periods that need `settle`.

        A file that shares no time with its earlier version is a new export under an old name, and takes back nothing.
        One that overlaps it and ends later is a moving window, which leaves the readings before the overlap.
        Any other is a correction, and replaces the earlier version whole.
        """
        overlapping = self.connection.execute(
            """
            SELECT delivery, epoch(min(time)) FROM readings
            WHERE time BETWEEN $first AND $last
              AND delivery IN (SELECT delivery FROM deliveries WHERE file = $file AND delivery < $number)
              AND time IN (SELECT time FROM readings WHERE delivery = $number)
            GROUP BY delivery
            """,
            {"first": period.first, "last": period.last, "file": entry.file, "number": entry.delivery},
        ).fetchall()
        periods = []
        for number, shared_s in overlapping:
            earlier, shared = self.period(number), datetime.fromtimestamp(shared_s, UTC)
            if earlier and earlier.first < shared and earlier.last < period.last:
                self.connection.execute("DELETE FROM readings WHERE delivery = ? AND time >= ?", [number, shared])
            else:
                self.remove(number)
            periods.append(earlier)
        return periods

    def has_earlier_versions(self, entry: Delivery) -> bool:
        """Whether readings of an earlier content of this file are stored."""
        query = "FROM deliveries WHERE file = ? AND delivery < ? AND rows_stored > 0"
        return bool(self.connection.execute(query, [entry.file, entry.delivery]).fetchall())

    def conflicts_without_lane(self, number: int) -> int:
        """How many rows without a lane give other values for a station and time that the delivery already has."""
        query = f"""
            SELECT count(*) - count(DISTINCT ({_SLOT})) FROM (
                SELECT DISTINCT * EXCLUDE (line, superseded) FROM readings WHERE delivery = ? AND lane IS NULL
            )
        """
        return int(self.connection.execute(query, [number]).fetchall()[0][0])

    def settle(self, *periods: Period | None) -> None:
        """Decide which readings of these periods are in force: the later delivery, and within it the later line."""
        for period in dict.fromkeys(filter(None, periods)):
            self._settle(period)

    def _settle(self, period: Period) -> None:
        bounds = {"first": period.first, "last": period.last}
        within = "time BETWEEN $first AND $last"
        self.connection.execute(f"UPDATE readings SET superseded = false WHERE superseded AND {within}", bounds)
        self.connection.execute(
            f"""
            UPDATE readings SET superseded = true
            FROM (
                SELECT station AS its_station, lane AS its_lane, time AS its_time,
                       max(delivery::HUGEINT << 64 | line) AS latest
                FROM readings WHERE {within} GROUP BY {_SLOT} HAVING count(*) > 1
            )
            WHERE {within} AND station = its_station AND lane IS NOT DISTINCT FROM its_lane AND time = its_time
              AND (delivery::HUGEINT << 64 | line) < latest
            """,
            bounds,
        )
        recount_days(self.connection, period)
