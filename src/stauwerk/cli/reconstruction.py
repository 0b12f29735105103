"""`stauwerk fit-smoothing` and `stauwerk travel-times`: two checks of the reconstructed field. They store nothing."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stauwerk.analyses.fit_smoothing import SmoothingFit, fit_corridor
from stauwerk.analyses.travel_times import TravelTimeRow, compare_travel_times
from stauwerk.cli.output import Format, errors, print_records, say
from stauwerk.cli.progress import showing_progress
from stauwerk.errors import StauwerkError, UsageError, quoted
from stauwerk.flows.nightly import warehouse_of
from stauwerk.methods.reconstruction.scores import FITTED
from stauwerk.readers.travel_times import read_travel_times
from stauwerk.readers.workspace import Workspace, load_workspace
from stauwerk.store.results import results_fit_schemas
from stauwerk.store.sql import Connection
from stauwerk.tasks.job import CorridorJob


def print_smoothing_fits(folder: Path, corridors: list[str], output: Format) -> None:
    """Print each corridor's fitted parameters, and the lines of stauwerk.toml that would put them in force."""
    workspace, fits = load_workspace(folder), []
    names = workspace.chosen_corridors(corridors)
    names = [name for name in names if workspace.settings.smoothing_of(name).method in ("adaptive", "isotropic")]
    if not names:
        raise UsageError(
            f'{folder}: only the methods "adaptive" and "isotropic" have parameters. See smoothing.method.'
        )
    with _after_a_run(workspace) as connection:
        for name in names:
            if fit := fit_corridor(CorridorJob.of(workspace, name, connection)):
                fits.append(fit)
            else:
                say(f"{name}: no station can be left out. That takes three with speeds, near each other.", "", errors)
    if not fits:
        raise StauwerkError(f"{folder}: there is nothing to fit.")
    print_records(SmoothingFit, fits, output)
    for fit in fits if output == Format.TABLE else ():
        if fit.rmse_fitted_kmh >= fit.rmse_now_kmh:
            say(f"\n{fit.corridor}: the fit is no better. Keep the present parameters.")
            continue
        tested = "" if fit.tested_days else " They are not tested on a second day."
        say(f"\n# For stauwerk.toml. This changes the measured loss of all days, past ones too.{tested}")
        if held := [key for key, bounds in FITTED.items() if getattr(fit, key) in bounds]:
            say(f"# At the end of their range, and so not found from the data: {', '.join(held)}")
        say(f"[corridors.{json.dumps(fit.corridor, ensure_ascii=False)}.smoothing]")
        for key in FITTED:
            say(f"{key} = {getattr(fit, key):g}")


def print_travel_times(path: Path, folder: Path, output: Format) -> None:
    """Print the measured travel times beside the reconstructed ones, by stretch and hour."""
    workspace = load_workspace(folder)
    trips = read_travel_times(path, workspace)
    with _after_a_run(workspace) as connection:
        rows = [
            row
            for name, own in trips.groupby("corridor")
            for row in compare_travel_times(CorridorJob.of(workspace, str(name), connection), own)
        ]
    if not (known := [row for row in rows if row.coverage]):
        raise StauwerkError(f"{path}: the speed field is not known for any of its trips. Check their dates and times.")
    print_records(TravelTimeRow, rows, output)
    if output == Format.TABLE:
        measured, reconstructed = (
            sum(getattr(row, column) for row in known) for column in ("measured_loss_veh_h", "reconstructed_loss_veh_h")
        )
        vehicles = sum(row.vehicles * row.coverage for row in known)
        say(
            f"\n{vehicles:,.0f} vehicles lost {measured:,.1f} veh·h by their travel times, and {reconstructed:,.1f} by "
            "the detectors."
        )


@contextmanager
def _after_a_run(workspace: Workspace) -> Iterator[Connection]:
    cure = f"Make them with: stauwerk run {quoted(workspace.folder)}"
    no_results = StauwerkError(f"{workspace.folder}: there are no results of this version. {cure}")
    if not workspace.warehouse.exists():
        raise no_results
    with showing_progress(), warehouse_of(workspace) as connection:
        if not results_fit_schemas(connection):
            raise no_results
        yield connection
