"""Readings on the way in."""

from collections.abc import Callable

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


def _impossible(column: str, reason: str, when: Callable[[pd.DataFrame], "pd.Series[bool]"]) -> pa.Check:
    """A check on the whole row whose `title` names the one value that is to blame."""
    return pa.Check(lambda rows: ~when(rows), title=column, error=reason, ignore_na=False, n_failure_cases=5)


def _flow_and_speed(flow: str, speed: str) -> list[pa.Check]:
    return [
        _impossible(flow, "negative flow", lambda rows: rows[flow] < 0),
        _impossible(
            flow,
            f"flow above {MAX_LANE_FLOW_VPH} veh/h on a lane, or {MAX_FLOW_VPH} on a carriageway",
            lambda rows: (rows[flow] > MAX_FLOW_VPH) | ((rows[flow] > MAX_LANE_FLOW_VPH) & rows["lane"].notna()),
        ),
        _impossible(speed, "negative speed", lambda rows: rows[speed] < 0),
        _impossible(speed, f"speed above {MAX_SPEED_KMH} km/h", lambda rows: rows[speed] > MAX_SPEED_KMH),
        _impossible(speed, "flow with no speed", lambda rows: rows[speed] < MIN_SPEED_KMH),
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
    checks=[
        *(check for flow, speed in SPEED_OF_FLOW.items() for check in _flow_and_speed(flow, speed)),
        _impossible("truck_flow_vph", "more trucks than vehicles", lambda rows: rows.truck_flow_vph > rows.flow_vph),
        _impossible(
            "occupancy_pct",
            "occupancy outside 0 to 100 %",
            lambda rows: (rows.occupancy_pct < 0) | (rows.occupancy_pct > 100),
        ),
    ],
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

    readings = readings.copy()
    flags = readings.pop("flow_flagged"), readings.pop("speed_flagged")
    for flow, speed in SPEED_OF_FLOW.items():
        set_aside(flags[0] & readings[flow].notna(), flow, "the export flags it as faulty")
        readings[speed] = readings[speed].mask(readings[flow] == 0)  # With no vehicles, any speed is a filler.
        set_aside(flags[1] & readings[speed].notna(), speed, "the export flags it as faulty")
    for check in READINGS.checks:
        set_aside(~check(readings).check_output, str(check.title), check.error)
    return READINGS.validate(readings), pd.concat(found) if found else pd.DataFrame()
