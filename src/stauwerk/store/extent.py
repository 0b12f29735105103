"""Where and when readings are."""

from collections.abc import Iterable
from dataclasses import dataclass

from stauwerk.store.sql import literal


@dataclass(frozen=True)
class Extent:
    """Some stations from one instant to another, both included. Instants are in seconds since 1970."""

    first_s: int
    last_s: int
    stations: tuple[str, ...]

    def overlaps(self, other: "Extent") -> bool:
        """Whether both may have a reading for the same station and time."""
        in_time = self.first_s <= other.last_s and other.first_s <= self.last_s
        return in_time and not set(self.stations).isdisjoint(other.stations)

    @property
    def overlapping(self) -> str:
        """The same test in SQL, for a table with these three columns."""
        stations = ", ".join(map(literal, self.stations))
        return f"first_s <= {self.last_s} AND last_s >= {self.first_s} AND list_has_any(stations, [{stations}])"


def merged(extents: Iterable[Extent]) -> list[Extent]:
    """Extents that cover these and are apart in time, earliest first."""
    spans: list[tuple[int, int, set[str]]] = []
    for each in sorted(extents, key=lambda each: each.first_s):
        joins = spans and each.first_s <= spans[-1][1] + 1
        first_s, last_s, stations = spans.pop() if joins else (each.first_s, each.last_s, set())
        stations.update(each.stations)
        spans.append((first_s, max(last_s, each.last_s), stations))
    return [Extent(first_s, last_s, tuple(sorted(stations))) for first_s, last_s, stations in spans]
