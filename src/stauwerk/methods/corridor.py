"""The geometry of a corridor. The user's positions are turned into the driving direction here, and nowhere else."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from stauwerk.methods.arrays import Floats, Ints

Direction = Literal["increasing", "decreasing"]


@dataclass(frozen=True)
class Station:
    """A measuring cross-section (Messquerschnitt), with its position as the user gave it."""

    name: str
    position_km: float
    lanes: int | None = None


@dataclass(frozen=True)
class Cells:
    """A corridor cut into pieces, from its first station to its last."""

    centre_km: Floats
    """Distance from the first station."""
    length_km: Floats
    position_km: Floats
    """The centre in the user's kilometres."""
    station: Ints
    """The nearest station."""


@dataclass(frozen=True)
class Corridor:
    """One carriageway, with its stations in the order in which traffic passes them."""

    name: str
    stations: tuple[Station, ...]

    @classmethod
    def along(cls, name: str, stations: Iterable[Station], direction: Direction) -> Self:
        """The corridor on which traffic passes these stations with increasing or decreasing positions."""
        sign = 1 if direction == "increasing" else -1
        return cls(name, tuple(sorted(stations, key=lambda station: (sign * station.position_km, station.name))))

    @property
    def names(self) -> list[str]:
        """The names of the stations."""
        return [station.name for station in self.stations]

    @property
    def station_km(self) -> Floats:
        """Each station's distance from the first."""
        position_km = np.array([station.position_km for station in self.stations])
        distance_km: Floats = np.abs(position_km - position_km[0]).round(6)
        return distance_km

    @property
    def length_km(self) -> float:
        """From the first station to the last."""
        return float(self.station_km[-1])

    def cells(self, cell_km: float) -> Cells:
        """Cells of the given length. The last is shorter, so that together they are as long as the corridor."""
        count = math.ceil(round(self.length_km / cell_km, 6))
        edges = np.minimum(np.arange(count + 1) * cell_km, self.length_km)
        centre_km = (edges[:-1] + edges[1:]) / 2
        first, last = self.stations[0].position_km, self.stations[-1].position_km
        position_km = (first + np.sign(last - first) * centre_km).round(6)
        halfway_km = (self.station_km[:-1] + self.station_km[1:]) / 2
        return Cells(centre_km, np.diff(edges), position_km, np.searchsorted(halfway_km, centre_km))
