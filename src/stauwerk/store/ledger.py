"""The ledger of deliveries, and the readings that each brings. Callers hold the transaction."""

from dataclasses import astuple, dataclass, field, fields

import pandas as pd

from stauwerk.store.frames import append
from stauwerk.store.readings import RANK, VALUES_HASH, Extent, recount_days
from stauwerk.store.sql import Connection

_PARTS = ("readings", "rejected_rows", "rejected_values")
_NOT_USED = "(SELECT delivery FROM deliveries WHERE corrected OR withdrawn_as IS NOT NULL)"


@dataclass(frozen=True)
class Delivery:
    """One content of one file: a row of `deliveries`, whose SQL explains the fields."""

    delivery: int
    file: str
    signature: str
    sha256: str | None
    content_sha256: str | None
    modified_s: int
    read_with: str
    latest: bool = True
    corrected: bool = False
    withdrawn_as: str | None = None
    format: str = ""
    is_metadata: bool = False
    stations: list[str] = field(default_factory=list)
    unknown_stations: list[str] = field(default_factory=list)
    first_s: int | None = None
    last_s: int | None = None
    intervals_s: list[int] = field(default_factory=list)
    rows_taken: int = 0
    readings: int = 0
    rows_rejected: int = 0
    values_rejected: int = 0
    message: str = ""

    @property
    def refused(self) -> bool:
        """Whether nothing could be made of it."""
        return not self.rows_taken and not self.is_metadata

    @property
    def extent(self) -> Extent | None:
        """Of its readings, as they were delivered."""
        if self.first_s is None or self.last_s is None:
            return None
        return Extent(self.first_s, self.last_s, tuple(self.stations))


@dataclass(frozen=True)
class Ledger:
    """Reads and writes the deliveries."""

    connection: Connection

    def entries(self, file: str | None = None) -> list[Delivery]:
        """The deliveries that no correction has done away with, earliest first."""
        names = ", ".join(each.name for each in fields(Delivery))
        query = f"SELECT {names} FROM deliveries WHERE NOT corrected AND file = coalesce(?, file) ORDER BY delivery"
        return [Delivery(*row) for row in self.connection.execute(query, [file]).fetchall()]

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

    def set_withdrawn(self, entry: Delivery, as_name: str | None) -> None:
        """Take a delivery's readings out of use, or with None, put them back."""
        self.connection.execute("UPDATE deliveries SET withdrawn_as = ? WHERE delivery = ?", [as_name, entry.delivery])
        self.settle(entry.extent)

    def add(self, number: int, readings: pd.DataFrame, rejected: pd.DataFrame, set_aside: pd.DataFrame) -> None:
        """Store a part of a delivery."""
        for name, frame in zip(_PARTS, (readings, rejected, set_aside), strict=True):
            append(self.connection, name, frame.assign(delivery=number))

    def remove(self, entry: Delivery) -> None:
        """Delete a delivery with all its rows. Its extent then needs `settle`."""
        for name in (*_PARTS, "deliveries", "delivery_counts"):
            self.connection.execute(f"DELETE FROM {name} WHERE delivery = ?", [entry.delivery])

    def replace_earlier_contents(self, entry: Delivery) -> list[Extent | None]:
        """Let a file's new content take the place of what the file held before. Returns the extents to `settle`.

        Earlier readings for the same station, lane and time are deleted. The others stay, since an export may be
        overwritten each night. But content that mostly repeats the earlier one and ends no later is a correction, and
        does away with them.
        """
        changed: list[Extent | None] = []
        for earlier in self.entries(entry.file):
            now, before = entry.extent, earlier.extent
            if earlier.delivery == entry.delivery or not (now and before and now.overlaps(before)):
                continue
            shared = self._count(
                """
                DELETE FROM readings USING (FROM readings WHERE delivery = $1) AS new
                WHERE readings.delivery = $2 AND readings.station = new.station AND readings.time = new.time
                  AND readings.lane IS NOT DISTINCT FROM new.lane
                  AND new.gives_flow >= readings.gives_flow AND new.gives_speed >= readings.gives_speed
                """,
                entry.delivery,
                earlier.delivery,
            )
            if not self._count("SELECT count(*) FROM readings WHERE delivery = ?", earlier.delivery):
                self.remove(earlier)
            elif shared > entry.readings / 2 and now.last_s <= before.last_s:
                self.connection.execute("UPDATE deliveries SET corrected = true WHERE delivery = ?", [earlier.delivery])
            changed.append(before if shared else None)
        return changed

    def conflicts_within(self, number: int) -> int:
        """How many of a delivery's readings are replaced by its own later ones, with other values. After `settle`."""
        if not self._count("SELECT count(*) FROM readings WHERE delivery = ? AND superseded", number):
            return 0
        return self._count(
            f"""
            SELECT count(*) - count(DISTINCT (station, lane, time))
            FROM (SELECT DISTINCT station, lane, time, {VALUES_HASH} FROM readings WHERE delivery = ?)
            """,
            number,
        )

    def settle(self, *extents: Extent | None) -> None:
        """Decide which readings are in force: the later delivery, and within it the later line."""
        for extent in dict.fromkeys(filter(None, extents)):
            within = extent.condition()
            self.connection.execute(f"""
                UPDATE readings SET superseded = delivery IN {_NOT_USED}, contradicted = false
                WHERE {within} AND (superseded OR delivery IN {_NOT_USED})
            """)
            # Finding the few that occur twice takes far less memory than ranking them all.
            twice = f"""
                SELECT station, lane, time FROM readings WHERE {within} AND NOT superseded
                GROUP BY ALL HAVING count(*) > 1
            """
            self.connection.execute(f"""
                UPDATE readings SET superseded = true, contradicted = {VALUES_HASH} <> its_values
                FROM (
                    SELECT rows.station AS its_station, rows.lane AS its_lane, rows.time AS its_time,
                           max({RANK}) AS its_rank, arg_max({VALUES_HASH}, {RANK}) AS its_values,
                           max({RANK}) FILTER (gives_flow) AS flow_rank, max({RANK}) FILTER (gives_speed) AS speed_rank
                    FROM (FROM readings WHERE {within} AND NOT superseded) AS rows SEMI JOIN ({twice}) AS twice
                    ON rows.station = twice.station AND rows.time = twice.time
                       AND rows.lane IS NOT DISTINCT FROM twice.lane
                    GROUP BY ALL
                )
                WHERE {within} AND station = its_station AND lane IS NOT DISTINCT FROM its_lane AND time = its_time
                  AND NOT superseded AND {RANK} NOT IN (its_rank, coalesce(flow_rank, 0), coalesce(speed_rank, 0))
            """)
            self.connection.execute(
                """
                DELETE FROM delivery_counts WHERE delivery IN (
                    SELECT delivery FROM deliveries WHERE first_s <= ? AND last_s >= ? AND list_has_any(stations, ?)
                )
                """,
                [extent.last_s, extent.first_s, extent.stations],
            )
            recount_days(self.connection, extent)

    def count_rows(self) -> None:
        """Bring `delivery_counts` up to date."""
        query = "SELECT list(delivery) FROM deliveries ANTI JOIN delivery_counts USING (delivery) WHERE rows_taken > 0"
        if not (numbers := self.connection.execute(query).fetchall()[0][0]):
            return
        theirs = f"delivery IN ({', '.join(map(str, numbers))})"
        # Only deliveries that have lost readings need a look at their lines.
        self.connection.execute(f"""
            INSERT INTO delivery_counts
            WITH whole AS (
                SELECT delivery, rows_taken FROM deliveries
                JOIN (SELECT delivery, count(*) AS left_over FROM readings WHERE {theirs} AND NOT superseded GROUP BY 1)
                USING (delivery) WHERE left_over = readings
            )
            SELECT delivery, rows_taken, 0, 0 FROM whole
            UNION ALL
            SELECT delivery, count(*) FILTER (in_force), count(*) FILTER (contradicted),
                   count(*) FILTER (NOT in_force AND NOT contradicted AND delivery NOT IN {_NOT_USED})
            FROM (
                SELECT delivery, NOT bool_and(superseded) AS in_force, bool_or(contradicted) AS contradicted
                FROM readings ANTI JOIN whole USING (delivery) WHERE {theirs} GROUP BY delivery, line
            )
            GROUP BY delivery
        """)

    def contradicted(self) -> dict[str, int]:
        """By file, the rows that a later row replaces with other values. After `count_rows`."""
        query = """
            SELECT file, sum(rows_contradicted) FROM delivery_counts JOIN deliveries USING (delivery)
            WHERE rows_contradicted > 0 GROUP BY file ORDER BY file
        """
        return dict(self.connection.execute(query).fetchall())

    def _count(self, query: str, *parameters: object) -> int:
        return int(self.connection.execute(query, parameters).fetchall()[0][0])
