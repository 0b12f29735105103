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
class StoredDay:
    """A corridor on one type of day, with its bottlenecks in driving order."""

    stations: list[str]
    lanes: list[int]
    bottlenecks: list[BottleneckDay]
    days: int
    days_of_type: int
    truck_share: float


def load_calibration(snapshot: Snapshot, corridor: str) -> dict[DayType, StoredDay]:
    """Empty if the corridor has no calibrated model."""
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
        stored[DayType(kind)] = StoredDay(stations, lanes, bottlenecks, *counts, first["truck_share"])
    return stored
