"""A workspace's tables, readings and forecasts as DataFrames."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from stauwerk.api.arguments import IN_PYTHON, Day, Names, PathLike, as_day, as_names, as_path, as_share, check_order
from stauwerk.api.forecast import forecast_corridors
from stauwerk.api.frames import column_types, typed
from stauwerk.errors import UsageError, not_a_workspace
from stauwerk.planning.forecast import Changes
from stauwerk.readers.workspace import load_workspace
from stauwerk.schemas.catalogue import PUBLISHED
from stauwerk.settings.loading import load_toml
from stauwerk.settings.workspace import Settings
from stauwerk.store.frames import table_name
from stauwerk.store.readings.published import read_readings
from stauwerk.store.snapshot import open_snapshot

_FORECAST_TYPES = {
    **dict.fromkeys(("loss_veh_h", "low_veh_h", "high_veh_h", "max_queue_km", "diverted_veh", "cost"), "float64"),
    "date": "datetime64[ns]",
    "coverage": "float64",
    "caution": "str",
}


@dataclass(frozen=True)
class Workspace(os.PathLike[str]):
    """A workspace, as `open_workspace` gives it.

    Each call reads the latest published results, and closes them again. So an open notebook never holds up a run.
    Instants are in the workspace's time zone, and a `date` is a calendar day there.
    """

    folder: Path

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def tables(self) -> list[str]:
        """The names of the published tables."""
        with open_snapshot(self.folder) as snapshot:
            return snapshot.tables()

    def table(self, name: str, corridor: Names = None) -> pd.DataFrame:
        """Return a published table, in the order of its key.

        Args:
            name: One of `tables`, such as `"measured_loss_daily"`.
            corridor: Only the rows of this corridor, or of these.
        """
        if name == "readings":
            raise UsageError("The readings are not among the tables. Get them with the method readings().")
        with open_snapshot(self.folder) as snapshot:
            chosen = snapshot.corridor_filter(str(name), as_names(corridor), IN_PYTHON.corridor)
            frame, zone = snapshot.frame(name, **chosen), snapshot.zone()
        model = next((each for each in PUBLISHED if table_name(each) == name), None)
        return typed(frame, column_types(model) if model else {}, zone)

    def readings(
        self, corridor: Names = None, station: Names = None, first_day: Day | None = None, last_day: Day | None = None
    ) -> pd.DataFrame:
        """Return the readings in force after the last run, with a row for each station, lane and time.

        They are as delivered, in km/h and vehicles an hour: the detector checks have removed nothing from them.
        `lane` is missing in a reading for the whole carriageway.

        Args:
            corridor: Only this corridor, or these.
            station: Only this station, or these.
            first_day: No earlier day.
            last_day: No later day.
        """
        zone = load_toml(self.folder / "stauwerk.toml", Settings).zone
        first = None if first_day is None else as_day(first_day, "first_day", zone)
        last = None if last_day is None else as_day(last_day, "last_day", zone)
        if first and last:
            check_order(first, last, IN_PYTHON)
        return read_readings(
            self.folder, corridors=as_names(corridor), stations=as_names(station), first_day=first, last_day=last
        )

    def forecast(
        self,
        first_day: Day,
        last_day: Day | None = None,
        *,
        corridor: Names = None,
        growth: float | str = 0,
        capacity_change: float | str = 0,
        at: Names = None,
    ) -> pd.DataFrame:
        """Forecast the loss and its cost by the calibrated model, with a row for each corridor and day.

        The columns are those of `stauwerk forecast`. The figures are NaN where the model cannot tell, and `caution`
        says why.

        Args:
            first_day: The first day.
            last_day: The last day, which is included. Without it, only the first day is forecast.
            corridor: Only this corridor, or these.
            growth: Change of demand against the measured days, as `0.1` or `"10%"`.
            capacity_change: Change of capacity, as `-0.1` or `"-10%"`.
            at: Change the capacity only at the bottleneck of this station, or of these.
        """
        workspace = load_workspace(self.folder)
        zone = workspace.settings.zone
        first = as_day(first_day, "first_day", zone)
        last = first if last_day is None else as_day(last_day, "last_day", zone)
        changes = Changes(as_share(growth, "growth"), as_share(capacity_change, "capacity_change"), as_names(at))
        by_corridor = forecast_corridors(workspace, first, last, as_names(corridor), changes, IN_PYTHON)
        frame = pd.DataFrame(vars(row) for rows in by_corridor.values() for row in rows)
        return typed(frame, _FORECAST_TYPES, zone)


def open_workspace(path: PathLike = ".") -> Workspace:
    """Open the workspace in a folder, which is the one that holds `stauwerk.toml`."""
    folder = as_path(path, "path")
    if not (folder / "stauwerk.toml").is_file():
        raise not_a_workspace(folder, "the argument path")
    return Workspace(folder.absolute())
