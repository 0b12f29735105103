"""stations.csv."""

import math
from pathlib import Path

from stauwerk.errors import UsageError
from stauwerk.methods.corridor import Station
from stauwerk.methods.detectors import MAX_LANE
from stauwerk.readers.small_tables import read_small_table

MAX_CORRIDOR_KM = 500
"""A longer corridor means positions in metres, or a slip of the pen."""


def read_stations(path: Path) -> dict[str, list[Station]]:
    """The stations of each corridor."""
    if not path.is_file():
        raise UsageError(f"{path}: this file is missing. Create it with the columns station, corridor, position_km.")
    table = read_small_table(path, ["station", "corridor"], ["position_km"], ["lanes"])
    if table.empty:
        raise UsageError(f"{path}: it lists no station. Add a line for each, such as: MQ01,a40-east,31.2,3")
    if (again := table["station"].duplicated()).any():
        name = table["station"][again].iloc[0]
        raise UsageError(
            f'{path}, line {again.idxmax()}: station "{name}" is already listed. Give each station one line, '
            "and the two directions of a road two names."
        )
    if (odd := table["lanes"].notna() & ~table["lanes"].isin(range(1, MAX_LANE + 1))).any():
        raise UsageError(f"{path}, line {odd.idxmax()}: lanes must be a whole number from 1 to {MAX_LANE}, or empty.")
    corridors: dict[str, list[Station]] = {}
    for name, corridor, position_km, lanes in table[["station", "corridor", "position_km", "lanes"]].to_numpy():
        corridors.setdefault(corridor, []).append(Station(name, position_km, None if math.isnan(lanes) else int(lanes)))
    for corridor, stations in corridors.items():
        positions = [station.position_km for station in stations]
        if max(positions) - min(positions) > MAX_CORRIDOR_KM:
            raise UsageError(
                f'{path}: corridor "{corridor}" runs from {min(positions):g} to {max(positions):g}, over more than '
                f"{MAX_CORRIDOR_KM} km. Check that position_km is in kilometres, or split the corridor."
            )
    return dict(sorted(corridors.items()))
