"""What all tables share."""

import threading
from typing import Annotated, Any

import pandas as pd
import pandera.pandas as pa

Date = pd.Timestamp
"""A local calendar day."""
Instant = Annotated[pd.DatetimeTZDtype, "us", "UTC"]
OptionalInt = pd.Int64Dtype

MESSAGE_COLUMNS = ("message", "reason", "reasons", "caution", "narrower_range")
"""Columns of these names take a `Message`, and are stored as its English text."""

ONE_CHECK_AT_A_TIME = threading.Lock()
"""Pandera changes a schema and its own settings while it checks."""


def column(description: str, **checks: Any) -> Any:
    """Declare a column that always has a value. Few failures are quoted, or one error could run to megabytes."""
    return pa.Field(description=description, n_failure_cases=5, **checks)


def optional(description: str, **checks: Any) -> Any:
    """Declare a column that is empty where its value is unknown."""
    return column(description, nullable=True, **checks)


def coverage(of_what: str) -> Any:
    """Declare the column with the share of something that is known."""
    return column(f"Share of {of_what}, 0 to 1", ge=0, le=1)


def clock_hour() -> Any:
    """Declare the column with the local hour, which stands beside an instant."""
    return column("Hour on the local clock; one of them occurs twice in autumn", ge=0, le=23)


class Table(pa.DataFrameModel):
    """The base of all tables. `Config.name` is the table's name, and `Config.unique` is its key and its order."""

    class Config:
        strict = True
        coerce = True


class CorridorTable(Table):
    """A table of results that are computed for one corridor at a time."""

    corridor: str = column("Corridor, as in stations.csv")


class StationTable(CorridorTable):
    """A table of results for a station, or for the bottleneck that it governs."""

    station: str = column("Station, as in stations.csv")
