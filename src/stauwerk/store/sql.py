"""Open DuckDB connections, and quote users' text so that it stays text in SQL and in spreadsheets."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from stauwerk.errors import StauwerkError

Connection = duckdb.DuckDBPyConnection
DatabaseError = duckdb.Error
STORAGE_ERRORS = (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException, duckdb.OutOfMemoryException)
"""These errors mean that the disk, the memory or the whole database has failed, and not just one query."""

FORMULA_START = r"^([=+\-@\t\r])"


def connect(path: Path | None = None, *, read_only: bool = False, **settings: str | int) -> Connection:
    """Open a database, or with no path one in memory. The connection is in UTC and never fetches an extension."""
    if path and not read_only and "?" in str(whole := path.resolve()).removeprefix("\\\\?\\"):
        # DuckDB takes the rest for the query of a URL, and puts its log elsewhere. It also resolves any link.
        raise StauwerkError(f'{whole}: DuckDB cannot write to a path with a "?" in it. Rename the folder.')
    config: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False, **settings}
    return _set_up(duckdb.connect(path.absolute() if path else ":memory:", read_only=read_only, config=config))


def another(connection: Connection) -> Connection:
    """Open a second connection to the same database, with transactions of its own, for another thread."""
    return _set_up(connection.cursor())


def _set_up(connection: Connection) -> Connection:
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C and other signals stop a run. During a query, DuckDB would turn them into an ordinary error."""
    try:
        yield
    except (RuntimeError, DatabaseError) as error:
        if "Query interrupted" in str(error) or "KeyboardInterrupt" in str(error):
            signal = error.__cause__
            raise (signal if signal and not isinstance(signal, Exception) else KeyboardInterrupt()) from None
        raise


def identifier(name: str) -> str:
    """Quote the name of a table or column."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    """Quote a string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def as_spreadsheet_text(text: str) -> str:
    """Put an apostrophe in front of text that a spreadsheet would run as a formula."""
    return re.sub(FORMULA_START, r"'\1", text)


def for_spreadsheets(name: str, sql_type: str) -> str:
    """Return the SQL that selects a column for a CSV file, with `as_spreadsheet_text` applied if it is text."""
    column = identifier(name)
    if sql_type != "VARCHAR":
        return column
    return rf"regexp_replace({column}, '{FORMULA_START}', '''\1') AS {column}"
