"""The result tables in the warehouse. They take only rows that have passed the audit."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

import pandas as pd

from stauwerk.schemas.catalogue import BY_CORRIDOR, DERIVED, WHAT_IFS
from stauwerk.schemas.table import Table
from stauwerk.store.audit import CheckedRows, checked
from stauwerk.store.frames import append, create_table, fetch, key_order, sql_types, stored_name, table_name
from stauwerk.store.messages import remember_messages
from stauwerk.store.snapshot import Snapshot
from stauwerk.store.sql import Connection, another, identifier, literal
from stauwerk.store.warehouse import transaction

Rows = Sequence[pd.DataFrame | Mapping[str, object]]
"""Rows for a table, as frames or one by one."""


@dataclass(frozen=True)
class ComputedDays:
    """The days that a step has computed, if it works day by day."""

    fingerprints: Mapping[date, str]
    """For each day, a hash of what it was computed from."""
    without_readings: Sequence[date] = ()
    """Days that had results, and no longer have readings. They are removed from all tables."""


def prepare_results(connection: Connection, corridors: Collection[str]) -> None:
    """Bring the tables in line with their schemas, and drop the results of corridors that no longer exist.

    Results need no migration. When a schema has changed, they are all computed again.
    """
    with transaction(connection):
        if not results_fit_schemas(connection):
            connection.execute("DROP SCHEMA derived CASCADE; CREATE SCHEMA derived; DELETE FROM computed_days")
            for table in DERIVED:
                create_table(connection, stored_name(table), table)
            for table in WHAT_IFS:  # They cannot be computed again, so their old rows leave a new column empty.
                for name, sql_type in sql_types(table).items():
                    column = f"{identifier(name)} {sql_type}"
                    connection.execute(f"ALTER TABLE {stored_name(table)} ADD COLUMN IF NOT EXISTS {column}")
        gone = connection.execute(
            "SELECT list(DISTINCT corridor) FROM (FROM derived.corridors UNION ALL BY NAME FROM derived.notes) "
            "WHERE corridor NOT IN (SELECT unnest(?::VARCHAR[]))",
            [list(corridors)],
        ).fetchall()[0][0]
        for name in ("computed_days", *map(stored_name, BY_CORRIDOR)) if gone else ():
            connection.execute(f"DELETE FROM {name} WHERE corridor IN (SELECT unnest(?))", [gone])


def results_fit_schemas(connection: Connection) -> bool:
    """Tell whether the result tables have the columns that this version gives them."""
    rows = connection.execute("""
        SELECT schema_name, table_name, list([column_name, data_type] ORDER BY column_index) FROM duckdb_columns()
        GROUP BY ALL
    """).fetchall()
    derived, kept = (
        {name: dict(columns) for own, name, columns in rows if own == each} for each in ("derived", "main")
    )
    return derived == {table_name(each): sql_types(each) for each in DERIVED} and all(
        sql_types(each).keys() <= kept[table_name(each)].keys() for each in WHAT_IFS
    )


def insert(connection: Connection, table: type[Table], new: CheckedRows) -> None:
    """Add rows that have passed the audit."""
    append(connection, stored_name(table), new.rows)
    remember_messages(connection, new.messages)


def replace_what_if(connection: Connection, label: str, table: type[Table], frames: Sequence[pd.DataFrame]) -> None:
    """Put these rows in place of those of an earlier what-if with that label."""
    connection.execute(f"DELETE FROM {stored_name(table)} WHERE what_if = ?", [label])
    for frame in frames:
        insert(connection, table, checked(table, frame.assign(what_if=label)))


def replace_all(
    connection: Connection, tables: Sequence[type[Table]], new: Iterable[tuple[type[Table], CheckedRows]]
) -> None:
    """Put the new rows in place of all rows of these tables."""
    with transaction(connection):
        for table in tables:
            connection.execute(f"DELETE FROM {stored_name(table)}")
        for table, rows in new:
            insert(connection, table, rows)


@contextmanager
def result_tables(connection: Connection) -> Iterator[Snapshot]:
    """Give the warehouse's results under the names that they are about to be published with."""
    with another(connection) as reader:
        yield Snapshot(reader.execute("SET schema = 'derived'"))


def read_table(connection: Connection, table: type[Table]) -> pd.DataFrame:
    """Fetch all rows of a table, in the order of its key."""
    return fetch(connection, f"FROM {stored_name(table)} {key_order(table)}")


def read_corridor_rows(connection: Connection, table: type[Table], corridor: str) -> pd.DataFrame:
    """Fetch a corridor's rows of a table, in the order of the table's key."""
    return fetch(connection, f"FROM {stored_name(table)} WHERE corridor = ? {key_order(table)}", [corridor])


def replace_corridor_rows(
    connection: Connection,
    step: str,
    tables: Sequence[type[Table]],
    new: Mapping[type[Table], CheckedRows],
    corridors: Mapping[str, ComputedDays | None],
) -> None:
    """Put a step's new rows in place of those that some corridors have in its tables, on all days or the given ones."""
    whole = [name for name, days in corridors.items() if days is None]
    by_day = {name: days for name, days in corridors.items() if days}
    for table in tables if whole else ():
        connection.execute(f"DELETE FROM {stored_name(table)} WHERE corridor IN (SELECT unnest(?))", [whole])
    if gone := [(name, day) for name, days in by_day.items() for day in days.without_readings]:
        dated = (stored_name(table) for table in BY_CORRIDOR if "date" in sql_types(table))
        _delete_days(connection, ["computed_days", *dated], gone)
    if computed := [(name, *pair, step) for name, days in by_day.items() for pair in days.fingerprints.items()]:
        pairs = [(name, day) for name, day, *_ in computed]
        _delete_days(connection, map(stored_name, tables), pairs)
        _delete_days(connection, ["computed_days"], pairs, f"step = {literal(step)}")
        append(connection, "computed_days", pd.DataFrame(computed, columns=["corridor", "date", "fingerprint", "step"]))
    for table, rows in new.items():
        insert(connection, table, rows)


def stored_fingerprints(connection: Connection, corridor: str, step: str) -> dict[date, str]:
    """Return for each day the hash of what a step last computed it from."""
    query = "SELECT date, fingerprint FROM computed_days WHERE corridor = ? AND step = ? ORDER BY date"
    return dict(connection.execute(query, [corridor, step]).fetchall())


def as_frame(rows: Rows) -> pd.DataFrame:
    """Join frames and single rows into one frame."""
    frames = [each for each in rows if isinstance(each, pd.DataFrame) and len(each)]
    if records := [each for each in rows if not isinstance(each, pd.DataFrame)]:
        frames.append(pd.DataFrame(records))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _delete_days(
    connection: Connection, names: Iterable[str], days: Sequence[tuple[str, date]], condition: str = "true"
) -> None:
    """Delete the rows of some corridors' days from the named tables."""
    corridors, dates = zip(*days, strict=True)
    chosen = f"{condition} AND date >= ? AND (corridor, date) IN (SELECT (unnest(?), unnest(?)))"
    for name in names:
        connection.execute(f"DELETE FROM {name} WHERE {chosen}", [min(dates), corridors, dates])
