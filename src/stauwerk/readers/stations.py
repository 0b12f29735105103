"""Read stations.csv and detectors.csv."""

from collections.abc import Collection
from datetime import date
from itertools import pairwise
from pathlib import Path

import pandas as pd

from stauwerk.errors import UsageError, nearest_or_all
from stauwerk.methods.corridor import Period, Station
from stauwerk.methods.detectors.readings import MAX_LANE
from stauwerk.methods.timeseries.calendar import ONE_DAY
from stauwerk.readers.exports.places import Place
from stauwerk.readers.exports.usual_names import words_for
from stauwerk.readers.small_tables import Column, read_small_table
from stauwerk.settings.workspace import Settings

MAX_CORRIDOR_KM = 500
"""A corridor longer than this suggests positions in metres, or a typing error."""

_STATION = words_for("station").partition(" detector ")[0]
_STATIONS = {
    "station": Column("text", also=_STATION),
    "corridor": Column("text", also="korridor strecke"),
    "position_km": Column("number", also=words_for("position")),
    "lanes": Column("number", required=False, also=f"{words_for('lanes')} fahrstreifen"),
    "valid_from": Column("date", required=False, also="from since gueltigab"),
    "valid_to": Column("date", required=False, also="until gueltigbis"),
}
_DETECTORS = {
    "detector": Column("text", also=words_for("station").removeprefix(_STATION)),
    "station": Column("text", required=False, also=_STATION),
    "lane": Column("number", required=False, also=words_for("lane")),
}


def read_stations(path: Path, settings: Settings, *, may_be_empty: bool = False) -> dict[str, list[Station]]:
    """Read the stations of each corridor."""
    if may_be_empty and (not path.is_file() or read_small_table(path, _STATIONS, settings).empty):
        return {}
    if not path.is_file():
        raise UsageError(f"{path}: this file is missing. Create it with the columns station, corridor, position_km.")
    table = read_small_table(path, _STATIONS, settings)
    if table.empty:
        raise UsageError(f"{path}: it lists no station. Add a line for each, such as: MQ01,a40-east,31.2,3")
    if (odd := table["lanes"].notna() & ~table["lanes"].isin(range(1, MAX_LANE + 1))).any():
        raise UsageError(f"{path}, line {odd.idxmax()}: lanes must be a whole number from 1 to {MAX_LANE}, or empty.")
    elsewhere = table["corridor"] != table.groupby("station")["corridor"].transform("first")
    if (again := table.duplicated(["station", "valid_from"]) | elsewhere).any():
        raise UsageError(
            f'{path}, line {again.idxmax()}: station "{table["station"][again].iloc[0]}" is already listed. Give the '
            "two directions of a road two names. For a station that changes, give the day in a column valid_from."
        )
    corridors: dict[str, list[Station]] = {}
    for (corridor, name), lines in table.groupby(["corridor", "station"]):
        corridors.setdefault(str(corridor), []).append(Station(str(name), _periods(path, lines)))
    for corridor, stations in corridors.items():
        _check_positions(path, corridor, stations)
    return corridors


def _periods(path: Path, lines: pd.DataFrame) -> tuple[Period, ...]:
    def day(value: pd.Timestamp, otherwise: date) -> date:
        return otherwise if pd.isna(value) else value.date()

    periods: list[Period] = []
    lines = lines.sort_values("valid_from", na_position="first")
    for line, row in lines.assign(lanes=lines["lanes"].ffill())[::-1].iterrows():
        before_next = periods[0].first - ONE_DAY if periods else date.max
        first, last = day(row["valid_from"], date.min), day(row["valid_to"], before_next)
        if not first <= last <= before_next:
            raise UsageError(
                f"{path}, line {line}: valid_to must be on or after valid_from, and before the station's next "
                "valid_from. Correct it, or leave it empty."
            )
        periods.insert(0, Period(row["position_km"], None if pd.isna(row["lanes"]) else int(row["lanes"]), first, last))
    return tuple(periods)


def _check_positions(path: Path, corridor: str, stations: list[Station]) -> None:
    positions = [period.position_km for station in stations for period in station.periods]
    if max(positions) - min(positions) > MAX_CORRIDOR_KM:
        raise UsageError(
            f'{path}: corridor "{corridor}" runs from {min(positions):g} to {max(positions):g}, over more than '
            f"{MAX_CORRIDOR_KM} km. Check that position_km is in kilometres, or split the corridor."
        )
    ordered = sorted(stations, key=lambda station: station.position_km)
    for day in sorted({period.first for station in stations for period in station.periods}):
        standing = [(station.name, period.position_km) for station in ordered if (period := station.on(day))]
        for (name, here_km), (other, there_km) in pairwise(standing):
            if here_km > there_km:
                raise UsageError(
                    f'{path}: the stations "{name}" and "{other}" change their order. One that moves past another '
                    "needs a new name from then on, which station_name under [sources] can give to its later files."
                )


def read_detectors(path: Path, stations: Collection[str] | None, settings: Settings) -> dict[str, Place]:
    """Read each detector's station and lane. The result is empty if there is no such file."""
    if not path.exists():
        return {}
    table = read_small_table(path, _DETECTORS, settings)
    if len(table) and table["station"].isna().all():
        raise UsageError(f"{path}: it names no station. It needs the columns detector and station, and may have lane.")
    places: dict[str, Place] = {}
    for line, (name, station, lane) in zip(table.index, table.to_numpy(), strict=True):
        place = Place(station if isinstance(station, str) else "", None if pd.isna(lane) else int(lane))
        if not pd.isna(lane) and lane not in range(MAX_LANE + 1):
            raise UsageError(f"{path}, line {line}: lane must be a whole number from 0 to {MAX_LANE}, or empty.")
        if places.setdefault(name, place) != place:
            raise UsageError(f'{path}, line {line}: detector "{name}" is already listed. Give each one line.')
        if place.station and stations is not None and place.station not in stations:
            cure = nearest_or_all(place.station, sorted(stations))
            raise UsageError(f'{path}, line {line}: stations.csv has no station "{place.station}".{cure}')
    return places
