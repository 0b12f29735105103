"""The nightly run as a Prefect flow, with one task per step."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import TypeVar

from prefect import flow, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.logging.handlers import APILogHandler

from stauwerk.errors import StauwerkError
from stauwerk.flows.nightly import RunResult, run_nightly
from stauwerk.tasks.job import Scope

_Result = TypeVar("_Result")


class IncompleteRunError(StauwerkError):
    """The results are published, but files were refused or corridors failed. The flow run must not look successful."""

    exit_status = 3

    def __init__(self, result: RunResult) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"Published, except for {self.result.problems}"


@flow(name="stauwerk-nightly", persist_result=False)
def nightly(
    workspace: Path,
    corridors: list[str] | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
    force: bool = False,
) -> RunResult:
    """Take in new detector exports, compute what congestion cost, and publish the tables.

    Args:
        workspace: The folder with stauwerk.toml.
        corridors: Compute only these.
        first_day: Compute no day before this.
        last_day: Compute no day after this.
        force: Compute days again although nothing has changed.
    """
    with _logs_to_prefect():
        result = run_nightly(workspace, Scope(tuple(corridors or ()), first_day, last_day, force), _as_task)
    if result.problems:
        raise IncompleteRunError(result)
    return result


def run_through_prefect(folder: Path, scope: Scope) -> RunResult:
    """Run the flow on the user's Prefect server, or on a temporary one."""
    try:
        with get_client(sync_client=True) as client:
            trouble = client.api_healthcheck()
    except (RuntimeError, ValueError) as error:
        trouble = error
    if trouble:
        raise StauwerkError(
            f"The Prefect server cannot be reached ({trouble}). Start it, check PREFECT_API_URL and your Prefect "
            "profile, or run with --direct."
        )
    try:
        return nightly(folder.absolute(), list(scope.corridors), scope.first_day, scope.last_day, scope.force)
    except IncompleteRunError as incomplete:
        return incomplete.result


def _as_task(step: "partial[_Result]", corridor: str | None = None) -> _Result:
    """Arguments and result go around Prefect, which would walk through them, copy them, and keep them to the end."""
    name, pending, results = step.func.__name__, [step], []

    @task(name=name, task_run_name=lambda: f"{name} {corridor}" if corridor else name, cache_policy=NO_CACHE)
    def run() -> None:
        results.append(pending.pop()())

    run()
    return results.pop()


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
