"""Readings on the way in."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
import pandera.pandas as pa

from stauwerk.methods.detectors import MAX_LANE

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
    when: Callable[[pd.DataFrame], "pd.Series[bool]"]


def _flow_and_speed(flow: str, speed: str) -> list[_Impossible]:
    return [
        _Impossible(flow, "negative flow", lambda rows: rows[flow] < 0),
        _Impossible(
            flow,
            f"flow above {MAX_LANE_FLOW_VPH} veh/h on a lane, or {MAX_FLOW_VPH} on a carriageway",
            lambda rows: (rows[flow] > MAX_FLOW_VPH) | ((rows[flow] > MAX_LANE_FLOW_VPH) & rows["lane"].notna()),
        ),
        _Impossible(speed, "negative speed", lambda rows: rows[speed] < 0),
        _Impossible(speed, f"speed above {MAX_SPEED_KMH} km/h", lambda rows: rows[speed] > MAX_SPEED_KMH),
        _Impossible(speed, "flow with no speed", lambda rows: rows[speed] < MIN_SPEED_KMH),
    ]


_IMPOSSIBLE = [
    *(check for flow, speed in SPEED_OF_FLOW.items() for check in _flow_and_speed(flow, speed)),
    _Impossible("truck_flow_vph", "more trucks than vehicles", lambda rows: rows.truck_flow_vph > rows.flow_vph),
    _Impossible(
        "occupancy_pct",
        "occupancy outside 0 to 100 %",
        lambda rows: (rows.occupancy_pct < 0) | (rows.occupancy_pct > 100),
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


def set_aside_impossible(readings: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The readings with flagged and impossible values made unknown, and those values.

    Args:
        readings: As in READINGS, with `flow_flagged` and `speed_flagged` for what the export itself calls faulty.
    """
    found = []

    def set_aside(failed: "pd.Series[bool]", column: str, reason: str | None) -> None:
        if failed.any():
            rows = readings.loc[failed, ["line", "station", "lane", column]].rename(columns={column: "value"})
            found.append(rows.assign(column_name=column, reason=reason))
            readings.loc[failed, column] = float("nan")

    readings = readings.copy(deep=False)
    flags = readings.pop("flow_flagged"), readings.pop("speed_flagged")
    for flow, speed in SPEED_OF_FLOW.items():
        set_aside(flags[0] & readings[flow].notna(), flow, "the export flags it as faulty")
        readings[speed] = readings[speed].mask(readings[flow] == 0)  # With no vehicles, any speed is a filler.
        set_aside(flags[1] & readings[speed].notna(), speed, "the export flags it as faulty")
    for check in _IMPOSSIBLE:
        set_aside(check.when(readings), check.column, check.reason)
    return READINGS.validate(readings, inplace=True), pd.concat(found) if found else pd.DataFrame()
