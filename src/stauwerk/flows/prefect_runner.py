"""Calling steps as Prefect tasks, with the edges that their declarations give."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeVar, cast

from prefect import State, Task, allow_failure
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import opaque

from stauwerk.errors import TransientError
from stauwerk.flows.graph import nightly_graph
from stauwerk.store.sql import interruptible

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
        # `opaque` keeps Prefect from walking through arrays and frames. Whether a step may run after a failure has
        # been decided by now, so the edges only record where its input came from.
        state = task(
            *map(opaque, call.args),
            **{argument: opaque(value) for argument, value in call.keywords.items()},
            wait_for=[allow_failure(each) for each in self._upstream(name, subject)],
            return_state=True,
        )
        self._states[name][subject] = state.model_copy(update={"data": name})  # The result is too large to keep.
        return cast(_Result, state.result())

    def _upstream(self, name: str, subject: str | None) -> list[State[Any]]:
        graph = nightly_graph()
        if not (step := graph.steps.get(name)):
            return []
        if step.per_corridor:
            ended = (self._states[each].get(own) for each in graph.upstream(step) for own in (None, subject))
            return [state for state in ended if state]
        # A step of the workspace follows all corridors. Edges that others imply would only clutter the graph.
        return [state for each in graph.nearest_upstream(step) for state in self._states[each].values()]


def _is_transient(task: object, task_run: object, state: State[Any]) -> bool:  # noqa: ARG001 (Prefect names them)
    return isinstance(state.result(raise_on_failure=False), TransientError)
