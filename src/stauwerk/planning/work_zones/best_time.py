"""Rank all starts of a closure by their cost, and find the hours of the week in which it causes no queue."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Ints
from stauwerk.methods.costs import total_cost
from stauwerk.methods.findings import Finding
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.timeseries.weekly_times import WEEKDAYS, merged, overlap_s
from stauwerk.methods.work_zones.effects import COMPONENTS, DETOUR_TIME, TIME, Roadworks
from stauwerk.methods.work_zones.search import LEAD_H, TAIL_H, hourly_saturation, try_starts
from stauwerk.planning.work_zones.hours import TimeSteps, hour_start_s, local_time
from stauwerk.planning.work_zones.plan import Plan
from stauwerk.planning.work_zones.times import blocked_periods, zone_spans_s
from stauwerk.settings.periods import instant_s, spans_s
from stauwerk.settings.scenario import Search
from stauwerk.settings.work_zone import ZoneDesign
from stauwerk.store.frames import instants

_YEAR_S = 365 * 86400
_LONGEST_S = 3 * _YEAR_S + 86400


@dataclass(frozen=True)
class BestTime:
    """The rows of `scenario_starts` and `scenario_closure_hours`, and the findings of the search."""

    starts: pd.DataFrame
    week: pd.DataFrame
    findings: list[Finding]


def best_time(plan: Plan, search: Search) -> BestTime:
    """Rank the starts by the deterministic model, whatever the scenario's is. Raises UsageError if none is allowed."""
    file, zone = plan.file, plan.file.settings.zone
    design, duration_s, first_s, last_s = _search_bounds(plan, search)
    steps = TimeSteps(
        hour_start_s(first_s, zone) - LEAD_H * HOUR_S, hour_start_s(last_s, zone) + (TAIL_H + 1) * HOUR_S, zone
    )
    works = plan.works(steps, [(design, np.empty((0, 2), int))])

    def spans(when: list[str]) -> Ints:
        return spans_s(first_s, last_s, when, zone, file.holidays.public)

    start_s = np.arange(hour_start_s(first_s, zone), last_s - duration_s + 1, search.every_minutes * 60)
    start_s = start_s[overlap_s(spans(search.when), start_s, start_s + duration_s) > duration_s - 0.5]
    if not len(start_s):
        problem = Message(
            "search_no_closure_fits_times" if search.when else "search_no_closure_fits",
            hours=duration_s / HOUR_S,
            first=local_time(first_s, zone),
            last=local_time(last_s, zone),
            when=str(search.when),
        )
        raise file.error("search", problem)
    unknown_s = steps.starts_s[np.any([np.isnan(each.traffic.flow_vph) for each in works.route.sections], axis=0)]
    blocked_times = [each.spans_s for each in blocked_periods(file) if each.rule.level != "off"]
    findings = []
    if not search.zone and sum(len(each.zones) for each in file.scenario.variants) > 1:
        findings.append(Finding("input", "warning", Message("search_first_zone_only")))
    for is_blocked, left_out_s in (
        (False, np.c_[unknown_s, unknown_s + HOUR_S]),
        (True, np.vstack([np.empty((0, 2), int), *blocked_times])),
    ):
        if (out := overlap_s(merged(left_out_s), start_s, start_s + duration_s) > 0.5).all():
            cures = [cure for unknown, cure in plan.unknown(steps) if cure and unknown.any() and not is_blocked]
            cure = Message.joined(cures) or Message("search_choose_other_days")
            raise file.error(
                "search",
                Message("search_all_starts_blocked" if is_blocked else "search_all_starts_without_demand", cure=cure),
            )
        if out.any():
            message = Message(
                "search_omits_blocked_starts" if is_blocked else "search_omits_starts_without_demand",
                omitted=out.sum(),
                starts=len(out),
            )
            findings.append(Finding("input", "info", message))
        start_s = start_s[~out]

    found = try_starts(works, start_s, duration_s)
    users_cost = total_cost(found.amounts, COMPONENTS, file.rates)
    night_h = overlap_s(spans(search.night), start_s, start_s + duration_s) / HOUR_S if search.night else 0
    surcharge = search.night_surcharge_per_h * night_h
    starts = pd.DataFrame(
        {
            "start_time": instants(start_s),
            "end_time": instants(start_s + duration_s),
            "weekday": np.array(WEEKDAYS)[instants(start_s).tz_convert(zone).day_of_week],
            "total_cost": users_cost + surcharge,
            "surcharge": surcharge,
            "added_loss_veh_h": found.amounts[:, [TIME, DETOUR_TIME]].sum(axis=(1, 2)),
            "max_queue_km": found.max_queue_km,
            "saturation": np.where(np.isinf(found.saturation), np.nan, found.saturation),
            **file.rates.labels,
            "caution": np.array([None, Message("search_cost_too_low")])[found.unfinished.astype(int)],
        }
    )
    # A cost that is known to be too low must not win. Among equal costs, more reserve is better.
    order = np.lexsort((start_s, found.saturation, starts["total_cost"].round(2), found.unfinished))
    starts = starts.iloc[order].reset_index(drop=True)
    starts.insert(0, "rank", starts.index + 1)
    return BestTime(starts, _week(plan, works, steps, first_s, last_s), findings)


def _search_bounds(plan: Plan, search: Search) -> tuple[ZoneDesign, int, int, int]:
    """Return the zone to search for, its duration, its earliest start and its latest end, in seconds."""
    file, zone = plan.file, plan.file.settings.zone
    planned = next((each for variant in file.scenario.variants for each in variant.zones), None)
    if not (design := search.zone or planned):
        raise file.error("search", Message("search_needs_zone"))
    if not search.duration_h and not planned:
        raise file.error("search", Message("search_needs_duration"))
    standing_s = zone_spans_s(planned, file) if planned else np.zeros((1, 2), int)
    duration_s = round(search.duration_h * 60) * 60 if search.duration_h else int(np.median(np.diff(standing_s)))
    if search.first:
        first_s = instant_s(search.first, zone)
    elif plan.bounds_s:
        first_s = plan.bounds_s[0]
    elif years := [each.year for each in (search.last, planned and planned.start) if each]:
        first_s = instant_s(date(min(years), 1, 1), zone)
    else:
        raise file.error("search", Message("search_needs_first_day"))
    a_year_later = pd.Timestamp(datetime.fromtimestamp(first_s, zone).replace(tzinfo=None)) + pd.DateOffset(years=1)
    last_s = instant_s(search.last or a_year_later.to_pydatetime(), zone, is_end=True)
    if not search.last and plan.bounds_s and plan.bounds_s[1] > first_s:
        last_s = min(last_s, plan.bounds_s[1])
    if not 0 < last_s - first_s <= _LONGEST_S:
        raise file.error(
            "search", Message("search_period_invalid", first=local_time(first_s, zone), last=local_time(last_s, zone))
        )
    return design, duration_s, first_s, last_s


def _week(plan: Plan, works: Roadworks, steps: TimeSteps, first_s: int, last_s: int) -> pd.DataFrame:
    """Return for each hour of the week on which share of days the closure causes no queue.

    Holidays are left out: they are unlike their weekday, and unlike each other.
    """
    saturation, holidays = hourly_saturation(works), plan.file.holidays.public
    weekday = np.array([-1 if day in holidays else day.weekday() for day in steps.dates])[steps.day]
    hours = pd.DataFrame(
        {"day_number": weekday + 1, "hour": steps.clock_hour, "saturation": saturation, "free": saturation <= 1}
    )
    counts = (steps.starts_s + HOUR_S > first_s) & (steps.starts_s < last_s) & (weekday >= 0) & ~np.isnan(saturation)
    week = (
        hours[counts]
        .groupby(["day_number", "hour"], as_index=False)
        .agg(days=("free", "size"), free_share=("free", "mean"), max_saturation=("saturation", "max"))
    )
    week.insert(1, "weekday", np.array(WEEKDAYS)[week["day_number"] - 1])
    return week.replace(np.inf, np.nan)
