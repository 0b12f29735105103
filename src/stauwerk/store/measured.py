"""What a workspace has measured, as the input of a plan. It is read from the snapshot or, in a run, the warehouse."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from stauwerk.store.calibration import CalibratedDay, load_calibration
from stauwerk.store.frames import fetch
from stauwerk.store.snapshot import Snapshot
from stauwerk.store.sql import identifier


@dataclass(frozen=True)
class Measured:
    """The look-ups that plans make in the result tables, which go by their published names."""

    tables: Snapshot

    def stations(self, table: str) -> list[str]:
        """Return the sorted names of the stations that have rows in a table."""
        return [
            row["station"] for row in self.tables.query(f"SELECT DISTINCT station FROM {identifier(table)} ORDER BY 1")
        ]

    def hours(self, station: str) -> pd.DataFrame:
        """Return a station's rows of `station_hourly`, with each hour's start in seconds since 1970 as `start_s`."""
        query = "SELECT *, epoch(time)::BIGINT AS start_s FROM station_hourly WHERE station = ?"
        return fetch(self.tables.connection, query, [station])

    def row(self, table: str, station: str) -> dict[str, Any] | None:
        """Return a station's first row of a table, or None if it has no row there."""
        return next(iter(self.tables.rows(table, station=station, limit=1)), None)

    def last_date(self, corridor: str) -> date:
        """Return the last day for which a corridor has readings."""
        (row,) = self.tables.rows("corridors", corridor=corridor)
        last: date = row["last_date"]
        return last

    def calibration(self, corridor: str) -> dict[str, CalibratedDay]:
        """Return a corridor's calibrated model for each day type that has one, by the name of the type."""
        return {kind.value: day for kind, day in load_calibration(self.tables, corridor).items()}
