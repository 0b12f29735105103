"""The readings in force: which days there are, and their rows as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import pandas as pd

from stauwerk.methods.calendar import LocalDay
from stauwerk.methods.detectors import ALL_LANES, Readings
from stauwerk.schemas.readings import SPEED_OF_FLOW, VALUE_COLUMNS
from stauwerk.store.frames import fetch
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import transaction


@dataclass(frozen=True)
class Period:
    """From one instant to another, both included."""

    first: datetime
    last: datetime


_ALL_TIME = Period(datetime(1800, 1, 1, tzinfo=UTC), datetime(2300, 1, 1, tzinfo=UTC))
_LONGEST_DAY = timedelta(hours=26)


def count_days_in(connection: Connection, timezone: str) -> None:
    """Set the zone of `reading_days`. If it was another, they are counted again and all results are void."""
    if connection.execute("SELECT day_zone FROM warehouse").fetchall() != [(timezone,)]:
        with transaction(connection):
            connection.execute("UPDATE warehouse SET day_zone = ?", [timezone])
            connection.execute("DROP SCHEMA derived CASCADE; CREATE SCHEMA derived")
            recount_days(connection, _ALL_TIME)


def recount_days(connection: Connection, period: Period) -> None:
    """Bring `reading_days` up to date for the local days that a period touches."""
    ((zone, first, last),) = connection.execute(
        "SELECT day_zone, timezone(day_zone, ?)::DATE, timezone(day_zone, ?)::DATE FROM warehouse",
        [period.first, period.last],
    ).fetchall()
    connection.execute("DELETE FROM reading_days WHERE date BETWEEN ? AND ?", [first, last])
    # Quarter hours first: every zone's midnight is on one, and turning an instant into a local date is slow.
    connection.execute(
        f"""
        INSERT INTO reading_days
        SELECT station, lane, timezone(?, last_time)::DATE AS date, sum(readings),
               count(DISTINCT speed) / greatest(count(speed), 8), bit_xor(checksum), max(last_time)
        FROM (
            SELECT station, lane, count(*) AS readings, max(time) AS last_time,
                   min(coalesce(speed_kmh, car_speed_kmh)) + 1000 * max(coalesce(speed_kmh, car_speed_kmh)) AS speed,
                   bit_xor(hash(hash(station, lane, time, {", ".join(VALUE_COLUMNS)}))) AS checksum
            FROM readings WHERE NOT superseded AND time BETWEEN ? AND ?
            GROUP BY station, lane, floor(epoch(time) / 900)
        )
        WHERE date BETWEEN ? AND ? GROUP BY ALL
        """,
        [zone, period.first - _LONGEST_DAY, period.last + _LONGEST_DAY, first, last],
    )


def reading_days(connection: Connection, stations: Sequence[str]) -> pd.DataFrame:
    """`station, lane, date, readings, scatter, checksum, last_time` for these stations."""
    query = "FROM reading_days WHERE station IN (SELECT unnest(?)) ORDER BY date, station, lane"
    return fetch(connection, query, [list(stations)])


def has_readings(connection: Connection) -> bool:
    """Whether any reading is stored."""
    return bool(connection.execute("SELECT 1 FROM reading_days LIMIT 1").fetchall())


def load_readings(connection: Connection, stations: Sequence[str], day: LocalDay) -> Readings:
    """The readings of these stations on one day, in a fixed order."""
    values = [name for pair in SPEED_OF_FLOW.items() for name in pair]
    table = connection.execute(
        f"""
        SELECT number AS station, coalesce(lane, {ALL_LANES})::INTEGER AS lane, epoch(time)::BIGINT AS time_s,
               {", ".join(values)}
        FROM readings JOIN (SELECT unnest($names) AS station, unnest(range(len($names))) AS number) USING (station)
        WHERE NOT superseded AND time >= $start AND time < $end
        ORDER BY 1, 2, 3
        """,
        {
            "names": list(stations),
            "start": datetime.fromtimestamp(day.start_s, UTC),
            "end": datetime.fromtimestamp(day.end_s, UTC),
        },
    ).to_arrow_table()
    return Readings(**{name: table[name].to_numpy() for name in table.column_names})
