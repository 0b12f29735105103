"""Step: send the published results to a reporting database."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from stauwerk.errors import StauwerkError, TransientError, counted, quoted
from stauwerk.readers.workspace import Workspace
from stauwerk.schemas.catalogue import PUBLISHED
from stauwerk.schemas.table import Table
from stauwerk.settings.connections import Target
from stauwerk.store.frames import sql_types, table_name
from stauwerk.store.reporting.address import Address
from stauwerk.store.reporting.senders import Sender
from stauwerk.store.reporting.update import Repair, update_database
from stauwerk.store.snapshot import Snapshot, open_snapshot
from stauwerk.tasks.step import step

log = logging.getLogger(__name__)

_WAIT_S = 600


def database_label(workspace: Workspace, number: int) -> str:
    """Return the name by which messages call a reporting database. It holds no password."""
    target = workspace.settings.publish[number]
    try:
        label = f"${target.url_env}" if target.url_env else Address.of(target, workspace.folder).label
    except StauwerkError:
        label = f"[[publish]] entry {number + 1}"
    return f"{label}, schema {target.schema_name}" if target.schema_name else label


@step(reads=["results/"])
def send(workspace: Workspace, target: Target, label: str, repair: Repair) -> None:
    """Send the new and changed rows to a reporting database.

    They come from the snapshot and not the warehouse: that is always a whole night, and a slow database holds up no
    run.
    """
    address = Address.of(target, workspace.folder)
    # The snapshot is opened within the lock, so an older one never follows a newer one.
    with _one_sender(workspace), open_snapshot(workspace.folder) as snapshot:
        if not all(_is_published(snapshot, table) for table in PUBLISHED):
            raise StauwerkError(f"the results are of another version. Run: stauwerk run {quoted(workspace.folder)}")
        rows = update_database(address, snapshot.connection, Sender(workspace.name, workspace.folder), repair)
    log.info("%s: sent %s", label, counted(rows, "new or changed row"))


def _is_published(snapshot: Snapshot, table: type[Table]) -> bool:
    name = table_name(table)
    return name in snapshot.tables() and sql_types(table).keys() <= snapshot.columns(name).keys()


@contextmanager
def _one_sender(workspace: Workspace) -> Iterator[None]:
    try:
        with FileLock(workspace.folder / "publish.lock", timeout=_WAIT_S):
            yield
    except Timeout:
        raise TransientError("an earlier run is still sending. Check whether the database hangs.") from None
