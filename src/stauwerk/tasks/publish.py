"""Step: swap in the new results."""

import logging

from stauwerk.readers.workspace import Workspace
from stauwerk.store.publishing import write_results
from stauwerk.store.readings import day_zone
from stauwerk.store.snapshot import RESULTS
from stauwerk.store.sql import Connection

log = logging.getLogger(__name__)


def publish(workspace: Workspace, connection: Connection) -> None:
    """All tables, as a snapshot and as files."""
    log.info("Publishing")
    write_results(connection, workspace.folder / RESULTS, day_zone(connection))
