"""Step: assess the scenarios, junctions and crossings of a workspace, and store their tables."""

import logging
from collections.abc import Callable
from pathlib import Path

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
from stauwerk.schemas.measured import StationHourly
from stauwerk.schemas.models import CalibratedProfiles, Calibration, ModelInputs, ModelValidation
from stauwerk.schemas.provenance import Corridors
from stauwerk.schemas.scenarios import ScenarioFindings
from stauwerk.schemas.streets import WaitingFindings
from stauwerk.store.audit import InvalidRowsError, NewRows, audit
from stauwerk.store.measured import Measured
from stauwerk.store.results import replace_all, result_tables
from stauwerk.store.sql import STORAGE_ERRORS, Connection
from stauwerk.tasks.failures import cause_of
from stauwerk.tasks.step import step

log = logging.getLogger(__name__)


@step(reads=[Corridors, StationHourly, ModelInputs, Calibration, CalibratedProfiles, ModelValidation], writes=PLANS)
def assess_plans(workspace: Workspace, connection: Connection) -> tuple[str, ...]:
    """Assess each scenario, junction and crossing on the latest results.

    A plan that cannot be assessed gets its error as a finding and no other rows, and stops no other plan. The names of
    those plans are returned.
    """
    paths = {_name(path): path for folder in PLAN_FOLDERS for path in plan_files(workspace.folder / folder)}
    rows: dict[str, NewRows] = {}
    errors: dict[str, Exception] = {}
    for name, path in paths.items():
        try:
            with result_tables(connection) as results:
                rows[name] = _labelled(name, _tables(path, workspace, lambda _: Measured(results)))
            log.info("Assessed %s", name)
        except (MemoryError, *STORAGE_ERRORS):
            raise
        except Exception as error:
            log.debug("%s failed", name, exc_info=True)
            errors[name] = error
    checked = audit(rows)
    errors |= checked.failed
    refusals = audit({name: _refusal(paths[name], error, workspace) for name, error in errors.items()})
    replace_all(connection, PLANS, [*checked.passed.items(), *refusals.passed.items()])
    return tuple(name for name in paths if name in errors)


def _name(path: Path) -> str:
    return f"{path.parent.name}/{path.name.encode(errors='backslashreplace').decode()}"


def _labelled(name: str, tables: NewRows) -> NewRows:
    """Add the column that says which plan the rows are of."""
    folder, _, file = name.partition("/")
    label = {"scenario": file} if folder == SCENARIOS else {"file": name}
    return {table: frame.assign(**label) for table, frame in tables.items()}


def _refusal(path: Path, error: Exception, workspace: Workspace) -> NewRows:
    """Return the one finding that says why a plan has no results."""
    if isinstance(error, UsageError):
        message = error.message_within(workspace.folder, about=path)
    elif isinstance(error, StauwerkError) and not isinstance(error, InvalidRowsError):
        message = Message.of_error(error)
    else:
        message = Message("plan_failed", cause=cause_of(error))
    log.error("%s: %s", _name(path), message)
    frame = findings_table([(None, Finding("input", "error", message))])
    if path.parent.name == SCENARIOS:
        return _labelled(_name(path), {ScenarioFindings: frame})
    return _labelled(_name(path), {WaitingFindings: frame[["number", "level", "message"]]})


def _tables(path: Path, workspace: Workspace, measured: Callable[[str], Measured]) -> Tables:
    if path.parent.name == SCENARIOS:
        return scenario_tables(Plan(load_scenario(path, workspace.folder, workspace.settings), measured))
    site = JunctionSite.load(path) if path.parent.name == JUNCTIONS else CrossingSite.load(path)
    return site_tables(site, plan_file(path, site.settings, workspace.folder, workspace.settings), measured)
