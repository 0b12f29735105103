"""A parcel of readings as a Parquet file.

Its columns are `station`, `line`, `lane` (−1 for the whole carriageway), `time_s` (the start of the interval),
`gives_flow`, `gives_speed`, and those of the values that any row has, with NaN for unknown.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from stauwerk.methods.arrays import Ints
from stauwerk.methods.detectors.readings import ALL_LANES
from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.store.delivered import Delivered
from stauwerk.store.extent import Extent
from stauwerk.store.quarter_hours import QUARTER_HOUR_S

_TYPES = {"line": np.int64, "lane": np.int8, "time_s": np.int64, "gives_flow": bool, "gives_speed": bool}
_LEAST_READINGS = 2000
"""Days with fewer share a parcel, as each has about a kilobyte of overhead."""


@dataclass(frozen=True)
class Parcel:
    """Packed readings."""

    extent: Extent
    readings: int
    repeats: bool
    content: bytes

    @classmethod
    def of(cls, rows: Delivered, stations: Sequence[str]) -> Self:
        """`stations` are what the rows' numbers stand for."""
        rows = rows.in_order()
        first = np.diff(rows.station, prepend=-1) > 0
        names = tuple(stations[each] for each in rows.station[first].tolist())
        columns = {"station": pa.DictionaryArray.from_arrays(np.cumsum(first, dtype=np.int32) - 1, names)}
        columns |= {name: getattr(rows, name) for name in _TYPES}
        columns |= {name: values for name in VALUE_COLUMNS if not np.isnan(values := getattr(rows, name)).all()}
        table, file = pa.table(columns), pa.BufferOutputStream()
        pq.write_table(
            table.cast(pa.schema(field.with_nullable(False) for field in table.schema)),
            file,
            compression="zstd",
            use_dictionary=["station", "lane", *VALUE_COLUMNS],
            column_encoding=dict.fromkeys(("line", "time_s"), "DELTA_BINARY_PACKED"),
            write_statistics=False,
            store_schema=False,
        )
        extent = Extent(int(rows.time_s.min()), int(rows.time_s.max()), names)
        return cls(extent, len(rows), not rows.has_one_per_slot, file.getvalue().to_pybytes())


def unpacked(content: bytes, delivery: int, extent: Extent) -> Delivered:
    """The rows within an extent, whose stations they then number."""
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=["station"]).read(use_threads=False)
    named, numbers = table["station"].combine_chunks(), {name: each for each, name in enumerate(extent.stations)}
    station = np.array([numbers.get(name, -1) for name in named.dictionary.to_pylist()])[named.indices.to_numpy()]
    columns: dict[str, Any] = dict.fromkeys(VALUE_COLUMNS, np.full(len(table), np.nan, np.float32))
    columns |= {name: table[name].to_numpy() for name in table.column_names[1:]}
    rows = Delivered(station=station, delivery=np.full(len(table), delivery, np.int32), **columns)
    wanted = (station >= 0) & (rows.time_s >= extent.first_s) & (rows.time_s <= extent.last_s)
    return rows if wanted.all() else rows.where(wanted)


def no_rows() -> Delivered:
    """In the types of all others."""
    types = _TYPES | {"station": np.int64, "delivery": np.int32} | dict.fromkeys(VALUE_COLUMNS, np.float32)
    return Delivered(**{name: np.empty(0, kind) for name, kind in types.items()})


def pack(readings: Sequence[pd.DataFrame], corridor_of: Mapping[str, str], zone: ZoneInfo) -> list[Parcel]:
    """Rows as in READINGS, parted by corridor and local day, since that is how they are loaded."""
    if not (readings := [each for each in readings if len(each)]):
        return []
    stations = sorted({name for each in readings for name in pd.Categorical(each["station"]).categories.tolist()})
    rows = Delivered.joined([_as_arrays(each, pd.Index(stations)) for each in readings])
    corridor = pd.factorize(np.array([corridor_of.get(name, "") for name in stations], object))[0]
    day, by_detector = _days(rows.time_s, zone), _order(rows.detector)
    return [
        Parcel.of(rows.where(own[days]), stations)
        for own in (by_detector[each] for each in _grouped(corridor[rows.station[by_detector]]))
        for days in _by_days(day[own])
    ]


def _as_arrays(readings: pd.DataFrame, stations: "pd.Index[str]") -> Delivered:
    named = pd.Categorical(readings["station"])
    return Delivered(
        station=stations.get_indexer(named.categories)[named.codes],
        lane=readings["lane"].to_numpy(np.int8, na_value=ALL_LANES),
        time_s=readings["time"].array.view("int64") // 1_000_000,
        delivery=np.zeros(len(readings), np.int32),
        **{name: readings[name].to_numpy(np.float32) for name in VALUE_COLUMNS},
        **{name: readings[name].to_numpy() for name in ("line", "gives_flow", "gives_speed")},
    )


def _days(time_s: Ints, zone: ZoneInfo) -> Ints:
    each, quarters = pd.factorize(time_s // QUARTER_HOUR_S)
    local = pd.to_datetime(quarters * QUARTER_HOUR_S, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    days: Ints = local.to_numpy("datetime64[D]").astype(np.int64)[each]
    return days


def _by_days(day: Ints) -> Iterator[Ints]:
    """The rows of each parcel. None spans a day without readings, so that a stray date burdens no other."""
    waiting: list[Ints] = []
    for rows in _grouped(day):
        if waiting and (sum(map(len, waiting)) >= _LEAST_READINGS or day[rows[0]] > day[waiting[-1][0]] + 1):
            yield np.concatenate(waiting)
            waiting = []
        waiting.append(rows)
    yield np.concatenate(waiting)


def _grouped(key: Ints) -> list[Ints]:
    if key.min() == key.max():
        return [np.arange(len(key))]
    order = _order(key)
    return np.split(order, np.flatnonzero(np.diff(key[order])) + 1)


def _order(key: Ints) -> Ints:
    """Stable, and in linear time if the keys are close together."""
    key = key - key.min()
    return np.argsort(key.astype(np.min_scalar_type(key.max())), kind="stable")
