"""Computing the corridors of a run. They go in batches, and each batch is one transaction."""

import logging
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from stauwerk.flows.execution import run_steps
from stauwerk.flows.graph import nightly_graph
from stauwerk.flows.runner import Runner
from stauwerk.schemas.modelled import CostsDaily
from stauwerk.settings.what_if import WhatIf
from stauwerk.store.notes import replace_corridor_notes
from stauwerk.store.readings.days import station_days
from stauwerk.store.sql import another
from stauwerk.store.warehouse import transaction, trial
from stauwerk.tasks.failures import FATAL_ERRORS, cause_of
from stauwerk.tasks.job import CorridorJob, Scope
from stauwerk.tasks.measure.measure_losses import smooth_and_measure
from stauwerk.tasks.measure.validate import notes_if_out_of_date
from stauwerk.tasks.publish.monetise import has_other_rates, monetise
from stauwerk.tasks.publish.what_if import Comparison, Figures, compare

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")

_STATION_DAYS_PER_BATCH = 4000
"""A batch keeps its traffic in memory. This many days of a station take about 200 MB at one-minute intervals."""


@dataclass(frozen=True)
class ComputedCorridor:
    """What a run needs to know of a corridor once it is computed."""

    name: str
    failed: bool
    days_smoothed: int
    comparison: Comparison | None


def compute_corridors(jobs: Sequence[CorridorJob], what_if: WhatIf | None, run: Runner) -> list[ComputedCorridor]:
    """Compute one batch after the other; or several side by side, if a cluster does the work and this process waits."""
    if not jobs:
        return []
    at_once = min(len(jobs), jobs[0].workers.corridors_at_once)
    batches = list(_batches(jobs, at_once))
    if at_once == 1:
        return [corridor for batch in batches for corridor in _compute(batch, what_if, run)]
    stopped = threading.Event()

    def unless_stopped(
        call: "partial[_Result]", subject: str | None = None, retry_after_s: Sequence[float] = ()
    ) -> _Result:
        if stopped.is_set():
            raise KeyboardInterrupt
        return run(call, subject, retry_after_s)

    def in_its_thread(batch: list[CorridorJob]) -> list[ComputedCorridor]:
        with another(batch[0].connection) as connection:
            return _compute([replace(job, connection=connection) for job in batch], what_if, unless_stopped)

    with ThreadPoolExecutor(at_once) as pool:
        try:
            started = [pool.submit(copy_context().run, in_its_thread, batch) for batch in batches]
            return [corridor for each in started for corridor in each.result()]
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)


def leave_out_corridors(jobs: Sequence[CorridorJob], run: Runner) -> list[str]:
    """Mark the corridors that a run skips if they are out of date, and bring their costs up to the present rates.

    Returns the names of those whose pricing failed.
    """
    if not jobs:
        return []
    pricing = [step for step in nightly_graph().corridor_steps if step.prices]
    with transaction(connection := jobs[0].connection):
        outcomes = run_steps(pricing, [job for job in jobs if has_other_rates(job, job.read(CostsDaily))], run)
        failed = {name: {"run": outcome.notes} for name, outcome in outcomes.items() if outcome.failures}
        replace_corridor_notes(connection, failed)
        stale = {job.corridor.name: {"scope": notes} for job in jobs if (notes := notes_if_out_of_date(job))}
        replace_corridor_notes(connection, stale)
    return list(failed)


def _batches(jobs: Sequence[CorridorJob], at_once: int) -> Iterator[list[CorridorJob]]:
    """Group the corridors so that a batch fits into memory, and that there are enough to keep the workers busy."""
    days = station_days(jobs[0].connection)
    batch: list[CorridorJob] = []
    in_batch = 0
    for job in jobs:
        own = sum(days.get(station, 0) for station in job.corridor.names)
        if batch and (in_batch + own > _STATION_DAYS_PER_BATCH or len(batch) >= len(jobs) // at_once):
            yield batch
            batch, in_batch = [], 0
        batch.append(job)
        in_batch += own
    yield batch


def _compute(jobs: list[CorridorJob], what_if: WhatIf | None, run: Runner) -> list[ComputedCorridor]:
    # Models rest on all days, so both sides of a what-if are computed for all. Its dates only choose rows.
    official = [replace(job, scope=Scope(force=job.scope.force)) for job in jobs] if what_if else jobs
    with transaction(connection := jobs[0].connection):
        outcomes = run_steps(nightly_graph().corridor_steps, official, run)
        replace_corridor_notes(connection, {name: {"run": each.notes, "scope": []} for name, each in outcomes.items()})
    sound = [job for job in jobs if not outcomes[job.corridor.name].failures]
    comparisons = _try_out(sound, what_if, run) if what_if and sound else {}
    return [
        ComputedCorridor(
            name=name,
            failed=name not in comparisons if what_if else bool(outcome.failures),
            days_smoothed=outcome.days_computed.get(smooth_and_measure.__name__, 0),
            comparison=comparisons.get(name),
        )
        for name, outcome in outcomes.items()
    ]


def _try_out(jobs: list[CorridorJob], what_if: WhatIf, run: Runner) -> dict[str, Comparison]:
    """Compute the costs with the overrides, in a transaction that is taken back. Corridors that fail are left out."""
    graph, changed = nightly_graph(), [_with_overrides(job, what_if) for job in jobs]
    up_to_the_costs = {monetise.__name__, *graph.ancestors(graph.steps[monetise.__name__])}
    steps = [step for step in graph.corridor_steps if step.name in up_to_the_costs]
    official = list(map(Figures.read, jobs))
    with trial(jobs[0].connection):
        outcomes = run_steps(steps, changed, run, " (what-if)")
        tried = list(map(Figures.read, changed))
    comparisons = {}
    for (name, outcome), own, usual in zip(outcomes.items(), tried, official, strict=True):
        try:
            if not outcome.failures:
                comparisons[name] = run(partial(compare, own, usual, jobs[0].scope), f"{name} (what-if)")
        except FATAL_ERRORS:
            raise
        except Exception as error:
            log.error("%s: the what-if failed (%s).", name, cause_of(error))
    return comparisons


def _with_overrides(job: CorridorJob, what_if: WhatIf) -> CorridorJob:
    settings = what_if.overrides.applied_to(job.settings, job.corridor.name, job.corridor.names)
    rates = what_if.overrides.rates_in_place_of(settings.costs, job.workspace.folder / "stauwerk.toml")
    return replace(job, workspace=replace(job.workspace, settings=settings, rates=rates), scope=Scope())
