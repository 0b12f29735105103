"""The stored parcels of readings. Callers hold the transaction."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from operator import itemgetter
from zoneinfo import ZoneInfo

import pyarrow as pa

from stauwerk.methods.detectors.readings import Readings
from stauwerk.methods.timeseries.calendar import ONE_DAY, LocalDay
from stauwerk.store.delivered import Delivered
from stauwerk.store.extent import Extent, merged
from stauwerk.store.frames import append
from stauwerk.store.parcel_format import Parcel, no_rows, unpacked
from stauwerk.store.quarter_hours import QUARTER_HOUR_S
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
class Packed:
    """Parcels that have been fetched. Any thread or machine can unpack them."""

    contents: list[tuple[int, bytes]]
    """Each with its delivery."""
    within: Extent

    def unpacked(self) -> Delivered:
        """Their rows within the extent, whose stations they number, in order."""
        parts = [unpacked(content, delivery, self.within) for delivery, content in self.contents]
        return Delivered.joined(parts or [no_rows()]).in_order()

    def readings(self) -> Readings:
        """One for each detector and time: of the later delivery, and within it of the later line."""
        return self.unpacked().in_force().combined()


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
        """Fetch and unpack them."""
        return self._fetch([labels], [within])[0].unpacked()

    def on_days(self, stations: Sequence[str], days: Sequence[LocalDay]) -> list[Packed]:
        """For each of some days, those in use."""
        extents = [Extent(day.start_s, day.end_s - 1, tuple(stations)) for day in days]
        labels = [label for span in merged(extents) for label in self.in_use(span)]
        groups = [[label for label in dict.fromkeys(labels) if label.extent.overlaps(each)] for each in extents]
        return self._fetch(groups, extents)

    def in_use_by_spans(self, within: Extent) -> list[Packed]:
        """Those in use, in groups that share no quarter hour, and so can be unpacked apart."""
        labels = sorted(self.in_use(within), key=lambda each: each.extent.first_s)
        groups: list[list[Label]] = []
        reached = -math.inf
        for label in labels:
            if label.extent.first_s // QUARTER_HOUR_S > reached:
                groups.append([])
            groups[-1].append(label)
            reached = max(reached, label.extent.last_s // QUARTER_HOUR_S)
        return self._fetch(groups, [within] * len(groups))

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

    def _fetch(self, groups: Sequence[Sequence[Label]], extents: Sequence[Extent]) -> list[Packed]:
        labels = [label for group in groups for label in group]
        query = f"SELECT parcel, bytes FROM parcel_pieces WHERE {_among(labels)} ORDER BY parcel, piece"
        found = self.connection.execute(query).to_arrow_table()
        pieces = zip(found["parcel"].to_numpy().tolist(), found["bytes"].to_numpy(), strict=True)
        content = {parcel: b"".join(map(itemgetter(1), own)) for parcel, own in groupby(pieces, itemgetter(0))}
        return [
            Packed([(each.delivery, content[each.parcel]) for each in group], within)
            for group, within in zip(groups, extents, strict=True)
        ]

    def _labels(self, condition: str) -> list[Label]:
        query = (
            f"SELECT parcel, delivery, readings, first_s, last_s, stations FROM parcels WHERE {condition} ORDER BY 1"
        )
        return [
            Label(parcel, delivery, Extent(first_s, last_s, tuple(stations)), readings)
            for parcel, delivery, readings, first_s, last_s, stations in self.connection.execute(query).fetchall()
        ]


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
