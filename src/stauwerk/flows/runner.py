"""How a step is called. The flows call a runner, and so need not know whether Prefect is there."""

import logging
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol, TypeVar

from stauwerk.errors import TransientError

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")


class Runner(Protocol):
    """Calls one step, either directly or as a Prefect task."""

    def __call__(
        self, call: "partial[_Result]", subject: str | None = None, retry_after_s: Sequence[float] = ()
    ) -> _Result:
        """Return the step's result.

        Args:
            call: The step's function with its arguments.
            subject: The corridor or database that it works on.
            retry_after_s: The pauses before further tries, which are made only after a TransientError.
        """


def run_directly(
    call: Callable[[], _Result], subject: str | None = None, retry_after_s: Sequence[float] = ()
) -> _Result:
    """Call a step without Prefect, as `--direct` does."""
    for pause_s in retry_after_s:
        try:
            return call()
        except TransientError as error:
            log.warning("%s%s Trying again in %g s.", f"{subject}: " if subject else "", error, pause_s)
        time.sleep(pause_s)
    return call()
