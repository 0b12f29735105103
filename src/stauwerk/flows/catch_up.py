"""Making up for nightly runs that were missed while nothing served the workspace."""

import logging
from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.states import Cancelled, Crashed

from stauwerk.readers.workspace import Workspace
from stauwerk.store.queries.runs import last_whole_run_started
from stauwerk.store.snapshot import RESULTS, SNAPSHOT, open_snapshot
from stauwerk.store.state import last_failure

log = logging.getLogger(__name__)

_CATCH_UP = "catch-up"


def night_is_owed(workspace: Workspace, now: datetime) -> bool:
    """Tell whether a run was due, and no run over all corridors and days has published since."""
    folder, settings = workspace.folder, workspace.settings
    if last_failure(folder) or not (folder / RESULTS / SNAPSHOT).exists():
        return True
    with open_snapshot(folder) as snapshot:
        started = last_whole_run_started(snapshot)
    return not started or started < settings.schedule.last_due(now, settings.zone)


async def catch_up(client: PrefectClient, workspace: Workspace, deployments: list[UUID]) -> None:
    """One run makes up for any number of missed nights. The first deployment is the nightly one."""
    now = datetime.now(UTC)
    for run in await client.read_flow_runs(
        deployment_filter=DeploymentFilter.model_validate({"id": {"any_": deployments}}),
        flow_run_filter=FlowRunFilter.model_validate(
            {"state": {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING", "CANCELLING"]}}}
        ),
    ):
        if not (run.state and run.state.is_scheduled()):
            await client.set_flow_run_state(
                run.id, Crashed(message="stauwerk serve ended during this run."), force=True
            )
        elif run.name == _CATCH_UP or (run.auto_scheduled and (run.expected_start_time or now) < now):
            await client.set_flow_run_state(
                run.id, Cancelled(message="Missed. A later run makes up for it."), force=True
            )
    if night_is_owed(workspace, now):
        log.info("No run has published since the last one was due, so one starts now.")
        await client.create_flow_run_from_deployment(deployments[0], name=_CATCH_UP)
