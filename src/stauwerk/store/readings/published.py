"""Read the published readings: Parquet files under `results/readings/`, one for each corridor and local day.

This never opens the warehouse, so it neither blocks a run nor waits for one.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pydantic import BaseModel, ValidationError

from stauwerk.errors import StauwerkError, UsageError, nearest_or_all, not_a_workspace, quoted
from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.store.file_names import slug
from stauwerk.store.snapshot import RESULTS

FOLDER = Path(RESULTS, "readings")
INDEX = FOLDER / "index.json"
COLUMNS = pa.schema(
    {"corridor": pa.string(), "station": pa.string(), "lane": pa.int8(), "time": pa.timestamp("us", "UTC")}
    | dict.fromkeys(VALUE_COLUMNS, pa.float32())
    | {"file": pa.string(), "line": pa.int64(), "speed_file": pa.string(), "speed_line": pa.int64()}
)
"""The files have the same columns as the view `readings` in the warehouse."""


class Index(BaseModel):
    """The list of the published files, which a run replaces after it has written them."""

    timezone: str = "UTC"
    stations: dict[str, list[str]] = {}
    """The stations of each corridor, in the driving direction."""
    days: dict[str, dict[date, str]] = {}
    """For each corridor and day with a file, a stamp that changes with the readings and with the file itself."""

    @classmethod
    def of(cls, workspace: Path) -> Self | None:
        """Read a workspace's index, or return None if it is missing or damaged."""
        try:
            return cls.model_validate_json((workspace / INDEX).read_bytes())
        except (FileNotFoundError, ValidationError):
            return None


def day_file(workspace: Path, corridor: str, day: date) -> Path:
    """Return the path of the file with a corridor's readings of one day."""
    return workspace / FOLDER / slug(corridor) / f"{day}.parquet"


def read_readings(
    folder: Path,
    *,
    corridors: Sequence[str] = (),
    stations: Sequence[str] = (),
    first_day: date | None = None,
    last_day: date | None = None,
) -> pd.DataFrame:
    """Return the readings in force after the last run, with one row for each station, lane and time.

    The rows are ordered by corridor, day, station, lane and time. `time` is in the workspace's time zone, and `lane` is
    missing in a reading for the whole carriageway.

    Args:
        folder: The workspace.
        corridors: Only these corridors. By default, all.
        stations: Only these stations. By default, all.
        first_day: The first local day that is wanted.
        last_day: The last local day that is wanted.
    """
    reader = open_readings(folder, corridors=corridors, stations=stations, first_day=first_day, last_day=last_day)
    optional_integers = {pa.int8(): pd.Int8Dtype(), pa.int64(): pd.Int64Dtype()}
    frame: pd.DataFrame = reader.read_all().to_pandas(types_mapper=optional_integers.get)
    return frame


def open_readings(
    folder: Path,
    *,
    corridors: Sequence[str] = (),
    stations: Sequence[str] = (),
    first_day: date | None = None,
    last_day: date | None = None,
) -> pa.RecordBatchReader:
    """Return the rows of `read_readings` as a stream, which holds one day of one corridor in memory at a time."""
    if not (folder / "stauwerk.toml").is_file():
        raise not_a_workspace(folder)
    if not (index := Index.of(folder)):
        raise StauwerkError(f"{folder}: no readings are published yet. Run: stauwerk run {quoted(folder)}")
    if first_day and last_day and first_day > last_day:
        raise UsageError(f"The first day, {first_day}, is after the last, {last_day}. Swap them.")
    _check_names("corridor", corridors, index.stations)
    chosen = {name: own for name, own in sorted(index.stations.items()) if not corridors or name in corridors}
    _check_names("station", stations, [each for own in chosen.values() for each in own])
    paths = [
        day_file(folder, corridor, day)
        for corridor, own in chosen.items()
        if not stations or not set(own).isdisjoint(stations)
        for day in sorted(index.days[corridor])
        if (first_day or day) <= day <= (last_day or day)
    ]
    schema = COLUMNS.set(COLUMNS.get_field_index("time"), pa.field("time", pa.timestamp("us", index.timezone)))

    def batches() -> Iterator[pa.RecordBatch]:
        for path in paths:
            rows = _read(path, folder)
            rows = rows.filter(pc.is_in(rows["station"], pa.array(stations))) if stations else rows
            yield from rows.cast(schema).to_batches()

    return pa.RecordBatchReader.from_batches(schema, batches())


def _check_names(kind: str, names: Sequence[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise UsageError(f'The readings have no {kind} "{name}".{nearest_or_all(name, known)}')


def _read(path: Path, workspace: Path) -> pa.Table:
    try:
        with path.open("rb") as file:
            return pq.ParquetFile(file).read()
    except (OSError, pa.ArrowInvalid) as error:
        raise StauwerkError(
            f"{path}: cannot be read ({error}). The next run writes it again: stauwerk run {quoted(workspace)}"
        ) from error
