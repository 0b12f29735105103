"""Where the work on arrays is done. A step runs in the flow's process, and hands its heavy work to these workers."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import ParamSpec, Protocol, TypeVar

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value", covariant=True)
_Next = TypeVar("_Next")


class Pending(Protocol[_Value]):
    """A result, which may be on another machine and not ready yet."""

    def get(self) -> _Value:
        """Wait for the result, and fetch it."""

    def then(self, work: Callable[[_Value], _Next]) -> "Pending[_Next]":
        """Apply a function to the result on the machine that holds it."""


class Workers(Protocol):
    """This process, or a cluster. Work must be a plain function of plain values: no connection, job or workspace."""

    @property
    def corridors_at_once(self) -> int:
        """The number of corridors that must be computed side by side to keep these workers busy."""

    def start(
        self, work: Callable[_Arguments, _Next], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Pending[_Next]:
        """Have a worker call a function."""


@dataclass(frozen=True)
class _Done(Pending[_Value]):
    value: _Value

    def get(self) -> _Value:
        return self.value

    def then(self, work: Callable[[_Value], _Next]) -> Pending[_Next]:
        return _Done(work(self.value))


@dataclass(frozen=True)
class Here:
    """The calling thread as the only worker."""

    corridors_at_once: int = 1

    def start(
        self, work: Callable[_Arguments, _Next], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Pending[_Next]:
        """Call the function at once."""
        return _Done(work(*args, **kwargs))


@dataclass(frozen=True)
class _Started(Pending[_Value]):
    future: Future[_Value]
    pool: Executor

    def get(self) -> _Value:
        return self.future.result()

    def then(self, work: Callable[[_Value], _Next]) -> Pending[_Next]:
        return _Started(self.pool.submit(lambda: work(self.future.result())), self.pool)


@dataclass(frozen=True)
class Threads:
    """Other threads of this process, which compute while this one waits for the warehouse."""

    pool: Executor
    """The pool takes its work in order, so no thread waits for work that has not started."""
    corridors_at_once: int = 1

    def start(
        self, work: Callable[_Arguments, _Next], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Pending[_Next]:
        """Call the function as soon as a thread is free."""
        return _Started(self.pool.submit(work, *args, **kwargs), self.pool)
