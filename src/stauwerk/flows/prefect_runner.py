"""Calling steps as Prefect tasks, with the edges that their declarations give."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import Any, TypeVar, cast

from prefect import State, Task, allow_failure
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from stauwerk.errors import TransientError
from stauwerk.flows.graph import nightly_graph
from stauwerk.store.sql import interruptible

_Result = TypeVar("_Result")


class PrefectRunner:
    """The runner of one flow run. It remembers how each task ended, so that later tasks can name it as upstream."""

    def __init__(self) -> None:
        self._states: dict[str, dict[str | None, State[Any]]] = defaultdict(dict)
        self._latest: dict[str | None, State[Any]] = {}

    def __call__(
        self, call: "partial[_Result]", subject: str | None = None, retry_after_s: Sequence[float] = ()
    ) -> _Result:
        name = call.func.__name__
        task: Any = Task(
            _for_prefect(call.func),
            name=name,
            task_run_name=lambda: f"{name} {subject}" if subject else name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(retry_after_s),
            retry_delay_seconds=list(retry_after_s) or None,
            retry_condition_fn=_is_transient,
        )
        state = task(
            *map(quote, call.args),  # Else Prefect would walk through all arrays and frames.
            **{argument: quote(value) for argument, value in call.keywords.items()},
            # Whether a step may run after a failure has been decided by now.
            wait_for=[allow_failure(each) for each in self._upstream(name, subject)],
            return_state=True,
        )
        without_result = state.model_copy(update={"data": name})  # The result is too large to keep.
        self._states[name][subject] = self._latest[subject] = without_result
        return cast(_Result, state.result().value)

    def _upstream(self, name: str, subject: str | None) -> list[State[Any]]:
        """Return how the tasks before a step ended: its own corridor's, or all for a step of the workspace.

        Edges that others imply are left out, since the UI hides all edges of a graph that has too many. A task that
        is no declared step follows the latest task with the same subject.
        """
        graph, ended = nightly_graph(), {}
        if not (step := graph.steps.get(name)):
            return [self._latest[subject]] if subject in self._latest else []
        for before in graph.upstream(step):
            states = self._states[before]
            if own := [states[key] for key in ((None, subject) if step.per_corridor else states) if key in states]:
                ended[before] = own
        return [state for before in graph.nearest(ended) for state in ended[before]]


class _Returned:
    """A task's result, in an object that Prefect does not look into.

    Prefect remembers the lists and dicts in a result by their address. Once they are freed, it would take another list
    at that address for one of them, and draw a false edge.
    """

    def __init__(self, value: object) -> None:
        self.value = value


def _for_prefect(function: Callable[..., object]) -> Callable[..., _Returned]:
    @wraps(function)
    def call(*arguments: object, **named: object) -> _Returned:
        with interruptible():
            return _Returned(function(*arguments, **named))

    return call


def _is_transient(task: object, task_run: object, state: State[Any]) -> bool:  # noqa: ARG001 (Prefect names them)
    return isinstance(state.result(raise_on_failure=False), TransientError)
