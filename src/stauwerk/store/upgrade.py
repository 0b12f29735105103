"""The steps of a migration that SQL cannot take."""

from collections.abc import Callable
from zoneinfo import ZoneInfo

from stauwerk.store.frames import fetch
from stauwerk.store.parcel_format import pack
from stauwerk.store.parcels import ROWS_AT_A_TIME, Parcels
from stauwerk.store.sql import Connection


def _pack_readings(connection: Connection) -> None:
    ((zone,),) = connection.execute("SELECT coalesce(day_zone, 'UTC') FROM warehouse").fetchall()
    has_results = connection.execute("FROM duckdb_tables() WHERE table_name = 'station_daily'").fetchall()
    pairs = connection.execute("SELECT DISTINCT station, corridor FROM derived.station_daily") if has_results else None
    corridor_of = dict(pairs.fetchall() if pairs else ())
    query = "SELECT delivery, min(rowid), max(rowid) FROM readings GROUP BY delivery ORDER BY delivery"
    for delivery, first, last in connection.execute(query).fetchall():
        for start in range(first, last + 1, ROWS_AT_A_TIME):
            query = "FROM readings WHERE delivery = ? AND rowid >= ? AND rowid < ?"
            rows = fetch(connection, query, [delivery, start, start + ROWS_AT_A_TIME])
            Parcels(connection).add(delivery, pack([rows], corridor_of, ZoneInfo(zone)))
    connection.execute("DROP TABLE readings")


AFTER_SCRIPT: dict[int, Callable[[Connection], None]] = {3: _pack_readings}
"""By the format that they lead to."""
