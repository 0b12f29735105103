"""The readings in force: which days there are, and their rows as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd
import pyarrow as pa

from stauwerk.methods.calendar import LocalDay
from stauwerk.methods.detectors import ALL_LANES, Readings
from stauwerk.schemas.readings import SPEED_OF_FLOW, VALUE_COLUMNS
from stauwerk.store.frames import fetch
from stauwerk.store.sql import Connection, literal
from stauwerk.store.warehouse import transaction


@dataclass(frozen=True)
class Extent:
    """Some stations from one instant to another, both included. Instants are in seconds since 1970."""

    first_s: int
    last_s: int
    stations: tuple[str, ...]

    def overlaps(self, other: "Extent") -> bool:
        """Whether both may have a reading for the same station and time."""
        in_time = self.first_s <= other.last_s and other.first_s <= self.last_s
        return in_time and not set(self.stations).isdisjoint(other.stations)

    def condition(self, margin_s: int = 0) -> str:
        """In SQL. Written out, it lets DuckDB skip the parts of a table that lie outside."""
        first, last = (f"to_timestamp({each})" for each in (self.first_s - margin_s, self.last_s + margin_s))
        return f"time BETWEEN {first} AND {last} AND station IN ({', '.join(map(literal, self.stations))})"


VALUES_HASH = f"hash({', '.join(VALUE_COLUMNS)})"
RANK = "(delivery::HUGEINT << 64 | line)"
"""The higher, the later a reading was delivered."""

_LONGEST_DAY_S = 26 * 3600


def day_zone(connection: Connection) -> str:
    """The time zone of the stored days and results. The settings may have changed since."""
    zone: str = connection.execute("SELECT day_zone FROM warehouse").fetchall()[0][0]
    return zone


def count_days_in(connection: Connection, timezone: str) -> None:
    """Set the zone of `reading_days`. If it was another, they are counted again and all results are void."""
    if day_zone(connection) != timezone:
        with transaction(connection):
            connection.execute("UPDATE warehouse SET day_zone = ?", [timezone])
            connection.execute("DROP SCHEMA derived CASCADE; CREATE SCHEMA derived")
            query = "SELECT min(first_s), max(last_s), list_distinct(flatten(list(stations))) FROM deliveries"
            first_s, last_s, stations = connection.execute(query).fetchall()[0]
            if stations:
                recount_days(connection, Extent(first_s, last_s, tuple(stations)))


def recount_days(connection: Connection, extent: Extent) -> None:
    """Bring `reading_days` up to date for the local days that an extent touches."""
    ((zone, first, last),) = connection.execute(
        "SELECT day_zone, timezone(day_zone, to_timestamp(?))::DATE, timezone(day_zone, to_timestamp(?))::DATE "
        "FROM warehouse",
        [extent.first_s, extent.last_s],
    ).fetchall()
    connection.execute(
        "DELETE FROM reading_days WHERE date BETWEEN ? AND ? AND station IN (SELECT unnest(?))",
        [first, last, extent.stations],
    )
    # Quarter hours first: every zone's midnight is on one, and turning an instant into a local date is slow.
    # Means are taken of whole numbers, whose sum does not depend on the order of the rows.
    connection.execute(
        f"""
        INSERT INTO reading_days
        SELECT station, lane, timezone(?, last_time)::DATE AS date, sum(readings), greatest(sum(flows), sum(speeds)),
               if(sum(speeds) > 0, count(DISTINCT spread) / greatest(count(spread), 8),
                  count(DISTINCT flow) / greatest(count(flow), 8)),
               sum(flow) / sum(flows), quantile_cont(speed, 0.85),
               bit_xor(checksum), max(last_time)
        FROM (
            SELECT station, lane, count(*) AS readings, max(time) AS last_time,
                   min(speed) + 1000 * max(speed) AS spread, sum(speed::INTEGER) / count(speed) AS speed,
                   sum(flow::INTEGER) AS flow, count(flow) AS flows, count(speed) AS speeds,
                   bit_xor(hash(hash(station, lane, time, gives_flow, gives_speed, {VALUES_HASH}))) AS checksum
            FROM (
                SELECT *, coalesce(speed_kmh, car_speed_kmh) AS speed,
                       coalesce(flow_vph, car_flow_vph + truck_flow_vph) AS flow
                FROM readings WHERE NOT superseded AND {extent.condition(_LONGEST_DAY_S)}
            )
            GROUP BY station, lane, epoch_ms(time) // 900000
        )
        WHERE date BETWEEN ? AND ? GROUP BY ALL
        """,
        [zone, first, last],
    )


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


def load_readings(connection: Connection, stations: Sequence[str], day: LocalDay) -> Readings:
    """The readings of these stations on one day, in a fixed order, and one for each detector and time."""

    def load(columns: str, grouping: str = "") -> pa.Table:
        query = f"""
            SELECT number AS station, coalesce(lane, {ALL_LANES})::INTEGER AS lane, epoch(time)::BIGINT AS time_s,
                   {columns}
            FROM readings JOIN (SELECT unnest($1) AS station, unnest(range(len($1))) AS number) USING (station)
            WHERE NOT superseded AND {Extent(day.start_s, day.end_s - 1, tuple(stations)).condition()}
            {grouping} ORDER BY 1, 2, 3
        """
        return connection.execute(query, [list(stations)]).to_arrow_table()

    table = load(f"{', '.join(VALUE_COLUMNS)}, gives_flow AND gives_speed AS whole")
    if not table["whole"].to_numpy().all():
        givers = dict.fromkeys(SPEED_OF_FLOW, "gives_flow") | dict.fromkeys(SPEED_OF_FLOW.values(), "gives_speed")
        latest = [f"arg_max_null({name}, {RANK}) FILTER ({giver}) AS {name}" for name, giver in givers.items()]
        table = load(f"{', '.join(latest)}, max(occupancy_pct) AS occupancy_pct", "GROUP BY ALL")
    return Readings(**{name: table[name].to_numpy() for name in table.column_names if name != "whole"})
