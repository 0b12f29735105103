"""The readings in force, summed up by detector and local day."""

from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from stauwerk.methods.detectors.readings import ALL_LANES
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.store.extent import Extent, merged
from stauwerk.store.frames import fetch
from stauwerk.store.parcels import Packed, Parcels, days_of, portions
from stauwerk.store.quarter_hours import quarter_hours
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import transaction

_THREADS = 2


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
    with ThreadPoolExecutor(_THREADS) as pool:
        _recount(connection, pool)


def _recount(connection: Connection, pool: Executor) -> None:
    parcels, zone = Parcels(connection), ZoneInfo(day_zone(connection))
    changes = connection.execute("DELETE FROM uncounted RETURNING first_s, last_s, stations").fetchall()
    for extent in merged(_whole_days(Extent(*each), zone) for each in changes):
        days = days_of(extent, zone)
        connection.execute(
            "DELETE FROM reading_days WHERE date BETWEEN ? AND ? AND station IN (SELECT unnest(?))",
            [days[0], days[-1], extent.stations],
        )
        for part in portions(parcels.in_use(extent), extent, zone):
            quarters = pool.map(_quarter_hours, parcels.in_use_by_spans(part))
            if tables := [each for each in quarters if each is not None]:
                _count(connection, pa.concat_tables(tables), part, zone)


def _whole_days(extent: Extent, zone: ZoneInfo) -> Extent:
    days = days_of(extent, zone)
    return Extent(LocalDay.of(days[0], zone).start_s, LocalDay.of(days[-1], zone).end_s - 1, extent.stations)


def _quarter_hours(packed: Packed) -> pa.Table | None:
    return quarter_hours(rows) if len(rows := packed.unpacked().in_force()) else None


def _count(connection: Connection, quarters: pa.Table, extent: Extent, zone: ZoneInfo) -> None:
    days = days_of(extent, zone)
    day = np.searchsorted([LocalDay.of(each, zone).end_s for each in days], quarters["last_s"].to_numpy(), "right")
    quarters = quarters.append_column("date", pa.array(days).take(day))
    quarters = quarters.append_column("name", pa.array(extent.stations).take(quarters["station"]))
    connection.execute(f"""
        INSERT INTO reading_days
        SELECT name, nullif(lane, {ALL_LANES}), date, sum(readings), greatest(sum(flows), sum(speeds)),
               if(sum(speeds) > 0, count(DISTINCT spread) / greatest(count(spread), 8),
                  count(DISTINCT flow) / greatest(count(flow), 8)),
               sum(flow) / sum(flows), quantile_cont(speed, 0.85), hash(name, lane, bit_xor(checksum)),
               to_timestamp(max(last_s))
        FROM quarters GROUP BY name, lane, date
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
