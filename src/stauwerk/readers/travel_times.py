"""Measured travel times, as from number plates or probe vehicles (V 377, section 3.2)."""

from pathlib import Path

import numpy as np
import pandas as pd

from stauwerk.errors import UsageError, nearest_or_all
from stauwerk.readers.small_tables import Column, read_small_table
from stauwerk.readers.workspace import Workspace

_COLUMNS = {
    "corridor": Column("text", required=False, also="strecke"),
    "from_km": Column("number", also="vonkm startkm"),
    "to_km": Column("number", also="biskm endkm"),
    "time": Column("time", also="zeit start starttime"),
    "travel_time_s": Column("number", also="fahrtzeits reisezeits"),
    "vehicles": Column("number", required=False, also="fahrzeuge"),
}
_TOP_SPEED_KMH, _LONGEST_S = 300, 12 * 3600


def read_travel_times(path: Path, workspace: Workspace) -> pd.DataFrame:
    """Read and check the trips, and add `start_km` and `end_km`, their distances from the corridor's start."""
    if not path.is_file():
        raise UsageError(f"{path}: there is no such file. Check its name.")
    trips = read_small_table(path, _COLUMNS, workspace.settings)
    if trips.empty:
        raise UsageError(f"{path}: it has no travel times. Add a line for each vehicle, or for each interval.")

    def refuse(wrong: "pd.Series[bool]", message: str) -> None:
        if wrong.any():
            raise UsageError(f"{path}, line {wrong.idxmax()}: {message}")

    if len(workspace.corridors) == 1:
        trips["corridor"] = trips["corridor"].astype(object).fillna(next(iter(workspace.corridors)))
    refuse(trips["corridor"].isna(), "corridor is empty, and the workspace has several. Fill it in.")
    trips["vehicles"] = trips["vehicles"].fillna(1)
    refuse(trips["vehicles"] <= 0, "vehicles must be above 0. Mend or remove that line.")
    trips[["start_km", "end_km"]] = np.nan
    for key, own in trips.groupby("corridor"):
        if (name := str(key)) not in workspace.corridors:
            cure = nearest_or_all(name, workspace.corridors)
            raise UsageError(f'{path}, line {own.index[0]}: stations.csv has no corridor "{name}".{cure}')
        corridor = workspace.corridors[name]
        start_km, end_km = (own[column].map(corridor.distance_km) for column in ("from_km", "to_km"))
        refuse(end_km <= start_km, f"on {name}, traffic runs towards {corridor.direction} km. Check from_km and to_km.")
        ends = " to ".join(f"{corridor.stations[end].position_km:g}" for end in (0, -1))
        outside = (start_km < 0) | (end_km > corridor.length_km)
        refuse(outside, f"the trip is not within {name}, whose stations reach from km {ends}. Check from_km and to_km.")
        trips.loc[own.index, "start_km"], trips.loc[own.index, "end_km"] = start_km, end_km
    shortest_s = 3600 * (trips["end_km"] - trips["start_km"]) / _TOP_SPEED_KMH
    refuse(
        ~trips["travel_time_s"].between(shortest_s, _LONGEST_S),
        f"travel_time_s means more than {_TOP_SPEED_KMH} km/h, or more than {_LONGEST_S // 3600} hours. Give seconds.",
    )
    return trips
