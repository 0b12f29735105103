"""The stations and the period that some readings cover."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from stauwerk.schemas.readings import ROWS_AT_A_TIME
from stauwerk.store.sql import Connection, literal

_DAY_US = 86_400_000_000


@dataclass(frozen=True)
class Extent:
    """Some stations from one instant to another, both included. Instants are in seconds since 1970."""

    first_s: int
    last_s: int
    stations: tuple[str, ...]

    def overlaps(self, other: "Extent") -> bool:
        """Tell whether both may have a reading for the same station and time."""
        in_time = self.first_s <= other.last_s and other.first_s <= self.last_s
        return in_time and not set(self.stations).isdisjoint(other.stations)

    @property
    def overlapping(self) -> str:
        """The same test as an SQL condition, for a table with the columns `first_s`, `last_s` and `stations`."""
        return f"first_s <= {self.last_s} AND last_s >= {self.first_s} AND list_has_any(stations, [{self._listed}])"

    @property
    def within(self) -> str:
        """An SQL condition for the readings in it. Its values are written out, so DuckDB can skip row groups."""
        period = f"time BETWEEN to_timestamp({self.first_s}) AND to_timestamp({self.last_s})"
        return f"{period} AND station IN ({self._listed})"

    @property
    def _listed(self) -> str:
        return ", ".join(map(literal, self.stations))


def merged(extents: Iterable[Extent]) -> list[Extent]:
    """Return extents that cover the given ones and are apart in time, earliest first."""
    spans: list[tuple[int, int, set[str]]] = []
    for each in sorted(extents, key=lambda each: each.first_s):
        joins = spans and each.first_s <= spans[-1][1] + 1
        first_s, last_s, stations = spans.pop() if joins else (each.first_s, each.last_s, set())
        stations.update(each.stations)
        spans.append((first_s, max(last_s, each.last_s), stations))
    return [Extent(first_s, last_s, tuple(sorted(stations))) for first_s, last_s, stations in spans]


def portions(connection: Connection, extent: Extent, delivery: int | None = None) -> list[Extent]:
    """Split an extent into the periods in which it has stored rows, or rows of one delivery.

    Each is small enough to be worked on in memory. A row with a stray date gets a period of its own, so the years
    between it and the others are never read.
    """
    own = "true" if delivery is None else f"delivery = {delivery}"
    found = connection.execute(f"""
        SELECT DATE '1970-01-01' + floor(epoch_us(time) / {_DAY_US})::INTEGER AS day, count(*),
               epoch(min(time))::BIGINT, epoch(max(time))::BIGINT
        FROM delivered_readings WHERE {extent.within} AND {own} GROUP BY day
    """).fetchall()
    bounds_s = {day: (first_s, last_s) for day, _, first_s, last_s in found}
    groups = groups_of_days({day: rows for day, rows, *_ in found})
    return [Extent(bounds_s[days[0]][0], bounds_s[days[-1]][1], extent.stations) for days in groups]


def groups_of_days(rows: Mapping[date, int]) -> list[list[date]]:
    """Group consecutive days, given with their numbers of rows, until a group has enough rows to work on at a time."""
    groups: list[list[date]] = []
    total = 0
    for day in sorted(rows):
        if not groups or total >= ROWS_AT_A_TIME or day - groups[-1][-1] > timedelta(1):
            groups.append([])
            total = 0
        groups[-1].append(day)
        total += rows[day]
    return groups
