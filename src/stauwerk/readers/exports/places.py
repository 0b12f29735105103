"""Translate the names that an export has for its detectors into stations and lanes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.detectors.readings import MAX_LANE
from stauwerk.readers.exports.layout import Layout
from stauwerk.readers.tables.blocks import Block
from stauwerk.settings.patterns import match

NO_LANE = -1.0
"""Stands for a value that is not a valid lane, whereas NaN stands for the whole carriageway."""

_LANE_NAMES = {
    "": np.nan,
    "alllanescompletecarriageway": np.nan,
    "hardshoulder": 0,
    "emergencylane": 0,
    "rushhourlane": 20,
    "tidalflowlane": 21,
    "buslane": 22,
}
"""The lane names of DATEX II. Their numbers only keep the lanes apart."""
_NUMBERED_LANE = re.compile(r"(?:lane|l|fs|spur|fahrstreifen)?[ _]?(\d{1,9})(?:[.,]0*)?")
_NO_VALUE = ("-", "na", "n/a", "nan", "null", "none")


@dataclass(frozen=True)
class Place:
    """The station and lane of a detector."""

    station: str
    """The station, which is empty for a detector that detectors.csv leaves out."""
    lane: int | None = None


@dataclass(frozen=True)
class Network:
    """The stations and detectors of a workspace."""

    stations: Collection[str] | None
    """The stations of stations.csv, or None to accept any station."""
    detectors: Mapping[str, Place]

    def lists(self, station: str) -> bool:
        """Tell whether a station's readings are wanted."""
        return bool(station) and (self.stations is None or station in self.stations)

    @cached_property
    def by_number(self) -> dict[float, str]:
        """The names that are numbers, by their value. Names that share a value, such as 7 and 007, are left out."""
        names = defaultdict(list)
        for name in (*(self.stations or ()), *self.detectors):
            if (number := _number(name)) is not None:
                names[number].append(name)
        return {number: each[0] for number, each in names.items() if len(set(each)) == 1}


@dataclass(frozen=True)
class RowPlaces:
    """The station and lane of each row of a block, for one group of its columns."""

    station: pd.Categorical
    """The station, which is empty for a row that names none or whose detector is left out."""
    lane: Floats
    nameless: Bools
    left_out: Bools
    listed: Bools

    def stations_in(self, rows: Bools) -> set[str]:
        """Return the stations that these rows name."""
        return set(self.station.categories[np.flatnonzero(np.bincount(self.station.codes[rows]))].tolist()) - {""}


class PlaceReader:
    """Reads the stations and lanes of one file."""

    def __init__(self, layout: Layout, network: Network) -> None:
        self._layout, self._network = layout, network
        self._lane_names = _LANE_NAMES | {
            name.lower(): np.nan if lane == "all" else lane for name, lane in layout.source.lane_names.items()
        }

    def locate(self, block: Block) -> list[RowPlaces]:
        """Find the rows' stations and lanes for each group of columns, or once for a table without groups.

        A lane that a heading or detectors.csv gives wins over the column for the lane.
        """
        (names, index), lanes = self.names(block), self._lanes(block)
        located = []
        for parts in [group.parts for group in self._layout.groups] or [{}]:
            places = [self._place(block, each | parts) for each in names]
            stations = [place.station if place else "" for place in places]
            own = np.array([parts.get("lane", place and place.lane) for place in places], float)[index]
            lane = np.where(np.isnan(own), lanes, np.where(own <= MAX_LANE, own, NO_LANE))
            flags = [
                (not each, bool(each and not each.station), bool(each and self._network.lists(each.station)))
                for each in places
            ]
            located.append(
                RowPlaces(
                    pd.Categorical(pd.array(stations, "str"))[index], lane, *(each[index] for each in np.array(flags).T)
                )
            )
        return located

    def names(self, block: Block) -> tuple[list[dict[str, str]], Ints]:
        """Return the distinct pairs of `station` and `direction` that the rows name, and each row's index into them."""
        parts, index = [self._layout.facts], np.zeros(len(block.lines), np.int64)
        for field in ("station", "direction"):
            if field in self._layout.keys:
                texts, own = block.names(self._layout.keys[field])
                index, pairs = pd.factorize(index * len(texts) + own, sort=True)
                parts = [parts[pair // len(texts)] | {field: texts[pair % len(texts)]} for pair in pairs.tolist()]
        return parts, index

    def _place(self, block: Block, parts: Mapping[str, str]) -> Place | None:
        """Look a row's name up, or return None if it has none. An unlisted station gets the name it would need."""
        network = self._network
        if not (given := unicodedata.normalize("NFC", parts.get("station", ""))):
            return None
        for name in (self._named(given, parts), *self._spelt_otherwise(block, given)):
            if name in network.detectors:
                return network.detectors[name]
            if network.stations is not None and name in network.stations:
                return Place(name)
        if given in network.detectors:
            return network.detectors[given]
        split = match(self._layout.source.station_parts or "{station}", given[:200]) or {"station": given}
        return Place(self._named(split["station"], parts), int(split["lane"]) if "lane" in split else None)

    def _lanes(self, block: Block) -> Floats:
        if (coded := self._layout.key(block, "lane")) is None:
            return np.full(len(block.lines), np.nan)
        lanes: Floats = np.array([self._lane(text.lower()) for text in coded.texts.to_pylist()], float)[coded.index]
        return lanes

    def _lane(self, text: str) -> float:
        if text in self._lane_names or text in _NO_VALUE:
            return self._lane_names.get(text, np.nan)
        numbered = _NUMBERED_LANE.fullmatch(text)
        return int(numbered[1]) if numbered and int(numbered[1]) <= MAX_LANE else NO_LANE

    def _named(self, station: str, parts: Mapping[str, str]) -> str:
        values = {"{station}": station, "{direction}": parts.get("direction", "")}
        return re.sub(r"\{\w+\}", lambda found: values[found[0]], self._layout.source.station_name)

    def _spelt_otherwise(self, block: Block, given: str) -> list[str]:
        """Find a listed name that is the same number: 55.0 is 55.

        But 7 is 007 only where the file has stored it as a number, and so could not keep the zeros.
        """
        if self._layout.source.station_name != "{station}" or (number := _number(given)) is None:
            return []
        listed = self._network.by_number.get(number)
        column = self._layout.keys.get("station")
        as_number = block.typed or (column is not None and block.is_numeric(column))
        return [listed] if listed and (as_number or not (given + listed).isdigit()) else []


def _number(name: str) -> float | None:
    return float(name.replace(",", ".")) if re.fullmatch(r"[0-9]{1,15}([.,][0-9]{1,6})?", name) else None
