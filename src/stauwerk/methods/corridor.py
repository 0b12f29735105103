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
    """Where a station stands and how many lanes it has, from one day to another, both included."""

    position_km: float
    """As the user gave it."""
    lanes: int | None = None
    first: date = date.min
    last: date = date.max


@dataclass(frozen=True)
class Station:
    """A measuring cross-section (Messquerschnitt)."""

    name: str
    periods: tuple[Period, ...]
    """In order. Outside them, the station is not there."""

    @property
    def position_km(self) -> float:
        """The latest."""
        return self.periods[-1].position_km

    def on(self, day: date) -> Period | None:
        """The period that a day is in."""
        for period in self.periods:
            if period.first <= day <= period.last:
                return period
        return None


@dataclass(frozen=True)
class Cells:
    """A corridor cut into pieces."""

    centre_km: Floats
    """Distance from the corridor's start."""
    length_km: Floats
    position_km: Floats
    """The centre in the user's kilometres."""
    station: Ints
    """The nearest station."""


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
        """The corridor on which traffic passes these stations with increasing or decreasing positions."""
        sign = 1 if direction == "increasing" else -1
        return cls(name, tuple(sorted(stations, key=lambda each: (sign * each.position_km, each.name))), direction)

    def until(self, day: date | None) -> Self:
        """Without the moves and the stations that are only planned for later."""
        so_far = (
            Station(each.name, tuple(p for p in each.periods if p.first <= (day or p.first))) for each in self.stations
        )
        return self.along(self.name, [each for each in so_far if each.periods] or self.stations, self.direction)

    @property
    def names(self) -> list[str]:
        """The names of the stations."""
        return [station.name for station in self.stations]

    @property
    def length_km(self) -> float:
        """From its start to its end."""
        return round(abs(self._ends_km[1] - self._ends_km[0]), 6)

    def standing(self, day: date | None = None) -> Bools:
        """Which stations are there."""
        return np.array([day is None or station.on(day) is not None for station in self.stations])

    def station_km(self, day: date | None = None) -> Floats:
        """Each station's distance from the start."""
        position_km = np.array([((day and station.on(day)) or station).position_km for station in self.stations])
        distance_km: Floats = np.abs(position_km - self._ends_km[0]).round(6)
        return distance_km

    def distance_km(self, position_km: float) -> float:
        """From the start to a place in the user's kilometres; negative before it."""
        return round((position_km - self._ends_km[0]) * (1 if self.direction == "increasing" else -1), 6)

    def cells(self, cell_km: float, day: date | None = None) -> Cells:
        """Cells of the given length. The last is shorter, so that together they are as long as the corridor."""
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
