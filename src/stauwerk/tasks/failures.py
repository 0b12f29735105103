"""Which errors a run survives, and what it says about them."""

import traceback
from pathlib import Path

from stauwerk.errors import StauwerkError
from stauwerk.messages import Message
from stauwerk.store.sql import DatabaseError

FATAL_ERRORS = (OSError, MemoryError, DatabaseError)
"""These are faults of the machine or the warehouse and not of one step, so they end the run."""


def cause_of(error: Exception) -> Message:
    """Say why a step failed. For a fault of the program, that includes the place in its source."""
    if isinstance(error, StauwerkError):
        return Message.of_error(error)
    package = Path(__file__).parents[1]
    own = [each for each in traceback.extract_tb(error.__traceback__) if Path(each.filename).is_relative_to(package)]
    file = Path(own[-1].filename).relative_to(package).as_posix()
    return Message("program_fault", kind=type(error).__name__, text=str(error), file=file, line=own[-1].lineno)
