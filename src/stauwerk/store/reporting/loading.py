"""Load rows into a reporting database: by COPY for PostgreSQL, and by INSERT for all others."""

from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa


def load(connection: sa.Connection, table: sa.Table, batches: Iterable[pa.RecordBatch]) -> None:
    """Add rows within the connection's transaction. The batches must have the table's columns, in its order."""
    if connection.dialect.name == "postgresql":
        _copy(connection, table, batches)
        return
    for batch in batches:
        # Without a zone, no driver is tempted to turn UTC into local time.
        plain = [
            each.with_type(pa.timestamp("us")) if pa.types.is_timestamp(each.type) else each for each in batch.schema
        ]
        if rows := batch.cast(pa.schema(plain)).to_pylist():
            connection.execute(table.insert(), rows)


def _copy(connection: sa.Connection, table: sa.Table, batches: Iterable[pa.RecordBatch]) -> None:
    from psycopg.sql import SQL, Identifier

    name = Identifier(*filter(None, (table.schema, table.name)))
    columns = SQL(", ").join(map(Identifier, table.columns.keys()))
    driver: Any = connection.connection.driver_connection
    with (
        driver.cursor() as cursor,
        cursor.copy(SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(name, columns)) as copy,
    ):
        for batch in batches:
            # Arrow quotes all text and no missing value, which is how PostgreSQL tells an empty text from none.
            text = pa.BufferOutputStream()
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
            copy.write(text.getvalue().to_pybytes())
