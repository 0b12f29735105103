"""The ledger of deliveries, and the readings that each brings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field, fields

import pandas as pd

from stauwerk.store.frames import append
from stauwerk.store.readings import delivered
from stauwerk.store.readings.days import note_change, recount_days
from stauwerk.store.readings.delivery import Delivery
from stauwerk.store.readings.extent import Extent, portions
from stauwerk.store.readings.queries import named_query
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import transaction

_LEAST_SHARE_OF_A_CORRECTION = 0.1
"""A few rows under the name of a large file mend those rows, and do not stand for all of it. Assumed."""


@dataclass(frozen=True)
class Ledger:
    """Reads and writes the deliveries. Whatever writes must be called within `change`."""

    connection: Connection
    _changed: list[Extent] = field(default_factory=list, init=False)
    """Where rows have been added or deleted since their status was last updated."""

    @contextmanager
    def change(self) -> Iterator[None]:
        """Open a transaction that updates the status of all rows concerned before it commits.

        So the view `readings` is right at any time, also after a run that was killed.
        """
        self._changed.clear()
        with transaction(self.connection):
            unused_before = self._unused()
            yield
            for number in unused_before ^ self._unused():
                for entry in self._entries("delivery = ?", number):
                    self._changed.extend(self._portions(entry))
            self._update_status()

    def entries(self, file: str | None = None) -> list[Delivery]:
        """Return all deliveries, or those of one file, earliest first."""
        return self._entries("file = coalesce(?, file)", file)

    def of_stations(self, stations: Sequence[str]) -> list[Delivery]:
        """Return the deliveries for these stations that are neither withdrawn nor corrected, earliest first."""
        return self._entries("list_has_any(stations, ?) AND delivery NOT IN (FROM unused_deliveries)", list(stations))

    def in_use(self) -> list[Delivery]:
        """Return the deliveries with a reading in force, and the latest of each file. Call `recount` first."""
        query = "SELECT delivery FROM delivery_counts WHERE rows_in_force > 0"
        in_force = {number for (number,) in self.connection.execute(query).fetchall()}
        return [each for each in self.entries() if each.delivery in in_force or (each.latest and not each.withdrawn_as)]

    def contradicted(self) -> dict[str, int]:
        """Count by file the rows of its latest content that later rows contradict. Call `recount` first."""
        query = """
            SELECT file, sum(rows_contradicted) FROM delivery_counts JOIN deliveries USING (delivery)
            WHERE rows_contradicted > 0 AND latest GROUP BY file ORDER BY file
        """
        return dict(self.connection.execute(query).fetchall())

    def next_number(self) -> int:
        """Return a number above those of all deliveries so far."""
        return int(self.connection.execute("SELECT coalesce(max(delivery), 0) + 1 FROM deliveries").fetchall()[0][0])

    def add_rows(self, number: int, readings: pd.DataFrame, rejected: pd.DataFrame, set_aside: pd.DataFrame) -> None:
        """Store a part of a delivery: its readings, its rejected rows and the values that were set aside."""
        if len(readings):
            delivered.add_readings(self.connection, readings.assign(delivery=number))
        for name, frame in (("rejected_rows", rejected), ("rejected_values", set_aside)):
            if len(frame):
                append(self.connection, name, frame.assign(delivery=number, reason=frame["reason"].map(str)))

    def record(self, entry: Delivery) -> None:
        """Write or overwrite a delivery's entry, as the latest of its file."""
        self.connection.execute("DELETE FROM deliveries WHERE delivery = ?", [entry.delivery])
        self.connection.execute("UPDATE deliveries SET latest = false WHERE file = ?", [entry.file])
        names = [each.name for each in fields(Delivery)]
        places = ", ".join("?" * len(names))
        self.connection.execute(f"INSERT INTO deliveries ({', '.join(names)}) VALUES ({places})", astuple(entry))

    def record_with_rows(self, entry: Delivery) -> int:
        """Record a delivery whose rows have all been added, and put them in force.

        Returns how many of its readings its own later lines replace with other values.
        """
        self.record(entry)
        self._changed.extend(own := self._portions(entry))
        self._update_status()
        if delivered.is_wholly_in_force(self.connection, entry.delivery):
            return 0
        return sum(delivered.count_conflicts(self.connection, entry.delivery, each) for each in own)

    def set_withdrawn(self, entry: Delivery, as_name: str | None) -> None:
        """Take a delivery's readings out of use under the file name that the user gave. None puts them back."""
        self.connection.execute("UPDATE deliveries SET withdrawn_as = ? WHERE delivery = ?", [as_name, entry.delivery])

    def remove_rows(self, entry: Delivery) -> None:
        """Delete a delivery's readings and rejections, and keep its entry."""
        self._changed.extend(self._portions(entry))
        delivered.delete_readings(self.connection, entry.delivery)
        for name in ("rejected_rows", "rejected_values", "delivery_counts"):
            self.connection.execute(f"DELETE FROM {name} WHERE delivery = ?", [entry.delivery])

    def remove(self, entry: Delivery) -> None:
        """Delete a delivery with all its rows."""
        self.remove_rows(entry)
        self.connection.execute("DELETE FROM deliveries WHERE delivery = ?", [entry.delivery])
        if entry.withdrawn_as:  # It has corrected nothing, and that must stay so.
            query = "UPDATE deliveries SET corrected_by = NULL WHERE corrected_by = ?"
            self.connection.execute(query, [entry.delivery])

    def replace_earlier_contents(self, entry: Delivery) -> None:
        """Let a file's new content take the place of what the file held before.

        Earlier readings stay in use where the new content has none, since an export may be overwritten each night. But
        content that mostly repeats the one before, and neither starts nor ends later, corrects it as a whole.

        The content before is kept, in case the new one is withdrawn. Older ones lose what that has replaced, or an
        export that grows each night would fill the warehouse.
        """
        others = [each for each in self.entries(entry.file) if each.rows_taken and each.delivery != entry.delivery]
        for each in others:
            if each.delivery > entry.delivery:  # A file that was moved onto this name is earlier, and must still win.
                self._delete_replaced(each, entry)
        older = [each for each in others if each.delivery < entry.delivery and not each.withdrawn_as]
        previous = older.pop() if older else None
        if not (previous and (now := entry.extent) and (before := previous.extent)):
            return
        for each in older:
            self._delete_replaced(each, previous)
        if now.overlaps(before):
            shared = sum(
                delivered.count_covered(self.connection, previous.delivery, entry.delivery, each)
                for each in self._portions(previous, now)
            )
            self.connection.execute(
                "UPDATE deliveries SET overwritten = ? WHERE delivery = ?", [shared, entry.delivery]
            )
            repeats = shared > max(entry.readings / 2, _LEAST_SHARE_OF_A_CORRECTION * previous.readings)
            if repeats and now.first_s <= before.first_s and now.last_s <= before.last_s:
                query = "UPDATE deliveries SET corrected_by = ? WHERE delivery = ?"
                self.connection.execute(query, [entry.delivery, previous.delivery])

    def recount(self) -> None:
        """Bring `reading_days` and `delivery_counts` up to date, after the last `change`."""
        recount_days(self.connection)
        query = "SELECT delivery FROM deliveries ANTI JOIN delivery_counts USING (delivery) WHERE rows_taken > 0"
        if numbers := [str(number) for (number,) in self.connection.execute(query).fetchall()]:
            self.connection.execute(named_query("count_rows").format(deliveries=", ".join(numbers)))

    def _delete_replaced(self, entry: Delivery, by: Delivery) -> None:
        """Delete the readings for which another delivery has some too, and the entry if none is left."""
        if not (entry.extent and by.extent and entry.extent.overlaps(by.extent)):
            return
        changed = [
            each
            for each in self._portions(entry, by.extent)
            if delivered.delete_covered(self.connection, entry.delivery, by.delivery, each)
        ]
        self._changed.extend(changed)
        if changed and not delivered.has_rows(self.connection, entry.delivery):
            self.remove(entry)

    def _update_status(self) -> None:
        for extent in dict.fromkeys(self._changed):
            delivered.update_status(self.connection, extent)
            touched = f"SELECT delivery FROM deliveries WHERE {extent.overlapping}"
            self.connection.execute(f"DELETE FROM delivery_counts WHERE delivery IN ({touched})")
            note_change(self.connection, extent)
        self._changed.clear()

    def _portions(self, entry: Delivery, within: Extent | None = None) -> list[Extent]:
        """Return the periods in which a delivery has rows, at all or within an extent."""
        extent = within or entry.extent
        return portions(self.connection, extent, entry.delivery) if extent else []

    def _unused(self) -> set[int]:
        return {number for (number,) in self.connection.execute("FROM unused_deliveries").fetchall()}

    def _entries(self, condition: str, value: object) -> list[Delivery]:
        names = ", ".join(each.name for each in fields(Delivery))
        query = f"SELECT {names} FROM deliveries WHERE {condition} ORDER BY delivery"
        return [Delivery(*row) for row in self.connection.execute(query, [value]).fetchall()]
