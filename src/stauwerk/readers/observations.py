"""Tables of roadside observations: gaps that drivers accepted or rejected, departures from a queue, and headways."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from stauwerk.errors import UsageError
from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.readers.small_tables import Column, read_small_table
from stauwerk.settings.workspace import Settings

LEAST_HEADWAYS = 30
_BREAK = 25
"""A gap of this many mean headways is a break in the observation, as random traffic has none that long."""
_STREAM = {"stream": Column("text", False, "strom")}
_YES, _NO = "1 true yes y ja j wahr accepted angenommen", "0 false no n nein falsch rejected abgelehnt"
_ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_KINDS = {"gap": False, "lag": True}


def read_gaps(path: Path) -> pd.DataFrame:
    """Read the gaps offered to drivers, as the columns `stream`, `driver`, `gap_s`, `accepted` and `is_lag`."""
    columns = {
        "driver": Column("text", also="vehicle fahrer fahrzeug"),
        "gap_s": Column("number", also="gap zeitluecke"),
        "accepted": Column("text", also="angenommen"),
        "kind": Column("text", False, "type art"),
    }
    table = _read(path, columns | _STREAM, "gap_s")
    table["accepted"] = _one_of(path, table["accepted"], _ANSWERS, "Give accepted as 1 or 0.")
    table["is_lag"] = _one_of(path, table["kind"].fillna("gap"), _KINDS, "Give kind as gap or lag.")
    taken = table[table["accepted"]]
    if (twice := taken.duplicated(["stream", "driver"])).any():
        raise UsageError(f"{path}, line {twice.idxmax()}: this driver has accepted a gap already. Number them apart.")
    return table


def read_departures(path: Path) -> pd.DataFrame:
    """Read departures from a queue, in their order, as `stream`, `arrival_s`, `departure_s` and a number for `gap`."""
    columns = {
        "arrival_s": Column("number", also="arrival ankunft"),
        "departure_s": Column("number", also="departure abfahrt"),
        "gap": Column("text", False, "luecke"),
    }
    table = _read(path, columns | _STREAM, "arrival_s")
    if (early := table["departure_s"] < table["arrival_s"]).any():
        raise UsageError(f"{path}, line {early.idxmax()}: it leaves before it arrives. Correct one of the times.")
    table["gap"] = np.where(table["gap"].isna(), np.nan, pd.factorize(table["gap"])[0])
    return table.sort_values("departure_s")


def read_headways(path: Path) -> dict[str, Floats]:
    """Read each lane's headways in seconds, from a table of headways or of the times at which vehicles passed."""
    columns = {
        "headway_s": Column("number", False, "headway zeitluecke gaps"),
        "time_s": Column("number", False, "zeits"),
        "lane": Column("text", False, "spur fahrstreifen"),
    }
    table, found = _read(path, columns, "headway_s"), {}
    column = "headway_s" if table["headway_s"].notna().any() else "time_s"
    lanes = table["lane"].astype("str").fillna("")
    for lane in sorted(set(lanes), key=lambda name: (len(name), name)):
        values = table[column][lanes == lane].dropna().to_numpy(float)
        found[lane] = values if column == "headway_s" else np.diff(np.sort(values)).round(6)
        if len(found[lane]) < LEAST_HEADWAYS or len(np.unique(found[lane])) < 3:
            raise UsageError(
                Message("too_few_headways_in_lane" if lane else "too_few_headways", lane=lane, least=LEAST_HEADWAYS),
                file=path,
            )
        if (longest_s := found[lane].max()) > max(_BREAK * np.sort(found[lane])[:-1].mean(), 300):
            raise UsageError(Message("headway_too_long", longest_s=longest_s), file=path)
    return found


def _read(path: Path, columns: Mapping[str, Column], not_negative: str) -> pd.DataFrame:
    if not path.is_file():
        raise UsageError(Message("observations_missing"), file=path)
    table = read_small_table(path, columns, Settings())
    if table.empty:
        raise UsageError(Message("observations_empty", column=not_negative), file=path)
    if (wrong := table[not_negative] < 0).any():
        raise UsageError(Message("observation_negative", column=not_negative), file=path, line=wrong.idxmax())
    return table.assign(stream=table["stream"].astype("str").fillna("")) if "stream" in columns else table


def _one_of(path: Path, words: "pd.Series[str]", meanings: Mapping[str, bool], cure: str) -> "pd.Series[bool]":
    found = words.astype("str").str.lower().str.replace(r"[.,]0+$", "", regex=True).map(meanings)
    if (wrong := found.isna()).any():
        raise UsageError(f'{path}, line {wrong.idxmax()}: "{words[wrong].iloc[0]}" is not understood. {cure}')
    return found.astype(bool)
