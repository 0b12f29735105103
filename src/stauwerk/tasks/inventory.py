"""The days that a corridor has readings for, and the checked traffic of each."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from stauwerk.methods.calendar import LocalDay
from stauwerk.methods.corridor import Station
from stauwerk.methods.detectors import Detectors, LaneLayout, arrange
from stauwerk.methods.health import Health, judge
from stauwerk.methods.series import Series
from stauwerk.store.readings import load_readings, reading_days
from stauwerk.tasks.job import CorridorJob, fingerprint

_KEPT_BYTES = 200 << 20
"""Checked days are kept for the smoothing up to this size. The others are checked again."""
_NOISY_SCATTER = 0.5
"""Measured speeds differ in nearly every quarter hour, and made-up ones in few. Assumed."""


@dataclass(frozen=True)
class CheckedDay:
    """A day's detectors with their verdicts, and the traffic at the stations without the bad ones."""

    day: LocalDay
    detectors: Detectors
    health: Health
    stations: Series


class Inventory:
    """What is stored for one corridor."""

    def __init__(self, job: CorridorJob) -> None:
        self._job = job
        self._kept: dict[date, Series] = {}
        self._kept_bytes = 0
        counts = reading_days(job.connection, job.corridor.names)
        self._noisy = bool((counts.groupby("date")["scatter"].median() >= _NOISY_SCATTER).any())
        shared = fingerprint(job.corridor, job.settings.health, job.settings.timezone, self._noisy)
        self.fingerprints: dict[date, str] = {}
        self._layouts: dict[date, list[LaneLayout]] = {}
        lanes: dict[str, tuple[int, ...]] = {}
        regular = _regular_lanes(counts)
        for key, checksums in counts.groupby("date")["checksum"]:
            day = pd.Timestamp(str(key)).date()
            # From the days so far, so that a lane that is added later takes nothing from the past.
            lanes |= {name: now for name, now in regular.get(day, {}).items() if len(now) >= len(lanes.get(name, ()))}
            self._layouts[day] = [_layout(station, lanes.get(station.name, ())) for station in job.corridor.stations]
            self.fingerprints[day] = fingerprint(shared, self._layouts[day], checksums.tolist())
        self._lanes = [_layout(station, lanes.get(station.name, ())).count for station in job.corridor.stations]
        series = counts[counts["readings"] > 1]  # A lone reading with a stray date says nothing of the data's age.
        self.last_reading: pd.Timestamp | None = series["last_time"].max() if len(series) else None

    def lanes(self, station: int) -> int:
        """From stations.csv, or else from the readings; zero if neither tells."""
        return self._lanes[station]

    def local_day(self, day: date) -> LocalDay:
        """The date in the workspace's time zone."""
        return LocalDay.of(day, self._job.settings.zone)

    def check(self, day: date) -> CheckedDay:
        """Load and judge one day."""
        local_day = self.local_day(day)
        readings = load_readings(self._job.connection, self._job.corridor.names, local_day)
        detectors = arrange(readings, local_day, self._layouts[day])
        health = judge(detectors, self._job.settings.health, self._noisy)
        stations = detectors.at_stations(health.faulty)
        if self._kept_bytes < _KEPT_BYTES:
            self._kept[day] = stations
            self._kept_bytes += sum(values.nbytes for values in stations.arrays)
        return CheckedDay(local_day, detectors, health, stations)

    def traffic(self, day: date) -> Series:
        """The traffic at the stations on a day that has readings."""
        return self._kept.get(day) or self.check(day).stations


def _regular_lanes(counts: pd.DataFrame) -> dict[date, dict[str, tuple[int, ...]]]:
    """By day and station, the lanes with at least half of the readings of the best one. A stray lane has far fewer."""
    counts = counts.dropna(subset="lane")
    best = counts.groupby(["date", "station"])["readings"].transform("max")
    regular = counts[(counts["readings"] >= best / 2) & (best > 1)]
    lanes: dict[date, dict[str, tuple[int, ...]]] = {}
    for day, station, lane in zip(regular["date"].dt.date, regular["station"], regular["lane"], strict=True):
        stations = lanes.setdefault(day, {})
        stations[station] = (*stations.get(station, ()), int(lane))
    return lanes


def _layout(station: Station, lanes: tuple[int, ...]) -> LaneLayout:
    return LaneLayout(station.lanes or len(lanes), lanes)
