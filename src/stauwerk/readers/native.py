"""Readings in the native format, from CSV or Parquet."""

from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from stauwerk.errors import counted, listing
from stauwerk.methods.arrays import Bools
from stauwerk.methods.detectors import MAX_LANE
from stauwerk.readers.blocks import Block, check_columns
from stauwerk.readers.numbers import NumberReader
from stauwerk.readers.parquet_table import is_parquet, read_parquet_table
from stauwerk.readers.text_table import read_text_table
from stauwerk.readers.times import TimeReader, in_second_pass
from stauwerk.schemas.readings import SPEED_OF_FLOW, VALUE_COLUMNS, set_aside_impossible
from stauwerk.settings.workspace import IngestSettings

_KEYS = ["time", "station"]
_TOTALS = ["flow_vph", "speed_kmh"]
_BY_CLASS = ["car_flow_vph", "car_speed_kmh", "truck_flow_vph", "truck_speed_kmh"]
_CURE = f"Readings need time, station, and either {' and '.join(_TOTALS)}, or those two with car_ and with truck_."
_REJECTED = ["line", "reason", "content"]


@dataclass(frozen=True)
class Batch:
    """A part of a file. Each row is in `readings` or in `rejected`."""

    readings: pd.DataFrame
    rejected: pd.DataFrame
    set_aside: pd.DataFrame
    """Impossible values of rows that are in `readings`."""


class NativeReader:
    """Reads one file. After `batches`, it knows what else there is to say about it."""

    def __init__(self, path: Path, stations: Collection[str], zone: ZoneInfo, settings: IngestSettings) -> None:
        self._path = path
        self._stations = stations
        self._numbers = NumberReader(settings.decimal_mark)
        self._times = TimeReader(zone, settings.date_order)
        self.known_stations: set[str] = set()
        self.unknown_stations: set[str] = set()
        self.remarks: list[str] = []

    def batches(self) -> Iterator[Batch]:
        """The file in parts of bounded size. Raises UnreadableFileError, also after some parts."""
        repeated: list[pd.DataFrame] = []
        direction = 0
        read = read_parquet_table if is_parquet(self._path) else read_text_table
        for number, block in enumerate(read(self._path, _KEYS, _CURE)):
            if number == 0:
                self._check_header(block.table.column_names)
            rows, rejected = self._parse(block)
            direction += int(np.sign(np.diff(rows["time"].to_numpy("datetime64[s]")).astype(np.int64)).sum())
            twice = rows["second_time"] != rows["time"]
            if twice.any():  # These wait for the end, since only all of them together tell which is which.
                repeated.append(rows[twice])
            yield _checked(rows[~twice], rejected)
        if repeated:
            rows = pd.concat(repeated, ignore_index=True).astype({"station": "category"})
            second = in_second_pass(rows, newest_first=direction < 0)
            if not second.any():
                self.remarks.append(
                    f"{counted(len(rows), 'row')} in the hour that the clock change repeats were taken as its first "
                    "pass. Times with an offset would leave no doubt."
                )
            rows["time"] = rows["time"].mask(second, rows["second_time"])
            yield _checked(rows, pd.DataFrame(columns=_REJECTED))

    def _check_header(self, names: list[str]) -> None:
        by_class = set(_BY_CLASS) <= set(names) or ("flow_vph" not in names and "car_flow_vph" in names)
        check_columns(names, _BY_CLASS if by_class else _TOTALS, _CURE)
        known = {*_KEYS, "lane", *VALUE_COLUMNS}
        if ignored := [name for name in names if name not in known and not name.startswith("column_")]:
            self.remarks.append(f"Columns that are not used: {listing(ignored)}.")

    def _parse(self, block: Block) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows that can be read, and the others with their reason."""
        present = [name for name in ("lane", *VALUE_COLUMNS) if name in block.table.column_names]
        times = self._times.read(block, "time")
        names, name_index = block.names("station")
        nameless = np.array([not name for name in names], bool)[name_index]
        unknown = np.array([name not in self._stations for name in names], bool)[name_index]
        numbers = self._numbers.read(block, present, SPEED_OF_FLOW, trusted=~times.unreadable & ~nameless)
        no_value = np.full(len(block.lines), np.nan)
        lane = numbers["lane"].values if "lane" in numbers else no_value

        faults: dict[str, Bools] = {
            "time is not a date with a time of day, such as 2026-03-12 07:15": times.unreadable,
            f"time does not exist in {self._times.zone.key}: the clock skips that hour": times.skipped,
            "station is empty": nameless,
            **{f"{name} is not a number": column.garbled for name, column in numbers.items()},
            f"lane is not a whole number from 0 to {MAX_LANE}": ~np.isnan(lane) & ~np.isin(lane, range(MAX_LANE + 1)),
            "station is not in stations.csv": unknown,
        }
        fault = np.select(list(faults.values()), range(len(faults)), -1)
        for stations, its_rows in ((self.known_stations, fault < 0), (self.unknown_stations, fault == len(faults) - 1)):
            stations.update(names[index] for index in np.flatnonzero(np.bincount(name_index[its_rows])))
        good, bad = fault < 0, np.flatnonzero(fault >= 0)
        rejected = pd.DataFrame(
            {"line": block.lines[bad], "reason": np.array(list(faults))[fault[bad]], "content": block.contents(bad)}
        ).astype({"content": "str"})
        rejected = rejected[rejected["content"].str.strip(", \t") != ""]
        if block.broken:
            rejected = pd.concat([rejected, pd.DataFrame(map(asdict, block.broken))]).sort_values("line")

        distinct, code = np.unique(np.array(names, object), return_inverse=True)
        rows = pd.DataFrame(
            {
                "line": block.lines[good],
                "station": pd.Categorical.from_codes(code[name_index[good]], pd.Index(distinct, dtype="str")),
                "lane": pd.Series(lane[good]).astype("Int8"),
                "time": pd.to_datetime(times.first_s[good], unit="s", utc=True).as_unit("us"),
                "second_time": pd.to_datetime(times.second_s[good], unit="s", utc=True).as_unit("us"),
                **{name: (numbers[name].values if name in numbers else no_value)[good] for name in VALUE_COLUMNS},
            }
        )
        return rows, rejected


def _checked(rows: pd.DataFrame, rejected: pd.DataFrame) -> Batch:
    readings, set_aside = set_aside_impossible(rows.drop(columns="second_time"))
    return Batch(readings, rejected, set_aside)
