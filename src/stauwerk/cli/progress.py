"""Progress on standard error: a bar on a terminal, and a line now and then in a log file."""

import logging
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from stauwerk.cli.output import errors, plain, say

log = logging.getLogger("stauwerk")

_SECONDS_BETWEEN_LINES = 10


class _ProgressHandler(logging.Handler):
    def __init__(self, bar: Progress) -> None:
        super().__init__()
        self._bar = bar
        self._task = bar.add_task("Working", total=None)
        self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        message, done, total = record.getMessage(), getattr(record, "done", 0), getattr(record, "total", None)
        if total:
            message = f"{message} ({done + 1} of {total})"
        self._bar.update(
            self._task, description=plain(message).plain if total else "Working", completed=done / (total or 1), total=1
        )
        due = total and self._bar.disable and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES
        if due or record.levelno >= logging.INFO:
            say(message, "yellow" if record.levelno >= logging.WARNING else "dim", errors)
            self._last_line = time.monotonic()


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show what the steps log, with a progress bar if standard error is a terminal."""
    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)
    with bar, _handled_by(_ProgressHandler(bar)):
        yield


def showing_log() -> AbstractContextManager[None]:
    """Show what the steps log without a progress bar, for a command that runs for months."""
    return _handled_by(_ProgressHandler(Progress(disable=True)))


@contextmanager
def _handled_by(handler: logging.Handler) -> Iterator[None]:
    level, propagate = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
