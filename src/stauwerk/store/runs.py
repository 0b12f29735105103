"""The record of runs."""

from collections.abc import Mapping
from datetime import UTC, datetime

import pandas as pd

from stauwerk import __version__
from stauwerk.store.frames import append
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import FORMAT_VERSION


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
        )
        WHERE run_id = ?
        """,
        [datetime.now(UTC), status, message, files_read, days_computed, run_id],
    )
