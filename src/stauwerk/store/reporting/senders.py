"""Keep track of which workspace owns which rows of a reporting database.

Neither a workspace of the same name, nor a copy, nor an older state may overwrite a workspace's figures.
"""

import logging
import socket
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from stauwerk.errors import StauwerkError, quoted
from stauwerk.store.sql import Connection

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sender:
    """The workspace that publishes."""

    name: str
    folder: Path

    def removal(self, name: str) -> str:
        """Return the command that deletes the rows under a workspace's name, and so frees that name."""
        return f"stauwerk publish {quoted(self.folder)} --remove {quoted(name)}"


def claim_name(
    connection: sa.Connection,
    workspaces: sa.Table,
    snapshot: Connection,
    sender: Sender,
    would_lose: Callable[[], bool],
) -> None:
    """Record that the sender publishes under its name, or raise if it may not replace the rows under that name.

    It may do so from the same folder, if its warehouse has the run that was last sent. The host alone says little,
    as each container has a new one. A warehouse that was restored or built anew lacks that run. It may then publish
    from the same host, unless `would_lose` says that the database has days or what-ifs that would be lost.
    """
    query = "SELECT md5(run_id || ' ' || epoch_us(started_at)), run_id FROM runs ORDER BY run_id"
    runs = dict(snapshot.execute(query).fetchall())
    folder, host, (mark, run_id) = str(sender.folder.resolve()), socket.gethostname(), list(runs.items())[-1]
    entry = {"workspace": sender.name, "run_id": run_id, "host": host, "folder": folder, "run_mark": mark}
    others = {row["workspace"]: dict(row) for row in connection.execute(workspaces.select()).mappings()}
    before = others.pop(sender.name, None)
    for name, other in others.items():
        if other["run_mark"] in runs or (other["folder"], other["host"]) == (folder, host):
            log.warning(
                'The database also has this workspace, or a copy of it, as "%s", so sums may count it twice. If it '
                "was renamed: %s",
                *(name, sender.removal(name)),
            )
    if not before:
        connection.execute(workspaces.insert(), entry)
        return
    follows_on = before["run_mark"] in runs
    if before["folder"] != folder or not (follows_on or before["host"] == host):
        raise StauwerkError(
            f'the name "{sender.name}" belongs to the workspace {before["folder"]} on {before["host"]}. Set another '
            f"name in stauwerk.toml. Or, to take its place: {sender.removal(sender.name)}"
        )
    if not follows_on and would_lose():
        raise StauwerkError(
            "it has days or what-ifs that this warehouse lacks, as after a restore. Put their exports into the inbox "
            f"and run again. Or, to give them up: {sender.removal(sender.name)}"
        )
    if before != entry:
        connection.execute(workspaces.update().where(workspaces.c.workspace == sender.name).values(entry))
