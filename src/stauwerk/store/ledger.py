"""The ledger of deliveries, and the readings that each brings. Callers hold the transaction."""

from dataclasses import astuple, dataclass, field, fields
from datetime import UTC, datetime

import pandas as pd

from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.store.frames import append
from stauwerk.store.readings import Period, recount_days
from stauwerk.store.sql import Connection

_PARTS = ("readings", "rejected_rows", "rejected_values")
_VALUES = f"hash({', '.join(VALUE_COLUMNS)})"
_WITHDRAWN = "(SELECT delivery FROM deliveries WHERE withdrawn)"


@dataclass(frozen=True)
class Delivery:
    """One content of one file: a row of `deliveries`, whose SQL explains the fields."""

    delivery: int
    file: str
    signature: str
    sha256: str | None
    content_sha256: str | None
    read_with: str
    latest: bool = True
    withdrawn: bool = False
    stations: list[str] = field(default_factory=list)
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
        """The deliveries that count, earliest first."""
        names = ", ".join(each.name for each in fields(Delivery))
        rows = self.connection.execute(f"SELECT {names} FROM deliveries WHERE NOT withdrawn ORDER BY delivery")
        return [Delivery(*row) for row in rows.fetchall()]

    def next_number(self) -> int:
        """A number above all deliveries so far."""
        return self._count("SELECT coalesce(max(delivery), 0) + 1 FROM deliveries")

    def record(self, entry: Delivery) -> None:
        """Write or overwrite a delivery's entry, as the latest of its file."""
        self.connection.execute("DELETE FROM deliveries WHERE delivery = ?", [entry.delivery])
        self.connection.execute("UPDATE deliveries SET latest = false WHERE file = ?", [entry.file])
        names = [each.name for each in fields(Delivery)]
        places = ", ".join("?" * len(names))
        self.connection.execute(f"INSERT INTO deliveries ({', '.join(names)}) VALUES ({places})", astuple(entry))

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

    def replace_earlier_contents(self, entry: Delivery) -> list[Period | None]:
        """Let a file's new content take the place of what the file held before. Returns the periods to `settle`.

        Earlier rows for the same station, lane and time are deleted. The other earlier rows stay, since an export may
        be overwritten each night. But content that mostly repeats the earlier one and ends no later is a correction,
        and withdraws them.
        """
        earlier = self.connection.execute(
            "SELECT delivery FROM deliveries WHERE file = ? AND delivery <> ? AND NOT withdrawn AND rows_stored > 0",
            [entry.file, entry.delivery],
        ).fetchall()
        changed: list[Period | None] = []
        period = self.period(entry.delivery) if earlier else None
        for (number,) in earlier:
            before = self.period(number)
            if not (period and before and before.first <= period.last and period.first <= before.last):
                continue
            shared = self._count(
                """
                DELETE FROM readings
                USING (SELECT DISTINCT station, lane, time FROM readings WHERE delivery = $1) AS new
                WHERE delivery = $2 AND readings.station = new.station AND readings.time = new.time
                  AND readings.lane IS NOT DISTINCT FROM new.lane
                """,
                entry.delivery,
                number,
            )
            if not self.period(number):
                self.remove(number)
            elif shared > entry.rows_stored / 2 and period.last <= before.last:
                self.connection.execute("UPDATE deliveries SET withdrawn = true WHERE delivery = ?", [number])
            changed.append(before if shared else None)
        return changed

    def conflicts_within(self, number: int) -> int:
        """How many of a delivery's rows are replaced by its own later rows, with other values. After `settle`."""
        if not self._count("SELECT count(*) FROM readings WHERE delivery = ? AND superseded", number):
            return 0
        return self._count(
            f"""
            SELECT count(*) - count(DISTINCT (station, lane, time))
            FROM (SELECT DISTINCT station, lane, time, {_VALUES} FROM readings WHERE delivery = ?)
            """,
            number,
        )

    def contradicted(self) -> dict[str, int]:
        """By file, the rows that a later row replaces with other values."""
        query = """
            SELECT file, count(*) FROM readings JOIN deliveries USING (delivery)
            WHERE contradicted AND NOT withdrawn GROUP BY file ORDER BY file
        """
        return dict(self.connection.execute(query).fetchall())

    def settle(self, *periods: Period | None) -> None:
        """Decide which readings of these periods are in force: the later delivery, and within it the later line."""
        for period in dict.fromkeys(filter(None, periods)):
            bounds = {"first": period.first, "last": period.last}
            within = "time BETWEEN $first AND $last"
            rank = "(delivery::HUGEINT << 64 | line)"
            self.connection.execute(
                f"""
                UPDATE readings SET superseded = delivery IN {_WITHDRAWN}, contradicted = false
                WHERE {within} AND (superseded OR delivery IN {_WITHDRAWN})
                """,
                bounds,
            )
            self.connection.execute(
                f"""
                UPDATE readings SET superseded = true, contradicted = {_VALUES} <> its_values
                FROM (
                    SELECT station AS its_station, lane AS its_lane, time AS its_time,
                           max({rank}) AS its_rank, arg_max({_VALUES}, {rank}) AS its_values
                    FROM readings WHERE {within} AND NOT superseded GROUP BY station, lane, time HAVING count(*) > 1
                )
                WHERE {within} AND station = its_station AND lane IS NOT DISTINCT FROM its_lane AND time = its_time
                  AND NOT superseded AND {rank} < its_rank
                """,
                bounds,
            )
            recount_days(self.connection, period)

    def _count(self, query: str, *parameters: object) -> int:
        return int(self.connection.execute(query, parameters).fetchall()[0][0])
