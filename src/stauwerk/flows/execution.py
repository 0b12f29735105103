"""Running steps on a batch of corridors: compute for each, audit all their rows at once, and store those that pass."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from stauwerk.flows.graph import nightly_graph
from stauwerk.flows.runner import Runner
from stauwerk.messages import Message
from stauwerk.schemas.catalogue import BY_CORRIDOR, PUBLISHED
from stauwerk.store.audit import InvalidRowsError, audit
from stauwerk.store.frames import table_name
from stauwerk.store.notes import Note, replace_corridor_notes
from stauwerk.store.results import as_frame, replace_corridor_rows
from stauwerk.store.sql import Connection, interruptible
from stauwerk.tasks.failures import FATAL_ERRORS, cause_of
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.step import Output, Step

log = logging.getLogger(__name__)


@dataclass
class Outcome:
    """How the steps went for one corridor."""

    failures: dict[str, Message] = field(default_factory=dict)
    """The cause, for each step that failed."""
    unfinished: list[Step] = field(default_factory=list)
    """The steps that failed, and those that were skipped because they depend on one."""
    days_computed: dict[str, int] = field(default_factory=dict)
    """The number of days, for each step that works day by day."""

    @property
    def notes(self) -> list[Note]:
        """A warning that names the failed steps, and the published tables that they have left behind."""
        if not self.failures:
            return []
        published = set(map(table_name, PUBLISHED))
        old, removed = (
            [name for step in self.unfinished if step.prices == prices for name in step.writes if name in published]
            for prices in (False, True)
        )
        parts = [Message("step_failed", step=name, cause=cause) for name, cause in self.failures.items()]
        parts += [Message("tables_out_of_date", tables=old)] if old else []
        parts += [Message("costs_removed", tables=removed)] if removed else []
        return [Note(Message("corridor_incomplete", reasons=Message.joined(parts)))]


def run_steps(steps: Sequence[Step], jobs: Sequence[CorridorJob], run: Runner, label: str = "") -> dict[str, Outcome]:
    """Run the steps in the given order, and return the outcome by corridor.

    The jobs share one connection, and the caller holds its transaction. `label` is added to the names of the tasks.
    """
    if not jobs:
        return {}
    corridors = [_Corridor(job, f"{job.corridor.name}{label}", run) for job in jobs]
    for step in steps:
        outputs = {each.name: output for each in corridors if (output := each.compute(step))}
        invalid = _store(jobs[0].connection, step, outputs, [each.name for each in corridors])
        for each in corridors:
            if each.name in invalid:
                each.attempt(step, partial(audit_rows, invalid[each.name]))
            elif each.name in outputs:
                each.accept(step, outputs[each.name])
    replace_corridor_notes(jobs[0].connection, {each.name: each.notes for each in corridors})
    return {each.name: each.outcome for each in corridors}


def audit_rows(error: InvalidRowsError) -> Output[None]:
    """Fail with the audit's finding, so that Prefect shows a failed task after the step whose rows were invalid."""
    raise error


@dataclass
class _Corridor:
    job: CorridorJob
    task_subject: str
    run: Runner
    results: dict[object, object] = field(default_factory=dict)
    notes: dict[str, Sequence[Note]] = field(default_factory=dict)
    outcome: Outcome = field(default_factory=Outcome)

    @property
    def name(self) -> str:
        return self.job.corridor.name

    def compute(self, step: Step) -> Output[Any] | None:
        """Call a step with what it has declared. Return None if it fails, or lacks what a failed step should give."""
        required = nightly_graph().upstream(step, only_required=True)
        if any(each.name in required and (each.prices or not step.prices) for each in self.outcome.unfinished):
            self.outcome.unfinished.append(step)
            return None
        arguments = {name: self.results.get(kind) for name, kind in step.result_arguments.items()}
        arguments |= {name: self.job.read(table) for name, table in step.table_arguments.items()}
        return self.attempt(step, partial(step.function, self.job, **arguments))

    def accept(self, step: Step, output: Output[Any]) -> None:
        self.results[step.result_type], self.notes[step.notes_as] = output.result, output.notes
        if output.days:
            self.outcome.days_computed[step.name] = len(output.days.fingerprints)

    def attempt(self, step: Step, call: "partial[Output[Any]]") -> Output[Any] | None:
        """Run a task of a step. If it fails, record that for the step, and return None."""
        try:
            with interruptible():
                return self.run(call, self.task_subject)
        except FATAL_ERRORS:
            raise
        except Exception as error:
            log.debug("%s failed", step.name, exc_info=True)
            self.outcome.failures[step.name] = cause = cause_of(error)
            self.outcome.unfinished.append(step)
            log.error("%s: %s", self.task_subject, Message("step_failed", step=step.name, cause=cause))
            return None


def _store(
    connection: Connection, step: Step, outputs: Mapping[str, Output[Any]], corridors: Sequence[str]
) -> dict[str, InvalidRowsError]:
    """Store the outputs that pass the audit, and return the errors of the others by corridor."""
    tables = [table for table in BY_CORRIDOR if table_name(table) in step.writes]
    if undeclared := {table for output in outputs.values() for table in output.tables} - set(tables):
        raise ValueError(
            f"The step {step.name} gives rows for {table_name(undeclared.pop())}, but does not declare it."
        )
    checked = audit(
        {
            name: {table: as_frame(rows).assign(corridor=name) for table, rows in output.tables.items()}
            for name, output in outputs.items()
        }
    )
    replaced = {name: output.days for name, output in outputs.items() if name not in checked.failed}
    replace_corridor_rows(
        connection, step.name, tables, checked.passed, dict.fromkeys(corridors) if step.prices else replaced
    )
    return checked.failed
