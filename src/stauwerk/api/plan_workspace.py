"""The workspace that a scenario, a junction or a crossing can draw on, if there is one."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from stauwerk.api.arguments import ArgumentNames
from stauwerk.errors import UsageError, not_a_workspace
from stauwerk.readers.workspace import workspace_around
from stauwerk.settings.loading import load_toml
from stauwerk.settings.workspace import Settings
from stauwerk.store.measured import Measured
from stauwerk.store.snapshot import open_snapshot


@dataclass(frozen=True)
class PlanWorkspace:
    """What a plan takes from a workspace. Without one, `folder` is None and the settings are the defaults."""

    folder: Path | None
    settings: Settings
    measured: Callable[[str], Measured]
    """Opens the workspace's results. Its argument is the key of the plan that needs them, which an error names."""


@contextmanager
def plan_workspace(path: Path, folder: Path | None, names: ArgumentNames) -> Iterator[PlanWorkspace]:
    """Open the workspace in `folder`, or else the one that holds the plan's file."""
    if folder and not (folder / "stauwerk.toml").is_file():
        raise not_a_workspace(folder, names.workspace)
    folder = folder or workspace_around(path)
    settings = load_toml(folder / "stauwerk.toml", Settings) if folder else Settings()
    with ExitStack() as stack:

        @cache
        def results(workspace: Path) -> Measured:
            return Measured(stack.enter_context(open_snapshot(workspace, needing="station_hourly")))

        def measured(key: str) -> Measured:
            if not folder:
                raise UsageError(
                    f"{path}: {key}: this needs a workspace. Name one with {names.workspace}, "
                    "or move the file into one."
                )
            return results(folder)

        yield PlanWorkspace(folder, settings, measured)
