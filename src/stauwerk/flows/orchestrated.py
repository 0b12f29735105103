"""The runs as Prefect flows, with one task per step."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path

from prefect import flow, get_client
from prefect.exceptions import PrefectHTTPStatusError
from prefect.logging.handlers import APILogHandler

from stauwerk.analyses.study import Studied
from stauwerk.errors import StauwerkError, UsageError
from stauwerk.flows.nightly import RunResult, publish_again, run_nightly
from stauwerk.flows.prefect_runner import PrefectRunner
from stauwerk.flows.study import run_study
from stauwerk.readers.plans import SCENARIOS, has_plans
from stauwerk.readers.workspace import load_workspace
from stauwerk.settings.what_if import Overrides, WhatIf
from stauwerk.store.reporting.update import Repair
from stauwerk.tasks.job import Scope

log = logging.getLogger(__name__)


class IncompleteRunError(StauwerkError):
    """The results are published, but something needs attention. The flow run must not look successful."""

    exit_status = 3

    def __init__(self, result: RunResult) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"Published, with {self.result.trouble}"

    __repr__ = __str__  # Prefect logs this.


@flow(name="stauwerk-nightly", persist_result=False)
def nightly(
    workspace: Path,
    corridors: list[str] | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
    force: bool = False,
    fail_when_stale: bool = False,
) -> RunResult:
    """Take in new detector exports, compute what congestion cost, and publish the tables.

    Args:
        workspace: The folder with stauwerk.toml.
        corridors: Compute only these.
        first_day: Compute no day before this.
        last_day: Compute no day after this.
        force: Read and compute days again although nothing has changed.
        fail_when_stale: End as failed if a corridor has had no new data for too long.
    """
    result = _run(workspace, Scope(tuple(corridors or ()), first_day, last_day, force), None)
    if result.problems or (fail_when_stale and result.stale_corridors):
        raise IncompleteRunError(result)
    return result


@flow(name="stauwerk-rerun", persist_result=False)
def rerun(
    workspace: Path,
    corridors: list[str] = [],  # noqa: B006 (a form shows a plain list as such, and an optional one as a choice)
    first_day: date | None = None,
    last_day: date | None = None,
    overrides: Overrides = Overrides(),  # noqa: B008 (it is frozen)
    label: str = "",
    force: bool = False,
) -> RunResult:
    """Compute days again. With overrides, the figures are stored as a what-if, and the official ones stay.

    Args:
        workspace: The folder with stauwerk.toml.
        corridors: As in stations.csv. With none, all.
        first_day: With none, from the start of the data.
        last_day: With none, to its end.
        overrides: Settings to try out.
        label: Names the what-if, and replaces an earlier one of that name. With none, it is named by its overrides.
        force: With overrides, compute the official figures again too.
    """
    scope = Scope(tuple(corridors), first_day, last_day, force=force or not overrides.given())
    return _whole(_run(workspace, scope, WhatIf.of(overrides, label, scope.description)))


@flow(name="stauwerk-publish", persist_result=False)
def republish(workspace: Path, everything: bool = False) -> RunResult:
    """Write the results of the last run again, and send the reporting databases what they lack.

    Args:
        workspace: The folder with stauwerk.toml.
        everything: Send all rows, as after somebody has edited them there.
    """
    with _logs_to_prefect():
        return _whole(publish_again(workspace, Repair(everything), PrefectRunner()))


@flow(name="stauwerk-assess", persist_result=False)
def assess(workspace: Path) -> RunResult:
    """Assess the work zones in scenarios/, and any junctions and crossings, on the latest data.

    Args:
        workspace: The folder with stauwerk.toml.
    """
    if not has_plans(load_workspace(workspace).folder):
        raise UsageError(f"{workspace / SCENARIOS}: there is no scenario. Put a TOML file there.")
    return _whole(_run(workspace, Scope(), None))


@flow(name="stauwerk-study", persist_result=False)
def study(
    workspace: Path,
    corridors: list[str] = [],  # noqa: B006 (as in rerun)
    parameters: list[Studied] = [],  # noqa: B006
    runs: int = 1000,
) -> Path:
    """Show how the losses change with the reference speed and with each parameter of the report's models.

    Args:
        workspace: The folder with stauwerk.toml. The table is written to parameter_study.csv in it.
        corridors: As in stations.csv. With none, all.
        parameters: With none, all.
        runs: Monte Carlo runs for each value.
    """
    from stauwerk.flows.artifacts import show_study

    with _logs_to_prefect():
        run = PrefectRunner()
        rows = run_study(workspace, corridors, parameters, runs, run)
        return run(partial(show_study, load_workspace(workspace), rows))


def run_through_prefect(folder: Path, scope: Scope, what_if: WhatIf | None = None) -> RunResult:
    """Run a flow on the user's Prefect server, or on a temporary one."""
    check_server("or run with --direct")
    chosen = folder.absolute(), list(scope.corridors), scope.first_day, scope.last_day
    try:
        return (
            rerun(*chosen, what_if.overrides, what_if.label, scope.force) if what_if else nightly(*chosen, scope.force)
        )
    except IncompleteRunError as incomplete:
        return incomplete.result


def check_server(other_way: str) -> None:
    """Raise an error unless the Prefect server answers and accepts our credentials."""
    try:
        with get_client(sync_client=True) as client:
            if not (trouble := client.api_healthcheck()):
                client.hello()
                return
    except PrefectHTTPStatusError as error:
        if error.response.status_code in (401, 403):
            raise UsageError(
                "The Prefect server does not let us in. Set PREFECT_API_AUTH_STRING to its user:password, or "
                "PREFECT_API_KEY for Prefect Cloud."
            ) from None
        trouble = error
    except (RuntimeError, ValueError) as error:
        trouble = error
    raise StauwerkError(
        f"The Prefect server cannot be reached ({trouble}). Start it, check PREFECT_API_URL and your Prefect "
        f"profile, {other_way}."
    )


def _run(folder: Path, scope: Scope, what_if: WhatIf | None) -> RunResult:
    with _logs_to_prefect():
        run = PrefectRunner()
        result = run_nightly(folder, scope, run, what_if)
        try:
            from stauwerk.flows.artifacts import show_speed_maps, show_tables  # Charts are slow to import.

            workspace = load_workspace(folder)
            run(partial(show_tables, workspace, scope, result, what_if.label if what_if else None))
            run(partial(show_speed_maps, workspace, scope))
        except Exception as error:
            log.warning("The results are published, but Prefect does not show them all: %s", error)
    return result


def _whole(result: RunResult) -> RunResult:
    if result.problems:
        raise IncompleteRunError(result)
    return result


def _without_traceback(record: logging.LogRecord) -> bool:
    """Drop the traceback of stauwerk's own errors from Prefect's log, as they name the cause and the cure."""
    if record.exc_info and isinstance(record.exc_info[1], StauwerkError):
        record.exc_info = None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
    logging.getLogger(_name).addFilter(_without_traceback)


@contextmanager
def _logs_to_prefect() -> Iterator[None]:
    logger, handler = logging.getLogger("stauwerk"), APILogHandler(logging.INFO)
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)
