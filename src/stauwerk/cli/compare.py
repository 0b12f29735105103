"""`stauwerk compare`. It reads the published results, and stores nothing."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from stauwerk.cli.output import Format, errors, print_frame, say
from stauwerk.errors import UsageError
from stauwerk.readers.workspace import load_workspace
from stauwerk.settings.comparisons import Comparison
from stauwerk.settings.loading import validated
from stauwerk.store.snapshot import open_snapshot
from stauwerk.tasks.publish.network import before_and_after


def print_comparison(folder: Path, corridors: Sequence[str], asked: Mapping[str, object], output: Format) -> None:
    """Print the losses before and after. `asked` has the keys of a comparison, except its name and corridor."""
    workspace = load_workspace(folder)
    names, settings = workspace.chosen_corridors(corridors), workspace.settings
    if len(names) != 1 and (asked["scenario"] or not names):
        raise UsageError("--corridor: name the one that is to be compared.")
    wanted = [validated({"name": "-", "corridor": name, **asked}, Comparison, "the options") for name in names]
    with open_snapshot(folder, needing="before_after") as snapshot:
        rows = pd.concat([before_and_after(snapshot, each, settings.holiday_calendar()) for each in wanted])
    if rows["added_loss_veh_h"].isna().all():
        raise UsageError(f"{folder}: these periods have no like days with data. See measured_loss_daily for its days.")
    rows = rows.drop(columns="comparison")
    print_frame(rows.dropna(axis=1, how="all") if output == Format.TABLE else rows, output, settings.zone)
    if settings.simulated:
        say("The data is simulated.", "yellow", errors)
