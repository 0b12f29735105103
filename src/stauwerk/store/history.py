"""A corridor's stored 5-minute values, as arrays on its timeline.

They are rounded far below what a detector resolves, and each day of a station or lane is packed into one value.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.corridor import Corridor
from stauwerk.methods.timeseries.history import PER_HOUR, History, Timeline
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, Series

_STATION_SCALES, _LANE_SCALES = (10, 100, 10_000), (10, 10)
"""Flow, speed and share of trucks are multiplied by these, and kept as whole numbers."""
_LONGEST_DAY = 26 * PER_HOUR
_UNKNOWN = -1
_CODEC = "zstd"


def pack_stations(flow_vph: Floats, speed_kmh: Floats, truck_share: Floats) -> list[bytes]:
    """Pack one day's values per (station, interval) into a value for each station. A standstill has speed zero."""
    return _packed([flow_vph, speed_kmh, truck_share], _STATION_SCALES)


def pack_lanes(flow_vph: Floats, speed_kmh: Floats) -> list[bytes]:
    """Pack one day's values per (lane, interval) into a value for each lane."""
    return _packed([flow_vph, speed_kmh], _LANE_SCALES)


def unpack_history(intervals: pd.DataFrame, corridor: Corridor, timeline: Timeline) -> History:
    """Turn a corridor's rows of `station_intervals` into the traffic at all its stations."""
    rows = _numbered(intervals, corridor.names, timeline)
    station = rows["number"].to_numpy()
    flow, speed, trucks = _unpacked(rows, station, len(corridor.names), _STATION_SCALES, timeline)
    resolved = np.zeros((len(corridor.names), len(timeline.days) + 1), bool)
    resolved[station, rows["day"].to_numpy()] = rows["resolved"].to_numpy(bool)
    known = np.isfinite(flow) | np.isfinite(speed)
    standing = (flow == 0) & (speed <= 1 / _STATION_SCALES[1])
    speed[standing] = np.nan
    traffic = Series.of(FIVE_MINUTES_S, flow, speed, trucks)
    return History(timeline, traffic, resolved[:, timeline.day_of_interval] & known, standing)


def unpack_lanes(intervals: pd.DataFrame, station: str, timeline: Timeline) -> Floats:
    """Take one station's flow and speed per (lane, interval) from rows of `lane_intervals`.

    A station that reports only the whole carriageway has no lanes.
    """
    rows = _numbered(intervals, [station], timeline)
    lanes, number = np.unique(rows["lane"].to_numpy(), return_inverse=True)
    return _unpacked(rows, number, len(lanes), _LANE_SCALES, timeline)


def losses_by_station(stretch_losses: pd.DataFrame, corridor: Corridor, timeline: Timeline) -> Floats:
    """Turn rows of `stretch_losses` into vehicle hours per (station, interval), with zero where none were lost."""
    rows = _numbered(stretch_losses, corridor.names, timeline)
    interval = timeline.interval_at(rows["time"].to_numpy("datetime64[s]").astype(np.int64))
    losses = np.zeros((len(corridor.names), len(timeline.interval_start_s)))
    losses[rows["number"].to_numpy(), interval] = rows["loss_veh_h"].to_numpy()
    return losses


def _numbered(rows: pd.DataFrame, stations: Sequence[str], timeline: Timeline) -> pd.DataFrame:
    """Keep the rows of these stations and days, and add the index of each: `number` and `day`."""
    codes, names = pd.factorize(rows["station"])
    number = pd.Index(stations).get_indexer(names)[codes]
    day = pd.DatetimeIndex([each.date for each in timeline.days]).get_indexer(pd.DatetimeIndex(rows["date"]))
    return rows.assign(number=number, day=day)[(number >= 0) & (day >= 0)]


def _packed(quantities: Sequence[Floats], scales: Sequence[int]) -> list[bytes]:
    rows, intervals = quantities[0].shape
    whole = np.full((rows, len(scales), _LONGEST_DAY), _UNKNOWN, "<i4")
    for index, (values, scale) in enumerate(zip(quantities, scales, strict=True)):
        rounded = np.maximum(np.rint(values * scale), index == 1)  # No speed is rounded to zero.
        whole[:, index, :intervals] = np.where(np.isfinite(rounded), rounded, _UNKNOWN)
    # Like bytes side by side pack better.
    by_byte = np.ascontiguousarray(whole[..., None].view(np.uint8).swapaxes(2, 3))
    return [pa.compress(each, _CODEC, asbytes=True) for each in by_byte]


def _unpacked(rows: pd.DataFrame, row: Ints, count: int, scales: Sequence[int], timeline: Timeline) -> Floats:
    """Unpack stored days into an array per (quantity, row, interval)."""
    shape, frames = (len(scales), 4, _LONGEST_DAY), b"".join(rows["packed"])
    content = pa.decompress(frames, len(rows) * math.prod(shape), _CODEC)  # It reads on from frame to frame.
    by_byte = np.frombuffer(content, np.uint8).reshape(-1, *shape)
    whole = np.full((count, len(timeline.days) + 1, len(scales), _LONGEST_DAY), _UNKNOWN, "<i4")
    whole[row, rows["day"].to_numpy()] = np.stack([*by_byte.transpose(2, 0, 1, 3)], axis=-1).view("<i4")[..., 0]
    day = timeline.day_of_interval  # A spare hour's −1 is the last day, which is unknown.
    within = np.where(day >= 0, np.arange(len(day)) - np.r_[timeline.day_starts, 0][day] * PER_HOUR, 0)
    places, values = day * len(scales) * _LONGEST_DAY + within, np.empty((len(scales), count, len(day)))
    for number, (index, scale) in product(range(count), enumerate(scales)):
        own = whole[number].take(places + index * _LONGEST_DAY)
        np.divide(own, scale, out=values[index, number])
        values[index, number, own == _UNKNOWN] = np.nan
    return values
