"""Forecast the losses of a workspace's corridors on days not yet seen."""

from collections.abc import Sequence
from datetime import date, timedelta

from stauwerk.api.arguments import ArgumentNames, check_order
from stauwerk.errors import StauwerkError, UsageError, nearest_or_all, quoted
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.planning.forecast import Changes, ForecastRow, forecast
from stauwerk.readers.workspace import Workspace
from stauwerk.store.snapshot import open_snapshot

_MOST_DAYS = 3660
_YEARS = range(1900, 2200)


def forecast_corridors(
    workspace: Workspace, first: date, last: date, corridors: Sequence[str], changes: Changes, names: ArgumentNames
) -> dict[str, list[ForecastRow]]:
    """Return a row for each day from `first` to `last`, by corridor. If no corridor is named, all are forecast."""
    check_order(first, last, names)
    if (last - first).days >= _MOST_DAYS or first.year not in _YEARS or last.year not in _YEARS:
        raise UsageError(
            f"{names.first_day} {first} {names.last_day} {last}: choose at most ten years, between 1900 and 2199."
        )
    folder, chosen = workspace.folder, workspace.chosen_corridors(corridors, names.corridor)
    dates = [first + timedelta(offset) for offset in range((last - first).days + 1)]
    with open_snapshot(folder, needing="calibration") as snapshot:
        stations = {row["station"] for row in snapshot.rows("calibration", corridor=chosen)}
        if not stations:
            cause = "no queue shows a capacity on a day that it can use; the table notes may say more"
            if not workspace.settings.queue.calibrates:
                cause = f'add "{CALIBRATED}" to queue.models, then: stauwerk run {quoted(folder)}'
            raise StauwerkError(f"{folder}: there is no calibrated model to forecast with ({cause}).")
        for name in changes.stations:
            if name not in stations:
                raise UsageError(f'{names.at}: "{name}" governs no bottleneck.{nearest_or_all(name, sorted(stations))}')
        return {name: forecast(workspace, snapshot, name, dates, changes) for name in chosen}
