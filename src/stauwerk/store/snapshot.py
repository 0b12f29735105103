"""Read the published snapshot. This module loads neither pandas nor the schemas, so that `show` starts quickly."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from stauwerk.errors import StauwerkError, UsageError, nearest_or_all, not_a_workspace, quoted
from stauwerk.store.sql import Connection, DatabaseError, connect, identifier, literal

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]

RESULTS = "results"
SNAPSHOT = "results.duckdb"


@dataclass(frozen=True)
class Snapshot:
    """The published tables.

    A row is a dict, in which an instant is text in the workspace's time zone. Values are put into queries with
    `literal`, because a parameter would make DuckDB import pandas.
    """

    connection: Connection

    def tables(self) -> list[str]:
        """Return the names of the tables."""
        return [name for (name,) in self.connection.execute("SHOW TABLES").fetchall()]

    def columns(self, table: str) -> dict[str, str]:
        """Return the SQL type of each column of a table. An unknown table is a UsageError."""
        if table not in (known := self.tables()):
            raise UsageError(f'There is no table "{table}".{nearest_or_all(table, known)}')
        return {row[0]: row[1] for row in self.connection.execute(f"DESCRIBE {identifier(table)}").fetchall()}

    def rows(self, table: str, /, *order_by: str, limit: int | None = None, **equal: Any) -> list[Row]:
        """Return the rows of a table in which the named columns have these values.

        A value of None matches an empty cell, and a list, tuple or set matches any of its members. The rows are
        sorted by the columns `order_by`, with empty cells last; a minus before a name sorts from the largest down.

            snapshot.rows("bottlenecks", "-loss_veh_h", corridor="east", limit=3)
        """
        return self.query(_selection(table, order_by, limit, equal))

    def frame(self, table: str, /, *order_by: str, limit: int | None = None, **equal: Any) -> "pd.DataFrame":
        """Return the same as `rows`, as a DataFrame."""
        return self.query_frame(_selection(table, order_by, limit, equal))

    def count(self, table: str, /, **equal: Any) -> int:
        """Return the number of rows that `rows` would give."""
        return int(self.query(f"SELECT count(*) AS rows FROM ({_selection(table, (), None, equal)})")[0]["rows"])

    def query(self, sql: str) -> list[Row]:
        """Return the rows of a query."""
        relation = self.connection.sql(sql)
        columns = ", ".join(
            f"{identifier(name)}::VARCHAR" if "TIMESTAMP" in str(kind) else identifier(name)
            for name, kind in zip(relation.columns, relation.types, strict=True)
        )
        return [dict(zip(relation.columns, row, strict=True)) for row in relation.project(columns).fetchall()]

    def query_frame(self, sql: str) -> "pd.DataFrame":
        """Return the result of a query as a DataFrame."""
        from stauwerk.store.frames import fetch  # It loads pandas.

        return fetch(self.connection, sql)

    def last_run(self) -> Row:
        """Return the row of `runs` for the run that published these tables."""
        return self.rows("runs", "-run_id", limit=1)[0]

    def zone(self) -> ZoneInfo:
        """Return the time zone in which the tables count their days and hours."""
        return ZoneInfo(self.last_run()["timezone"])

    def data_arrived(self) -> dict[str, datetime]:
        """Return, for each corridor, when a run last found new readings."""
        arrived = json.loads(self.last_run().get("data_arrived") or "{}")
        return {corridor: datetime.fromisoformat(time) for corridor, time in arrived.items()}

    def corridor_filter(self, table: str, corridors: Sequence[str], argument: str) -> dict[str, Any]:
        """Check a table and corridors that a user has named, and return the keywords with which `rows` selects them.

        If no corridor is named, all rows are meant. `argument` is what an error calls the corridors.
        """
        if "corridor" not in self.columns(table) and corridors:
            raise UsageError(f"The table {table} is not by corridor. Leave out {argument}.")
        known = [row["corridor"] for row in self.rows("corridors")]
        for corridor in corridors:
            if corridor not in known:
                raise UsageError(f'The results have no corridor "{corridor}".{nearest_or_all(corridor, known)}')
        return {"corridor": list(corridors)} if corridors else {}


def _selection(table: str, order_by: Sequence[str], limit: int | None, equal: Mapping[str, object]) -> str:
    conditions = (_condition(identifier(column), value) for column, value in equal.items())
    order = (identifier(each.removeprefix("-")) + " DESC" * each.startswith("-") for each in order_by)
    clauses = {"WHERE": " AND ".join(conditions), "ORDER BY": ", ".join(order), "LIMIT": limit}
    given = (f"{word} {clause}" for word, clause in clauses.items() if clause not in ("", None))
    return " ".join([f"FROM {identifier(table)}", *given])


def _condition(column: str, value: object) -> str:
    if isinstance(value, list | tuple | set):
        return f"{column} IN ({', '.join(map(literal, value))})" if value else "false"
    return f"{column} IS NULL" if value is None else f"{column} = {literal(value)}"


@contextmanager
def open_snapshot(workspace: Path, needing: str | None = None) -> Iterator[Snapshot]:
    """Open the results of the last run that published. This never touches the warehouse, so it cannot block a run.

    `needing` names a table that an earlier version may not have published.
    """
    path = workspace / RESULTS / SNAPSHOT
    if not path.is_file():
        if not (workspace / "stauwerk.toml").is_file():
            raise not_a_workspace(workspace)
        raise StauwerkError(f"{workspace}: there are no results yet. Make them with: stauwerk run {quoted(workspace)}")
    with connect() as connection:
        # Attached, the file may also be open in the user's own connection, which a notebook often has. DuckDB would
        # else hand out that connection's database: with other settings not at all, and after a run the replaced one.
        try:
            connection.execute(f"ATTACH {literal(path.absolute())} AS results (READ_ONLY); USE results")
        except DatabaseError as error:
            raise StauwerkError(
                f"{path}: cannot be opened ({error}). Open it read-only in other programs, or run again to replace it."
            ) from error
        ((timezone,),) = connection.execute("SELECT arg_max(timezone, run_id) FROM runs").fetchall()
        connection.execute(f"SET TimeZone = {literal(timezone)}")
        if needing and needing not in Snapshot(connection).tables():
            raise StauwerkError(
                f"{workspace}: the results are of an earlier version. Run: stauwerk run {quoted(workspace)}"
            )
        yield Snapshot(connection)
