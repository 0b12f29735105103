"""The days that a corridor has readings for, and the checked traffic of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.congestion.space_mean import SpeedKind
from stauwerk.methods.congestion.stations import StationEstimate, estimate_stations
from stauwerk.methods.corridor import Period
from stauwerk.methods.detectors.health.judge import Circumstances, Health, UserRuling, judge
from stauwerk.methods.detectors.health.past import Change, DailyFigures, find_changes
from stauwerk.methods.detectors.readings import ALL_LANES, Detectors, LaneLayout, Readings, arrange
from stauwerk.methods.parameters import HealthRules, LossRules
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.methods.timeseries.series import Series
from stauwerk.store.readings.days import reading_days
from stauwerk.store.readings.in_force import load_readings
from stauwerk.tasks.job import CorridorJob, fingerprint
from stauwerk.tasks.measure.speed_kinds import stated_speed_kinds

_KEPT_BYTES = 400 << 20
"""Checked days are kept for the smoothing up to this size. The others are checked again."""
_NOISY_SCATTER = 0.5
"""Measured speeds differ in nearly every quarter hour, and made-up ones in few. Assumed."""


@dataclass(frozen=True)
class StationTraffic:
    """A day's traffic at the stations, without the faulty readings."""

    series: Series
    """The traffic as the detectors report it."""
    estimate: StationEstimate
    suspect: Bools
    """For each station, whether its traffic includes readings of a suspect detector."""

    def compact(self) -> Self:
        """Return a copy in single precision, in which a year of a corridor can be kept for the smoothing."""
        reported, estimated = (
            Series(each.step_s, *(values.astype(np.float32) for values in each.arrays))
            for each in (self.series, self.estimate.traffic)
        )
        unconfirmed_kmh = self.estimate.unconfirmed_kmh.astype(np.float32)
        estimate = replace(self.estimate, traffic=estimated, unconfirmed_kmh=unconfirmed_kmh)
        return replace(self, series=reported, estimate=estimate)


@dataclass(frozen=True)
class CheckedDay:
    """A day's detectors with their verdicts."""

    day: LocalDay
    detectors: Detectors
    health: Health
    stations: StationTraffic


@dataclass(frozen=True)
class Evidence:
    """A day's readings, with everything else that is needed to judge its detectors."""

    day: LocalDay
    readings: Readings
    layouts: list[LaneLayout | None]
    rules: HealthRules
    circumstances: Circumstances
    station_km: Floats
    speed_kinds: list[SpeedKind | None]
    loss_rules: LossRules

    def check(self) -> CheckedDay:
        """Judge the detectors, and estimate the traffic from those that are sound."""
        readings, standing = self.readings, np.array([each is not None for each in self.layouts])
        detectors = arrange(
            readings if standing.all() else readings.where(standing[readings.station]), self.day, self.layouts
        )
        health = judge(detectors, self.rules, self.circumstances)
        suspect = np.isin(range(len(self.layouts)), detectors.station[health.doubted])
        estimate = estimate_stations(
            detectors, health.faulty, health.stations, self.station_km, self.speed_kinds, self.loss_rules
        )
        return CheckedDay(self.day, detectors, health, StationTraffic(health.stations, estimate, suspect))


def _checked_traffic(evidence: Evidence) -> StationTraffic:
    return evidence.check().stations.compact()


class Inventory:
    """The days on which one corridor has readings, with their fingerprints and their checked traffic."""

    def __init__(self, job: CorridorJob) -> None:
        self._job = job
        self._kept: dict[date, StationTraffic] = {}
        self._kept_bytes = 0
        counts = reading_days(job.connection, job.corridor.names)
        counts["station"] = pd.Index(job.corridor.names).get_indexer(pd.Index(counts["station"]))
        days: list[date] = counts["date"].dt.date.unique().tolist()
        standing = np.array([job.corridor.standing(day) for day in days], bool).reshape(
            len(days), len(job.corridor.names)
        )
        counts_then = standing[pd.factorize(counts["date"])[0], counts["station"]]
        self.out_of_period: list[str] = [job.corridor.names[each] for each in counts["station"][~counts_then].unique()]
        """Stations with readings on days when stations.csv says that they were not there."""
        counts = counts[counts_then]

        checksums = {pd.Timestamp(str(day)).date(): each.tolist() for day, each in counts.groupby("date")["checksum"]}
        self._layouts = _layouts(job, counts, list(checksums))
        noisy = bool((counts.groupby("date")["scatter"].median() >= _NOISY_SCATTER).any())
        slow_road = job.own_settings.road_type is not None
        rulings = {day: self._rulings(self.local_day(day)) for day in checksums}
        self._circumstances = {
            day: Circumstances(self.local_day(day), noisy, slow_road, changes, rulings[day], _listed_lanes(job, day))
            for day, changes in zip(rulings, _changes(job, counts, rulings), strict=True)
        }
        kinds = stated_speed_kinds(job, [self.local_day(day) for day in checksums])
        self._speed_kinds = dict(zip(checksums, kinds, strict=True))
        shared = fingerprint(job.corridor, job.settings.health, job.settings.losses)
        self.fingerprints = {
            day: fingerprint(shared, self._layouts[day], self._circumstances[day], self._speed_kinds[day], own)
            for day, own in checksums.items()
        }
        series = counts[counts["readings"] > 1]  # A lone reading with a stray date says nothing of the data's age.
        self.last_reading: pd.Timestamp | None = series["last_time"].max() if len(series) else None

    def lanes(self, station: int) -> int:
        """Count a station's lanes on the last day that it was there, or 0 if stations.csv and readings do not tell."""
        layouts = (each[station] for each in reversed(self._layouts.values()))
        return next((layout.count for layout in layouts if layout), 0)

    def local_day(self, day: date) -> LocalDay:
        """Return the bounds of a date in the workspace's time zone."""
        return LocalDay.of(day, self._job.settings.zone)

    def evidence(self, days: Sequence[date]) -> list[Evidence]:
        """Load the readings of some days, ready to be checked on any thread or worker."""
        job = self._job
        readings = load_readings(job.connection, job.corridor.names, days)
        return [
            Evidence(
                day=day,
                readings=readings[day.date],
                layouts=self._layouts[day.date],
                rules=job.settings.health,
                circumstances=self._circumstances[day.date],
                station_km=job.corridor.station_km(day.date),
                speed_kinds=self._speed_kinds[day.date],
                loss_rules=job.settings.losses,
            )
            for day in map(self.local_day, days)
        ]

    def keep(self, day: date, stations: StationTraffic) -> None:
        """Keep a checked day in memory if there is room, so that `traffic` need not check it again."""
        if self._kept_bytes < _KEPT_BYTES:
            self._kept[day] = stations
            arrays = (*stations.series.arrays, *stations.estimate.traffic.arrays, stations.estimate.unconfirmed_kmh)
            self._kept_bytes += sum(values.nbytes for values in arrays)

    def traffic(self, days: Sequence[date]) -> dict[date, StationTraffic]:
        """Return the checked traffic of some days, all of which must have readings."""
        wanting = self.evidence([day for day in days if day not in self._kept])
        pending = {each.day.date: self._job.workers.start(_checked_traffic, each) for each in wanting}
        return {day: self._kept.get(day) or pending[day].get() for day in days}

    def _rulings(self, day: LocalDay) -> list[UserRuling]:
        settings, names = self._job.settings, self._job.corridor.names
        rulings = (
            UserRuling(names.index(each.station), each.lane, *each.bounds_s(settings.zone), exclude, each.reason)
            for exclude, listed in ((True, settings.exclude), (False, settings.vouch))
            for each in listed
            if each.station in names
        )
        return [ruling for ruling in rulings if ruling.start_s < day.end_s and ruling.end_s > day.start_s]


def _layouts(job: CorridorJob, counts: pd.DataFrame, days: list[date]) -> dict[date, list[LaneLayout | None]]:
    """Return the lanes expected of each station on each day, or None where the station is not there.

    They come from the days so far in each period of a station, so a lane that is added later does not change the past.
    """
    regular = _regular_lanes(counts)
    most: dict[tuple[int, Period], tuple[int, ...]] = {}
    layouts: dict[date, list[LaneLayout | None]] = {day: [] for day in days}
    for day in days:
        for index, station in enumerate(job.corridor.stations):
            if period := station.on(day):
                most[index, period] = max(regular.get((day, index), ()), most.get((index, period), ()), key=len)
            layouts[day].append(
                LaneLayout(period.lanes or len(most[index, period]), most[index, period]) if period else None
            )
    return layouts


def _listed_lanes(job: CorridorJob, day: date) -> list[int]:
    periods = (station.on(day) for station in job.corridor.stations)
    return [(period and period.lanes) or 0 for period in periods]


def _regular_lanes(counts: pd.DataFrame) -> dict[tuple[date, int], tuple[int, ...]]:
    """Find by day and station the lanes with at least half the readings of the best one. A stray lane has far fewer."""
    counts = counts.dropna(subset="lane")
    best = counts.groupby(["date", "station"])["readings"].transform("max")
    regular = counts[(counts["readings"] >= best / 2) & (best > 1)]
    lanes: dict[tuple[date, int], tuple[int, ...]] = {}
    columns = regular["date"].to_numpy("datetime64[D]"), regular["station"], regular["lane"]
    for day, station, lane in zip(*(each.tolist() for each in columns), strict=True):
        lanes[day, station] = (*lanes.get((day, station), ()), int(lane))
    return lanes


def _changes(job: CorridorJob, counts: pd.DataFrame, rulings: dict[date, list[UserRuling]]) -> list[list[Change]]:
    """Find for each day the detectors whose figures differ from those of their past days.

    A station that has been moved or rebuilt is left out until it has enough days to be compared with.
    """
    if not (days := list(rulings)):
        return []
    wide = (
        counts.fillna({"lane": ALL_LANES})
        .pivot(index="date", columns=["station", "lane"], values=["valued", "flow_vph", "speed_kmh"])
        .sort_index(axis=1)
    )
    station, lane = (wide["valued"].columns.get_level_values(level).to_numpy(int) for level in (0, 1))
    holidays, rules = job.settings.holiday_calendar(), job.settings.health
    working = np.array([day.weekday() < 5 and day not in holidays for day in days])
    daily = np.array([wide[name] for name in ("valued", "flow_vph", "speed_kmh")], float)
    for index, day in enumerate(days):
        for each in (ruling for ruling in rulings[day] if ruling.exclude):
            daily[:, index, (station == each.station) & ((lane == each.lane) | (each.lane is None))] = np.nan
    figures = DailyFigures(station, lane, working, *daily)

    def has_a_past(change: Change, index: int) -> bool:
        own = job.corridor.stations[change.station]
        first = np.flatnonzero(working[: index + 1] == working[index])[-rules.past_days - 1 :][0]
        return own.on(days[index]) == own.on(days[first])

    found = find_changes(figures, rules)
    return [[each for each in changes if has_a_past(each, index)] for index, changes in enumerate(found)]
