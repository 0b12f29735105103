"""Libraries of type profiles: the shipped ones, and a user's, in the form of the table `type_profiles`."""

from functools import cache
from pathlib import Path
from typing import cast, get_args

import numpy as np
import pandas as pd

import stauwerk.data
from stauwerk.errors import UsageError, nearest_or_all
from stauwerk.methods.demand.type_profiles import (
    MAY_HAVE_GAPS,
    PARTS,
    Library,
    TypeProfile,
    VehicleClass,
    assumed_library,
)
from stauwerk.readers.small_tables import Column, read_small_table
from stauwerk.settings.workspace import Settings

_SHIPPED = Path(stauwerk.data.__file__).with_name("type_profiles.csv")
_COLUMNS = {
    "profile": Column("text", also="station name"),
    "vehicle_class": Column("text", required=False),
    "part": Column("text"),
    "number": Column("number"),
    "factor": Column("number"),
}


@cache
def shipped_library() -> Library:
    """The assumed shapes, and those learnt from BASt's counts."""
    return {**assumed_library(), **_library(_SHIPPED, pd.read_csv(_SHIPPED, comment="#"))}


def read_library(path: Path, settings: Settings) -> Library:
    """A user's profiles. Each may leave out whole parts."""
    if not path.is_file():
        raise UsageError(f"{path}: this library of type profiles is missing. Create it, or correct its name.")
    table = read_small_table(path, _COLUMNS, settings)
    if table.empty:
        raise UsageError(f"{path}: it has no profiles. `stauwerk show type_profiles --format csv` prints some.")
    table["vehicle_class"] = table["vehicle_class"].astype(object).fillna("all")
    for column, known in (("vehicle_class", get_args(VehicleClass)), ("part", list(PARTS))):
        table[column] = table[column].str.lower()
        for line, word in table[column][~table[column].isin(known)].items():
            raise UsageError(f'{path}, line {line}: "{word}" is no {column}.{nearest_or_all(word, known)}')
    return _library(path, table)


def first_number(part: str) -> int:
    """Hours count from 0, and days and weeks from 1."""
    return 0 if PARTS[part] == 24 else 1


def _library(path: Path, table: pd.DataFrame) -> Library:
    library: dict[str, dict[VehicleClass, TypeProfile]] = {}
    for (name, vehicle_class), rows in table.groupby(["profile", "vehicle_class"]):
        parts = {}
        for key, own in rows.groupby("part"):
            part, numbers = str(key), own["number"]
            allowed = range(first_number(part), first_number(part) + PARTS[part])
            place = f'{path}, line {{}}: the part {part} of "{name}"'
            if (wrong := ~numbers.isin(allowed) | numbers.duplicated()).any():
                cure = f"takes each number from {allowed[0]} to {allowed[-1]} once. Mend or remove that line."
                raise UsageError(f"{place.replace('{}', str(wrong.idxmax()), 1)} {cure}")
            place = place.replace("{}", str(own.index[0]), 1)
            if len(own) < len(allowed) and part not in MAY_HAVE_GAPS:
                raise UsageError(f"{place} has {len(own)} of its {len(allowed)} numbers. Add the others.")
            if (own["factor"] < 0).any() or not own["factor"].any():
                raise UsageError(f"{place} needs factors that are not negative, and not all zero. Check them.")
            parts[part] = np.full(len(allowed), np.nan)
            parts[part][numbers.to_numpy(int) - allowed[0]] = own["factor"]
        library.setdefault(str(name), {})[cast(VehicleClass, vehicle_class)] = TypeProfile.of(parts)
    return library
