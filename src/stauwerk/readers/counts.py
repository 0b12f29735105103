"""Hourly counts at one place, from a file in any format that the inbox takes."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from stauwerk.errors import UnreadableFileError, UsageError, at_place, nearest_or_all
from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.timeseries.series import HOUR_S, MIN_KNOWN_SHARE
from stauwerk.readers.exports.layout import Mapping
from stauwerk.readers.exports.places import Network
from stauwerk.readers.exports.reader import open_export
from stauwerk.readers.inbox import files_at
from stauwerk.readers.opening import UserFile
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.settings.sources import Source
from stauwerk.settings.workspace import Settings


@dataclass(frozen=True)
class Counts:
    """The counts at one place, for the hours that have a flow, in the order of time."""

    start_s: Ints
    flow_vph: Floats
    truck_share: Floats
    """The share of trucks in each hour, or NaN where trucks are not counted."""
    remarks: list[Message] = field(default_factory=list)

    @classmethod
    def of(cls, rows: pd.DataFrame, remarks: list[Message]) -> Self:
        """Make counts from a frame with the columns `start_s`, `flow_vph` and `truck_share`."""
        rows = rows.dropna(subset="flow_vph").sort_values("start_s")
        flow_vph, truck_share = rows[["flow_vph", "truck_share"]].to_numpy(float).T
        return cls(rows["start_s"].to_numpy(int), flow_vph, truck_share, remarks)


def read_counts(path: Path, station: str | None, settings: Settings) -> Counts:
    """Read the counts of a file's only station, or of the named one. Lanes are added up, and intervals averaged to
    hours.
    """
    if not path.is_file():
        raise UsageError(Message("counts_file_missing"), file=path)
    file, *more = files_at(path, Path(path.name), settings.limits)
    if more:
        raise UsageError(Message("counts_archive_ambiguous"), file=path)
    source = Mapping.of(file.name, settings).source
    source = source.model_copy(update={"optional": [*source.optional, "speed"]})
    try:
        try:
            rows, remarks = _read(file, source, settings)
        except UnreadableFileError:  # Counts at one place need not name it.
            rows, remarks = _read(file, source.model_copy(update={"files": "{station}"}), settings)
            if station is not None:
                raise UsageError(Message("counts_name_no_station", station=station), file=path) from None
    except UnreadableFileError as error:
        raise UsageError(Message.of_error(error), file=path) from error
    names = sorted(rows["station"].astype(str).unique())
    if station is None and len(names) > 1:
        raise UsageError(Message("counts_of_several_stations", names=names), file=path)
    if station is not None and station not in names:
        raise UsageError(
            Message("counts_lack_station", station=station, hint=nearest_or_all(station, names)), file=path
        )
    own = rows[rows["station"] == (station or names[0])]
    flows = ["flow_vph", "car_flow_vph", "truck_flow_vph"]
    own = own.drop_duplicates(["lane", "time", *flows])
    if (twice := own.duplicated(["lane", "time"])).any():
        raise UsageError(Message("counts_contradict"), file=path, line=own["line"][twice].iloc[0])
    counts = Counts.of(_hourly(own, settings.zone), [at_place(path.name, remark) for remark in remarks])
    if not len(counts.start_s):
        problem = [Message("counts_without_flow"), *remarks, Message("hint_check_columns")]
        raise UsageError(Message.joined(problem), file=path)
    return counts


def _read(file: UserFile, source: Source, settings: Settings) -> tuple[pd.DataFrame, list[Message]]:
    settings = settings.model_copy(update={"sources": {"counts": source}})
    with open_export(file, settings, Network(None, {}), SiteTables(tuple, settings.limits)) as export:
        if not export.layout.has_readings:
            raise UnreadableFileError(Message("counts_are_station_list"))
        batches = list(export.batches())
    remarks = list(export.tally.remarks)
    reasons = {str(each): each for each in export.tally.reasons}
    if len(rejected := pd.concat([each.rejected for each in batches])):
        line, reason = rejected.iloc[0][["line", "reason"]]
        remarks.append(Message("counts_rows_unused", rows=len(rejected), line=line, reason=reasons[reason]))
    if len(set_aside := pd.concat([each.set_aside for each in batches])):
        line, reason = set_aside.iloc[0][["line", "reason"]]
        remarks.append(Message("counts_values_unused", values=len(set_aside), line=line, reason=reason))
    if not export.tally.rows:
        raise UnreadableFileError(Message("counts_unreadable", remarks=Message.joined(remarks)))
    return pd.concat([each.readings for each in batches if len(each.readings)], ignore_index=True), remarks


def _hourly(rows: pd.DataFrame, zone: ZoneInfo) -> pd.DataFrame:
    by_lane = rows["lane"].notna().any()
    rows = rows[rows["lane"].notna()] if by_lane else rows
    rows = rows.assign(flow_vph=rows["flow_vph"].fillna(rows["car_flow_vph"] + rows["truck_flow_vph"]))
    rows = rows.assign(truck_flow_vph=rows["truck_flow_vph"].fillna(rows["flow_vph"] - rows["car_flow_vph"]))
    whole = rows.groupby("time")[["flow_vph", "truck_flow_vph"]].sum(min_count=max(rows["lane"].nunique(), 1))
    times = pd.DatetimeIndex(whole.index).as_unit("s")
    time_s, clock_s = times.astype(int).to_numpy(), times.tz_convert(zone).tz_localize(None).astype(int).to_numpy()
    steps_s = np.diff(time_s)
    interval_s = min(np.median(steps_s), HOUR_S) if len(steps_s) else HOUR_S
    hours = whole.assign(with_trucks=whole["flow_vph"].where(whole["truck_flow_vph"].notna())).groupby(
        time_s - clock_s % HOUR_S
    )
    return pd.DataFrame(
        {
            "flow_vph": hours["flow_vph"]
            .mean()
            .where(hours["flow_vph"].count() * interval_s >= MIN_KNOWN_SHARE * HOUR_S),
            "truck_share": (hours["truck_flow_vph"].sum(min_count=1) / hours["with_trucks"].sum()).clip(0, 1),
        }
    ).reset_index(names="start_s")
