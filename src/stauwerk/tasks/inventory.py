"""The days that a corridor has readings for, and the checked traffic of each."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from stauwerk.methods.calendar import LocalDay
from stauwerk.methods.corridor import Station
from stauwerk.methods.detectors import Detectors, LaneLayout, arrange
from stauwerk.methods.health import Finding, Verdict, judge
from stauwerk.methods.series import Series
from stauwerk.store.readings import load_readings, reading_days
from stauwerk.tasks.job import CorridorJob, fingerprint

_KEPT_BYTES = 200 << 20
"""Checked days are kept for the smoothing up to this size. The others are checked again."""
_STRAY_READINGS = 24
"""A lane with fewer readings, and under a tenth of those of the station's best lane, is a slip and no lane."""


@dataclass(frozen=True)
class CheckedDay:
    """A day's detectors with their verdicts, and the traffic at the stations without the bad ones."""

    day: LocalDay
    detectors: Detectors
    findings: list[Finding]
    stations: Series


class Inventory:
    """What is stored for one corridor."""

    def __init__(self, job: CorridorJob) -> None:
        self._job = job
        self._kept: dict[date, Series] = {}
        self._kept_bytes = 0
        counts = reading_days(job.connection, job.corridor.names)
        by_lane = counts.groupby(["station", "lane"], as_index=False)["readings"].sum()
        self._layouts = [_layout(each, by_lane[by_lane["station"] == each.name]) for each in job.corridor.stations]
        shared = fingerprint(job.corridor, self._layouts, job.settings.health, job.settings.timezone)
        self.fingerprints: dict[date, str] = {
            pd.Timestamp(str(day)).date(): fingerprint(shared, checksums.tolist())
            for day, checksums in counts.groupby("date")["checksum"]
        }
        self.last_reading: pd.Timestamp | None = counts["last_time"].max() if len(counts) else None

    def lanes(self, station: int) -> int:
        """From stations.csv, or else from the readings; zero if neither tells."""
        return self._layouts[station].count

    def local_day(self, day: date) -> LocalDay:
        """The date in the workspace's time zone."""
        return LocalDay.of(day, self._job.settings.zone)

    def check(self, day: date) -> CheckedDay:
        """Load and judge one day."""
        local_day = self.local_day(day)
        readings = load_readings(self._job.connection, self._job.corridor.names, local_day)
        detectors = arrange(readings, local_day, self._layouts)
        findings = judge(detectors, self._job.settings.health)
        stations = detectors.at_stations(np.array([finding.verdict != Verdict.BAD for finding in findings]))
        if self._kept_bytes < _KEPT_BYTES:
            self._kept[day] = stations
            self._kept_bytes += sum(values.nbytes for values in stations.arrays)
        return CheckedDay(local_day, detectors, findings, stations)

    def traffic(self, day: date) -> Series:
        """The traffic at the stations on a day that has readings."""
        return self._kept.get(day) or self.check(day).stations


def _layout(station: Station, lanes: pd.DataFrame) -> LaneLayout:
    real = lanes["readings"] >= min(_STRAY_READINGS, lanes["readings"].to_numpy().max(initial=0) / 10)
    known = tuple(lanes["lane"][real].astype(int).tolist())
    return LaneLayout(station.lanes or len(known), known)
