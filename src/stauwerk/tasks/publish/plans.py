"""Step: assess the scenarios, junctions and crossings of a workspace, and store their tables."""

import logging
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from stauwerk.errors import StauwerkError, UsageError
from stauwerk.messages import Message
from stauwerk.methods.findings import Finding
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.planning.streets.junction import JunctionSite
from stauwerk.planning.streets.tables import site_tables
from stauwerk.planning.work_zones.plan import Plan
from stauwerk.planning.work_zones.tables import Tables, findings_table, scenario_tables
from stauwerk.readers.plans import JUNCTIONS, PLAN_FOLDERS, SCENARIOS, plan_file, plan_files
from stauwerk.readers.scenario import load_scenario
from stauwerk.readers.workspace import Workspace
from stauwerk.schemas.catalogue import PLANS
from stauwerk.schemas.scenarios import ScenarioFindings
from stauwerk.schemas.streets import WaitingFindings
from stauwerk.schemas.table import Table
from stauwerk.store.measured import Measured
from stauwerk.store.results import replace_all, result_tables
from stauwerk.store.sql import STORAGE_ERRORS, Connection

log = logging.getLogger(__name__)


def assess_plans(workspace: Workspace, connection: Connection) -> tuple[str, ...]:
    """One that cannot be assessed has its error and no other rows, and stops no other. Returns the names of those."""
    rows: dict[type[Table], list[pd.DataFrame]] = {table: [] for table in PLANS}
    refused = []
    for path in (path for name in PLAN_FOLDERS for path in plan_files(workspace.folder / name)):
        folder, name = path.parent.name, path.name.encode(errors="backslashreplace").decode()
        try:
            with result_tables(connection) as results:
                tables = _tables(folder, path, workspace, lambda _: Measured(results))
            log.info("Assessed %s/%s", folder, name)
        except (MemoryError, *STORAGE_ERRORS):
            raise
        except Exception as error:
            log.debug("%s failed", name, exc_info=True)
            if isinstance(error, UsageError):
                message = error.message_within(workspace.folder, about=path)
            elif isinstance(error, StauwerkError):
                message = Message.of_error(error)
            else:
                message = Message("unexpected_error", kind=type(error).__name__, text=str(error))
            log.error("%s/%s: %s", folder, name, message)
            frame = findings_table([(None, Finding("input", "error", message))])
            tables = (
                {ScenarioFindings: frame}
                if folder == SCENARIOS
                else {WaitingFindings: frame[["number", "level", "message"]]}
            )
            refused.append(f"{folder}/{name}")
        for table, frame in tables.items():
            rows[table].append(
                frame.assign(scenario=name) if folder == SCENARIOS else frame.assign(file=f"{folder}/{name}")
            )
    replace_all(connection, rows)
    return tuple(refused)


def _tables(folder: str, path: Path, workspace: Workspace, measured: Callable[[str], Measured]) -> Tables:
    if folder == SCENARIOS:
        return scenario_tables(Plan(load_scenario(path, workspace.folder, workspace.settings), measured))
    site = JunctionSite.load(path) if folder == JUNCTIONS else CrossingSite.load(path)
    return site_tables(site, plan_file(path, site.settings, workspace.folder, workspace.settings), measured)
