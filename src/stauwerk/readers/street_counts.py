"""The counts of a junction or a crossing, by the hour."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from stauwerk.errors import UsageError
from stauwerk.messages import Message
from stauwerk.methods.timeseries.series import HOUR_S, MIN_KNOWN_SHARE
from stauwerk.readers.small_tables import Column, read_small_table
from stauwerk.settings.crossing import PEDESTRIANS, VEHICLES
from stauwerk.settings.workspace import Settings

AMOUNTS = ["flow_vph", "flow_pcuph", "truck_flow_vph"]

_MOST_PER_HOUR = 10_000
_TIME = {"time": Column("clock", also="zeit datetime timestamp zeitstempel start beginn datumzeit")}
_FLOWS = {
    "flow_vph": Column("number", False, "kfzh vehh"),
    "vehicles": Column("number", False, "count anzahl kfz fahrzeuge"),
}
_BY_ROW = _FLOWS | {
    "stream": Column("text", False, "strom movement"),
    "flow_pcuph": Column("number", False, "pkweh"),
    "truck_flow_vph": Column("number", False, "svh lkwh"),
    "trucks": Column("number", False, "sv lkw"),
}
# More than any junction has, so that a wrong one is not passed over.
_BY_COLUMN = {str(n): Column("number", False, f"q{n} stream{n} strom{n}") for n in range(25)} | {
    f"{who}_{arm}": Column("number", False) for who in (PEDESTRIANS, "cyclists") for arm in "ABCD"
}
_WALKING = {"pedestrians_ph": Column("number", False, "fgh"), "pedestrians": Column("number", False, "fussgaenger")}


@dataclass(frozen=True)
class StreamHours:
    """The hourly counts of each stream, with remarks on how they were read."""

    streams: Mapping[str, pd.DataFrame]
    """Each stream's `AMOUNTS`, indexed by the start of the hour in seconds since 1970. Unknown values are NaN."""
    remarks: list[Message]


def read_turning_counts(path: Path, unit: Literal["vph", "vehicles"] | None, settings: Settings) -> StreamHours:
    """Read a junction's counts from a table with a row for each time and stream, or a column for each stream."""
    table, per_hour = _read(path, _BY_ROW | _BY_COLUMN, settings, unit == "vehicles")
    if table["stream"].isna().all():
        if table[list(_BY_COLUMN)].isna().all(axis=None):
            raise UsageError(Message("turning_counts_missing"), file=path)
        if per_hour != 1 and not unit:
            raise UsageError(Message("turning_counts_unit_ambiguous", minutes=60 / per_hour), file=path)
        flows = table[list(_BY_COLUMN)].dropna(axis=1, how="all") * (per_hour if unit == "vehicles" else 1)
        rows = pd.concat([table[["time"]].assign(stream=name, flow_vph=flows[name]) for name in flows.columns])
        return _hourly(path, rows, per_hour, settings)
    if (nameless := table["stream"].isna()).any():
        raise UsageError(Message("cell_empty", column="stream"), file=path, line=nameless.idxmax())
    rows = table.assign(
        stream=table["stream"].str.replace(r"(?i)^(?:q|stream|strom)? ?0*(\d+)(?:[.,]0+)?$", r"\1", regex=True),
        flow_vph=table["flow_vph"].fillna(table["vehicles"] * per_hour),
        truck_flow_vph=table["truck_flow_vph"].fillna(table["trucks"] * per_hour),
    )
    if (wrong := (rows["flow_pcuph"] > 3 * rows["flow_vph"]) | (rows["flow_pcuph"] < rows["flow_vph"] / 2)).any():
        raise UsageError(Message("counts_pcu_contradict_vehicles"), file=path, line=wrong.idxmax())
    if (wrong := rows["truck_flow_vph"] > rows["flow_vph"]).any():
        raise UsageError(Message("counts_more_trucks_than_vehicles"), file=path, line=wrong.idxmax())
    return _hourly(path, rows, per_hour, settings)


def read_crossing_counts(path: Path, settings: Settings) -> StreamHours:
    """Read a crossing's counts of vehicles, and of pedestrians if the table has them."""
    table, per_hour = _read(path, _FLOWS | _WALKING, settings)
    flows = {
        name: table[rate].fillna(table[name] * per_hour)
        for name, rate in ((VEHICLES, "flow_vph"), (PEDESTRIANS, "pedestrians_ph"))
    }
    known = [name for name, flow in flows.items() if name == VEHICLES or flow.notna().any()]
    rows = pd.concat(table[["time"]].assign(stream=name, flow_vph=flows[name]) for name in known)
    return _hourly(path, rows, per_hour, settings)


def _read(
    path: Path, columns: Mapping[str, Column], settings: Settings, per_interval: bool = False
) -> tuple[pd.DataFrame, float]:
    """Return the table, and the number of its intervals in an hour."""
    if not path.is_file():
        raise UsageError(Message("counts_file_missing"), file=path)
    table = read_small_table(path, {**_TIME, **columns}, settings)
    if table.empty:
        raise UsageError(Message("counts_without_rows"), file=path)
    steps_s, times = np.unique(
        np.diff(np.unique(table["time"].to_numpy("datetime64[s]"))).astype(int), return_counts=True
    )
    interval_s = int(steps_s[times.argmax()]) if len(steps_s) else HOUR_S
    if HOUR_S % interval_s and not (interval_s % HOUR_S == 0 and table["vehicles"].isna().all() and not per_interval):
        raise UsageError(Message("counts_interval_uneven", minutes=interval_s / 60), file=path)
    return table, max(HOUR_S / interval_s, 1)


def _hourly(path: Path, rows: pd.DataFrame, per_hour: float, settings: Settings) -> StreamHours:
    rows = rows.reindex(columns=["time", "stream", *AMOUNTS]).reset_index(names="line")
    if (wrong := ((rows[AMOUNTS] < 0) | (rows[AMOUNTS] > _MOST_PER_HOUR)).any(axis=1)).any():
        raise UsageError(Message("counts_out_of_range", most=_MOST_PER_HOUR), file=path, line=rows["line"][wrong].min())
    # Of the hour that the clocks repeat, the first pass comes first.
    is_first = ~rows.duplicated(["stream", "time"]).to_numpy()
    instants = pd.DatetimeIndex(rows["time"]).tz_localize(settings.zone, ambiguous=is_first, nonexistent="NaT")
    skipped = int(rows["line"][instants.isna()].nunique())
    remarks = [Message("counts_in_skipped_hour", file=path.name, lines=skipped)] * bool(skipped)
    rows = rows.assign(instant=instants)[instants.notna()]
    if (twice := rows.duplicated(["stream", "instant"])).any():
        raise UsageError(Message("counts_twice"), file=path, line=rows["line"][twice].min())
    start = rows["instant"] - (rows["time"] - rows["time"].dt.floor("h"))
    groups = rows.groupby(["stream", start.dt.as_unit("s").astype(int).rename("start_s")])[AMOUNTS]
    if (crowded := groups.cumcount() >= per_hour).any():
        raise UsageError(
            Message("counts_intervals_mixed", minutes=60 / per_hour), file=path, line=rows["line"][crowded].min()
        )
    hours = groups.mean().where(groups.count() >= MIN_KNOWN_SHARE * per_hour)
    if hours["flow_vph"].isna().all():
        raise UsageError(Message("counts_without_whole_hour"), file=path)
    return StreamHours({str(name): own.droplevel(0) for name, own in hours.groupby(level=0)}, remarks)
