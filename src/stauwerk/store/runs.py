"""Keep the record of runs, and of when each corridor last got new readings."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import pandas as pd

from stauwerk import __version__
from stauwerk.store.frames import append, fetch
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import FORMAT_VERSION, transaction


def start_run(connection: Connection, description: Mapping[str, object]) -> int:
    """Record a run as failed, which stands if it never gets to say otherwise. Returns its number."""
    ((run_id,),) = connection.execute("SELECT coalesce(max(run_id), 0) + 1 FROM runs").fetchall()
    row = {
        "run_id": run_id,
        "started_at": datetime.now(UTC),
        "status": "failed",
        "message": "The run was stopped before it ended.",
        "version": __version__,
        "format_version": FORMAT_VERSION,
        **description,
    }
    append(connection, "runs", pd.DataFrame([row]))
    return int(run_id)


def finish_run(
    connection: Connection,
    run_id: int,
    status: str,
    message: str | None,
    files_read: int | None = None,
    days_computed: int | None = None,
) -> None:
    """Record how a run ended, and which files its results rest on."""
    connection.execute(
        """
        UPDATE runs SET finished_at = ?, status = ?, message = ?, files_read = ?, days_computed = ?, inputs_sha256 = (
            SELECT sha256(string_agg(sha256, '' ORDER BY sha256)) FROM deliveries JOIN delivery_counts USING (delivery)
            WHERE rows_in_force > 0
        ), data_arrived = (
            SELECT to_json(map(list(corridor ORDER BY corridor), list(arrived_at ORDER BY corridor))) FROM arrivals
        )
        WHERE run_id = ?
        """,
        [datetime.now(UTC), status, message, files_read, days_computed, run_id],
    )


def note_arrivals(connection: Connection, stations: Mapping[str, Sequence[str]]) -> None:
    """Note the corridors with more or later values. A feed that repeats itself, or sends blanks, has neither."""
    pairs = [(corridor, station) for corridor, names in stations.items() for station in names]
    rows = fetch(
        connection,
        """
        SELECT now.*, if(now.readings <= before.readings AND now.last_s <= before.last_s, arrived_at, $3) AS arrived_at
        FROM (
            SELECT corridor, coalesce(sum(valued), 0)::BIGINT AS readings,
                   coalesce(max(epoch(last_time)) FILTER (valued > 1), 0)::BIGINT AS last_s
            FROM (SELECT unnest($1) AS corridor, unnest($2) AS station)
            LEFT JOIN reading_days USING (station) GROUP BY corridor
        ) AS now LEFT JOIN arrivals AS before USING (corridor)
        """,
        [[corridor for corridor, _ in pairs], [station for _, station in pairs], datetime.now(UTC)],
    )
    with transaction(connection):
        connection.execute("DELETE FROM arrivals")
        append(connection, "arrivals", rows)


def last_run_published(connection: Connection) -> bool:
    """Tell whether the last run has published. If not, the warehouse may hold half a night's results."""
    return connection.execute("SELECT arg_max(status, run_id) <> 'failed' FROM runs").fetchall() == [(True,)]
