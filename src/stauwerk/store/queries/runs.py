"""Queries of the table `runs`."""

from datetime import datetime

from stauwerk.store.snapshot import Row, Snapshot


def last_two_published(snapshot: Snapshot) -> list[Row]:
    """Return the `settings` and `options` of the last two runs that did not fail, the later one first."""
    return snapshot.query("SELECT settings, options FROM runs WHERE status <> 'failed' ORDER BY run_id DESC LIMIT 2")


def last_whole_run_started(snapshot: Snapshot) -> datetime | None:
    """Return when the last run over all corridors and days started, or None if none has published."""
    (row,) = snapshot.query("""
        SELECT max(started_at) AS started_at FROM runs
        WHERE status <> 'failed' AND json_array_length(options, 'corridors') = 0
          AND (options ->> 'first_day') IS NULL AND (options ->> 'last_day') IS NULL
    """)
    return datetime.fromisoformat(row["started_at"]) if row["started_at"] else None
