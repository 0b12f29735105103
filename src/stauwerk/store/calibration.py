"""The calibrated model, read back from the published tables."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from stauwerk.methods.corridor_model.simulation import PARAMETERS, BottleneckDay
from stauwerk.methods.timeseries.calendar import DayType
from stauwerk.methods.timeseries.history import PER_DAY
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S
from stauwerk.store.snapshot import Snapshot
from stauwerk.store.sql import literal


@dataclass(frozen=True)
class CalibratedDay:
    """A corridor's calibrated model on one type of day. The lists have an item per bottleneck, in driving order."""

    stations: list[str]
    lanes: list[int]
    bottlenecks: list[BottleneckDay]
    days: int
    """The number of measured days that it rests on."""
    days_of_type: int
    """The number of measured days of this very type. If it is zero, other types stand in."""
    truck_share: float


def load_calibration(snapshot: Snapshot, corridor: str) -> dict[DayType, CalibratedDay]:
    """Return a corridor's calibrated model for each day type. The result is empty if it has no such model."""
    rows = snapshot.query(f"""
        FROM calibration LEFT JOIN (
            SELECT corridor, station, day_type, list([minute, demand_vph, capacity_vph]) AS course
            FROM calibrated_profiles GROUP BY ALL
        ) USING (corridor, station, day_type)
        WHERE corridor = {literal(corridor)} ORDER BY day_type, place
    """)
    stored = {}
    for kind, group in groupby(rows, key=lambda row: row["day_type"]):
        first, *_ = own = list(group)
        bottlenecks = []
        for row in own:
            course, given = np.full((2, PER_DAY), np.nan), np.array(row["course"] or []).reshape(-1, 3).T
            course[:, (given[0] * 60 / FIVE_MINUTES_S).astype(int)] = given[1:]
            bottlenecks.append(BottleneckDay(course[0], course[1], **{name: row[name] for name in PARAMETERS}))
        stations, lanes = [row["station"] for row in own], [row["lanes"] for row in own]
        counts = first["days"], first["days_of_type"]
        stored[DayType(kind)] = CalibratedDay(stations, lanes, bottlenecks, *counts, first["truck_share"])
    return stored
