"""Readings on the way in."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray

from stauwerk.methods.arrays import Bools
from stauwerk.methods.detectors.readings import MAX_LANE
from stauwerk.schemas.table import ONE_CHECK_AT_A_TIME

MIN_SPEED_KMH = 0.1
"""Below this, a speed is a way of writing zero."""
MAX_SPEED_KMH = 250
"""Below 255, which detectors send as a code. Assumed."""
MAX_LANE_FLOW_VPH = 6000
"""A vehicle every 0.6 s, which leaves room for chance in an interval of 20 s. Assumed."""
MAX_FLOW_VPH = 30_000
"""For a whole carriageway. Assumed."""

SPEED_OF_FLOW = {"flow_vph": "speed_kmh", "car_flow_vph": "car_speed_kmh", "truck_flow_vph": "truck_speed_kmh"}
VALUE_COLUMNS = [*(name for pair in SPEED_OF_FLOW.items() for name in pair), "occupancy_pct"]


class _Impossible(NamedTuple):
    """A check on the whole row, and the one value that is to blame."""

    column: str
    reason: str
    when: Callable[[Mapping[str, NDArray[Any]]], Bools]


def _flow_and_speed(flow: str, speed: str) -> list[_Impossible]:
    return [
        _Impossible(flow, "negative flow", lambda rows: rows[flow] < 0),
        _Impossible(
            flow,
            f"flow above {MAX_LANE_FLOW_VPH} veh/h on a lane, or {MAX_FLOW_VPH} on a carriageway",
            lambda rows: (rows[flow] > MAX_FLOW_VPH) | ((rows[flow] > MAX_LANE_FLOW_VPH) & np.isfinite(rows["lane"])),
        ),
        _Impossible(speed, "negative speed", lambda rows: rows[speed] < 0),
        _Impossible(speed, f"speed above {MAX_SPEED_KMH} km/h", lambda rows: rows[speed] > MAX_SPEED_KMH),
        _Impossible(speed, "flow with no speed", lambda rows: rows[speed] < MIN_SPEED_KMH),
    ]


_IMPOSSIBLE = [
    *(check for flow, speed in SPEED_OF_FLOW.items() for check in _flow_and_speed(flow, speed)),
    _Impossible("truck_flow_vph", "more trucks than vehicles", lambda rows: rows["truck_flow_vph"] > rows["flow_vph"]),
    _Impossible(
        "occupancy_pct",
        "occupancy outside 0 to 100 %",
        lambda rows: (rows["occupancy_pct"] < 0) | (rows["occupancy_pct"] > 100),
    ),
]
READINGS = pa.DataFrameSchema(
    {
        "line": pa.Column("int64"),
        "station": pa.Column("category"),
        "lane": pa.Column("Int8", pa.Check.in_range(0, MAX_LANE), nullable=True),
        "time": pa.Column(pd.DatetimeTZDtype("us", "UTC")),
        **{name: pa.Column("float64", nullable=True) for name in VALUE_COLUMNS},
        "gives_flow": pa.Column("bool"),
        "gives_speed": pa.Column("bool"),
    },
    strict=True,
    name="readings",
)
_TYPES = {name: str(column.dtype) for name, column in READINGS.columns.items()}


def checked_readings(station: pd.Categorical, columns: Mapping[str, NDArray[Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """READINGS with flagged and impossible values made unknown, and those values.

    Args:
        station: Of each row.
        columns: The others, with `time` in seconds, and `flow_flagged` and `speed_flagged` for what the export itself
            calls faulty.
    """
    rows, found = dict(columns), []
    no_lane = np.isnan(rows["lane"])
    lane = pd.arrays.IntegerArray(np.where(no_lane, 0, rows["lane"]).astype(np.int8), no_lane)

    def set_aside(failed: Bools, column: str, reason: str) -> None:
        if failed.any():
            places = {"line": rows["line"][failed], "station": station[failed], "lane": lane[failed]}
            found.append(
                pd.DataFrame(places | {"value": rows[column][failed], "column_name": column, "reason": reason})
            )
            rows[column] = np.where(failed, np.nan, rows[column])

    for flow, speed in SPEED_OF_FLOW.items():
        set_aside(rows["flow_flagged"] & ~np.isnan(rows[flow]), flow, "the export flags it as faulty")
        rows[speed] = np.where(rows[flow] == 0, np.nan, rows[speed])  # With no vehicles, any speed is a filler.
        set_aside(rows["speed_flagged"] & ~np.isnan(rows[speed]), speed, "the export flags it as faulty")
    for check in _IMPOSSIBLE:
        set_aside(check.when(rows), check.column, check.reason)

    time = pd.DatetimeIndex((rows["time"] * 1_000_000).view("datetime64[us]"), tz="UTC")
    typed = rows | {"station": station, "lane": lane, "time": time}
    readings = pd.DataFrame({name: typed[name] for name in _TYPES}, copy=False)
    # The same rules, in a twentieth of the time. Pandera judges whatever does not plainly pass.
    of_lanes = (no_lane | ((rows["lane"] >= 0) & (rows["lane"] <= MAX_LANE))).all()
    if not of_lanes or (station.codes < 0).any() or time.hasnans or [*map(str, readings.dtypes)] != [*_TYPES.values()]:
        with ONE_CHECK_AT_A_TIME:
            READINGS.validate(readings, inplace=True)
    return readings, pd.concat(found) if found else pd.DataFrame()
