"""The work on arrays, on a Dask cluster.

It is sent as plain calls and not as Prefect tasks. So the workers need no way to the Prefect server, which listens on
the loopback address, and a day's work does not pay for a task's bookkeeping.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, ParamSpec, TypeVar

from stauwerk.errors import StauwerkError, UsageError, counted
from stauwerk.settings.connections import Cluster
from stauwerk.tasks.job import code_hash
from stauwerk.tasks.workers import Here, Pending, Threads, Workers

log = logging.getLogger(__name__)

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_Next = TypeVar("_Next")

_MOST_CORRIDORS_AT_ONCE = 8
"""Each corridor holds its history in the flow's memory, and one process can load and store for no more. Assumed."""
_THREADS = 2
"""More threads than these would only wait for the interpreter's lock."""


@contextmanager
def open_workers(cluster: Cluster) -> Iterator[Workers]:
    """Connect to the Dask cluster if one is set, and else use this machine's threads.

    The tables are the same either way, so this machine also takes over if the cluster cannot be reached.
    """
    if not cluster.address:
        pool = ThreadPoolExecutor(_THREADS)
        try:
            yield Threads(pool)
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from prefect_dask.client import PrefectDaskClient
    except ImportError:
        raise UsageError("dask.address is set, but Dask is missing. Install stauwerk with its extra, dask.") from None
    with ExitStack() as stack:
        workers: Workers = Here()
        try:
            connect: Any = PrefectDaskClient
            client = stack.enter_context(connect(cluster.address, timeout=cluster.wait_s, set_as_default=False))
            client.wait_for_workers(1, timeout=cluster.wait_s)
            threads = client.nthreads()
            workers = _OnDask(client, cluster.wait_s, min(sum(threads.values()), _MOST_CORRIDORS_AT_ONCE))
            log.info("Computing on %s of %s", counted(len(threads), "worker"), cluster.address)
        except Exception as error:
            log.warning("Dask at %s cannot be used (%s). This machine computes alone.", cluster.address, error)
        yield workers


class _OnDask:
    def __init__(self, client: Any, wait_s: float, corridors_at_once: int) -> None:
        self.client, self.wait_s, self.corridors_at_once = client, wait_s, corridors_at_once
        self.given_up = threading.Event()

    def start(
        self, work: Callable[_Arguments, _Next], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Pending[_Next]:
        call = partial(work, *args, **kwargs)
        return _Remote(self, self.submit(call), call)

    def submit(self, call: Callable[..., Any], *futures: Any) -> Any:
        if self.given_up.is_set():
            return None
        try:
            return self.client.submit(_with_this_code, code_hash(), call, *futures, pure=False)
        except Exception as error:
            self.give_up(error)
            return None

    def give_up(self, reason: Exception) -> None:
        if not self.given_up.is_set():
            self.given_up.set()
            log.warning("Dask has failed (%s: %s). This machine computes the rest.", type(reason).__name__, reason)


@dataclass(frozen=True)
class _Remote(Pending[_Value]):
    workers: _OnDask
    future: Any
    here: Callable[[], _Value]
    """Does the same work in this process, in case the cluster fails."""

    def get(self) -> _Value:
        workers = self.workers
        try:
            while not workers.given_up.is_set():
                with suppress(TimeoutError):  # Dask itself moves the work of a lost worker to the others.
                    value: _Value = self.future.result(timeout=workers.wait_s)
                    return value
                workers.client.wait_for_workers(1, timeout=workers.wait_s)
        except Exception as error:
            value = self.here()  # If the fault is the work's, it shows here too, and the cluster stays in use.
            workers.give_up(error)
            return value
        return self.here()

    def then(self, work: Callable[[_Value], _Next]) -> Pending[_Next]:
        return _Remote(self.workers, self.workers.submit(work, self.future), lambda: work(self.here()))


def _with_this_code(wanted: str, call: Callable[..., _Value], *args: object) -> _Value:
    if code_hash() != wanted:
        raise StauwerkError("a worker has another version of stauwerk. Install the same one everywhere")
    return call(*args)
