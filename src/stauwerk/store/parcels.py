"""The stored parcels of readings. Callers hold the transaction."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from operator import itemgetter
from zoneinfo import ZoneInfo

import pyarrow as pa

from stauwerk.methods.calendar import ONE_DAY, LocalDay
from stauwerk.methods.detectors import Readings
from stauwerk.store.delivered import Delivered
from stauwerk.store.extent import Extent, merged
from stauwerk.store.frames import append
from stauwerk.store.parcel_format import Parcel, no_rows, unpacked
from stauwerk.store.sql import Connection

ROWS_AT_A_TIME = 1_000_000
"""About 60 MB as arrays."""

_PIECE_BYTES = 256
_IN_USE = "delivery NOT IN (FROM unused_deliveries)"


@dataclass(frozen=True)
class Label:
    """What is known of a stored parcel without opening it."""

    parcel: int
    delivery: int
    extent: Extent
    readings: int


@dataclass(frozen=True)
class Parcels:
    """Reads and writes them."""

    connection: Connection

    def add(self, delivery: int, parcels: Sequence[Parcel]) -> None:
        """Store some of a delivery."""
        if not parcels:
            return
        ((last,),) = self.connection.execute("SELECT coalesce(max(parcel), 0) FROM parcels").fetchall()
        labels, pieces = [], []
        for number, each in enumerate(parcels, last + 1):
            facts = {"parcel": number, "delivery": delivery, "readings": each.readings, "repeats": each.repeats}
            labels.append(facts | vars(each.extent))
            starts = range(0, len(each.content), _PIECE_BYTES)
            pieces += [(number, piece, each.content[at : at + _PIECE_BYTES]) for piece, at in enumerate(starts)]
        append(self.connection, "parcels", pa.Table.from_pylist(labels))
        columns = [list(column) for column in zip(*pieces, strict=True)]
        append(self.connection, "parcel_pieces", pa.table(columns, names=["parcel", "piece", "bytes"]))

    def remove(self, labels: Sequence[Label]) -> None:
        """Delete these."""
        for name in ("parcel_pieces", "parcels") if labels else ():
            self.connection.execute(f"DELETE FROM {name} WHERE {_among(labels)}")

    def of_delivery(self, delivery: int, within: Extent | None = None) -> list[Label]:
        """All that it has, or those that overlap an extent."""
        return self._labels(f"delivery = {delivery} AND {within.overlapping if within else 'true'}")

    def in_use(self, within: Extent) -> list[Label]:
        """Those that overlap an extent, and are neither withdrawn nor corrected."""
        return self._labels(f"{within.overlapping} AND {_IN_USE}")

    def load(self, labels: Sequence[Label], within: Extent) -> Delivered:
        """Their rows within an extent, whose stations they number, in order."""
        query = f"SELECT parcel, bytes FROM parcel_pieces WHERE {_among(labels)} ORDER BY parcel, piece"
        pieces = self.connection.execute(query).fetchall() if labels else []
        delivery = {each.parcel: each.delivery for each in labels}
        parts = [
            unpacked(b"".join(map(itemgetter(1), own)), delivery[parcel], within)
            for parcel, own in groupby(pieces, itemgetter(0))
        ]
        return Delivered.joined(parts or [no_rows()]).in_order()

    def in_force(self, within: Extent) -> Delivered:
        """Of the rows for a slot, the later delivery counts, and within it the later line."""
        return self.load(self.in_use(within), within).in_force()

    def in_force_by_parts(self, within: Extent) -> Iterator[Delivered]:
        """The same in no order. Parcels that are apart in time need not be sorted into each other."""
        labels = sorted(self.in_use(within), key=lambda each: each.extent.first_s)
        starts_s = [each.extent.first_s for each in labels]
        for span in merged((each.extent for each in labels), touching=False):
            own = labels[bisect_left(starts_s, span.first_s) : bisect_right(starts_s, span.last_s)]
            yield self.load(own, within).in_force()

    def contested(self, deliveries: Sequence[int], *, by_others: bool) -> dict[int, list[Extent]]:
        """Where a delivery may have a row that a later one replaces: one of its own, or one of any that is in use."""
        rivals = f"other.delivery >= own.delivery AND other.{_IN_USE}" if by_others else "other.delivery = own.delivery"
        rows = self.connection.execute(f"""
            SELECT own.delivery, greatest(own.first_s, other.first_s), least(own.last_s, other.last_s), own.stations
            FROM parcels AS own JOIN parcels AS other ON own.first_s <= other.last_s AND other.first_s <= own.last_s
            WHERE own.delivery IN ({", ".join(map(str, deliveries))}) AND {rivals}
              AND if(own.parcel = other.parcel, own.repeats, list_has_any(own.stations, other.stations))
            ORDER BY 1
        """).fetchall()
        return {
            delivery: merged(Extent(first_s, last_s, stations) for _, first_s, last_s, stations in own)
            for delivery, own in groupby(rows, itemgetter(0))
        }

    def _labels(self, condition: str) -> list[Label]:
        query = (
            f"SELECT parcel, delivery, readings, first_s, last_s, stations FROM parcels WHERE {condition} ORDER BY 1"
        )
        return [
            Label(parcel, delivery, Extent(first_s, last_s, tuple(stations)), readings)
            for parcel, delivery, readings, first_s, last_s, stations in self.connection.execute(query).fetchall()
        ]


def load_readings(connection: Connection, stations: Sequence[str], day: LocalDay) -> Readings:
    """The readings of these stations on one day, in a fixed order, and one for each detector and time."""
    return Parcels(connection).in_force(Extent(day.start_s, day.end_s - 1, tuple(stations))).combined()


def portions(labels: Sequence[Label], within: Extent, zone: ZoneInfo) -> Iterator[Extent]:
    """Parts of an extent that together hold these parcels' rows: each a corridor or so, on as many days as fit."""
    wanted = set(within.stations)
    for stations, own in _by_corridor(labels):
        readings: Counter[date] = Counter()
        for label in own:
            days = days_of(label.extent, zone)
            readings.update(dict.fromkeys(days, label.readings // len(days) + 1))
        for first, last in _runs(readings):
            first_s, last_s = LocalDay.of(first, zone).start_s, LocalDay.of(last, zone).end_s - 1
            part = Extent(max(first_s, within.first_s), min(last_s, within.last_s), tuple(sorted(stations & wanted)))
            if part.first_s <= part.last_s:
                yield part


def days_of(extent: Extent, zone: ZoneInfo) -> list[date]:
    """The local days that it touches."""
    first, last = (datetime.fromtimestamp(each, zone).date() for each in (extent.first_s, extent.last_s))
    return [first + number * ONE_DAY for number in range((last - first).days + 1)]


def _by_corridor(labels: Iterable[Label]) -> list[tuple[set[str], list[Label]]]:
    """Parcels that share a station stay together."""
    alike: dict[tuple[str, ...], list[Label]] = {}
    for label in labels:
        alike.setdefault(label.extent.stations, []).append(label)
    groups: list[tuple[set[str], list[Label]]] = []
    for names, own in alike.items():
        stations, apart = set(names), []
        for theirs, others in groups:
            if theirs.isdisjoint(names):
                apart.append((theirs, others))
            else:
                stations, own = stations | theirs, others + own
        groups = [*apart, (stations, own)]
    return groups


def _runs(readings: Counter[date]) -> Iterator[tuple[date, date]]:
    days = sorted(readings)
    first, total = 0, 0
    for index, day in enumerate(days):
        total += readings[day]
        if total >= ROWS_AT_A_TIME or day == days[-1]:
            yield days[first], day
            first, total = index + 1, 0


def _among(labels: Sequence[Label]) -> str:
    """The range lets DuckDB skip the other pieces unread."""
    numbers = [each.parcel for each in labels] or [0]
    return f"parcel BETWEEN {min(numbers)} AND {max(numbers)} AND parcel IN ({', '.join(map(str, numbers))})"
