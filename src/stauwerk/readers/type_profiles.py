"""Libraries of type profiles: the shipped ones, and a user's, in the form of the table `type_profiles`."""

from functools import cache
from pathlib import Path
from typing import cast, get_args

import numpy as np
import pandas as pd

import stauwerk.data
from stauwerk.errors import UsageError, nearest_or_all
from stauwerk.messages import Message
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
    """Return the shipped type profiles: the assumed shapes, and those learnt from BASt's counts."""
    return {**assumed_library(), **_library(_SHIPPED, pd.read_csv(_SHIPPED, comment="#"))}


def read_library(path: Path, settings: Settings) -> Library:
    """Read a user's type profiles. Each may leave out whole parts."""
    if not path.is_file():
        raise UsageError(Message("profile_library_missing"), file=path)
    table = read_small_table(path, _COLUMNS, settings)
    if table.empty:
        raise UsageError(Message("profile_library_empty"), file=path)
    table["vehicle_class"] = table["vehicle_class"].astype(object).fillna("all")
    for column, known in (("vehicle_class", get_args(VehicleClass)), ("part", list(PARTS))):
        table[column] = table[column].str.lower()
        for line, word in table[column][~table[column].isin(known)].items():
            raise UsageError(
                Message("profile_word_unknown", word=word, column=column, hint=nearest_or_all(word, known)),
                file=path,
                line=line,
            )
    return _library(path, table)


def first_number(part: str) -> int:
    """Return the number that a profile's part starts at: hours count from 0, and days and weeks from 1."""
    return 0 if PARTS[part] == 24 else 1


def _library(path: Path, table: pd.DataFrame) -> Library:
    library: dict[str, dict[VehicleClass, TypeProfile]] = {}
    for (name, vehicle_class), rows in table.groupby(["profile", "vehicle_class"]):
        parts = {}
        for key, own in rows.groupby("part"):
            part, numbers = str(key), own["number"]
            allowed = range(first_number(part), first_number(part) + PARTS[part])
            if (wrong := ~numbers.isin(allowed) | numbers.duplicated()).any():
                problem = Message("profile_number_invalid", part=part, name=name, first=allowed[0], last=allowed[-1])
                raise UsageError(problem, file=path, line=wrong.idxmax())
            if len(own) < len(allowed) and part not in MAY_HAVE_GAPS:
                problem = Message("profile_incomplete", part=part, name=name, given=len(own), needed=len(allowed))
                raise UsageError(problem, file=path, line=own.index[0])
            if (own["factor"] < 0).any() or not own["factor"].any():
                raise UsageError(Message("profile_factors_invalid", part=part, name=name), file=path, line=own.index[0])
            parts[part] = np.full(len(allowed), np.nan)
            parts[part][numbers.to_numpy(int) - allowed[0]] = own["factor"]
        library.setdefault(str(name), {})[cast(VehicleClass, vehicle_class)] = TypeProfile.of(parts)
    return library
