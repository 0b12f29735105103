"""Step: publish the readings in force as Parquet files, which can be queried while a run has the warehouse."""

import logging

from stauwerk.errors import counted
from stauwerk.readers.workspace import Workspace
from stauwerk.store.readings.export import publish_readings
from stauwerk.store.sql import Connection
from stauwerk.tasks.step import step

log = logging.getLogger(__name__)


@step(reads=["readings"], writes=["results/readings/"])
def export_readings(workspace: Workspace, connection: Connection) -> None:
    """Bring `results/readings/` up to date after `ingest`. Only days that have changed or are missing are written."""
    stations = {name: corridor.names for name, corridor in workspace.corridors.items()}
    written = publish_readings(connection, workspace.folder, stations)
    log.info("Wrote %s of readings", counted(written, "daily file"))
