"""`stauwerk run`."""

import gc
import os
import re
import sys
import tomllib
from pathlib import Path

from stauwerk.cli.output import say
from stauwerk.cli.progress import log, showing_progress
from stauwerk.errors import UsageError
from stauwerk.flows.nightly import RunResult, check_request, run_nightly
from stauwerk.report.summary import summary
from stauwerk.settings.loading import validated
from stauwerk.settings.what_if import Overrides, WhatIf
from stauwerk.tasks.job import Scope

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_SWITCH_THREADS_S = 0.0005
"""By default, a thread that returns from DuckDB waits 5 ms for the interpreter, after each small query."""


def run(folder: Path, scope: Scope, direct: bool, what_if: WhatIf | None = None) -> RunResult:
    """Run the night's steps while showing their progress, and then print the summary."""
    gc.freeze()  # Or the collector would go through all imported modules again and again,
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)  # and through all cells of the workbook.
    sys.setswitchinterval(_SWITCH_THREADS_S)
    with showing_progress():
        if direct:
            result = run_nightly(folder, scope, what_if=what_if)
        else:
            check_request(folder, scope, what_if)
            log.info("Connecting to Prefect. A temporary server takes up to a minute to start; --direct needs none.")
            # The terminal gets our progress and messages. Prefect's own log still goes to its server.
            os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
            from stauwerk.flows.orchestrated import run_through_prefect

            result = run_through_prefect(folder, scope, what_if)
    for line in summary(folder, scope.corridors, what_if.label if what_if else None):
        say(*line)
    return result


def overrides_from(assignments: list[str]) -> Overrides:
    """Read the values of `--set`. Each is a line of TOML, but a station's name and the estimator need no quotes."""
    lines = (re.sub(r"^capacity_vph\.([^\"'].*?)\s*=", r"capacity_vph.'\1'=", each) for each in assignments)
    lines = (re.sub(r"^estimator\s*=\s*(\w+)$", r"estimator='\1'", each) for each in lines)
    try:
        values = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError:
        raise UsageError(
            "--set: give each setting once, with a decimal point, as in --set capacity_drop=0.05 or "
            "--set capacity_vph.MQ07=3800."
        ) from None
    return validated(values, Overrides, "--set")
