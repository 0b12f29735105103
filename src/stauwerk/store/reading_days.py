"""The readings in force, summed up by detector and local day."""

from collections.abc import Sequence
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from stauwerk.methods.calendar import LocalDay
from stauwerk.methods.detectors import ALL_LANES
from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.store.delivered import Delivered
from stauwerk.store.extent import Extent, merged
from stauwerk.store.frames import fetch
from stauwerk.store.parcels import Parcels, days_of, portions
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import transaction


def day_zone(connection: Connection) -> str:
    """The time zone of the stored days and results. The settings may have changed since."""
    zone: str = connection.execute("SELECT day_zone FROM warehouse").fetchall()[0][0]
    return zone


def count_days_in(connection: Connection, timezone: str) -> None:
    """Set the zone of `reading_days`. If it was another, they are counted again and all results are void."""
    if day_zone(connection) != timezone:
        with transaction(connection):
            connection.execute("UPDATE warehouse SET day_zone = ?", [timezone])
            connection.execute("DROP SCHEMA derived CASCADE; CREATE SCHEMA derived; DELETE FROM reading_days")
            connection.execute("INSERT INTO uncounted SELECT first_s, last_s, stations FROM parcels")
            recount_days(connection)


def note_change(connection: Connection, extent: Extent) -> None:
    """Have its days counted again by the next `recount_days`."""
    connection.execute("INSERT INTO uncounted VALUES (?, ?, ?)", [extent.first_s, extent.last_s, extent.stations])


def recount_days(connection: Connection) -> None:
    """Bring `reading_days` up to date."""
    parcels, zone = Parcels(connection), ZoneInfo(day_zone(connection))
    changes = connection.execute("DELETE FROM uncounted RETURNING first_s, last_s, stations").fetchall()
    for extent in merged(_whole_days(Extent(*each), zone) for each in changes):
        days = days_of(extent, zone)
        connection.execute(
            "DELETE FROM reading_days WHERE date BETWEEN ? AND ? AND station IN (SELECT unnest(?))",
            [days[0], days[-1], extent.stations],
        )
        for part in portions(parcels.in_use(extent), extent, zone):
            if tables := [_with_days(rows, part, zone) for rows in parcels.in_force_by_parts(part)]:
                _count(connection, pa.concat_tables(tables))


def _whole_days(extent: Extent, zone: ZoneInfo) -> Extent:
    days = days_of(extent, zone)
    return Extent(LocalDay.of(days[0], zone).start_s, LocalDay.of(days[-1], zone).end_s - 1, extent.stations)


def _with_days(rows: Delivered, extent: Extent, zone: ZoneInfo) -> pa.Table:
    days = days_of(extent, zone)
    ends_s = [LocalDay.of(day, zone).end_s for day in days]
    unknown = {name: np.isnan(getattr(rows, name)) for name in VALUE_COLUMNS}
    return pa.table(
        {
            "station": pa.DictionaryArray.from_arrays(rows.station, extent.stations),
            "date": pa.array(days).take(np.searchsorted(ends_s, rows.time_s, "right")),
            **{name: getattr(rows, name) for name in ("lane", "time_s", "gives_flow", "gives_speed")},
            **{
                name: pa.nulls(len(rows), pa.float32()) if lacks.all() else pa.array(getattr(rows, name), mask=lacks)
                for name, lacks in unknown.items()
            },
        }
    )


def _count(connection: Connection, rows: pa.Table) -> None:
    in_force = pa.Table.from_batches(rows.to_batches(122_880), rows.schema)  # noqa: F841 (DuckDB finds it by its name)
    # Means are taken of whole numbers, whose sum does not depend on the order of the rows.
    connection.execute(f"""
        INSERT INTO reading_days
        SELECT station, nullif(lane, {ALL_LANES}), date, sum(readings), greatest(sum(flows), sum(speeds)),
               if(sum(speeds) > 0, count(DISTINCT spread) / greatest(count(spread), 8),
                  count(DISTINCT flow) / greatest(count(flow), 8)),
               sum(flow) / sum(flows), quantile_cont(speed, 0.85), bit_xor(checksum), to_timestamp(max(last_s))
        FROM (
            SELECT station, lane, date, count(*) AS readings, max(time_s) AS last_s,
                   min(speed) + 1000 * max(speed) AS spread, sum(speed::INTEGER) / count(speed) AS speed,
                   sum(flow::INTEGER) AS flow, count(flow) AS flows, count(speed) AS speeds,
                   bit_xor(hash(hash(lane, time_s, gives_flow, gives_speed, station, hash({", ".join(VALUE_COLUMNS)}))))
                       AS checksum
            FROM (
                SELECT *, coalesce(speed_kmh, car_speed_kmh) AS speed,
                       coalesce(flow_vph, car_flow_vph + truck_flow_vph) AS flow
                FROM in_force
            )
            GROUP BY station, lane, date, time_s // 900
        )
        GROUP BY station, lane, date
    """)


def reading_days(connection: Connection, stations: Sequence[str]) -> pd.DataFrame:
    """The rows of `reading_days` for these stations."""
    query = "FROM reading_days WHERE station IN (SELECT unnest(?)) ORDER BY date, station, lane"
    return fetch(connection, query, [list(stations)])


def last_day(connection: Connection, stations: Sequence[str]) -> date | None:
    """The last on which these stations have more than a stray reading."""
    query = "SELECT max(date) FROM reading_days WHERE readings > 1 AND station IN (SELECT unnest(?))"
    found: date | None = connection.execute(query, [list(stations)]).fetchall()[0][0]
    return found


def has_readings(connection: Connection) -> bool:
    """Whether any reading is stored."""
    return bool(connection.execute("SELECT 1 FROM reading_days LIMIT 1").fetchall())
