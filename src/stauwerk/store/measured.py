"""What a workspace has measured, for a plan to rest on. It is read from the snapshot, or during a run the warehouse."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from stauwerk.store.calibration import StoredDay, load_calibration
from stauwerk.store.frames import fetch
from stauwerk.store.snapshot import Snapshot
from stauwerk.store.sql import identifier


@dataclass(frozen=True)
class Measured:
    """The result tables, by their published names."""

    tables: Snapshot

    def stations(self, table: str) -> list[str]:
        """Those that have rows in a table."""
        return [
            row["station"] for row in self.tables.query(f"SELECT DISTINCT station FROM {identifier(table)} ORDER BY 1")
        ]

    def hours(self, station: str) -> pd.DataFrame:
        """Its rows of `station_hourly`, with `start_s`."""
        query = "SELECT *, epoch(time)::BIGINT AS start_s FROM station_hourly WHERE station = ?"
        return fetch(self.tables.connection, query, [station])

    def row(self, table: str, station: str) -> dict[str, Any] | None:
        """Its first row of a table."""
        return next(iter(self.tables.rows(table, station=station, limit=1)), None)

    def last_date(self, corridor: str) -> date:
        """Return the last day for which a corridor has readings."""
        (row,) = self.tables.rows("corridors", corridor=corridor)
        last: date = row["last_date"]
        return last

    def calibration(self, corridor: str) -> dict[str, StoredDay]:
        """By day type."""
        return {kind.value: day for kind, day in load_calibration(self.tables, corridor).items()}
