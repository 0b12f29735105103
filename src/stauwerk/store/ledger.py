"""The ledger of deliveries, and the readings that each brings. Callers hold the transaction."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields
from zoneinfo import ZoneInfo

import pandas as pd

from stauwerk.methods.arrays import Bools
from stauwerk.store.delivered import Delivered
from stauwerk.store.delivery import Delivery
from stauwerk.store.extent import Extent
from stauwerk.store.frames import append
from stauwerk.store.parcel_format import Parcel
from stauwerk.store.parcels import Label, Parcels, portions
from stauwerk.store.reading_days import day_zone, note_change, recount_days
from stauwerk.store.row_counts import count_rows
from stauwerk.store.sql import Connection

_LEAST_OF_A_CORRECTION = 0.1
"""A few rows under the name of a large file mend those rows, and do not stand for all of it. Assumed."""


@dataclass(frozen=True)
class Ledger:
    """Reads and writes the deliveries."""

    connection: Connection

    def entries(self, file: str | None = None) -> list[Delivery]:
        """All deliveries, or those of one file, earliest first."""
        return self._entries("file = coalesce(?, file)", file)

    def of_stations(self, stations: Sequence[str]) -> list[Delivery]:
        """The deliveries with readings of these stations that are neither withdrawn nor corrected, earliest first."""
        return self._entries("list_has_any(stations, ?) AND delivery NOT IN (FROM unused_deliveries)", list(stations))

    def _entries(self, condition: str, value: object) -> list[Delivery]:
        names = ", ".join(each.name for each in fields(Delivery))
        query = f"SELECT {names} FROM deliveries WHERE {condition} ORDER BY delivery"
        return [Delivery(*row) for row in self.connection.execute(query, [value]).fetchall()]

    def next_number(self) -> int:
        """A number above all deliveries so far."""
        return int(self.connection.execute("SELECT coalesce(max(delivery), 0) + 1 FROM deliveries").fetchall()[0][0])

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
        """The deliveries with a reading in force, and the latest of each file. After `recount`."""
        query = "SELECT delivery FROM delivery_counts WHERE rows_in_force > 0"
        in_force = {number for (number,) in self.connection.execute(query).fetchall()}
        return [each for each in self.entries() if each.delivery in in_force or (each.latest and not each.withdrawn_as)]

    def add(self, number: int, parcels: Sequence[Parcel], rejected: pd.DataFrame, set_aside: pd.DataFrame) -> None:
        """Store a part of a delivery."""
        self._parcels.add(number, parcels)
        for name, frame in (("rejected_rows", rejected), ("rejected_values", set_aside)):
            if len(frame):
                append(self.connection, name, frame.assign(delivery=number))

    def remove(self, entry: Delivery) -> None:
        """Delete a delivery with all its rows. Its extent then needs `settle`."""
        self._parcels.remove(self._parcels.of_delivery(entry.delivery))
        for name in ("rejected_rows", "rejected_values", "deliveries", "delivery_counts"):
            self.connection.execute(f"DELETE FROM {name} WHERE delivery = ?", [entry.delivery])
        if entry.withdrawn_as:  # It has corrected nothing, and that must stay so.
            query = "UPDATE deliveries SET corrected_by = NULL WHERE corrected_by = ?"
            self.connection.execute(query, [entry.delivery])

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
            shared = sum(int(covered.sum()) for *_, covered in self._covered(previous, entry))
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
        changed = False
        for label, rows, covered in self._covered(entry, by):
            if covered.any():
                changed, rest = True, rows.where(~covered)
                self._parcels.add(entry.delivery, [Parcel.of(rest, label.extent.stations)] if len(rest) else [])
                self._parcels.remove([label])
        if changed and not self._parcels.of_delivery(entry.delivery):
            self.remove(entry)
        return entry.extent if changed else None

    def _covered(self, entry: Delivery, by: Delivery) -> Iterator[tuple[Label, Delivered, Bools]]:
        """Each parcel that both may share, its rows, and those of them for which the other has some too."""
        parcels = self._parcels
        for label in parcels.of_delivery(entry.delivery, by.extent):
            if theirs := parcels.of_delivery(by.delivery, label.extent):
                rows = parcels.load([label], label.extent)
                yield label, rows, rows.covered_by(parcels.load(theirs, label.extent))

    def conflicts_within(self, number: int) -> int:
        """How many of a delivery's readings are replaced by its own later ones, with other values."""
        parcels = self._parcels
        return sum(
            parcels.load(parcels.of_delivery(number, part), part).conflicts()
            for extent in parcels.contested([number], by_others=False).get(number, [])
            for part in portions(parcels.of_delivery(number, extent), extent, self._zone)
        )

    def settle(self, *extents: Extent | None) -> None:
        """Note that other readings may now be in force there, for `recount`."""
        for extent in dict.fromkeys(filter(None, extents)):
            touched = f"SELECT delivery FROM deliveries WHERE {extent.overlapping}"
            self.connection.execute(f"DELETE FROM delivery_counts WHERE delivery IN ({touched})")
            note_change(self.connection, extent)

    def recount(self) -> None:
        """Bring `reading_days` and `delivery_counts` up to date."""
        recount_days(self.connection)
        count_rows(self.connection, self._zone)

    def contradicted(self) -> dict[str, int]:
        """By file, the rows of its latest content that a later row replaces with other values. After `recount`."""
        query = """
            SELECT file, sum(rows_contradicted) FROM delivery_counts JOIN deliveries USING (delivery)
            WHERE rows_contradicted > 0 AND latest GROUP BY file ORDER BY file
        """
        return dict(self.connection.execute(query).fetchall())

    @property
    def _parcels(self) -> Parcels:
        return Parcels(self.connection)

    @property
    def _zone(self) -> ZoneInfo:
        return ZoneInfo(day_zone(self.connection))
