"""The record of runs."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import pandas as pd

from stauwerk import __version__
from stauwerk.store.frames import append, fetch
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import FORMAT_VERSION, transaction


def start_run(connection: Connection, description: Mapping[str, object]) -> int:
    """Record a run as failed, which stands if it never gets to say otherwise. Returns its number."""
    query = "SELECT (SELECT coalesce(max(run_id), 0) + 1 FROM runs), id FROM warehouse"
    ((run_id, warehouse_id),) = connection.execute(query).fetchall()
    row = {
        "run_id": run_id,
        "started_at": datetime.now(UTC),
        "status": "failed",
        "message": "The run was stopped before it ended.",
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "warehouse_id": warehouse_id,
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
    """Note the corridors that have more values than before. A feed that repeats itself, or sends blanks, has none."""
    query = "SELECT station, sum(valued) FROM reading_days GROUP BY station"
    values = dict(connection.execute(query).fetchall())
    earlier = fetch(connection, "FROM arrivals").set_index("corridor").to_dict("index")
    rows, now = [], datetime.now(UTC)
    for corridor, names in stations.items():
        count, before = sum(values.get(name, 0) for name in names), earlier.get(corridor)
        arrived_at = before["arrived_at"] if before and count <= before["readings"] else now
        rows.append({"corridor": corridor, "readings": count, "arrived_at": pd.Timestamp(arrived_at).tz_convert("UTC")})
    with transaction(connection):
        connection.execute("DELETE FROM arrivals")
        append(connection, "arrivals", pd.DataFrame(rows))


def last_run_published(connection: Connection) -> bool:
    """If it did not, the warehouse may hold half a night."""
    return connection.execute("SELECT arg_max(status, run_id) <> 'failed' FROM runs").fetchall() == [(True,)]
