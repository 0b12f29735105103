"""Calling steps as Prefect tasks, with the edges that their declarations give."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeVar, cast

from prefect import State, Task, allow_failure
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import opaque, quote

from stauwerk.errors import TransientError
from stauwerk.flows.graph import nightly_graph
from stauwerk.store.sql import interruptible
from stauwerk.tasks.step import Step

_Result = TypeVar("_Result")


class PrefectRunner:
    """The runner of one flow run. It remembers how each task ended, so that later tasks can name it as upstream."""

    def __init__(self) -> None:
        self._states: dict[str, dict[str | None, State[Any]]] = defaultdict(dict)

    def __call__(
        self, call: "partial[_Result]", subject: str | None = None, retry_after_s: Sequence[float] = ()
    ) -> _Result:
        name = call.func.__name__
        task: Any = Task(
            interruptible()(call.func),
            name=name,
            task_run_name=lambda: f"{name} {subject}" if subject else name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(retry_after_s),
            retry_delay_seconds=list(retry_after_s) or None,
            retry_condition_fn=_is_transient,
        )
        # Either mark keeps Prefect from walking through arrays and frames. A declared step has its edges from its
        # declaration, and for any other task Prefect finds out which earlier task an argument came from.
        step = nightly_graph().steps.get(name)
        mark = quote if step else opaque
        state = task(
            *map(mark, call.args),
            **{argument: mark(value) for argument, value in call.keywords.items()},
            # Whether a step may run after a failure has been decided by now.
            wait_for=[allow_failure(each) for each in self._upstream(step, subject)] if step else None,
            return_state=True,
        )
        self._states[name][subject] = state.model_copy(update={"data": name})  # The result is too large to keep.
        return cast(_Result, state.result())

    def _upstream(self, step: Step, subject: str | None) -> list[State[Any]]:
        """Return how the tasks before a step ended: its own corridor's, or all for a step of the workspace.

        Edges that others imply are left out, since the UI hides all edges of a graph that has too many.
        """
        graph, ended = nightly_graph(), {}
        for name in graph.upstream(step):
            states = self._states[name]
            if own := [states[key] for key in ((None, subject) if step.per_corridor else states) if key in states]:
                ended[name] = own
        return [state for name in graph.nearest(ended) for state in ended[name]]


def _is_transient(task: object, task_run: object, state: State[Any]) -> bool:  # noqa: ARG001 (Prefect names them)
    return isinstance(state.result(raise_on_failure=False), TransientError)
