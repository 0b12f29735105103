"""How a step is run. The flows call a runner, and so need not know whether Prefect is there."""

import logging
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol, TypeVar

from stauwerk.errors import TransientError

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")


class Runner(Protocol):
    """Runs one step: at once, or as a Prefect task. After a TransientError it pauses and tries again, if told to."""

    def __call__(
        self, step: "partial[_Result]", subject: str | None = None, retry_after_s: Sequence[float] = ()
    ) -> _Result: ...


def at_once(step: Callable[[], _Result], subject: str | None = None, retry_after_s: Sequence[float] = ()) -> _Result:
    """The runner of `--direct`."""
    for pause_s in retry_after_s:
        try:
            return step()
        except TransientError as error:
            log.warning("%s%s Trying again in %g s.", f"{subject}: " if subject else "", error, pause_s)
        time.sleep(pause_s)
    return step()
