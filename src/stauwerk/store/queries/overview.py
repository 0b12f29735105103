"""Totals and lists for the commands `show` and `status`, for a run's summary, and for the report's front page."""

from stauwerk.store.snapshot import Row, Snapshot
from stauwerk.store.sql import literal

LAST_FULL_DAYS = """
    SELECT corridor, coalesce(max(date) FILTER (coverage >= 0.25), max(date)) AS latest
    FROM station_daily GROUP BY corridor
"""
"""A day that has only just begun says little of a detector, so the last one with a quarter of its data is taken."""


def table_list(snapshot: Snapshot) -> list[Row]:
    """Return the name, the number of rows and the description of each table."""
    return snapshot.query(
        "SELECT table_name, estimated_size AS rows, comment AS description FROM duckdb_tables() ORDER BY 1"
    )


def detectors_to_repair(snapshot: Snapshot) -> list[Row]:
    """Return the rows of `detector_health` that are not good on the last full day, with all such `days` so far."""
    return snapshot.query(f"""
        WITH latest AS (SELECT corridor, latest AS date FROM ({LAST_FULL_DAYS})), so_far AS (
            SELECT corridor, station, lane, count(*) FILTER (verdict <> 'good') AS days
            FROM detector_health GROUP BY ALL
        )
        SELECT health.*, days FROM detector_health AS health JOIN latest USING (corridor, date)
        JOIN so_far ON (so_far.corridor, so_far.station, so_far.lane) IS NOT DISTINCT FROM
                       (health.corridor, health.station, health.lane)
        WHERE verdict <> 'good' ORDER BY verdict, health.corridor, health.station, health.lane
    """)


def refused_plans(snapshot: Snapshot) -> list[Row]:
    """Return the `file` and `message` of each scenario, junction or crossing that has no results."""
    if "waiting_findings" not in snapshot.tables():
        return []
    return snapshot.query("""
        SELECT 'scenarios/' || scenario AS file, message FROM scenario_findings WHERE level = 'error'
        UNION ALL SELECT file, message FROM waiting_findings WHERE level = 'error' ORDER BY file
    """)


def stored_file_totals(snapshot: Snapshot) -> Row:
    """Return the number of stored `files`, and the sums of their `rows_rejected` and `values_rejected`."""
    return snapshot.query("""
        SELECT count(*) AS files, coalesce(sum(rows_rejected), 0) AS rows_rejected,
               coalesce(sum(values_rejected), 0) AS values_rejected
        FROM files WHERE status = 'stored'
    """)[0]


def measured_costs_by_day(snapshot: Snapshot, corridor: str) -> list[Row]:
    """Return each day's `cost`, its part `besides_time`, and whether the truck share was `assumed`."""
    return snapshot.query(f"""
        SELECT date, sum(cost) AS cost,
               sum(cost) FILTER (component <> 'time') AS besides_time, bool_or(truck_share_assumed) AS assumed
        FROM costs_daily WHERE corridor = {literal(corridor)} AND basis = 'measured' AND cost IS NOT NULL
        GROUP BY date ORDER BY date
    """)


def junctions_and_crossings(snapshot: Snapshot) -> list[Row]:
    """Return each site's worst level and wait in the design hour, and its counted hours and cost, costliest first."""
    return snapshot.query("""
        SELECT *, file IN (SELECT file FROM waiting_findings WHERE level = 'warning') AS warned FROM (
            SELECT file, coalesce(max(level) FILTER (flow_vph > 0), 'A') AS level,
                   max(wait_s) FILTER (flow_vph > 0) AS wait_s
            FROM junction_streams GROUP BY file
            UNION ALL SELECT file, NULL, wait_s FROM crossing_models WHERE chosen
        ) LEFT JOIN (
            SELECT file, sum(quantity) AS hours, sum(cost) AS cost, count(DISTINCT date) AS days,
                   min(currency) AS currency, min(price_year) AS price_year
            FROM waiting_costs_daily GROUP BY file
        ) USING (file) ORDER BY cost DESC NULLS LAST, file
    """)


def warnings_by_importance(snapshot: Snapshot) -> list[Row]:
    """Return each warning in `notes` once, with all its stations. Those that bear on the measured total come first."""
    return snapshot.query("""
        FROM (
            SELECT corridor, step, message, string_agg(station, ', ' ORDER BY station) AS station
            FROM notes WHERE level = 'warning' GROUP BY ALL
        )
        ORDER BY list_position(
            ['run', 'scope', 'ingest', 'measure_losses', 'monetise', 'validate_models', 'validate'], step
        ), corridor, step, station, message
    """)


def latest_what_if(snapshot: Snapshot, label: str) -> list[Row]:
    """Return a what-if's rows if the last run has stored them, with each corridor's measured basis first."""
    return snapshot.query(f"""
        FROM what_ifs WHERE what_if = {literal(label)} AND run_id = (SELECT max(run_id) FROM runs)
        ORDER BY corridor, basis <> 'measured', basis
    """)
