"""The parameter studies, for the command and for Prefect."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from stauwerk.analyses.study import STUDIED, StudyRow, study_parameters
from stauwerk.errors import StauwerkError, UsageError, nearest_or_all
from stauwerk.flows.runner import Runner, run_directly
from stauwerk.readers.workspace import load_workspace

_RUNS = range(10, 10_001)


def run_study(
    folder: Path, corridors: Sequence[str], parameters: Sequence[str], runs: int | None, run: Runner = run_directly
) -> list[StudyRow]:
    """Study how the losses change with each parameter.

    If no corridors or parameters are named, all are studied. Without `runs`, the settings give the number of runs.
    """
    workspace = load_workspace(folder)
    for name in set(parameters) - set(STUDIED):
        raise UsageError(f'There is no study of "{name}".{nearest_or_all(name, STUDIED)}')
    if (runs := runs or workspace.settings.queue.runs) not in _RUNS:
        raise UsageError(f"{runs} runs are out of range. Give from {_RUNS[0]} to {_RUNS[-1]:,}.")
    studied = [name for name in STUDIED if name in (parameters or STUDIED)]
    rows = [
        row
        for corridor in workspace.chosen_corridors(corridors)
        for row in run(partial(study_parameters, workspace, corridor, studied, runs), corridor)
    ]
    if not rows:
        raise StauwerkError(f"{folder}: there is no measured loss or capacity to study. The table notes says why.")
    return rows
