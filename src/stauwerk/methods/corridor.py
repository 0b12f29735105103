"""The geometry of a corridor. The user's positions are turned into the driving direction here, and nowhere else."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal, Self

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints

Direction = Literal["increasing", "decreasing"]


@dataclass(frozen=True)
class Period:
    """A station's position and number of lanes from the day `first` to the day `last`, both included."""

    position_km: float
    """The position in the user's kilometres, as in stations.csv."""
    lanes: int | None = None
    first: date = date.min
    last: date = date.max


@dataclass(frozen=True)
class Station:
    """A measuring cross-section (Messquerschnitt)."""

    name: str
    periods: tuple[Period, ...]
    """The periods in order of time. Outside them, the station does not exist."""

    @property
    def position_km(self) -> float:
        """The station's latest position, in the user's kilometres."""
        return self.periods[-1].position_km

    def on(self, day: date) -> Period | None:
        """Return the period that contains this day, or None if the station does not exist then."""
        for period in self.periods:
            if period.first <= day <= period.last:
                return period
        return None


@dataclass(frozen=True)
class Cells:
    """A corridor cut into short cells. Each array has one value per cell."""

    centre_km: Floats
    """The distance of the cell's centre from the start of the corridor."""
    length_km: Floats
    position_km: Floats
    """The cell's centre in the user's kilometres."""
    station: Ints
    """The index of the nearest station."""


@dataclass(frozen=True)
class Corridor:
    """One carriageway, with its stations in the order in which traffic passes them.

    It reaches from the first place where a station ever stood to the last. Where no day is given, each station is at
    its latest place.
    """

    name: str
    stations: tuple[Station, ...]
    direction: Direction

    @classmethod
    def along(cls, name: str, stations: Iterable[Station], direction: Direction) -> Self:
        """Make a corridor by sorting the stations in the driving direction."""
        sign = 1 if direction == "increasing" else -1
        return cls(name, tuple(sorted(stations, key=lambda each: (sign * each.position_km, each.name))), direction)

    def until(self, day: date | None) -> Self:
        """Return the corridor without the stations and moves that begin after this day."""
        so_far = (
            Station(each.name, tuple(p for p in each.periods if p.first <= (day or p.first))) for each in self.stations
        )
        return self.along(self.name, [each for each in so_far if each.periods] or self.stations, self.direction)

    @property
    def names(self) -> list[str]:
        """The names of the stations, in driving order."""
        return [station.name for station in self.stations]

    @property
    def length_km(self) -> float:
        return round(abs(self._ends_km[1] - self._ends_km[0]), 6)

    def standing(self, day: date | None = None) -> Bools:
        """Mark the stations that exist on this day. With no day, all are marked."""
        return np.array([day is None or station.on(day) is not None for station in self.stations])

    def station_km(self, day: date | None = None) -> Floats:
        """Return each station's distance from the start of the corridor on this day."""
        position_km = np.array([((day and station.on(day)) or station).position_km for station in self.stations])
        distance_km: Floats = np.abs(position_km - self._ends_km[0]).round(6)
        return distance_km

    def distance_km(self, position_km: float) -> float:
        """Convert a position in the user's kilometres to the distance from the start, which is negative before it."""
        return round((position_km - self._ends_km[0]) * (1 if self.direction == "increasing" else -1), 6)

    def cells(self, cell_km: float, day: date | None = None) -> Cells:
        """Cut the corridor into cells of this length. The last is shorter, so that they add up to the corridor."""
        count = math.ceil(round(self.length_km / cell_km, 6))
        edges = np.minimum(np.arange(count + 1) * cell_km, self.length_km)
        centre_km = (edges[:-1] + edges[1:]) / 2
        first, last = self._ends_km
        position_km = (first + np.sign(last - first) * centre_km).round(6)
        standing = np.flatnonzero(self.standing(day))
        station_km = self.station_km(day)[standing]
        nearest = np.r_[standing, 0][np.searchsorted((station_km[:-1] + station_km[1:]) / 2, centre_km)]
        return Cells(centre_km, np.diff(edges), position_km, nearest)

    @property
    def _ends_km(self) -> tuple[float, float]:
        positions = [period.position_km for station in self.stations for period in station.periods]
        return (min(positions), max(positions)) if self.direction == "increasing" else (max(positions), min(positions))
