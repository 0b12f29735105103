"""Open the warehouse for one writer at a time, in the format of this version."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from stauwerk.errors import StauwerkError, TransientError
from stauwerk.store.compaction import BLOCK_BYTES, STORAGE_VERSION, compact, has_other_blocks, wastes_space
from stauwerk.store.failures import advice_on
from stauwerk.store.sql import Connection, DatabaseError, connect, identifier, interruptible
from stauwerk.store.state import WAREHOUSE_LOCK
from stauwerk.store.upgrade import AFTER_SCRIPT

log = logging.getLogger(__name__)

_MIGRATIONS = sorted((Path(__file__).parent / "migrations").glob("*.sql"))
FORMAT_VERSION = len(_MIGRATIONS)


@contextmanager
def open_warehouse(path: Path, memory_gb: float = 1) -> Iterator[Connection]:
    """Open the only connection to the warehouse, which is made or migrated as needed. It waits for any other run."""
    with exclusive_use(path), interruptible():
        with _ready_to_migrate(path, memory_gb) as connection:
            connection.execute(f"SET memory_limit = '{memory_gb * 1000:.0f}MB'")
            connection.execute("SET checkpoint_threshold = '128MB'")  # Each packs the last rows of all tables again.
            _migrate(connection, _format_of(connection, path))
            yield connection
            too_large = wastes_space(connection)
        if too_large:
            compact(path, memory_gb)


@contextmanager
def exclusive_use(path: Path) -> Iterator[None]:
    """Keep runs away from the warehouse. The system frees the lock when its holder dies."""
    lock = FileLock(path.with_name(WAREHOUSE_LOCK))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        log.warning("Another run is using this workspace. Waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def checkpoint(path: Path) -> None:
    """Take in the log that a killed run may have left, so that the file alone is the warehouse. It is not migrated."""
    with _connect(path) as connection:
        connection.execute("CHECKPOINT")


def read_through(path: Path) -> None:
    """Read every table, and raise DatabaseError if one is damaged. DuckDB tests only the blocks that it reads."""
    with connect(path, read_only=True) as connection:
        for schema, table in connection.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall():
            connection.execute(
                f"SELECT bit_xor(hash(COLUMNS(*))) FROM {identifier(schema)}.{identifier(table)}"
            ).fetchall()


@contextmanager
def trial(connection: Connection) -> Iterator[None]:
    """Open a transaction that is always rolled back."""
    with suppress(_TakenBackError), transaction(connection):
        yield
        raise _TakenBackError


class _TakenBackError(Exception):
    """This is raised to end a trial."""


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Open a transaction that is committed at the end, or rolled back after any error."""
    connection.begin()
    try:
        with interruptible():
            yield
    except BaseException:
        with suppress(DatabaseError):  # After a fatal error there is nothing left to roll back, and it says more.
            connection.rollback()
        raise
    connection.commit()


def _connect(path: Path) -> Connection:
    try:
        if path.exists():
            return connect(path)
        return connect(path, default_block_size=BLOCK_BYTES, storage_compatibility_version=STORAGE_VERSION)
    except DatabaseError as error:
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise StauwerkError(f"{path}: cannot be written. Check its permissions.") from error
        if "lock" in str(error).lower().split():
            raise TransientError(
                f"{path}: another program has it open, and even one that only reads blocks a run. Close it there. "
                "To query at any time, use results/results.duckdb and the readings in results/readings/."
            ) from error
        raise StauwerkError(f"{path}: cannot be opened ({error}). {advice_on(error)}.") from error


def _ready_to_migrate(path: Path, memory_gb: float) -> Connection:
    """Connect, after writing an older warehouse anew, so that its readings are compressed as they are moved."""
    with ExitStack() as closing:
        connection = closing.enter_context(_connect(path))
        if not (0 < _format_of(connection, path) < FORMAT_VERSION and has_other_blocks(connection)):
            closing.pop_all()
            return connection
    compact(path, memory_gb)
    return _connect(path)


def _format_of(connection: Connection, path: Path) -> int:
    """Return the format's number, or zero for a new file. A foreign database or a newer format is refused."""
    tables = [name for (name,) in connection.execute("SHOW TABLES").fetchall()]
    if tables and "warehouse" not in tables:
        raise StauwerkError(f"{path}: this database is not a stauwerk warehouse. Move it away.")
    version = connection.execute("SELECT format_version FROM warehouse").fetchall()[0][0] if tables else 0
    if version > FORMAT_VERSION:
        raise StauwerkError(
            f"{path}: it has format {version}, and this stauwerk knows formats up to {FORMAT_VERSION}. "
            "Upgrade stauwerk."
        )
    return int(version)


def _migrate(connection: Connection, version: int) -> None:
    if version == len(_MIGRATIONS):
        return
    if version:
        log.info("Migrating the warehouse from format %d to %d", version, FORMAT_VERSION)
    with transaction(connection):  # A kill leaves the format that was found, which its own release can still open.
        for number, script in enumerate(_MIGRATIONS[version:], start=version + 1):
            connection.execute(script.read_text(encoding="utf-8"))
            if step := AFTER_SCRIPT.get(number):
                step(connection)
        connection.execute("UPDATE warehouse SET format_version = ?", [len(_MIGRATIONS)])
