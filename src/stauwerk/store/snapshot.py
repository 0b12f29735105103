"""Read the published snapshot. This module loads neither pandas nor the schemas, so that `show` starts quickly."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from stauwerk.errors import StauwerkError, UsageError, nearest_or_all, not_a_workspace, quoted
from stauwerk.store.sql import Connection, DatabaseError, connect, for_spreadsheets, identifier, literal

RESULTS = "results"
SNAPSHOT = "results.duckdb"
LAST_FULL_DAYS = """
    SELECT corridor, coalesce(max(date) FILTER (coverage >= 0.25), max(date)) AS latest
    FROM station_daily GROUP BY corridor
"""
"""A day that has only just begun says little of a detector, so the last one with a quarter of its data is taken."""


@dataclass(frozen=True)
class Snapshot:
    """The published tables. Instants come as text in the workspace's time zone.

    Values are put into queries with `literal`: a parameter would make DuckDB import pandas.
    """

    connection: Connection

    def tables(self) -> list[str]:
        """The names of the tables."""
        return [name for (name,) in self.connection.execute("SHOW TABLES").fetchall()]

    def columns(self, table: str) -> dict[str, str]:
        """A table's columns with their types."""
        if table not in (known := self.tables()):
            raise UsageError(f'There is no table "{table}".{nearest_or_all(table, known)}')
        return {row[0]: row[1] for row in self.connection.execute(f"DESCRIBE {identifier(table)}").fetchall()}

    def query(self, sql: str) -> list[dict[str, Any]]:
        """The rows of a query."""
        relation = self.connection.sql(sql)
        columns = ", ".join(
            f"{identifier(name)}::VARCHAR" if "TIMESTAMP" in str(kind) else identifier(name)
            for name, kind in zip(relation.columns, relation.types, strict=True)
        )
        return [dict(zip(relation.columns, row, strict=True)) for row in relation.project(columns).fetchall()]

    def last_run(self) -> dict[str, Any]:
        """The run that published this."""
        return self.query("FROM runs ORDER BY run_id DESC LIMIT 1")[0]

    def data_arrived(self) -> dict[str, datetime]:
        """For each corridor, when a run last found new readings."""
        arrived = json.loads(self.last_run().get("data_arrived") or "{}")
        return {corridor: datetime.fromisoformat(time) for corridor, time in arrived.items()}

    def refused_plans(self) -> list[dict[str, Any]]:
        """The `file` and `message` of each scenario, junction or crossing that has no results."""
        if "waiting_findings" not in self.tables():
            return []
        return self.query("""
            SELECT 'scenarios/' || scenario AS file, message FROM scenario_findings WHERE level = 'error'
            UNION ALL SELECT file, message FROM waiting_findings WHERE level = 'error' ORDER BY file
        """)

    def select(self, table: str, corridor: str | None, *, for_spreadsheet: bool = False) -> str:
        """The query for a table, or for one corridor's rows of it."""
        columns = self.columns(table)
        chosen = ", ".join(for_spreadsheets(*column) for column in columns.items()) if for_spreadsheet else "*"
        if corridor is None:
            return f"SELECT {chosen} FROM {identifier(table)}"
        if "corridor" not in columns:
            raise UsageError(f"The table {table} is not by corridor. Leave out --corridor.")
        known = [row["corridor"] for row in self.query("SELECT corridor FROM corridors")]
        if corridor not in known:
            raise UsageError(f'The results have no corridor "{corridor}".{nearest_or_all(corridor, known)}')
        return f"SELECT {chosen} FROM {identifier(table)} AS shown WHERE shown.corridor = {literal(corridor)}"


@contextmanager
def open_snapshot(workspace: Path, needing: str | None = None) -> Iterator[Snapshot]:
    """The results of the last run that published. It never touches the warehouse, so it cannot block a run.

    `needing` names a table that an earlier version may not have published.
    """
    path = workspace / RESULTS / SNAPSHOT
    if not path.is_file():
        if not (workspace / "stauwerk.toml").is_file():
            raise not_a_workspace(workspace)
        raise StauwerkError(f"{workspace}: there are no results yet. Make them with: stauwerk run {quoted(workspace)}")
    try:
        connection = connect(path, read_only=True)
    except DatabaseError as error:
        raise StauwerkError(
            f"{path}: cannot be opened ({error}). Open it read-only in other programs, or run again to replace it."
        ) from error
    with connection:
        ((timezone,),) = connection.execute("SELECT arg_max(timezone, run_id) FROM runs").fetchall()
        connection.execute(f"SET TimeZone = {literal(timezone)}")
        if needing and needing not in Snapshot(connection).tables():
            raise StauwerkError(
                f"{workspace}: the results are of an earlier version. Run: stauwerk run {quoted(workspace)}"
            )
        yield Snapshot(connection)
