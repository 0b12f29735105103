"""The demand that a scenario names, for any period: from a DTV, a file of counts or a station of the workspace."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import numpy as np

from stauwerk.errors import nearest_or_all
from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.demand.carry_over import grown, like_hours
from stauwerk.methods.demand.short_term import five_minute_trend
from stauwerk.methods.demand.type_profiles import for_class
from stauwerk.methods.findings import Finding
from stauwerk.methods.timeseries.calendar import ONE_DAY, day_type
from stauwerk.methods.timeseries.history import PER_DAY, PER_HOUR
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S
from stauwerk.methods.work_zones.route import Traffic
from stauwerk.planning.work_zones.hours import TimeSteps, clock_s, dates_of, local_time
from stauwerk.readers.counts import Counts, read_counts
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.readers.type_profiles import read_library, shipped_library
from stauwerk.settings.road import Demand
from stauwerk.store.measured import Measured

_DAYS_TO_CARRY = 28
_DAYS_OF_ALL_SEASONS = 300
_SLOW_KMH = 60


@dataclass(frozen=True)
class DemandSource:
    """The demand at one place of the road."""

    hourly: Callable[[TimeSteps], Traffic]
    """Gives the traffic in steps of an hour, with NaN where it is unknown."""
    findings: list[Finding]
    cure: Message | None = None
    """What the user can do about hours that it lacks. It is None if no hour can be lacking."""
    bounds_s: tuple[int, int] | None = None
    """The start and end of the counts, if the demand is known only between them."""
    five_minute: Callable[[TimeSteps], Traffic] | None = None
    """Gives the traffic in steps of five minutes, if the source has such a profile of its own."""

    def during(self, steps: TimeSteps) -> Traffic:
        """Return the traffic in each step. Hours are cut into five minutes by the trend of V 377, equation 2-51."""
        if steps.step_s == HOUR_S:
            return self.hourly(steps)
        if self.five_minute:
            return self.five_minute(steps)
        hourly = self.hourly(replace(steps, step_s=HOUR_S))
        return Traffic(five_minute_trend(hourly.flow_vph), hourly.truck_share.repeat(PER_HOUR))


def demand_source(demand: Demand, key: str, file: ScenarioFile, measured: Callable[[str], Measured]) -> DemandSource:
    """Read the demand that stands at `key` in the scenario's file. Raises UsageError if it cannot be found or read."""
    if demand.dtv:
        return _from_dtv(demand, demand.dtv, key, file)
    if demand.file:
        return _from_counts(
            demand, key, file, read_counts(file.path.parent / demand.file, demand.station, file.settings)
        )
    station, workspace = str(demand.station), measured(f"{key}.station")
    if (hours := workspace.hours(station)).empty:
        hint = nearest_or_all(station, workspace.stations("station_hourly"))
        raise file.error(f"{key}.station", Message("demand_station_unknown", station=station, hint=hint))
    slow_h = int((hours["speed_kmh"] < _SLOW_KMH).sum())
    remarks = [Message("demand_station_congested", station=station, hours=slow_h)] if slow_h else []
    return _from_counts(demand, key, file, Counts.of(hours, remarks))


def _from_dtv(demand: Demand, dtv: float, key: str, file: ScenarioFile) -> DemandSource:
    own = read_library(file.path.parent / demand.library, file.settings) if demand.library else {}
    library, holidays = {**shipped_library(), **own}, file.holidays.public
    if demand.profile not in library:
        hint = nearest_or_all(demand.profile, library)
        raise file.error(f"{key}.profile", Message("demand_profile_unknown", profile=demand.profile, hint=hint))

    profiles = for_class(library[demand.profile], "car"), for_class(library[demand.profile], "truck")

    @cache
    def of_year(year: int) -> Floats:
        """Return the hourly flows of a year as shares of the DTV, per (vehicle class, day, clock hour)."""
        factors = [profile.days(year, holidays, by_day=True) for profile in profiles]
        kinds = [day_type(date(year, 1, 1) + offset * ONE_DAY, holidays) for offset in range(len(factors[0]))]
        hours = [[profile.hours(kind) for kind in kinds] for profile in profiles]
        shares: Floats = np.array(factors)[:, :, None] * np.array(hours)
        return shares

    def hourly(steps: TimeSteps) -> Traffic:
        first, last = steps.dates[0], steps.dates[-1]
        shares = np.concatenate([of_year(year) for year in range(first.year, last.year + 1)], axis=1)
        level = dtv * demand.factor * grown(demand.growth_per_year, _days_since(steps, date(demand.year or 2000, 7, 2)))
        flows = shares[:, first.timetuple().tm_yday - 1 + steps.day, steps.clock_hour] * level[steps.day]
        flows *= [[1 - demand.truck_share], [demand.truck_share]]
        return Traffic(flows[0] + flows[1], np.nan_to_num(ratio(flows[1], flows[0] + flows[1])))

    findings = _truck_share_findings(demand, key)
    if demand.profile not in own:
        message = Message("demand_from_shipped_profile", key=key, profile=demand.profile)
        findings.append(Finding("input", "info", message))
    return DemandSource(hourly, findings)


def _from_counts(demand: Demand, key: str, file: ScenarioFile, counts: Counts) -> DemandSource:
    shown_s = clock_s(counts.start_s, file.settings.zone)
    days, day = np.unique(shown_s // 86400, return_inverse=True)
    counted_trucks = np.isfinite(counts.truck_share) & (counts.flow_vph > 0)
    usual_share = demand.truck_share
    if counted_trucks.any():
        usual_share = float(np.average(counts.truck_share[counted_trucks], weights=counts.flow_vph[counted_trucks]))
    values = np.array([counts.flow_vph, np.nan_to_num(counts.truck_share, nan=usual_share)])
    by_clock = np.full((2, len(days) + 1, 24), np.nan)  # The last day stands for none.
    by_clock[:, day, shown_s % 86400 // HOUR_S] = values
    carries = (not demand.file or len(days) >= _DAYS_TO_CARRY) if demand.carry is None else demand.carry
    remarks = counts.remarks
    findings = [Finding("input", "warning", remark) for remark in remarks]
    findings += [] if counted_trucks.any() else _truck_share_findings(demand, key)
    first, last = dates_of(days[[0, -1]])

    def hourly(steps: TimeSteps) -> Traffic:
        at = np.searchsorted(counts.start_s, steps.starts_s).clip(max=len(counts.start_s) - 1)
        own = counts.start_s[at] == steps.starts_s
        flow_vph, trucks = np.where(own, values[:, at], np.nan)
        if carries and not own.all():
            like = like_hours(dates_of(days), by_clock[0, :-1], steps.dates, file.holidays)[steps.day, steps.clock_hour]
            later = _days_since(steps, date(1970, 1, 1))[steps.day] - days[like]
            flow_vph = np.where(
                own, flow_vph, by_clock[0, like, steps.clock_hour] * grown(demand.growth_per_year, later)
            )
            trucks = np.where(own, trucks, by_clock[1, like, steps.clock_hour])
        return Traffic(flow_vph * demand.factor, trucks)

    if not carries:
        if demand.growth_per_year:
            findings.append(Finding("input", "warning", Message("demand_growth_without_carry", key=key)))
        bounds_s = int(counts.start_s[0]), int(counts.start_s[-1]) + HOUR_S
        since, until = (local_time(each, file.settings.zone) for each in bounds_s)
        cure = Message.joined([*remarks, Message("demand_cure_add_hours", first=since, last=until)])
        return DemandSource(hourly, findings, cure, bounds_s)
    all_seasons = len(days) >= _DAYS_OF_ALL_SEASONS
    message = Message(
        "demand_carried" if all_seasons else "demand_carried_without_seasons",
        key=key,
        days=len(days),
        first=first,
        last=last,
    )
    findings.append(Finding("input", "info" if all_seasons else "warning", message))
    return DemandSource(hourly, findings, Message("demand_cure_no_like_day"))


def by_day_type(courses: dict[str, Floats], steps: TimeSteps, file: ScenarioFile) -> Floats:
    """Lay daily profiles of 5-minute values over a period, and return the mean in each step.

    The profiles are given by the name of their day type. The result is NaN on days whose type has none.
    """
    fine = replace(steps, step_s=FIVE_MINUTES_S)
    kinds = (day_type(day, file.holidays.public).value for day in fine.dates)
    by_clock = np.array([courses.get(kind, np.full(PER_DAY, np.nan)) for kind in kinds])
    means: Floats = (
        by_clock[fine.day, fine.clock_s % 86400 // FIVE_MINUTES_S].reshape(len(steps.starts_s), -1).mean(axis=1)
    )
    return means


def _days_since(steps: TimeSteps, first: date) -> Floats:
    return (steps.dates[0] - first).days + np.arange(len(steps.dates), dtype=float)


def _truck_share_findings(demand: Demand, key: str) -> list[Finding]:
    message = Message("demand_truck_share_assumed", key=key, share=demand.truck_share)
    return [] if "truck_share" in demand.model_fields_set else [Finding("input", "warning", message)]
