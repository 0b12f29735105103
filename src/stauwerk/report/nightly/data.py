"""What the pages show. Each query runs once for all corridors, and rounds so that its order of sums leaves no trace."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Ints
from stauwerk.store.queries.report import corridor_frames
from stauwerk.store.snapshot import Snapshot


@dataclass(frozen=True)
class Results:
    """The rows of each query, for all corridors."""

    frames: Mapping[str, pd.DataFrame]
    zone: ZoneInfo

    @classmethod
    def read(cls, tables: Snapshot, zone: ZoneInfo, **more: pd.DataFrame) -> Self:
        """`more` are `stations` in driving order, and `speed_maps`."""
        return cls(corridor_frames(tables) | more, zone)

    def of(self, corridor: str) -> "Own":
        """One corridor's."""
        rows = (frame.take(self._rows[name].get(corridor, np.empty(0, int))) for name, frame in self.frames.items())
        return Own(corridor, dict(zip(self.frames, rows, strict=True)), self.zone)

    def digest(self, corridor: str) -> str:
        """It changes when any of the corridor's rows do."""
        parts = (hashes[self._rows[name].get(corridor, np.empty(0, int))] for name, hashes in self._hashes.items())
        return hashlib.sha256(b"|".join(each.tobytes() for each in parts)).hexdigest()

    @cached_property
    def _rows(self) -> dict[str, Mapping[object, Ints]]:
        return {name: frame.groupby("corridor").indices for name, frame in self.frames.items()}  # type: ignore[misc]

    @cached_property
    def _hashes(self) -> dict[str, Ints]:
        return {name: pd.util.hash_pandas_object(frame, index=False).to_numpy() for name, frame in self.frames.items()}


@dataclass(frozen=True)
class Own:
    """The rows of one corridor."""

    name: str
    frames: Mapping[str, pd.DataFrame]
    zone: ZoneInfo

    def __getitem__(self, query: str) -> pd.DataFrame:
        return self.frames[query]

    def at(self, query: str, station: str) -> pd.DataFrame:
        """One station's."""
        return self[query][self[query]["station"] == station]
