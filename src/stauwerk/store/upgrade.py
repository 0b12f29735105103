"""The steps of a migration that SQL scripts cannot take."""

from collections.abc import Callable, Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from stauwerk.schemas.readings import ROWS_AT_A_TIME
from stauwerk.store.frames import fetch
from stauwerk.store.readings.delivered import add_readings, extent_of_all, update_status
from stauwerk.store.readings.extent import portions
from stauwerk.store.sql import Connection

_PACKED_ALL_LANES = -1


def _move_readings_into_rows(connection: Connection) -> None:
    tables = {name for (name,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall()}
    if "station_daily" in tables:  # The next run takes the corridors from stations.csv.
        query = "SELECT station, arg_max(corridor, date) FROM derived.station_daily GROUP BY station"
        connection.execute(f"INSERT INTO station_corridors {query}")
    for rows in _rows_of_format_2(connection) if "format_2_readings" in tables else _packed_rows(connection):
        add_readings(connection, rows)
    connection.execute("DROP TABLE IF EXISTS format_2_readings; DROP TABLE parcels; DROP TABLE parcel_pieces")
    if everything := extent_of_all(connection):
        for portion in portions(connection, everything):
            update_status(connection, portion)


def _rows_of_format_2(connection: Connection) -> Iterator[pd.DataFrame]:
    """Yield the readings of formats 1 and 2, which were rows already, in parts of bounded size."""
    ((end,),) = connection.execute("SELECT coalesce(max(rowid) + 1, 0) FROM format_2_readings").fetchall()
    query = "SELECT * EXCLUDE (superseded, contradicted) FROM format_2_readings WHERE rowid >= ? AND rowid < ?"
    for start in range(0, end, ROWS_AT_A_TIME):
        yield fetch(connection, query, [start, start + ROWS_AT_A_TIME])


def _packed_rows(connection: Connection) -> Iterator[pd.DataFrame]:
    """Yield the readings of formats 3 and 4, which were Parquet files cut into pieces, in parts of bounded size."""
    parts = connection.execute(f"""
        SELECT min(parcel), max(parcel)
        FROM (SELECT parcel, sum(readings) OVER (ORDER BY parcel) // {ROWS_AT_A_TIME} AS part FROM parcels)
        GROUP BY part ORDER BY part
    """).fetchall()
    query = """
        SELECT delivery, list(bytes ORDER BY piece) FROM parcel_pieces JOIN parcels USING (parcel)
        WHERE parcel BETWEEN ? AND ? GROUP BY parcel, delivery
    """
    for first_and_last in parts:
        files = connection.execute(query, first_and_last).fetchall()
        yield pd.concat(_unpacked(b"".join(pieces)).assign(delivery=delivery) for delivery, pieces in files)


def _unpacked(content: bytes) -> pd.DataFrame:
    """Read one such file. It has only the columns of values that any of its rows has."""
    rows: pd.DataFrame = pq.ParquetFile(pa.BufferReader(content)).read().to_pandas()
    time = pd.to_datetime(rows.pop("time_s"), unit="s", utc=True)
    return rows.assign(time=time, lane=rows["lane"].astype("Int8").mask(rows["lane"] == _PACKED_ALL_LANES))


AFTER_SCRIPT: dict[int, Callable[[Connection], None]] = {5: _move_readings_into_rows}
"""The step that follows a format's script, by the number of that format."""
