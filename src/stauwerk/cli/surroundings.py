"""The workspace that a scenario, a junction or a crossing can draw on, if there is one."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from stauwerk.cli.progress import showing_progress
from stauwerk.errors import UsageError, not_a_workspace
from stauwerk.readers.workspace import workspace_around
from stauwerk.settings.loading import load_toml
from stauwerk.settings.workspace import Settings
from stauwerk.store.measured import Measured
from stauwerk.store.snapshot import open_snapshot


@dataclass(frozen=True)
class Surroundings:
    """Without a workspace, the settings are the defaults."""

    folder: Path | None
    settings: Settings
    measured: Callable[[str], Measured]
    """It is called with the key that needs the workspace's results."""


@contextmanager
def surroundings(path: Path, folder: Path | None) -> Iterator[Surroundings]:
    """The workspace that is named, or else the one around the file."""
    if folder and not (folder / "stauwerk.toml").is_file():
        raise not_a_workspace(folder)
    folder = folder or workspace_around(path)
    settings = load_toml(folder / "stauwerk.toml", Settings) if folder else Settings()
    with ExitStack() as stack, showing_progress():

        @cache
        def results(workspace: Path) -> Measured:
            return Measured(stack.enter_context(open_snapshot(workspace, needing="station_hourly")))

        def measured(key: str) -> Measured:
            if not folder:
                raise UsageError(f"{path}: {key}: this needs a workspace. Name one with -w, or move the file into one.")
            return results(folder)

        yield Surroundings(folder, settings, measured)
