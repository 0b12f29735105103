"""The result tables in the warehouse. Every row is checked against its schema on the way in."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

import pandas as pd

from stauwerk.messages import Message
from stauwerk.schemas.catalogue import BY_CORRIDOR, DERIVED, NETWORK, PLANS
from stauwerk.schemas.provenance import Messages, Notes
from stauwerk.schemas.table import MESSAGE_COLUMNS, Table
from stauwerk.store.audit import CheckedRows, checked
from stauwerk.store.frames import append, create_table, fetch, key_order, sql_types, table_name
from stauwerk.store.snapshot import Snapshot
from stauwerk.store.sql import Connection, another
from stauwerk.store.warehouse import transaction

Rows = Sequence[pd.DataFrame | Mapping[str, object]]
"""Frames, or single rows."""


@dataclass(frozen=True)
class Note:
    """Something to know about a result."""

    message: Message | str
    station: str | None = None
    warning: bool = True


def prepare_results(connection: Connection, corridors: Collection[str]) -> None:
    """Bring the tables in line with their schemas, and drop the results of corridors that no longer exist.

    Results need no migration. When a schema has changed, they are all computed again.
    """
    with transaction(connection):
        if not results_fit_schemas(connection):
            connection.execute("DROP SCHEMA derived CASCADE; CREATE SCHEMA derived; DELETE FROM computed_days")
            for table in DERIVED:
                create_table(connection, stored_name(table), table)
        gone = connection.execute(
            "SELECT list(DISTINCT corridor) FROM (FROM derived.corridors UNION ALL BY NAME FROM derived.notes) "
            "WHERE corridor NOT IN (SELECT unnest(?::VARCHAR[]))",
            [list(corridors)],
        ).fetchall()[0][0]
        for name in ("computed_days", *map(stored_name, BY_CORRIDOR)) if gone else ():
            connection.execute(f"DELETE FROM {name} WHERE corridor IN (SELECT unnest(?))", [gone])


def results_fit_schemas(connection: Connection) -> bool:
    """Whether the result tables have the columns that this version gives them."""
    found = connection.execute("""
        SELECT table_name, list([column_name, data_type] ORDER BY column_index) FROM duckdb_columns()
        WHERE schema_name = 'derived' GROUP BY ALL
    """).fetchall()
    return {name: dict(columns) for name, columns in found} == {table_name(each): sql_types(each) for each in DERIVED}


def stored_name(table: type[Table]) -> str:
    """Where a result table is in the warehouse."""
    return f"derived.{table_name(table)}" if table in DERIVED else table_name(table)


def insert(connection: Connection, table: type[Table], new: CheckedRows) -> None:
    """Add rows that have passed the audit."""
    append(connection, stored_name(table), new.rows)
    remember_messages(connection, new.messages)


def remember_messages(connection: Connection, messages: Iterable[Message]) -> None:
    """Keep the code and values of messages that are stored as English text, for reports in other languages."""
    by_text = {str(each): each for each in messages}
    rows = [(text, each.code, each.values_json) for text, each in by_text.items()]
    append(connection, stored_name(Messages), pd.DataFrame(rows, columns=["message", "code", "arguments"]))


def stored_messages(connection: Connection) -> dict[str, Message]:
    """Return the message behind each English text in the results, and forget those that are no longer used."""
    texts = [
        f"SELECT {name} FROM {stored_name(table)}"
        for table in (*BY_CORRIDOR, *PLANS, *NETWORK)
        for name in MESSAGE_COLUMNS
        if name in sql_types(table)
    ]
    connection.execute(f"""
        DELETE FROM derived.messages WHERE rowid NOT IN (
            SELECT max(rowid) FROM derived.messages
            WHERE message IN (SELECT message FROM deliveries UNION {" UNION ".join(texts)}) GROUP BY message
        )
    """)
    rows = connection.execute("SELECT message, code, arguments FROM derived.messages").fetchall()
    return {text: Message.from_json(code, arguments) for text, code, arguments in rows}


def replace_what_if(connection: Connection, label: str, table: type[Table], frames: Sequence[pd.DataFrame]) -> None:
    """Put these rows in place of those of an earlier what-if with that label."""
    connection.execute(f"DELETE FROM {stored_name(table)} WHERE what_if = ?", [label])
    for frame in frames:
        insert(connection, table, checked(table, frame.assign(what_if=label)))


def replace_all(connection: Connection, rows: Mapping[type[Table], Sequence[pd.DataFrame]]) -> None:
    """Put these rows in place of all in their tables."""
    with transaction(connection):
        for table, frames in rows.items():
            connection.execute(f"DELETE FROM {stored_name(table)}")
            for frame in filter(len, frames):
                insert(connection, table, checked(table, frame))


@contextmanager
def result_tables(connection: Connection) -> Iterator[Snapshot]:
    """The warehouse's results, under the names that they are about to be published with."""
    with another(connection) as reader:
        yield Snapshot(reader.execute("SET schema = 'derived'"))


def replace_notes(connection: Connection, corridor: str | None, step: str, notes: Sequence[Note]) -> None:
    """Set what a step has to say about a corridor, or about the workspace."""
    connection.execute("DELETE FROM derived.notes WHERE corridor IS NOT DISTINCT FROM ? AND step = ?", [corridor, step])
    rows = [
        {"step": step, "station": note.station, "level": "warning" if note.warning else "info", "message": note.message}
        | {"code": note.message.code if isinstance(note.message, Message) else "verbatim"}
        for note in notes
    ]
    _insert(connection, Notes, corridor, rows)


@dataclass(frozen=True)
class CorridorResults:
    """One corridor's part of the result tables."""

    connection: Connection
    corridor: str

    def replace(self, table: type[Table], rows: Rows, days: Sequence[date] | None = None) -> None:
        """Put these rows in place of the corridor's, or of those on the given days. `corridor` is filled in."""
        if days is None:
            self.connection.execute(f"DELETE FROM {stored_name(table)} WHERE corridor = ?", [self.corridor])
        else:
            self._delete_days(stored_name(table), days)
        _insert(self.connection, table, self.corridor, rows)

    def read(self, table: type[Table]) -> pd.DataFrame:
        """The corridor's rows, in the order of the key."""
        query = f"FROM {stored_name(table)} WHERE corridor = ? {key_order(table)}"
        return fetch(self.connection, query, [self.corridor])

    def note(self, step: str, notes: Sequence[Note]) -> None:
        """Set what a step has to say."""
        replace_notes(self.connection, self.corridor, step, notes)

    def fingerprints(self, step: str) -> dict[date, str]:
        """What each day was last computed from."""
        query = "SELECT date, fingerprint FROM computed_days WHERE corridor = ? AND step = ? ORDER BY date"
        return dict(self.connection.execute(query, [self.corridor, step]).fetchall())

    def mark_computed(self, step: str, fingerprints: Mapping[date, str]) -> None:
        """Record what these days have now been computed from."""
        self.connection.execute(
            "DELETE FROM computed_days WHERE corridor = ? AND step = ? AND date IN (SELECT unnest(?::DATE[]))",
            [self.corridor, step, list(fingerprints)],
        )
        self.connection.execute(
            "INSERT INTO computed_days SELECT ?, ?, unnest(?::DATE[]), unnest(?::VARCHAR[])",
            [self.corridor, step, list(fingerprints), list(fingerprints.values())],
        )

    def forget(self, days: Sequence[date]) -> None:
        """Remove days that no longer have readings."""
        for name in ("computed_days", *(stored_name(table) for table in BY_CORRIDOR if "date" in sql_types(table))):
            self._delete_days(name, days)

    def _delete_days(self, name: str, days: Sequence[date]) -> None:
        if days:
            query = f"DELETE FROM {name} WHERE corridor = ? AND date IN (SELECT unnest(?))"
            self.connection.execute(query, [self.corridor, list(days)])


def _insert(connection: Connection, table: type[Table], corridor: str | None, rows: Rows) -> None:
    frames = [each for each in rows if isinstance(each, pd.DataFrame) and len(each)]
    if records := [each for each in rows if not isinstance(each, pd.DataFrame)]:
        frames.append(pd.DataFrame(records))
    if frames:
        frame = (pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0]).assign(corridor=corridor)
        insert(connection, table, checked(table, frame))
