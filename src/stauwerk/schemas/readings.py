"""The schema of readings on their way into the warehouse, with the values that no detector can have measured."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray
from pandera.errors import SchemaErrors

from stauwerk.messages import Message
from stauwerk.methods.arrays import Ints
from stauwerk.methods.detectors.readings import MAX_LANE
from stauwerk.schemas.table import ONE_CHECK_AT_A_TIME

MIN_SPEED_KMH = 0.1
"""A speed below this is a way of writing zero."""
MAX_SPEED_KMH = 250
"""The highest possible speed lies below 255, which detectors send as a code. Assumed."""
MAX_LANE_FLOW_VPH = 6000
"""The highest possible flow on a lane is a vehicle every 0.6 s, which leaves room for chance in 20 s. Assumed."""
MAX_FLOW_VPH = 30_000
"""The highest possible flow on a whole carriageway. Assumed."""

ROWS_AT_A_TIME = 1_000_000
"""Readings are checked, stored and loaded in parts of about this many, which bounds the memory that is needed."""

SPEED_OF_FLOW = {"flow_vph": "speed_kmh", "car_flow_vph": "car_speed_kmh", "truck_flow_vph": "truck_speed_kmh"}
VALUE_COLUMNS = [*(name for pair in SPEED_OF_FLOW.items() for name in pair), "occupancy_pct"]

_FLAGGED = Message("value_flagged")


class _Limit(NamedTuple):
    """A rule whose breach costs one value, and not the whole row."""

    column: str
    reason: Message
    check: Callable[..., pa.Check]
    """Makes Pandera's check, given its further options."""
    beside: str | None = None
    """The other column that the rule looks at, if any. Its check then gets the whole frame."""

    def as_check(self) -> pa.Check:
        return self.check(title=self.column, error=str(self.reason), ignore_na=not self.beside, n_failure_cases=1)


def _flow_and_speed_limits(flow: str, speed: str) -> list[_Limit]:
    def is_possible(rows: pd.DataFrame) -> "pd.Series[bool]":
        return ~(rows[flow] > np.where(rows["lane"].isna(), MAX_FLOW_VPH, MAX_LANE_FLOW_VPH))

    too_high = Message("value_flow_too_high", lane=MAX_LANE_FLOW_VPH, carriageway=MAX_FLOW_VPH)
    return [
        _Limit(flow, Message("value_negative_flow"), partial(pa.Check.ge, 0)),
        _Limit(flow, too_high, partial(pa.Check, is_possible), beside="lane"),
        _Limit(speed, Message("value_negative_speed"), partial(pa.Check.ge, 0)),
        _Limit(speed, Message("value_speed_too_high", most=MAX_SPEED_KMH), partial(pa.Check.le, MAX_SPEED_KMH)),
        _Limit(speed, Message("value_flow_without_speed"), partial(pa.Check.ge, MIN_SPEED_KMH)),
    ]


def _trucks_fit_the_flow(rows: pd.DataFrame) -> "pd.Series[bool]":
    return ~(rows["truck_flow_vph"] > rows["flow_vph"])


_LIMITS = [
    *(limit for flow, speed in SPEED_OF_FLOW.items() for limit in _flow_and_speed_limits(flow, speed)),
    _Limit(
        "truck_flow_vph",
        Message("value_too_many_trucks"),
        partial(pa.Check, _trucks_fit_the_flow),
        "flow_vph",
    ),
    _Limit("occupancy_pct", Message("value_occupancy_out_of_range"), partial(pa.Check.in_range, 0, 100)),
]
"""A value that breaks several of these is listed under the first."""

READINGS = pa.DataFrameSchema(
    {
        "line": pa.Column("int64"),
        "station": pa.Column("category"),
        "lane": pa.Column("Int8", pa.Check.in_range(0, MAX_LANE, n_failure_cases=5), nullable=True),
        "time": pa.Column(pd.DatetimeTZDtype("us", "UTC")),
        **{
            name: pa.Column(
                "float64",
                [each.as_check() for each in _LIMITS if each.column == name and not each.beside],
                nullable=True,
            )
            for name in VALUE_COLUMNS
        },
        "gives_flow": pa.Column("bool"),
        "gives_speed": pa.Column("bool"),
    },
    checks=[each.as_check() for each in _LIMITS if each.beside],
    strict=True,
    name="readings",
)


def checked_readings(station: pd.Categorical, columns: Mapping[str, NDArray[Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Validate readings against READINGS, and set aside the values that are flagged or impossible.

    Args:
        station: The station of each row.
        columns: The other columns, with `time` in seconds since 1970 and NaN for no `lane`. `flow_flagged` and
            `speed_flagged` mark the rows whose values the export itself calls faulty.

    Returns:
        The readings, in which those values are unknown, and a list of the values whose reasons are messages.
    """
    values, found = {name: columns[name] for name in VALUE_COLUMNS}, []
    no_lane = np.isnan(columns["lane"])
    lane = pd.arrays.IntegerArray(np.where(no_lane, 0, columns["lane"]).astype(np.int8), no_lane)
    time = pd.DatetimeIndex((columns["time"] * 1_000_000).view("datetime64[us]"), tz="UTC")

    def readings() -> pd.DataFrame:
        typed = {**columns, **values, "station": station, "lane": lane, "time": time}
        return pd.DataFrame({name: typed[name] for name in READINGS.columns}, copy=False)

    def set_aside(rows: Ints, column: str, reason: Message) -> None:
        if len(rows := rows[~np.isnan(values[column][rows])]):
            places = {"line": columns["line"][rows], "station": station[rows], "lane": lane[rows]}
            found.append(
                pd.DataFrame(places | {"value": values[column][rows], "column_name": column, "reason": reason})
            )
            values[column] = values[column].copy()
            values[column][rows] = np.nan

    for flow, speed in SPEED_OF_FLOW.items():
        set_aside(np.flatnonzero(columns["flow_flagged"]), flow, _FLAGGED)
        values[speed] = np.where(values[flow] == 0, np.nan, values[speed])  # With no vehicles, any speed is a filler.
        set_aside(np.flatnonzero(columns["speed_flagged"]), speed, _FLAGGED)
    for limit, rows in _breaches(readings()):
        # A value that has been set aside says nothing against another.
        rows = rows[~np.isnan(values[limit.beside][rows])] if limit.beside in values else rows
        set_aside(rows, limit.column, limit.reason)
    return readings(), pd.concat(found) if found else pd.DataFrame()


def _breaches(readings: pd.DataFrame) -> list[tuple[_Limit, Ints]]:
    """Return the limits that are broken, with their rows. Any other breach of READINGS is our fault, and is raised."""
    try:
        with ONE_CHECK_AT_A_TIME:
            READINGS.validate(readings, lazy=True, inplace=True)
    except SchemaErrors as errors:
        failed = {
            (each.check.title, each.check.error): each.check_output.index[~each.check_output].to_numpy()
            for each in errors.schema_errors
            if isinstance(each.check, pa.Check) and each.check.title and each.check_output is not None
        }
        found = [(limit, failed[key]) for limit in _LIMITS if (key := (limit.column, str(limit.reason))) in failed]
        if len(found) < len(errors.schema_errors):
            raise
        return found
    return []
