"""The nightly run. The order of its steps is written here once, for Prefect and for `--direct`."""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

from stauwerk.errors import StauwerkError, UsageError, counted, listing, nearest_or_all
from stauwerk.readers.inbox import scan_inbox
from stauwerk.readers.workspace import Workspace, load_workspace
from stauwerk.store.readings import count_days_in, has_readings, last_day
from stauwerk.store.results import Note, prepare_results
from stauwerk.store.runs import finish_run, start_run
from stauwerk.store.snapshot import RESULTS, set_last_failure
from stauwerk.store.sql import Connection, DatabaseError
from stauwerk.store.warehouse import open_warehouse, transaction
from stauwerk.tasks.bottlenecks import locate_bottlenecks
from stauwerk.tasks.capacity import fit_capacity
from stauwerk.tasks.demand import model_demand
from stauwerk.tasks.fill_gaps import fill_gaps
from stauwerk.tasks.ingest import ingest
from stauwerk.tasks.job import CorridorJob, Scope
from stauwerk.tasks.measure_losses import measure_losses
from stauwerk.tasks.monetise import monetise
from stauwerk.tasks.publish import publish
from stauwerk.tasks.queue import model_queues
from stauwerk.tasks.smooth import plan_smoothing, smooth
from stauwerk.tasks.sum_up import sum_up
from stauwerk.tasks.thresholds import find_thresholds
from stauwerk.tasks.validate import note_if_out_of_date, validate
from stauwerk.tasks.validate_models import validate_models

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")


class Runner(Protocol):
    """Runs one step: at once, or as a Prefect task."""

    def __call__(self, step: "partial[_Result]", corridor: str | None = None) -> _Result: ...


@dataclass(frozen=True)
class RunResult:
    """A run that has published."""

    run_id: int
    refused_files: tuple[str, ...]
    failed_corridors: tuple[str, ...]

    @property
    def problems(self) -> str | None:
        """What was left undone, if anything."""
        undone = (("refused file", self.refused_files), ("failed corridor", self.failed_corridors))
        return "; ".join(f"{counted(len(names), what)}: {listing(names)}" for what, names in undone if names) or None


def _at_once(step: Callable[[], _Result], corridor: str | None = None) -> _Result:  # noqa: ARG001
    return step()


def check_request(folder: Path, scope: Scope) -> Workspace:
    """The workspace, if the run makes sense. This is quick, so that a mistake shows before a server is started."""
    with _failure_shown_in_status(folder):
        workspace = load_workspace(folder)
    for name in scope.corridors:
        if name not in workspace.corridors:
            cure = nearest_or_all(name, workspace.corridors)
            raise UsageError(f'--corridor: {folder / "stations.csv"} has no corridor "{name}".{cure}')
    if scope.first_day and scope.last_day and scope.first_day > scope.last_day:
        raise UsageError(f"--from {scope.first_day} is after --to {scope.last_day}. Swap them.")
    if not workspace.warehouse.exists() and not scan_inbox(workspace.inbox, workspace.settings.limits):
        raise _nothing_to_do(workspace)
    return workspace


def run_nightly(folder: Path, scope: Scope | None = None, run: Runner = _at_once) -> RunResult:
    """Take in what is new, compute what that touches, and publish."""
    scope = scope or Scope()
    workspace = check_request(folder, scope)
    memory_gb = workspace.settings.limits.memory_gb
    with _failure_shown_in_status(folder), open_warehouse(workspace.warehouse, memory_gb) as connection:
        set_last_failure(folder, "It is still running, or it was killed.")
        run_id = start_run(connection, _description(workspace, scope))
        try:
            result = _steps(workspace, connection, scope, run_id, run)
        except DatabaseError as error:  # The warehouse may take no more, so the run stays as it was recorded.
            raise StauwerkError(
                f"{folder}: the run failed in the database ({error}). Check the free space and run again; "
                "the published results are unchanged."
            ) from error
        except Exception as error:
            finish_run(connection, run_id, "failed", str(error))
            raise
        set_last_failure(folder, None)
    return result


@contextmanager
def _failure_shown_in_status(folder: Path) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if (folder / RESULTS).is_dir() and (folder / "stauwerk.toml").is_file():
            set_last_failure(folder, str(error) or "It was stopped.")
        raise


def _steps(workspace: Workspace, connection: Connection, scope: Scope, run_id: int, run: Runner) -> RunResult:
    count_days_in(connection, workspace.settings.timezone)
    prepare_results(connection, workspace.corridors)
    ingested = run(partial(ingest, workspace, connection))
    if not ingested.files and not has_readings(connection):
        raise _nothing_to_do(workspace)

    failed, days_computed = [], 0
    for name, corridor in workspace.corridors.items():
        job = CorridorJob(workspace, corridor.until(last_day(connection, corridor.names)), connection, scope)
        if scope.corridors and name not in scope.corridors:
            note_if_out_of_date(job)
            continue
        try:
            with transaction(connection):
                days_computed += _corridor_steps(job, run)
                job.results.note("run", [])
        except (OSError, MemoryError):
            raise
        except Exception as error:
            log.debug("%s failed", name, exc_info=True)
            failed.append(name)
            message = f"The corridor failed ({type(error).__name__}: {error}). Any results are from an earlier run."
            job.results.note("run", [Note(message)])

    result = RunResult(run_id, ingested.refused, tuple(failed))
    status = "incomplete" if result.problems else "done"
    with transaction(connection):  # The run counts as done only once it has published.
        finish_run(connection, run_id, status, result.problems, ingested.files_read, days_computed)
        run(partial(publish, workspace, connection))
    return result


def _corridor_steps(job: CorridorJob, run: Runner) -> int:
    """Returns the number of days smoothed."""
    name = job.corridor.name
    inventory = run(partial(validate, job), name)
    survey = run(partial(find_thresholds, job, inventory), name)
    plan = plan_smoothing(job, inventory, survey.reference)
    for batch in plan.batches:
        fields = run(partial(smooth, job, inventory, batch), name)
        run(partial(measure_losses, job, fields, survey.reference), name)
    run(partial(sum_up, job, inventory, survey, plan), name)
    bottlenecks = run(partial(locate_bottlenecks, job, survey), name)
    filled = run(partial(fill_gaps, job, survey, bottlenecks), name)
    capacities = run(partial(fit_capacity, job, survey, bottlenecks, filled), name)
    demands = run(partial(model_demand, job, survey, filled), name)
    run(partial(model_queues, job, inventory, survey, bottlenecks, capacities, demands), name)
    unreliable = run(partial(validate_models, job), name)
    run(partial(monetise, job, unreliable), name)
    return sum(map(len, plan.batches))


def _description(workspace: Workspace, scope: Scope) -> dict[str, object]:
    settings = workspace.settings
    return {
        "timezone": settings.timezone,
        "simulated": settings.simulated,
        "options": json.dumps(asdict(scope), default=str),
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
