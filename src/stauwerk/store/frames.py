"""Frames into and out of DuckDB."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import pandas as pd
import pyarrow as pa

from stauwerk.schemas.table import Table
from stauwerk.store.sql import Connection, identifier

_SQL_TYPES = {
    "string[pyarrow]": "VARCHAR",
    "float64": "DOUBLE",
    "int64": "BIGINT",
    "Int64": "BIGINT",
    "bool": "BOOLEAN",
    "datetime64[ns]": "DATE",
    "datetime64[us, UTC]": "TIMESTAMP WITH TIME ZONE",
}
_ONE_CHECK_AT_A_TIME = threading.Lock()
"""Pandera changes a schema and its own settings while it checks."""


@cache
def table_name(table: type[Table]) -> str:
    """The name in SQL and of the published files."""
    return str(table.to_schema().name)


@cache
def sql_types(table: type[Table]) -> Mapping[str, str]:
    """The type of each column. The key comes first, as it does for a reader."""
    schema = table.to_schema()
    names = dict.fromkeys([*(schema.unique or ()), *schema.columns])
    return {name: _SQL_TYPES[str(schema.columns[name].dtype)] for name in names}


def create_table(connection: Connection, name: str, table: type[Table]) -> None:
    """An empty table of that schema."""
    columns = ", ".join(f"{identifier(column)} {sql_type}" for column, sql_type in sql_types(table).items())
    connection.execute(f"CREATE TABLE {name} ({columns})")


def append(connection: Connection, name: str, rows: pd.DataFrame | pa.RecordBatch) -> None:
    """Add rows by the names of their columns. NaN becomes NULL."""
    if len(rows):
        arrow = pa.Table.from_pandas(rows, preserve_index=False) if isinstance(rows, pd.DataFrame) else rows
        # DuckDB finds the variable by its name. A registered table would stay in memory until the transaction ends.
        incoming = pa.table(arrow)  # noqa: F841
        connection.execute(f"INSERT INTO {name} BY NAME FROM incoming")


def checked(table: type[Table], frame: pd.DataFrame) -> pd.DataFrame:
    """The frame in the table's types. Raises if a row breaks its schema."""
    with _ONE_CHECK_AT_A_TIME:
        return table.to_schema().validate(frame)


def fetch(connection: Connection, query: str, parameters: Sequence[object] = ()) -> pd.DataFrame:
    """The result of a query."""
    frame: pd.DataFrame = connection.execute(query, parameters).to_arrow_table().to_pandas(date_as_object=False)
    return frame


def fetch_in_parts(connection: Connection, query: str, rows: int) -> Iterator[pa.RecordBatch]:
    """The result of a query, in bounded memory. The connection is busy until the last part has been taken."""
    yield from connection.execute(query).to_arrow_reader(rows)


@cache
def key_order(table: type[Table]) -> str:
    """An ORDER BY clause. Sums over rows in a fixed order come out the same to the last digit."""
    return "ORDER BY " + ", ".join(map(identifier, table.to_schema().unique or ()))
