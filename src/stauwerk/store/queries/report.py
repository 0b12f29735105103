"""What the nightly report and its workbook show."""

import pandas as pd

from stauwerk.schemas.table import Table
from stauwerk.store.frames import key_order, sql_types, table_name
from stauwerk.store.queries.overview import LAST_FULL_DAYS
from stauwerk.store.snapshot import Snapshot

DAYS = 366
"""The chart of daily losses goes back so many days."""
HEALTH_DAYS = 92
"""The detectors' health and the models' days are shown for so many days."""
LONGEST_LIST = 10

_RECENT = "JOIN (SELECT corridor, last_date FROM corridors) USING (corridor) WHERE date > last_date - {}"
_HEALTH = f"detector_health JOIN ({LAST_FULL_DAYS}) USING (corridor) WHERE latest - date BETWEEN 0 AND {HEALTH_DAYS}"
_QUERIES = {
    **{
        name: f"FROM {name}"
        for name in (
            *("corridors", "against_usual", "bottlenecks", "capacity", "capacity_curve", "capacity_distribution"),
            *("model_validation", "model_inputs", "travel_time_reliability", "monthly_totals", "yearly_totals"),
        )
    },
    "station_yearly": """
        SELECT * REPLACE (coalesce(suspect, false) AS suspect) FROM station_yearly LEFT JOIN (
            SELECT corridor, station, year(date) AS year, bool_or(suspect) AS suspect FROM station_daily GROUP BY ALL
        ) USING (corridor, station, year)
        QUALIFY year >= max(year) OVER (PARTITION BY corridor) - 1
    """,
    "notes": """
        FROM notes WHERE corridor IS NOT NULL AND step <> 'validate_models' AND (step <> 'validate' OR station IS NULL)
    """,
    "daily": f"SELECT corridor, date, loss_veh_h, coverage FROM measured_loss_daily {_RECENT.format(DAYS)}",
    "places": """
        SELECT corridor, position_km, max(length_km) AS length_km,
               round(sum(loss_veh_h / length_km) * max(coverage) / nullif(sum(coverage), 0), 4) AS loss_veh_h_km
        FROM measured_loss_by_place GROUP BY ALL
    """,
    "week": """
        SELECT corridor, isodow(date) - 1 AS weekday, hour, round(avg(loss_veh_h), 4) AS loss_veh_h
        FROM measured_loss_hourly WHERE coverage >= 0.5 GROUP BY ALL
    """,
    "sensitivity": """
        SELECT corridor, offset_kmh, max(reference_speed_kmh) AS speed_kmh, round(sum(loss_veh_h), 4) AS loss_veh_h
        FROM loss_sensitivity GROUP BY ALL
    """,
    "components": """
        SELECT corridor, component, vehicle_class, unit, rate,
               round(sum(quantity), 4) AS quantity, round(sum(cost), 4) AS cost
        FROM costs_daily WHERE basis = 'measured' GROUP BY ALL
    """,
    "events": f"""
        SELECT corridor, start_time, end_time, station, position_km, max_length_km, loss_veh_h, kind
        FROM congestion_events
        QUALIFY row_number() OVER (PARTITION BY corridor ORDER BY loss_veh_h DESC, event) <= {LONGEST_LIST}
    """,
    "event_kinds": """
        SELECT corridor, kind, count(*) AS events, round(sum(loss_veh_h), 4) AS loss_veh_h
        FROM congestion_events GROUP BY ALL
    """,
    "cloud": """
        SELECT DISTINCT corridor, station, round(flow_vph / 50) * 50 AS flow_vph, round(speed_kmh) AS speed_kmh
        FROM filled_traffic WHERE method = 'measured' AND speed_kmh IS NOT NULL
    """,
    "demand": """
        SELECT corridor, station, hour, round(avg(demand_vph), 2) AS mean_vph, max(demand_vph) AS top_vph
        FROM demand_hourly WHERE day_type IN ('monday', 'midweek', 'friday') GROUP BY ALL
    """,
    "modelled": f"""
        SELECT corridor, station, model, date, loss_veh_h, low_veh_h, high_veh_h, measured_loss_veh_h
        FROM modelled_loss_daily {_RECENT.format(HEALTH_DAYS)} AND model IN ('calibrated', 'queue_det60')
    """,
    "health": f"""
        SELECT corridor, station, date, max(list_position(['good', 'suspect', 'bad'], verdict)) - 1 AS worst
        FROM {_HEALTH} GROUP BY ALL
    """,
    "repairs": f"""
        SELECT corridor, station, lane, count(*) AS days, max(date) AS last_date, arg_max(verdict, date) AS verdict,
               arg_max(reason, date) AS reason, max(date) >= max(latest) AS open
        FROM {_HEALTH} AND verdict <> 'good' GROUP BY corridor, station, lane
    """,
}


def corridor_frames(snapshot: Snapshot) -> dict[str, pd.DataFrame]:
    """Return the rows for the corridors' pages, by the name of their query. Each frame has the column `corridor`.

    Each query runs once for all corridors. Sums are rounded and rows sorted, so that the same results give the same
    frames in whatever order DuckDB has added them up.
    """
    return {name: snapshot.query_frame(f"FROM ({query}) ORDER BY ALL") for name, query in _QUERIES.items()}


def latest_rows(snapshot: Snapshot, table: type[Table], about: int, most: int) -> pd.DataFrame:
    """Return a table in the order of its key, cut off after `most` rows.

    Of a table by date that has more than `about` rows, only the latest whole days that fit into that number are
    returned, and at least the last one.
    """
    name = source = table_name(table)
    if "date" in sql_types(table):
        cut = f"SELECT date FROM {name} ORDER BY date DESC LIMIT 1 OFFSET {about}"
        first_day = f"least(({cut}) + 1, (SELECT max(date) FROM {name}))"
        source = f"{name} WHERE date >= {first_day}" if snapshot.count(name) > about else name
    return snapshot.query_frame(f"FROM {source} {key_order(table)} LIMIT {most}")
