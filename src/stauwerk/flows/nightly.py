"""The nightly run, which is the same through Prefect and with `--direct`."""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from stauwerk.errors import StauwerkError, UsageError, counted, listing, nearest_or_all, quoted
from stauwerk.flows.cluster import open_workers
from stauwerk.flows.corridors import compute_corridors, leave_out_corridors
from stauwerk.flows.runner import Runner, run_directly
from stauwerk.messages import Message
from stauwerk.readers.inbox import scan_inbox
from stauwerk.readers.plans import has_plans
from stauwerk.readers.workspace import Workspace, load_workspace
from stauwerk.schemas.catalogue import NETWORK
from stauwerk.settings.what_if import WhatIf
from stauwerk.store.failures import advice_on
from stauwerk.store.notes import Note, replace_notes
from stauwerk.store.readings.days import count_days_in, has_readings
from stauwerk.store.reporting.update import Repair
from stauwerk.store.results import prepare_results, replace_all, results_fit_schemas
from stauwerk.store.runs import finish_run, last_run_published, note_arrivals, start_run
from stauwerk.store.snapshot import RESULTS, open_snapshot
from stauwerk.store.sql import Connection, DatabaseError
from stauwerk.store.state import UNDER_WAY, set_databases, set_last_failure
from stauwerk.store.warehouse import open_warehouse, transaction
from stauwerk.tasks.failures import FATAL_ERRORS, cause_of
from stauwerk.tasks.ingest.store_exports import Ingested, ingest
from stauwerk.tasks.job import CorridorJob, Scope
from stauwerk.tasks.publish.export_readings import export_readings
from stauwerk.tasks.publish.network import compare_network
from stauwerk.tasks.publish.plans import assess_plans
from stauwerk.tasks.publish.results import publish
from stauwerk.tasks.publish.send import database_label, send
from stauwerk.tasks.publish.what_if import store_what_if

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunResult:
    """The outcome of a run that has published its results."""

    run_id: int
    refused_files: tuple[str, ...] = ()
    failed_corridors: tuple[str, ...] = ()
    missed_databases: tuple[str, ...] = ()
    empty_what_ifs: tuple[str, ...] = ()
    stale_corridors: tuple[str, ...] = ()
    """These corridors have had no new data for too long. That does not make the run incomplete."""
    refused_plans: tuple[str, ...] = ()
    failed_steps: tuple[str, ...] = ()
    """The steps of the whole workspace that failed. A corridor with a failed step is in `failed_corridors`."""

    @property
    def problems(self) -> str | None:
        """A sentence on what the run left undone, or None if it is complete."""
        undone = (
            ("refused file", self.refused_files),
            ("refused plan", self.refused_plans),
            ("failed corridor", self.failed_corridors),
            ("failed step", self.failed_steps),
            ("missed database", self.missed_databases),
            ("what-if with no results", self.empty_what_ifs),
        )
        return "; ".join(f"{counted(len(names), what)}: {listing(names)}" for what, names in undone if names) or None

    @property
    def trouble(self) -> str | None:
        """The `problems` together with any corridors whose data is stale, or None if all is well."""
        stale = f"no new data for too long: {listing(self.stale_corridors)}" if self.stale_corridors else None
        return "; ".join(filter(None, [self.problems, stale])) or None


def check_request(folder: Path, scope: Scope, what_if: WhatIf | None = None) -> Workspace:
    """Load the workspace, and raise an error if the run that is asked for makes no sense.

    This is quick, so that a mistake shows before a Prefect server is started.
    """
    with _failure_shown_in_status(folder):
        workspace = load_workspace(folder)
    chosen = workspace.chosen_corridors(scope.corridors)
    if scope.first_day and scope.last_day and scope.first_day > scope.last_day:
        raise UsageError(f"--from {scope.first_day} is after --to {scope.last_day}. Swap them.")
    stations = [each for name in chosen for each in workspace.corridors[name].names]
    for name in (what_if and what_if.overrides.capacity_vph) or ():
        if name not in stations:
            raise UsageError(f'capacity_vph: the corridors have no station "{name}".{nearest_or_all(name, stations)}')
    if what_if:  # This refuses a price year that the index lacks.
        what_if.overrides.rates_in_place_of(workspace.settings.costs, folder / "stauwerk.toml")
    if not (
        workspace.warehouse.exists()
        or has_plans(workspace.folder)
        or scan_inbox(workspace.inbox, workspace.settings.limits)
    ):
        raise _nothing_to_do(workspace)
    return workspace


def run_nightly(
    folder: Path, scope: Scope | None = None, run: Runner = run_directly, what_if: WhatIf | None = None
) -> RunResult:
    """Take in what is new, compute what that touches, and publish. A what-if comes on top of that."""
    scope = scope or Scope()
    workspace = check_request(folder, scope, what_if)
    with _failure_shown_in_status(folder), warehouse_of(workspace) as connection:
        set_last_failure(folder, UNDER_WAY)
        run_id = start_run(connection, _description(workspace, scope, what_if))
        try:
            result = _steps(workspace, connection, scope, what_if, run_id, run)
        except DatabaseError:  # The warehouse may take no more, so the run stays as it was recorded.
            raise
        except Exception as error:
            finish_run(connection, run_id, "failed", str(error))
            raise
        _published(workspace)
    missed = _send_to_databases(workspace, Repair(), run)
    return replace(result, missed_databases=missed, stale_corridors=_stale_corridors(workspace))


def publish_again(folder: Path, repair: Repair | None = None, run: Runner = run_directly) -> RunResult:
    """Write the results of the last run again, and send them to the databases. Nothing is computed."""
    workspace = load_workspace(folder)
    if not workspace.warehouse.exists():
        raise StauwerkError(f"{folder}: there is nothing to publish yet. Start with: stauwerk run {quoted(folder)}")
    with warehouse_of(workspace) as connection:
        if last_run_published(connection) and results_fit_schemas(connection):
            run(partial(publish, workspace, connection), None, workspace.settings.schedule.retry_after_s)
        else:
            log.warning("The last run did not end, or was of another version. The results stay as they are.")
    with open_snapshot(folder) as snapshot:
        run_id = snapshot.last_run()["run_id"]
    return RunResult(run_id, missed_databases=_send_to_databases(workspace, repair or Repair(), run))


@contextmanager
def warehouse_of(workspace: Workspace) -> Iterator[Connection]:
    """Open the workspace's warehouse, as soon as no other run or program has it open."""
    settings = workspace.settings
    try:
        with ExitStack() as stack:
            yield run_directly(
                lambda: stack.enter_context(open_warehouse(workspace.warehouse, settings.limits.memory_gb)),
                retry_after_s=settings.schedule.retry_after_s,
            )
    except DatabaseError as error:
        cure = advice_on(error)
        raise StauwerkError(
            f"{workspace.folder}: the run failed in the warehouse ({error}). {cure}. The published results are whole."
        ) from error


@contextmanager
def _failure_shown_in_status(folder: Path) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if (folder / RESULTS).is_dir() and (folder / "stauwerk.toml").is_file():
            set_last_failure(folder, str(error) if isinstance(error, Exception) else "It was stopped.")
        raise


def _steps(
    workspace: Workspace, connection: Connection, scope: Scope, what_if: WhatIf | None, run_id: int, run: Runner
) -> RunResult:
    count_days_in(connection, workspace.settings.timezone)
    prepare_results(connection, workspace.corridors)
    ingested = run(partial(ingest, workspace, connection, scope)) if workspace.corridors else Ingested(0, 0, ())
    if not (ingested.files or has_readings(connection) or has_plans(workspace.folder)):
        raise _nothing_to_do(workspace)
    note_arrivals(connection, {name: corridor.names for name, corridor in workspace.corridors.items()})
    failed_steps = []
    if _fails(
        partial(export_readings, workspace, connection), connection, run, workspace.settings.schedule.retry_after_s
    ):
        failed_steps.append(export_readings.__name__)

    with open_workers(workspace.settings.dask) as workers:
        jobs = {
            name: replace(CorridorJob.of(workspace, name, connection), scope=scope, workers=workers)
            for name in workspace.corridors
        }
        chosen = scope.corridors or jobs
        failed = leave_out_corridors([job for name, job in jobs.items() if name not in chosen], run)
        outcomes = compute_corridors([job for name, job in jobs.items() if name in chosen], what_if, run)

    refused_plans = run(partial(assess_plans, workspace, connection))
    if _fails(partial(compare_network, workspace, connection), connection, run):
        failed_steps.append(compare_network.__name__)
        replace_all(connection, NETWORK, [])  # Its earlier rows may be at other rates.

    result = RunResult(
        run_id,
        refused_files=ingested.refused,
        failed_corridors=(*failed, *(each.name for each in outcomes if each.failed)),
        refused_plans=refused_plans,
        failed_steps=tuple(failed_steps),
    )
    comparisons = [each.comparison for each in outcomes if each.comparison and len(each.comparison.totals)]
    if what_if and not comparisons:
        log.error("The what-if is not stored: no loss is known for its corridors and days.")
        result = replace(result, empty_what_ifs=(what_if.label,))
    status, days = "incomplete" if result.problems else "done", sum(each.days_smoothed for each in outcomes)
    with transaction(connection):  # The run counts as done only once it has published.
        if what_if and comparisons:
            run(partial(store_what_if, connection, what_if, run_id, comparisons))
        finish_run(connection, run_id, status, result.problems, ingested.files_read, days)
        run(partial(publish, workspace, connection), None, workspace.settings.schedule.retry_after_s)
    return result


def _fails(call: "partial[None]", connection: Connection, run: Runner, retry_after_s: Sequence[float] = ()) -> bool:
    """Run a step of the workspace that the night can do without. If it fails, a note says so."""
    name, notes = call.func.__name__, []
    try:
        run(call, None, retry_after_s)
    except FATAL_ERRORS:
        raise
    except Exception as error:
        log.debug("%s failed", name, exc_info=True)
        notes.append(Note(Message("step_failed", step=name, cause=cause_of(error))))
        log.error("%s", notes[0].message)
    replace_notes(connection, None, name, notes)
    return bool(notes)


def _published(workspace: Workspace) -> None:
    """Record that the run has published. Each database counts as behind until it has answered."""
    labels = (database_label(workspace, number) for number in range(len(workspace.settings.publish)))
    set_databases(workspace.folder, dict.fromkeys(labels, "The last run has not yet sent its results, or was killed."))
    set_last_failure(workspace.folder, None)


def _send_to_databases(workspace: Workspace, repair: Repair, run: Runner) -> tuple[str, ...]:
    """Send the results to each reporting database, and return the names of those that did not get them."""
    troubles: dict[str, str | None] = {}
    for number, target in enumerate(workspace.settings.publish):
        label = database_label(workspace, number)
        try:
            run(partial(send, workspace, target, label, repair), label, workspace.settings.schedule.retry_after_s)
            troubles.setdefault(label, None)
        except StauwerkError as error:
            log.error("%s was left as it was: %s", label, error)
            troubles[label] = str(error)
    set_databases(workspace.folder, troubles)
    return tuple(label for label, trouble in troubles.items() if trouble)


def _stale_corridors(workspace: Workspace) -> tuple[str, ...]:
    schedule, now = workspace.settings.schedule, datetime.now(UTC)
    with open_snapshot(workspace.folder) as snapshot:
        stale = tuple(name for name, time in snapshot.data_arrived().items() if schedule.is_stale(time, now))
    if stale:
        log.warning("No new readings for over %g hours: %s. Check the exports.", schedule.stale_hours, listing(stale))
    return stale


def _description(workspace: Workspace, scope: Scope, what_if: WhatIf | None) -> dict[str, object]:
    settings = workspace.settings
    tried = {"what_if": what_if.label, "overrides": what_if.overrides.given()} if what_if else {}
    return {
        "timezone": settings.timezone,
        "simulated": settings.simulated,
        "options": json.dumps(asdict(scope) | tried, default=str),
        "settings": json.dumps(
            settings.model_dump(mode="json", by_alias=True) | {"rate_set": workspace.rates.model_dump()}
        ),
        "stations_sha256": workspace.stations_sha256,
    }


def _nothing_to_do(workspace: Workspace) -> StauwerkError:
    return StauwerkError(
        f"{workspace.inbox}: the inbox is empty, and no readings are stored. Put detector exports into it. "
        "`stauwerk inspect FILE` says how one would be read."
    )
