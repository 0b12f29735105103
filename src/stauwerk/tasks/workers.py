"""Where the work on arrays is done. A step loads and stores in the flow's process, and hands the rest to these."""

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
        """Wait for it, and fetch it."""

    def then(self, work: Callable[[_Value], _Next]) -> "Pending[_Next]":
        """Work on it where it is."""


class Workers(Protocol):
    """This process, or a cluster. Work must be a plain function of plain values: no connection, job or workspace."""

    @property
    def corridors_at_once(self) -> int:
        """How many keep them busy."""

    def start(
        self, work: Callable[_Arguments, _Next], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Pending[_Next]:
        """Have a function called."""


@dataclass(frozen=True)
class _Done(Pending[_Value]):
    value: _Value

    def get(self) -> _Value:
        return self.value

    def then(self, work: Callable[[_Value], _Next]) -> Pending[_Next]:
        return _Done(work(self.value))


@dataclass(frozen=True)
class Here:
    """This process."""

    corridors_at_once: int = 1

    def start(
        self, work: Callable[_Arguments, _Next], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Pending[_Next]:
        """At once."""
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
    """It takes its work in order, so none waits for work that has not started."""
    corridors_at_once: int = 1

    def start(
        self, work: Callable[_Arguments, _Next], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Pending[_Next]:
        """As soon as one is free."""
        return _Started(self.pool.submit(work, *args, **kwargs), self.pool)
