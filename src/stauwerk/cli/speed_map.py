"""`stauwerk speed-map`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from stauwerk.cli.output import say
from stauwerk.cli.progress import showing_progress
from stauwerk.errors import UsageError, counted, listing, quoted
from stauwerk.flows.nightly import warehouse_of
from stauwerk.methods.timeseries.calendar import ONE_DAY
from stauwerk.methods.timeseries.series import HOUR_S, resampled_mean
from stauwerk.readers.workspace import load_workspace
from stauwerk.report.speed_map import SpeedMap, draw
from stauwerk.store.frames import instants
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.publish.speed_maps import speed_maps

_PICTURES, _TABLES = (".png", ".svg", ".pdf"), (".csv", ".parquet")
_DAYS_IN_FULL = 14


def write_speed_map(
    target: Path, folder: Path, corridor: str | None, first: datetime | None, until: str | None
) -> None:
    """Write the speed field of a period as a picture or a table. `first` and `until` are local times."""
    workspace, suffix = load_workspace(folder), target.suffix.lower()
    if suffix not in (*_PICTURES, *_TABLES):
        raise UsageError(f"{target}: the name must end in one of {listing([*_PICTURES, *_TABLES])}.")
    if len(names := workspace.chosen_corridors([corridor] if corridor else [])) != 1:
        raise UsageError(f"--corridor: name one of {listing(names, 25) or 'the corridors in stations.csv'}.")
    if not workspace.warehouse.exists():
        raise UsageError(f"{folder}: no readings are stored yet. Start with: stauwerk run {quoted(folder)}")
    with showing_progress(), warehouse_of(workspace) as connection:
        job = CorridorJob.of(workspace, names[0], connection)
        inventory = Inventory(job)
        if not (known := sorted(inventory.fingerprints)) or not job.corridor.length_km:
            raise UsageError(f"{names[0]}: a map needs readings, and two stations at different positions.")
        last = _end(until) if until else None
        first = first or datetime.combine((last - timedelta(seconds=1)).date() if last else known[-1], time())
        last = last or _end(str(first.date()))
        start_s, end_s = (int(each.replace(tzinfo=workspace.settings.zone).timestamp()) for each in (first, last))
        if not (
            days := [
                day for day in known if first.date() <= day and datetime.combine(day, time()) < last and first < last
            ]
        ):
            raise UsageError(
                f"{names[0]}: nothing lies between --from and --to. Its readings are from {known[0]} to {known[-1]}."
            )
        maps = speed_maps(job, inventory, days)
        if suffix in _TABLES:
            _write_table(target, _rows(maps, start_s, end_s), workspace.settings.timezone)
        else:
            period = " to ".join(map(str, dict.fromkeys([days[0], days[-1]])))
            shown = list(maps if len(days) <= _DAYS_IN_FULL else map(_hourly, maps))
            title = f"{names[0]}, {period}{' (simulated data)' * workspace.settings.simulated}"
            draw(shown, title, start_s, end_s).savefig(target, dpi=150)
    say(f"Wrote {target}: {counted(len(days), 'day')}{' of simulated data' * workspace.settings.simulated}.")


def _end(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None) + ONE_DAY * (":" not in text)
    except ValueError:
        raise UsageError(f'--to: "{text}" is not understood. Write 2026-03-12 or 2026-03-12T11:00.') from None


def _hourly(day: SpeedMap) -> SpeedMap:
    speed_kmh, flow_vph = (resampled_mean(each, day.step_s, HOUR_S) for each in (day.speed_kmh, day.flow_vph))
    return replace(day, step_s=HOUR_S, speed_kmh=speed_kmh, flow_vph=flow_vph)


def _rows(maps: Iterable[SpeedMap], start_s: int, end_s: int) -> Iterator[pd.DataFrame]:
    for day in maps:
        time_s = day.day.starts_s(day.step_s)
        inside = np.flatnonzero((time_s + day.step_s > start_s) & (time_s < end_s))
        yield pd.DataFrame(
            {
                "time": instants(time_s[inside].repeat(len(day.cell_km))),
                "position_km": np.tile(day.cell_km, len(inside)),
                "speed_kmh": day.speed_kmh[:, inside].T.ravel().astype(float).round(2),
                "flow_vph": day.flow_vph[:, inside].T.ravel().astype(float).round(1),
            }
        )


def _write_table(target: Path, parts: Iterator[pd.DataFrame], timezone: str) -> None:
    """Write the rows day by day, so that a year of them need not fit into memory."""
    if target.suffix.lower() == ".csv":
        with target.open("w", encoding="utf-8", newline="") as file:
            for number, rows in enumerate(parts):
                codes, times = pd.factorize(rows["time"].dt.tz_convert(timezone))
                rows.assign(time=times.astype(str)[codes]).to_csv(file, index=False, header=not number)
        return
    first = pa.Table.from_pandas(next(parts))
    with pq.ParquetWriter(target, first.schema) as writer:
        writer.write_table(first)
        for rows in parts:
            writer.write_table(pa.Table.from_pandas(rows))
