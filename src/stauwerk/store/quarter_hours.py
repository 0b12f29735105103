"""Readings summed up by detector and quarter hour: a fifteenth of the rows, for SQL to sum up by day."""

import numpy as np
import pyarrow as pa

from stauwerk.methods.arrays import Floats, Ints, ratio
from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.store.delivered import Delivered, bits

QUARTER_HOUR_S = 900
"""Every zone's midnight is on one."""
_MIXERS = np.random.SeedSequence(0).generate_state(len(VALUE_COLUMNS) + 4, np.uint64) | np.uint64(1)


def quarter_hours(rows: Delivered) -> pa.Table:
    """Of rows in order. Means are taken of whole numbers, whose sum is exact."""
    quarter = rows.time_s // QUARTER_HOUR_S
    starts = np.flatnonzero(np.r_[True, (np.diff(quarter) != 0) | (np.diff(rows.detector) != 0)])
    speed = np.where(np.isnan(rows.speed_kmh), rows.car_speed_kmh, rows.speed_kmh)
    flow = np.where(np.isnan(rows.flow_vph), rows.car_flow_vph + rows.truck_flow_vph, rows.flow_vph)

    def total(values: Floats) -> tuple[Ints, Ints]:
        whole = np.rint(np.fmax(values, 0)).astype(np.int64)
        return np.add.reduceat(whole, starts), np.add.reduceat(np.isfinite(values).astype(np.int64), starts)

    (flow_sum, flows), (speed_sum, speeds) = total(flow), total(speed)
    spread = np.fmin.reduceat(speed, starts) + 1000 * np.fmax.reduceat(speed, starts)
    return pa.table(
        {
            "station": rows.station[starts],
            "lane": rows.lane[starts],
            "readings": np.diff(starts, append=len(rows)),
            "last_s": np.maximum.reduceat(rows.time_s, starts),
            "flows": flows,
            "speeds": speeds,
            "flow": pa.array(flow_sum, mask=flows == 0),
            "speed": pa.array(ratio(speed_sum, speeds), mask=speeds == 0),
            "spread": pa.array(spread, mask=speeds == 0),
            "checksum": np.add.reduceat(_hashes(rows), starts),
        }
    )


def _hashes(rows: Delivered) -> Ints:
    """Of each row's time and values. An unknown value adds nothing."""
    mixed = rows.time_s.astype(np.uint64) * _MIXERS[0] + rows.gives_flow * _MIXERS[1] + rows.gives_speed * _MIXERS[2]
    for name, mixer in zip(VALUE_COLUMNS, _MIXERS[4:], strict=True):
        if not np.isnan(values := getattr(rows, name)).all():
            mixed += (bits(values) ^ bits(np.full(1, np.nan, np.float32))) * mixer
    mixed = (mixed ^ mixed >> 32) * _MIXERS[3]
    hashes: Ints = mixed ^ mixed >> 32
    return hashes
