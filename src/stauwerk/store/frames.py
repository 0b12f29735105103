"""Frames into and out of DuckDB."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from stauwerk.methods.arrays import Ints
from stauwerk.schemas.catalogue import DERIVED
from stauwerk.schemas.table import Table
from stauwerk.store.sql import Connection, identifier

Columns = dict[str, Any]
"""Some rows: for each column an array, a list, or one value for all. `time_s` stands for `time`, in seconds."""

_SQL_TYPES = {
    "string[pyarrow]": "VARCHAR",
    "float64": "DOUBLE",
    "int64": "BIGINT",
    "Int64": "BIGINT",
    "bool": "BOOLEAN",
    "object": "BLOB",
    "datetime64[ns]": "DATE",
    "datetime64[us, UTC]": "TIMESTAMP WITH TIME ZONE",
}
_ARROW_TYPES = {
    "VARCHAR": pa.large_string(),
    "DOUBLE": pa.float64(),
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
    "BLOB": pa.large_binary(),
    "DATE": pa.date32(),
    "TIMESTAMP WITH TIME ZONE": pa.timestamp("us", "UTC"),
}


@cache
def table_name(table: type[Table]) -> str:
    """Return the name that a table has in SQL and as a published file."""
    return str(table.to_schema().name)


def stored_name(table: type[Table]) -> str:
    """Return the name under which SQL finds a table in the warehouse."""
    return f"derived.{table_name(table)}" if table in DERIVED else table_name(table)


@cache
def sql_types(table: type[Table]) -> Mapping[str, str]:
    """Return the SQL type of each column, with the columns of the key first."""
    schema = table.to_schema()
    names = dict.fromkeys([*(schema.unique or ()), *schema.columns])
    return {name: _SQL_TYPES[str(schema.columns[name].dtype)] for name in names}


def create_table(connection: Connection, name: str, table: type[Table]) -> None:
    """Create an empty table with the columns of a schema."""
    columns = ", ".join(f"{identifier(column)} {sql_type}" for column, sql_type in sql_types(table).items())
    connection.execute(f"CREATE TABLE {name} ({columns})")


def append(connection: Connection, name: str, rows: pd.DataFrame | pa.RecordBatch | pa.Table) -> None:
    """Add rows by the names of their columns. NaN becomes NULL."""
    if len(rows):
        arrow = pa.Table.from_pandas(rows, preserve_index=False) if isinstance(rows, pd.DataFrame) else rows
        # DuckDB finds the variable by its name. A registered table would stay in memory until the transaction ends,
        # and anything but a bare stream would go through Arrow's scanner, which takes a millisecond to start.
        incoming = arrow.__arrow_c_stream__()  # noqa: F841
        connection.execute(f"INSERT INTO {name} BY NAME FROM incoming")


def as_arrow(table: type[Table], frame: pd.DataFrame) -> pa.Table:
    """Convert a frame to the column types that its table has in DuckDB."""
    types = sql_types(table)
    return pa.table({name: pa.array(frame[name], from_pandas=True).cast(_ARROW_TYPES[types[name]]) for name in types})


def fetch(connection: Connection, query: str, parameters: Sequence[object] = ()) -> pd.DataFrame:
    """Return the result of a query as a frame."""
    frame: pd.DataFrame = connection.execute(query, parameters).to_arrow_table().to_pandas(date_as_object=False)
    return frame


def fetch_in_parts(connection: Connection, query: str, rows: int) -> Iterator[pa.RecordBatch]:
    """Yield the result of a query in parts. The connection is busy until the last part has been taken."""
    yield from connection.execute(query).to_arrow_reader(rows)


@cache
def key_order(table: type[Table]) -> str:
    """Return the clause that sorts by the table's key. Sums in a fixed order come out the same to the last digit."""
    key = table.to_schema().unique
    return f"ORDER BY {', '.join(map(identifier, key))}" if key else ""


def stacked(parts: Sequence[Columns]) -> pd.DataFrame:
    """Make one frame of many small parts with the same columns. A frame for each part would take a millisecond."""
    if not parts:
        return pd.DataFrame()
    sizes = [next((len(each) for each in part.values() if isinstance(each, list | np.ndarray)), 1) for part in parts]
    columns: Columns = {}
    for name in parts[0]:
        values = [part[name] for part in parts]
        if not any(isinstance(each, list | np.ndarray) for each in values):
            columns[name] = pd.Series(values).repeat(sizes).array
        elif isinstance(values[0], list):
            columns[name] = np.array([each for own in values for each in own], object)
        else:
            columns[name] = np.concatenate([np.broadcast_to(*pair) for pair in zip(values, sizes, strict=True)])
    frame = pd.DataFrame(columns, copy=False)
    if "time_s" in frame:
        frame["time"] = pd.to_datetime(frame.pop("time_s"), unit="s", utc=True)
    return frame


def instants(time_s: Ints) -> pd.DatetimeIndex:
    """Turn seconds since 1970 into the time column of a table."""
    return pd.to_datetime(time_s, unit="s", utc=True)
