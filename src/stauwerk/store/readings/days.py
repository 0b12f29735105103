"""The table `reading_days`, which sums up the readings in force by detector and local day.

It tells which days have changed without a look at the readings themselves.
"""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.store.frames import fetch
from stauwerk.store.readings.delivered import extent_of_all
from stauwerk.store.readings.extent import Extent, merged, portions
from stauwerk.store.readings.queries import named_query
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import transaction


def day_zone(connection: Connection) -> str:
    """Return the time zone of the stored days and results. The settings may have changed since."""
    zone: str = connection.execute("SELECT day_zone FROM warehouse").fetchall()[0][0]
    return zone


def count_days_in(connection: Connection, timezone: str) -> None:
    """Set the time zone of `reading_days`. If it was another, the days are counted again and all results dropped."""
    if day_zone(connection) != timezone:
        with transaction(connection):
            connection.execute("UPDATE warehouse SET day_zone = ?", [timezone])
            connection.execute("DROP SCHEMA derived CASCADE; CREATE SCHEMA derived; DELETE FROM reading_days")
            if everything := extent_of_all(connection):
                note_change(connection, everything)
            recount_days(connection)


def note_change(connection: Connection, extent: Extent) -> None:
    """Have the days of an extent counted again by the next `recount_days`."""
    connection.execute("INSERT INTO uncounted VALUES (?, ?, ?)", [extent.first_s, extent.last_s, extent.stations])


def recount_days(connection: Connection) -> None:
    """Bring `reading_days` up to date for all changes that have been noted."""
    zone = ZoneInfo(day_zone(connection))
    changes = connection.execute("DELETE FROM uncounted RETURNING first_s, last_s, stations").fetchall()
    for extent in merged(_whole_days(Extent(*each), zone) for each in changes):
        dates = _dates(extent, zone)
        connection.execute(
            "DELETE FROM reading_days WHERE date BETWEEN ? AND ? AND station IN (SELECT unnest(?))",
            [dates[0], dates[-1], extent.stations],
        )
        counted = date.min
        for portion in portions(connection, extent):  # Two portions may share a local day, which the first one counts.
            if days := [LocalDay.of(each, zone) for each in _dates(portion, zone) if each > counted]:
                _count(connection, days, extent.stations)
                counted = days[-1].date


def _count(connection: Connection, days: Sequence[LocalDay], stations: tuple[str, ...]) -> None:
    within = Extent(days[0].start_s, days[-1].end_s - 1, stations).within
    connection.execute(
        named_query("count_days").format(within=within, values=", ".join(VALUE_COLUMNS)),
        {"dates": [day.date for day in days], "starts_s": [day.start_s for day in days]},
    )


def _dates(extent: Extent, zone: ZoneInfo) -> list[date]:
    first, last = (datetime.fromtimestamp(each, zone).date() for each in (extent.first_s, extent.last_s))
    return [first + timedelta(number) for number in range((last - first).days + 1)]


def _whole_days(extent: Extent, zone: ZoneInfo) -> Extent:
    dates = _dates(extent, zone)
    return Extent(LocalDay.of(dates[0], zone).start_s, LocalDay.of(dates[-1], zone).end_s - 1, extent.stations)


def reading_days(connection: Connection, stations: Sequence[str]) -> pd.DataFrame:
    """Return the rows of `reading_days` for these stations, ordered by date, station and lane."""
    query = "FROM reading_days WHERE station IN (SELECT unnest(?)) ORDER BY date, station, lane"
    return fetch(connection, query, [list(stations)])


def last_day(connection: Connection, stations: Sequence[str]) -> date | None:
    """Return the last day on which these stations have more than a stray reading, or None if there is none."""
    query = "SELECT max(date) FROM reading_days WHERE readings > 1 AND station IN (SELECT unnest(?))"
    found: date | None = connection.execute(query, [list(stations)]).fetchall()[0][0]
    return found


def station_days(connection: Connection) -> dict[str, int]:
    """Count for each station the days on which it has readings."""
    return dict(connection.execute("SELECT station, count(DISTINCT date) FROM reading_days GROUP BY ALL").fetchall())


def has_readings(connection: Connection) -> bool:
    """Tell whether any reading is in force."""
    return bool(connection.execute("SELECT 1 FROM reading_days LIMIT 1").fetchall())
