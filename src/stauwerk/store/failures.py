"""What to tell the user when DuckDB fails."""

import re

import duckdb

_ADVICE = {
    r"no space|not enough space|quota|file too large|could not write|max_temp_directory_size": (
        "Check the free space and run again"
    ),
    r"out of memory|(failed to|could not) (allocate|pin)": (
        "It needs more memory: raise memory_gb under [limits] in stauwerk.toml, if the machine has more"
    ),
    r"corrupt|not a valid duckdb|serialization error|could not read enough": (
        "Restore it from a backup, or move it away to build a new one from the inbox"
    ),
    r"permission denied|read-only file system": "Check the permissions of the workspace and run again",
}
"""By what the error says. Its class does not tell the cause, since a commit that fails wraps any other error."""


def advice_on(error: duckdb.Error) -> str:
    """Return the cure for an error of DuckDB, as a sentence without its full stop."""
    # Errors of a query may quote a user's text, which says nothing about their cause.
    for signs, advice in _ADVICE.items() if isinstance(error, duckdb.OperationalError | duckdb.FatalException) else ():
        if re.search(signs, str(error), re.IGNORECASE):
            return advice
    if isinstance(error, duckdb.IOException):
        return "Check the disk and run again"
    return "This is a fault of stauwerk, and not of your data or machine: please report it"
