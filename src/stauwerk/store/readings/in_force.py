"""The view `readings`, which has the readings in force with their corridors."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from stauwerk.methods.detectors.readings import ALL_LANES, Readings
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.store.readings.days import day_zone
from stauwerk.store.readings.extent import Extent, groups_of_days
from stauwerk.store.sql import Connection


def set_corridors(connection: Connection, stations: Mapping[str, Sequence[str]]) -> None:
    """Record the stations of each corridor, from which the view takes its column `corridor`."""
    connection.execute("DELETE FROM station_corridors")
    connection.execute(
        "INSERT INTO station_corridors SELECT unnest(?::VARCHAR[]), unnest(?::VARCHAR[])",
        [
            [station for names in stations.values() for station in names],
            [corridor for corridor, names in stations.items() for _ in names],
        ],
    )


def load_readings(connection: Connection, stations: Sequence[str], days: Collection[date]) -> dict[date, Readings]:
    """Return the readings in force on some local days, as arrays in which `station` is an index into `stations`."""
    lane = f"coalesce(lane, {ALL_LANES})::TINYINT AS lane"
    columns = ["station_number AS station", lane, "epoch_ms(time) // 1000 AS time_s", *VALUE_COLUMNS]
    return {day: _as_arrays(rows) for day, rows in rows_by_day(connection, stations, days, columns)}


def _as_arrays(rows: pa.Table) -> Readings:
    unknown = np.broadcast_to(np.float32(np.nan), len(rows))  # A column that the exports lack takes no memory.
    columns = zip(rows.column_names, rows.columns, strict=True)
    arrays: dict[str, Any] = {
        name: unknown if values.null_count == len(rows) > 0 else values.to_numpy() for name, values in columns
    }
    return Readings(**arrays)


def rows_by_day(
    connection: Connection, stations: Sequence[str], days: Collection[date], columns: Sequence[str]
) -> Iterator[tuple[date, pa.Table]]:
    """Yield some local days with their rows of `readings`, in the order of `stations`, lane and time.

    Args:
        connection: The warehouse.
        stations: The stations whose readings are wanted.
        days: The days, which are fetched several at a time.
        columns: SQL expressions over the view's columns and `station_number`, which is an index into `stations`.
    """
    zone = ZoneInfo(day_zone(connection))
    query = "SELECT date, sum(readings) FROM reading_days WHERE station IN (SELECT unnest(?)) GROUP BY date"
    counts = dict(connection.execute(query, [list(stations)]).fetchall()) if days else {}
    for dates in groups_of_days({day: counts.get(day, 0) for day in days}):
        local = [LocalDay.of(each, zone) for each in dates]
        query = f"""
            SELECT epoch_ms(time) // 1000 AS at_s, station_number * 256 + coalesce(lane, -1) AS detector,
                   {", ".join(columns)}
            FROM (FROM readings WHERE {Extent(local[0].start_s, local[-1].end_s - 1, tuple(stations)).within})
            JOIN (SELECT unnest($1) AS station, unnest(range(len($1)))::INTEGER AS station_number) USING (station)
        """
        found = connection.execute(query, [list(stations)]).to_arrow_table().combine_chunks()
        time_s, detector = found["at_s"].to_numpy(), found["detector"].to_numpy()
        # The rows are stored by time, so these sorts have little to do, unlike an ORDER BY.
        by_time = np.argsort(time_s, kind="stable")
        ends = np.searchsorted(time_s[by_time], [day.end_s for day in local[:-1]])
        for day, own in zip(dates, np.split(by_time, ends), strict=True):
            yield day, found.drop_columns(["at_s", "detector"]).take(own[np.argsort(detector[own], kind="stable")])
