"""A corridor's stored 5-minute values, as arrays on its timeline."""

from collections.abc import Sequence

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.corridor import Corridor
from stauwerk.methods.history import History, Timeline
from stauwerk.methods.series import FIVE_MINUTES_S, Series
from stauwerk.schemas.measured import LaneIntervals, StationIntervals, StretchLosses
from stauwerk.schemas.table import Table
from stauwerk.store.results import stored_name
from stauwerk.store.sql import Connection


def load_history(connection: Connection, corridor: Corridor, timeline: Timeline) -> History:
    """The traffic at all stations."""
    columns = ["flow_vph", "speed_kmh", "truck_share", "resolved"]
    flow, speed, trucks, resolved = _load(connection, StationIntervals, columns, corridor, timeline)
    return History(timeline, Series.of(FIVE_MINUTES_S, flow, speed, trucks), resolved == 1)


def load_stretch_losses(connection: Connection, corridor: Corridor, timeline: Timeline) -> Floats:
    """The measured loss per (station, interval); zero where none was measured."""
    losses: Floats = np.nan_to_num(_load(connection, StretchLosses, ["loss_veh_h"], corridor, timeline)[0])
    return losses


def load_lanes(connection: Connection, corridor: str, station: str, timeline: Timeline) -> Floats:
    """One station's flow and speed per (lane, interval). It has no lanes if it reports only the whole carriageway."""
    rows = connection.execute(
        f"""
        SELECT dense_rank() OVER (ORDER BY lane) - 1 AS number, epoch(time)::BIGINT AS time_s, flow_vph, speed_kmh
        FROM {stored_name(LaneIntervals)} WHERE corridor = ? AND station = ? AND date IN (SELECT unnest(?::DATE[]))
        """,
        [corridor, station, [day.date for day in timeline.days]],
    ).to_arrow_table()
    lane = rows["number"].to_numpy()
    values = np.full((2, lane.max(initial=-1) + 1, len(timeline.interval_start_s)), np.nan)
    values[:, lane, timeline.interval_at(rows["time_s"].to_numpy())] = rows["flow_vph"], rows["speed_kmh"]
    return values


def _load(
    connection: Connection, table: type[Table], columns: Sequence[str], corridor: Corridor, timeline: Timeline
) -> Floats:
    rows = connection.execute(
        f"""
        SELECT number, epoch(time)::BIGINT AS time_s, {", ".join(columns)} FROM {stored_name(table)}
        JOIN (SELECT unnest($names) AS station, unnest(range(len($names))) AS number) USING (station)
        WHERE corridor = $corridor AND date IN (SELECT unnest($days::DATE[]))
        """,
        {"names": corridor.names, "corridor": corridor.name, "days": [day.date for day in timeline.days]},
    ).to_arrow_table()
    values = np.full((len(columns), len(corridor.stations), len(timeline.interval_start_s)), np.nan)
    station, interval = rows["number"].to_numpy(), timeline.interval_at(rows["time_s"].to_numpy())
    for target, column in zip(values, columns, strict=True):
        target[station, interval] = rows[column].to_numpy()
    return values
