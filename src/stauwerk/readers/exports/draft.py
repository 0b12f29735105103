"""What an export tells of its stations, as a draft of stations.csv."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stauwerk.methods.detectors.readings import MAX_LANE
from stauwerk.readers.exports.layout import Group
from stauwerk.readers.exports.reader import Export
from stauwerk.readers.exports.usual_names import KMH_PER
from stauwerk.readers.numbers import plain_numbers
from stauwerk.readers.tables.blocks import Block

_KM_PER = {"km": 1, "m": 0.001, "mi": KMH_PER["mph"]}
_DUTCH_NAME = re.compile(r"(?:^|_)(\d{3})\d(hr[rl])(\d{4})r.$")
"""A Dutch site's name holds road, carriageway and hectometre. Kilometres grow along the right carriageway, `hrr`."""
_FALLING = re.compile(r"(hrl|-[SW])$")
"""Corridors along which positions fall: PeMS's postmiles grow to the north and the east."""


@dataclass
class DraftStation:
    """A line of stations.csv, as far as it is known."""

    corridor: str = ""
    position_km: float | None = None
    lanes: int | None = None
    lanes_seen: set[float] = field(default_factory=set)


@dataclass
class Draft:
    """A draft of stations.csv, collected from any number of files."""

    stations: dict[str, DraftStation] = field(default_factory=dict)

    @property
    def decreasing(self) -> list[str]:
        """The corridors whose names show that they need `direction = "decreasing"`."""
        return sorted({each.corridor for each in self.stations.values() if _FALLING.search(each.corridor)})

    def rows(self) -> list[dict[str, object]]:
        """Return the lines of stations.csv, by corridor and position."""
        ordered = sorted(self.stations.items(), key=lambda each: (each[1].corridor, each[1].position_km or 0, each[0]))
        return [
            {
                "station": name,
                "corridor": each.corridor or "main",
                "position_km": each.position_km,
                "lanes": each.lanes or len(each.lanes_seen) or None,
            }
            for name, each in ordered
        ]

    def add(self, export: Export) -> None:
        """Add the stations that an export's rows name."""
        for block in export.table.blocks:
            if len(block.lines):
                self._add(export, block)

    def _add(self, export: Export, block: Block) -> None:
        layout, rows = export.layout, len(block.lines)
        wanted = ~np.any([np.zeros(rows, bool), *export.unwanted(block).values()], axis=0)
        position, lanes = (
            plain_numbers(coded.texts)[coded.index] if coded else np.full(rows, np.nan)
            for coded in (layout.key(block, "position"), layout.key(block, "lanes"))
        )
        if layout.has_readings:  # A footer has no digit for its time.
            wanted &= (times := block.coded(layout.keys["time"])).matching(r"\d")[times.index]
        road = [coded for key in ("road", "direction") if (coded := layout.key(block, key))]
        for group, where in zip(layout.groups or [Group({}, {})], export.places.locate(block), strict=True):
            pairs = pd.DataFrame({"station": where.station, "lane": where.lane})[wanted].drop_duplicates()
            for row, name, lane in pairs[pairs["station"] != ""].itertuples():
                station = self.stations.setdefault(name, DraftStation())
                words = [coded.texts[coded.index[row]].as_py() for coded in road]
                if "direction" in group.parts:  # A counting station, far from the next.
                    words = [name]
                station.corridor = "-".join(filter(None, words)) or station.corridor
                if dutch := _DUTCH_NAME.search(name):
                    station.corridor, station.position_km = f"{int(dutch[1])}-{dutch[2]}", int(dutch[3]) / 10
                if np.isfinite(position[row]):
                    station.position_km = round(float(position[row]) * _KM_PER[layout.source.position_unit], 3)
                station.lanes = int(lanes[row]) if 1 <= lanes[row] <= MAX_LANE else station.lanes
                station.lanes_seen |= {lane} if lane >= 0 else set()
