"""The rows that the report shows, read once for all corridors and then divided among them."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Ints
from stauwerk.report.language import Language
from stauwerk.store.queries.report import corridor_frames
from stauwerk.store.snapshot import Snapshot


@dataclass(frozen=True)
class Results:
    """The rows of all corridors, with a frame for each query of `store.queries.report`."""

    frames: Mapping[str, pd.DataFrame]
    zone: ZoneInfo

    @classmethod
    def read(cls, tables: Snapshot, zone: ZoneInfo, **more: pd.DataFrame) -> Self:
        """Run the queries. `more` has the unpublished frames: `stations` in driving order, and `speed_maps`."""
        return cls(corridor_frames(tables) | more, zone)

    def of(self, corridor: str) -> "CorridorResults":
        """Return the rows of one corridor."""
        rows = (frame.take(self._rows[name].get(corridor, np.empty(0, int))) for name, frame in self.frames.items())
        return CorridorResults(corridor, dict(zip(self.frames, rows, strict=True)), self.zone)

    def digests(self, corridors: Iterable[str], say: Language) -> dict[str, str]:
        """Return a hash for each corridor that changes with any of its rows, or with their wording in the report."""
        hashes = {
            name: pd.util.hash_pandas_object(say.translated(frame), index=False).to_numpy()
            for name, frame in self.frames.items()
        }

        def digest(corridor: str) -> str:
            parts = (rows[self._rows[name].get(corridor, np.empty(0, int))] for name, rows in hashes.items())
            return hashlib.sha256(b"|".join(each.tobytes() for each in parts)).hexdigest()

        return {corridor: digest(corridor) for corridor in corridors}

    @cached_property
    def _rows(self) -> dict[str, Mapping[object, Ints]]:
        return {name: frame.groupby("corridor").indices for name, frame in self.frames.items()}  # type: ignore[misc]


@dataclass(frozen=True)
class CorridorResults:
    """The rows of one corridor, by the name of their query."""

    name: str
    frames: Mapping[str, pd.DataFrame]
    zone: ZoneInfo

    def __getitem__(self, query: str) -> pd.DataFrame:
        return self.frames[query]

    def at(self, query: str, station: str) -> pd.DataFrame:
        """Return the rows of a query that concern one station."""
        return self[query][self[query]["station"] == station]
