"""Keep the published readings in step with the warehouse. `published.py` describes and reads them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pyarrow.parquet as pq

from stauwerk.errors import TransientError
from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.store.readings.days import day_zone
from stauwerk.store.readings.in_force import rows_by_day
from stauwerk.store.readings.published import COLUMNS, FOLDER, INDEX, Index, day_file
from stauwerk.store.readings.queries import named_query
from stauwerk.store.sql import Connection

_write_parquet = partial(
    pq.write_table,
    compression="zstd",
    use_dictionary=["corridor", "station", "lane", *VALUE_COLUMNS, "file", "speed_file"],
    column_encoding=dict.fromkeys(("time", "line", "speed_line"), "DELTA_BINARY_PACKED"),
    write_statistics=["corridor", "time"],
)


def publish_readings(connection: Connection, workspace: Path, stations: Mapping[str, Sequence[str]]) -> int:
    """Write the file of each corridor and day that has changed or is missing, and return how many those were.

    Args:
        connection: The warehouse.
        workspace: The workspace's folder.
        stations: The stations of each corridor.
    """
    checksums: dict[str, dict[date, int]] = {corridor: {} for corridor in stations}
    for corridor, day, checksum in connection.execute(named_query("day_checksums")).fetchall():
        checksums.get(corridor, {})[day] = checksum
    before, written = Index.of(workspace) or Index(), 0
    index = Index(timezone=day_zone(connection), stations={name: list(own) for name, own in stations.items()})
    wanted: set[Path] = set()
    for corridor, days in checksums.items():
        paths, known = {day: day_file(workspace, corridor, day) for day in days}, before.days.get(corridor, {})
        stale = [day for day in days if _stamp(paths[day], days[day]) != known.get(day, "unknown")]
        for day, rows in rows_by_day(connection, sorted(stations[corridor]), stale, COLUMNS.names):
            _swap_in(paths[day], partial(_write_parquet, rows.cast(COLUMNS)))
        index.days[corridor] = known = {day: known.get(day, "") for day in days}
        known |= {day: _stamp(paths[day], days[day]) for day in stale}
        wanted.update(paths.values())
        written += len(stale)
    _swap_in(workspace / INDEX, lambda file: file.write(index.model_dump_json().encode()))
    _remove_others(workspace / FOLDER, wanted)
    return written


def _stamp(path: Path, checksum: int) -> str:
    """Return text that changes with a day's readings, and whenever its file is replaced, cut short or deleted."""
    try:
        found = path.stat()
    except FileNotFoundError:
        return "missing"
    return f"{checksum:x} {found.st_size} {found.st_mtime_ns}"


def _swap_in(path: Path, write: Callable[[BinaryIO], object]) -> None:
    """Replace a file in one step, so that a reader gets either the whole old one or the whole new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with (unfinished := path.with_name(".next")).open("wb") as file:
        write(file)
    try:
        unfinished.replace(path)
    except OSError as error:
        raise TransientError(
            f"{path}: cannot be replaced ({error.strerror}). Close any program that has it open, and run again."
        ) from error


def _remove_others(folder: Path, wanted: set[Path]) -> None:
    """Delete the files of days and corridors that no longer have readings, and leave a user's own files alone."""
    for corridor in folder.glob("*-????????/"):
        for path in {*corridor.glob("????-??-??.parquet"), corridor / ".next"} - wanted:
            path.unlink(missing_ok=True)
        with suppress(OSError):  # It is not empty.
            corridor.rmdir()
