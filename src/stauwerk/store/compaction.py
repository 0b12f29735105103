"""Give back the unused space of a warehouse. DuckDB uses free blocks again, but hardly ever makes the file smaller."""

import logging
import os
import shutil
from pathlib import Path

from stauwerk.store.sql import Connection, DatabaseError, connect, interruptible, literal

log = logging.getLogger(__name__)

BLOCK_BYTES = 65_536
"""The block size is a quarter of DuckDB's own, since each of seventy tables takes a block at least. In still smaller
blocks, DuckDB does not compress 64-bit integers.
"""
STORAGE_VERSION = "v1.5.0"
"""In files of earlier versions, DuckDB compresses floating-point numbers only in blocks of its own size."""
_MOST_FREE_SHARE, _LEAST_FREE_BYTES = 0.2, 16e6
"""The file is written anew if more than both is free. Ordinary nights free less, and the next ones fill that again."""


def has_other_blocks(connection: Connection) -> bool:
    """Tell whether an earlier release made the file, with blocks in which readings are hardly compressed."""
    return connection.execute("SELECT block_size FROM pragma_database_size()").fetchall() != [(BLOCK_BYTES,)]


def wastes_space(connection: Connection) -> bool:
    """Tell whether much of the file is unused, as it is after an upgrade or when all days have been computed again."""
    try:
        with interruptible():
            query = "CHECKPOINT; SELECT block_size, total_blocks, free_blocks FROM pragma_database_size()"
            ((block_bytes, blocks, free),) = connection.execute(query).fetchall()
    except DatabaseError:
        return False
    return bool(block_bytes != BLOCK_BYTES or free > max(_MOST_FREE_SHARE * blocks, _LEAST_FREE_BYTES / block_bytes))


def compact(path: Path, memory_gb: float) -> None:
    """Put a copy without free blocks in the place of a closed warehouse. If that fails, it stays as it is."""
    path = path.resolve()
    copy = path.with_name(f".{path.name}.next")
    if _log_of(path).exists():  # It belongs to this file, and must not meet another.
        return
    try:
        _discard(copy)
        with interruptible(), connect() as connection:
            connection.execute(f"""
                SET memory_limit = '{memory_gb * 1000:.0f}MB'; SET temp_directory = {literal(f"{path}.tmp")};
                ATTACH {literal(path)} AS source (READ_ONLY);
                ATTACH {literal(copy)} AS target (BLOCK_SIZE {BLOCK_BYTES}, STORAGE_VERSION '{STORAGE_VERSION}');
                COPY FROM DATABASE source TO target; CHECKPOINT target
            """)
        _as_owned_by(path, copy)
        with copy.open("rb+") as file:
            os.fsync(file.fileno())
        copy.replace(path)
    except (DatabaseError, OSError) as error:
        log.warning("%s keeps its unused space (%s). The next run tries again.", path, error)
    finally:
        _discard(copy)


def _as_owned_by(original: Path, copy: Path) -> None:
    """Give the copy the original's owner and mode, so that a run by another user does not lock the service out."""
    shutil.copymode(original, copy)
    theirs, ours = original.stat(), copy.stat()
    if (theirs.st_uid, theirs.st_gid) != (ours.st_uid, ours.st_gid):
        os.chown(copy, theirs.st_uid, theirs.st_gid)


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _discard(path: Path) -> None:
    for each in (path, _log_of(path)):
        each.unlink(missing_ok=True)
