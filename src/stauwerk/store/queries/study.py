"""The published figures from which a parameter study starts."""

from datetime import date

from stauwerk.store.snapshot import Row, Snapshot
from stauwerk.store.sql import literal


def loss_by_reference_speed(snapshot: Snapshot, corridor: str) -> list[Row]:
    """Return the `loss_veh_h` of all days for each `offset_kmh`, with the latest reference speed as `kmh`."""
    return snapshot.query(f"""
        SELECT offset_kmh, arg_max(reference_speed_kmh, date) AS kmh, sum(loss_veh_h) AS loss_veh_h
        FROM loss_sensitivity WHERE corridor = {literal(corridor)} AND loss_veh_h IS NOT NULL GROUP BY ALL ORDER BY ALL
    """)


def hourly_demand(snapshot: Snapshot, corridor: str, station: str, first_day: date) -> list[Row]:
    """Return a bottleneck's `demand_vph` from a day on, with the start of each hour as `time_s` since 1970."""
    return snapshot.query(f"""
        SELECT epoch(time) AS time_s, demand_vph FROM demand_hourly
        WHERE corridor = {literal(corridor)} AND station = {literal(station)} AND date >= {literal(first_day)}
        ORDER BY time
    """)
