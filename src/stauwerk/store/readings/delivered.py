"""The table `delivered_readings`, which has every stored row with its status. Callers hold the transaction."""

from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from stauwerk.schemas.readings import SPEED_OF_FLOW, VALUE_COLUMNS
from stauwerk.store.readings.extent import Extent
from stauwerk.store.readings.queries import named_query
from stauwerk.store.sql import Connection

_VALUES = ", ".join(VALUE_COLUMNS)


def add_readings(connection: Connection, rows: pd.DataFrame) -> None:
    """Store rows that have the columns of READINGS and `delivery`. They are in force until `update_status`."""
    incoming = pa.Table.from_pandas(rows, preserve_index=False).__arrow_c_stream__()  # noqa: F841 (named in the SQL)
    connection.execute("""
        INSERT INTO delivered_readings BY NAME
        SELECT incoming.* FROM incoming LEFT JOIN station_corridors USING (station)
        ORDER BY delivery, corridor, time, line
    """)


def delete_readings(connection: Connection, delivery: int) -> None:
    """Delete all rows of a delivery."""
    connection.execute("DELETE FROM delivered_readings WHERE delivery = ?", [delivery])


def update_status(connection: Connection, extent: Extent) -> None:
    """Decide which of the rows within an extent are in force."""
    connection.execute(f"""
        UPDATE delivered_readings SET status = if(status = 'unused', 'in force', 'unused')
        WHERE {extent.within} AND (status = 'unused') <> (delivery IN (FROM unused_deliveries))
    """)
    # On most nights no two rows share a station, lane and time, and that is far quicker to find out than their ranks.
    contested = f"""
        SELECT count(*) - count(DISTINCT hash(station, lane, time)) + count(*) FILTER (status <> 'in force')
        FROM delivered_readings WHERE {extent.within} AND status <> 'unused'
    """
    if _number(connection, contested):
        connection.execute(named_query("update_status").format(within=extent.within, values=_VALUES))


def count_covered(connection: Connection, delivery: int, by: int, extent: Extent) -> int:
    """Count a delivery's rows in an extent for whose station, lane and time another delivery gives as much."""
    return _number(connection, f"SELECT count(*) FROM {_covered(delivery, by, extent)}")


def delete_covered(connection: Connection, delivery: int, by: int, extent: Extent) -> int:
    """Delete the rows that `count_covered` counts, and return how many they were."""
    return _number(connection, f"DELETE FROM {_covered(delivery, by, extent)}")


def _covered(delivery: int, by: int, extent: Extent) -> str:
    return f"""
        delivered_readings AS own WHERE delivery = {delivery} AND {extent.within} AND EXISTS (
            FROM (FROM delivered_readings WHERE delivery = {by} AND {extent.within}) AS other
            WHERE other.station = own.station AND other.lane IS NOT DISTINCT FROM own.lane AND other.time = own.time
              AND other.gives_flow >= own.gives_flow AND other.gives_speed >= own.gives_speed
        )
    """


def count_conflicts(connection: Connection, delivery: int, extent: Extent) -> int:
    """Count a delivery's readings in an extent that its own later lines replace with other values."""
    query = f"""
        SELECT count(*) - count(DISTINCT (station, lane, time)) FROM (
            SELECT DISTINCT station, lane, time, {_VALUES} FROM delivered_readings
            WHERE delivery = {delivery} AND {extent.within}
        )
    """
    return _number(connection, query)


@dataclass(frozen=True)
class Contents:
    """What the stored rows of a delivery hold, in short."""

    flows: int
    """The number of rows with a flow, of all vehicles or of a class."""
    speeds: int
    checksum: int


def contents_of(connection: Connection, delivery: int) -> Contents:
    """Sum up the stored rows of a delivery, whatever their status."""
    query = f"""
        SELECT count(coalesce({", ".join(SPEED_OF_FLOW)})), count(coalesce({", ".join(SPEED_OF_FLOW.values())})),
               coalesce(sum(hash(hash(station, lane, time, {_VALUES}))), 0)
        FROM delivered_readings WHERE delivery = {delivery}
    """
    return Contents(*connection.execute(query).fetchall()[0])


def has_rows(connection: Connection, delivery: int) -> bool:
    """Tell whether any row of a delivery is stored."""
    return bool(_number(connection, f"SELECT count(*) FROM delivered_readings WHERE delivery = {delivery}"))


def is_wholly_in_force(connection: Connection, delivery: int) -> bool:
    """Tell whether each row of a delivery is the last for its station, lane and time."""
    query = f"SELECT count(*) FROM delivered_readings WHERE delivery = {delivery} AND status <> 'in force'"
    return not _number(connection, query)


def extent_of_all(connection: Connection) -> Extent | None:
    """Return the extent of all deliveries, or None if none has readings."""
    query = "SELECT min(first_s), max(last_s), list_distinct(flatten(list(stations))) FROM deliveries"
    ((first_s, last_s, stations),) = connection.execute(query).fetchall()
    return None if first_s is None else Extent(first_s, last_s, tuple(stations))


def _number(connection: Connection, query: str) -> int:
    return int(connection.execute(query).fetchall()[0][0])
