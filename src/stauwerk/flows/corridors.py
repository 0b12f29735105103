"""The order of the steps for one corridor, and how the corridors are kept apart."""

import logging
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from stauwerk.flows.runner import Runner
from stauwerk.settings.what_if import WhatIf
from stauwerk.store.results import Note
from stauwerk.store.sql import STORAGE_ERRORS, another
from stauwerk.store.warehouse import transaction, trial
from stauwerk.tasks.job import CorridorJob, Scope
from stauwerk.tasks.measure.bottlenecks import locate_bottlenecks
from stauwerk.tasks.measure.events import list_events
from stauwerk.tasks.measure.measure_losses import measure_losses
from stauwerk.tasks.measure.reliability import rate_reliability
from stauwerk.tasks.measure.smooth import plan_smoothing, smooth
from stauwerk.tasks.measure.summarise_corridor import summarise_corridor
from stauwerk.tasks.measure.thresholds import find_thresholds
from stauwerk.tasks.measure.validate import validate
from stauwerk.tasks.model.calibrate import calibrate
from stauwerk.tasks.model.capacity import fit_capacity
from stauwerk.tasks.model.demand import model_demand
from stauwerk.tasks.model.fill_gaps import fill_gaps
from stauwerk.tasks.model.hold_out import hold_out
from stauwerk.tasks.model.learn_profiles import learn_profiles
from stauwerk.tasks.model.model_days import ModelDays
from stauwerk.tasks.model.queue import model_queues, subjects_of
from stauwerk.tasks.model.validate_models import validate_models
from stauwerk.tasks.publish.monetise import has_other_rates, monetise
from stauwerk.tasks.publish.speed_maps import keep_speed_maps
from stauwerk.tasks.publish.totals import count_stations, period_totals
from stauwerk.tasks.publish.what_if import Comparison, Figures, compare

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Outcome:
    """Of one corridor."""

    corridor: str
    failed: bool
    days_computed: int = 0
    comparison: Comparison | None = None


def compute_corridors(jobs: list[CorridorJob], what_if: WhatIf | None, run: Runner) -> list[Outcome]:
    """One after the other; or side by side, where other machines do the work and this one mostly waits."""
    at_once = min(len(jobs), *(job.workers.corridors_at_once for job in jobs))
    if at_once == 1:
        return [_compute(job, what_if, run) for job in jobs]
    stopped = threading.Event()

    def unless_stopped(
        step: "partial[_Result]", subject: str | None = None, retry_after_s: Sequence[float] = ()
    ) -> _Result:
        if stopped.is_set():
            raise KeyboardInterrupt
        return run(step, subject, retry_after_s)

    def in_its_thread(job: CorridorJob) -> Outcome:
        with another(job.connection) as connection:
            return _compute(replace(job, connection=connection), what_if, unless_stopped)

    with ThreadPoolExecutor(at_once) as pool:
        try:
            started = [pool.submit(copy_context().run, in_its_thread, job) for job in jobs]
            return [each.result() for each in started]
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)


def _compute(job: CorridorJob, what_if: WhatIf | None, run: Runner) -> Outcome:
    name, days = job.corridor.name, None
    try:
        with transaction(job.connection):
            # Models rest on all days, so both sides of a what-if are computed for all. Its dates only choose rows.
            days = _steps(replace(job, scope=Scope(force=job.scope.force)) if what_if else job, run, name)
            for step in ("run", "scope"):
                job.results.note(step, [])
        return Outcome(name, False, days, _try_out(job, what_if, run) if what_if else None)
    except (OSError, MemoryError, *STORAGE_ERRORS):
        raise
    except Exception as error:
        log.debug("%s failed", name, exc_info=True)
        cause = f"{type(error).__name__}: {error}"
        log.error("%s: %s failed (%s)", name, "the corridor" if days is None else "the what-if", cause)
        if days is None:
            job.results.note("run", [Note(f"The corridor failed ({cause}). Any results are from an earlier run.")])
            reprice(job)
        return Outcome(name, True, days or 0)


def reprice(job: CorridorJob) -> None:
    """Bring the costs of a corridor that is not computed up to the rates, so that no total mixes two sets of them."""
    if has_other_rates(job):
        with transaction(job.connection):
            monetise(job)
            period_totals(job)


def _try_out(job: CorridorJob, what_if: WhatIf, run: Runner) -> Comparison:
    official, corridor = Figures.read(job.results, job.workspace.rates.price_year), job.corridor
    settings = what_if.overrides.applied_to(job.settings, corridor.name, corridor.names)
    rates = what_if.overrides.rates_in_place_of(settings.costs, job.workspace.folder / "stauwerk.toml")
    subject = f"{corridor.name} (what-if)"
    with trial(job.connection):
        _steps(
            replace(job, workspace=replace(job.workspace, settings=settings, rates=rates), scope=Scope()),
            run,
            subject,
            official=False,
        )
        tried = Figures.read(job.results, rates.price_year)
    return run(partial(compare, tried, official, job.scope), subject)


def _steps(job: CorridorJob, run: Runner, name: str, official: bool = True) -> int:
    """Returns the number of days smoothed."""
    inventory = run(partial(validate, job), name)
    survey = run(partial(find_thresholds, job, inventory), name)
    plan = plan_smoothing(job, inventory, survey.reference)
    for batch in plan.batches:
        fields = run(partial(smooth, job, inventory, list(batch)), name)
        run(partial(measure_losses, job, fields, batch, survey.reference), name)
    run(partial(summarise_corridor, job, inventory, survey, plan), name)
    bottlenecks = run(partial(locate_bottlenecks, job, survey), name)
    filled = run(partial(fill_gaps, job, survey, bottlenecks), name)
    capacities = run(partial(fit_capacity, job, survey, bottlenecks, filled), name)
    demands = run(partial(model_demand, job, survey, filled), name)
    run(partial(learn_profiles, job, survey), name)
    days = ModelDays.of(job, survey, bottlenecks)
    subjects = subjects_of(job, inventory, survey, bottlenecks, capacities, demands)
    queues = run(partial(model_queues, job, survey, days, subjects), name)
    calibrated = run(partial(calibrate, job, survey, days, subjects, filled), name)
    held_out = run(partial(hold_out, job, survey.history.timeline, days, subjects, calibrated.observed), name)
    run(partial(validate_models, job, days, queues, calibrated.daily, held_out), name)
    run(partial(monetise, job), name)
    if official:
        run(partial(list_events, job, survey), name)
        run(partial(rate_reliability, job, survey), name)
        run(partial(period_totals, job), name)
        run(partial(count_stations, job, survey), name)
        run(partial(keep_speed_maps, job, inventory), name)
    return sum(map(len, plan.batches))
