"""The user's own basis profiles for the demand model."""

from pathlib import Path

import numpy as np

from stauwerk.errors import UsageError, nearest_or_all
from stauwerk.methods.demand.profiles import BasisProfiles, assumed_profiles
from stauwerk.methods.timeseries.calendar import DayType
from stauwerk.readers.small_tables import Column, read_small_table
from stauwerk.settings.workspace import Settings

_PROFILES = ["profile_1", "profile_2", "profile_3"]
_COLUMNS = {"day_type": Column("text"), **dict.fromkeys(["hour", *_PROFILES], Column("number"))}


def read_profiles(path: Path, settings: Settings) -> BasisProfiles:
    """Read three profiles for each day type in the file, in any unit. Other day types keep the assumed ones."""
    if not path.is_file():
        raise UsageError(f'{path}: this file is missing. Create it, or set demand.profiles to "learnt" or "assumed".')
    table = read_small_table(path, _COLUMNS, settings)
    if table.empty:
        raise UsageError(f"{path}: it has no profiles. Add a line for each hour of a day type.")
    profiles = dict(assumed_profiles())
    known = [kind.value for kind in DayType]
    for name, rows in table.groupby(table["day_type"].str.lower()):
        if name not in known:
            cure = nearest_or_all(str(name), known)
            raise UsageError(f'{path}, line {rows.index[0]}: "{name}" is no day type.{cure}')
        if sorted(rows["hour"]) != list(range(24)):
            raise UsageError(f"{path}: {name} must have each hour from 0 to 23 once. Add or remove lines.")
        shares = rows.sort_values("hour")[_PROFILES].to_numpy(float).T
        if (shares < 0).any() or np.linalg.matrix_rank(shares) < len(_PROFILES):
            raise UsageError(f"{path}: {name} needs three different profiles without negative values. Check them.")
        profiles[DayType(str(name))] = shares / shares.sum(axis=1, keepdims=True)
    return profiles
