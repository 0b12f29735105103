"""The ledger of deliveries, and the readings that each brings. Callers hold the transaction."""

from dataclasses import astuple, dataclass, fields

import pandas as pd

from stauwerk.store.delivery import Delivery
from stauwerk.store.frames import append
from stauwerk.store.readings import RANK, VALUES_HASH, Extent, recount_days
from stauwerk.store.sql import Connection

_PARTS = ("readings", "rejected_rows", "rejected_values")
_NOT_USED = "(FROM unused_deliveries)"
_SAME_SLOT = """
    readings.station = other.station AND readings.time = other.time AND readings.lane IS NOT DISTINCT FROM other.lane
    AND other.gives_flow >= readings.gives_flow AND other.gives_speed >= readings.gives_speed
"""
_LEAST_OF_A_CORRECTION = 0.1
"""A few rows under the name of a large file mend those rows, and do not stand for all of it. Assumed."""


@dataclass(frozen=True)
class Ledger:
    """Reads and writes the deliveries."""

    connection: Connection

    def entries(self, file: str | None = None) -> list[Delivery]:
        """All deliveries, or those of one file, earliest first."""
        names = ", ".join(each.name for each in fields(Delivery))
        query = f"SELECT {names} FROM deliveries WHERE file = coalesce(?, file) ORDER BY delivery"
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
        self.settle(entry.extent, *(each.extent for each in self.entries() if each.corrected_by == entry.delivery))

    def in_use(self) -> list[Delivery]:
        """The deliveries with a reading in force, and the latest of each file. After `count_rows`."""
        query = "SELECT delivery FROM delivery_counts WHERE rows_in_force > 0"
        in_force = {number for (number,) in self.connection.execute(query).fetchall()}
        return [each for each in self.entries() if each.delivery in in_force or (each.latest and not each.withdrawn_as)]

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

        Earlier readings stay in use where the new content has none, since an export may be overwritten each night. But
        content that mostly repeats the one before, and neither starts nor ends later, corrects it as a whole.

        The content before is kept, in case the new one is withdrawn. Older ones lose what that has replaced, or an
        export that grows each night would fill the warehouse.
        """
        others = [each for each in self.entries(entry.file) if each.rows_taken and each.delivery != entry.delivery]
        # A file that was moved onto this name has an earlier place in the order, and must still win.
        changed = [self._cut(each, entry) for each in others if each.delivery > entry.delivery]
        older = [each for each in others if each.delivery < entry.delivery and not each.withdrawn_as]
        previous = older.pop() if older else None
        if not (previous and (now := entry.extent) and (before := previous.extent)):
            return changed
        changed += [self._cut(each, previous) for each in older]
        if now.overlaps(before):
            query = f"""
                SELECT count(*) FROM (FROM readings WHERE delivery = $1) AS readings
                SEMI JOIN (FROM readings WHERE delivery = $2) AS other ON {_SAME_SLOT}
            """
            shared = self._count(query, previous.delivery, entry.delivery)
            self.connection.execute(
                "UPDATE deliveries SET overwritten = ? WHERE delivery = ?", [shared, entry.delivery]
            )
            repeats = shared > max(entry.readings / 2, _LEAST_OF_A_CORRECTION * previous.readings)
            if repeats and now.first_s <= before.first_s and now.last_s <= before.last_s:
                query = "UPDATE deliveries SET corrected_by = ? WHERE delivery = ?"
                self.connection.execute(query, [entry.delivery, previous.delivery])
                changed.append(before)
        return changed

    def _cut(self, entry: Delivery, by: Delivery) -> Extent | None:
        """Delete the readings for which another delivery has some too. Returns the extent to `settle`."""
        if not (entry.extent and by.extent and entry.extent.overlaps(by.extent)):
            return None
        query = f"""
            DELETE FROM readings USING (FROM readings WHERE delivery = $1) AS other
            WHERE readings.delivery = $2 AND {_SAME_SLOT}
        """
        if not self._count(query, by.delivery, entry.delivery):
            return None
        if not self._count("SELECT count(*) FROM readings WHERE delivery = ?", entry.delivery):
            self.remove(entry)
        return entry.extent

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
        """By file, the rows of its latest content that a later row replaces with other values. After `count_rows`."""
        query = """
            SELECT file, sum(rows_contradicted) FROM delivery_counts JOIN deliveries USING (delivery)
            WHERE rows_contradicted > 0 AND latest GROUP BY file ORDER BY file
        """
        return dict(self.connection.execute(query).fetchall())

    def _count(self, query: str, *parameters: object) -> int:
        return int(self.connection.execute(query, parameters).fetchall()[0][0])
