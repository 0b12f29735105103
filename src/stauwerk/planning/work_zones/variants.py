"""Assess and rate one variant of a scenario."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Ints
from stauwerk.methods.findings import Finding
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S
from stauwerk.methods.timeseries.weekly_times import merged
from stauwerk.methods.work_zones.assessment import Assessment, assess
from stauwerk.methods.work_zones.effects import (
    DETOUR_TIME,
    JUNCTION_TIME,
)
from stauwerk.methods.work_zones.rating import ZoneLayout, judge_layout, judge_traffic
from stauwerk.methods.work_zones.search import LEAD_H, TAIL_H
from stauwerk.planning.work_zones.hours import TimeSteps, hour_start_s, local_time
from stauwerk.planning.work_zones.plan import Plan
from stauwerk.planning.work_zones.times import LONGEST_S, blocked_periods, zone_spans_s
from stauwerk.planning.work_zones.variant_rows import cost_rows, hour_rows, summary_row
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.settings.scenario import Variant

_TOLERATED_RESIDUAL_VEH = 1


@dataclass(frozen=True)
class VariantRows:
    """One variant's rows of the published tables."""

    summary: dict[str, object]
    costs: pd.DataFrame
    hours: pd.DataFrame
    findings: list[Finding]


def assess_variant(plan: Plan, variant: Variant) -> VariantRows:
    """Assess a variant by the scenario's model. Raises UsageError if the demand does not cover its period."""
    file, scenario = plan.file, plan.file.scenario
    zones = [(zone, zone_spans_s(zone, file)) for zone in variant.zones]
    incidents_s = [[each.start_s, each.end_s] for each in plan.incidents(variant.incidents)]
    hourly = _period(plan, variant, merged(np.vstack([*(spans for _, spans in zones), *incidents_s])))
    incidents = plan.incidents(scenario.incidents)
    works = plan.works(hourly, zones, variant.incidents)
    deterministic = chosen = assess(works, incidents)
    if scenario.model.kind != "report":
        fine = replace(hourly, step_s=FIVE_MINUTES_S)
        in_five_minutes = plan.works(fine, zones, variant.incidents)
        chosen = assess(in_five_minutes, incidents, plan.stochastic_model(in_five_minutes.route, fine))

    junctions = [each.junction for each in works.route.sections]
    layouts = [
        ZoneLayout(
            zone.name or Message("zone_numbered", number=number),
            spans,
            zone.place_km(scenario.road)[0],
            zone.length_km,
            zone.lane_widths_m if zone.open_lanes else [],
            zone.speed_limit_kmh,
        )
        for number, (zone, spans) in enumerate(zones, 1)
    ]
    findings = [
        *judge_traffic(deterministic, chosen, junctions, file.rules),
        *judge_layout(layouts, blocked_periods(file), file.rules),
        *(Finding("model", "warning", each) for each in _warnings(file, variant, chosen, hourly)),
    ]
    hours = hour_rows(chosen, works, hourly, file.rates)
    return VariantRows(
        summary_row(file, variant, chosen, hours, findings, junctions),
        cost_rows(chosen, file.rates, variant),
        hours,
        findings,
    )


def _period(plan: Plan, variant: Variant, standing_s: Ints) -> TimeSteps:
    """Return the hours from a day before the first zone to a week after the last, as far as demand is known."""
    file, zone = plan.file, plan.file.settings.zone
    start_s, end_s = int(standing_s[0, 0]), int(standing_s[-1, 1])
    if end_s - start_s > LONGEST_S:
        raise file.error(f'variant "{variant.name}"', Message("zones_years_apart"))
    first_s, last_s = hour_start_s(start_s, zone), hour_start_s(end_s - 1, zone) + HOUR_S
    steps = TimeSteps(first_s - LEAD_H * HOUR_S, last_s + TAIL_H * HOUR_S, zone)
    gaps_s = [steps.start_s - HOUR_S, steps.end_s]
    for unknown, cure in plan.unknown(steps):
        lacking_s = steps.starts_s[unknown]
        if len(needed_s := lacking_s[(lacking_s >= first_s) & (lacking_s < last_s)]):
            start, end, first = (local_time(each, zone) for each in (start_s, end_s, needed_s[0]))
            problem = Message(
                "demand_lacks_hours", start=start, end=end, hours=len(needed_s), first=first, cure=cure or ""
            )
            raise file.error(f'variant "{variant.name}"', problem)
        gaps_s += lacking_s.tolist()
    return TimeSteps(
        max(each for each in gaps_s if each < first_s) + HOUR_S, min(each for each in gaps_s if each >= last_s), zone
    )


def _warnings(file: ScenarioFile, variant: Variant, result: Assessment, steps: TimeSteps) -> Iterator[Message]:
    has_detour = file.scenario.detour or any(zone.detour for zone in variant.zones)
    if file.rules.plausible_queue.broken_by(result.max_queue_km):
        yield Message(
            "queue_implausible_with_detour" if has_detour else "queue_implausible_without_detour",
            queue_km=result.max_queue_km,
        )
    elif result.blocked[0].max() > 0.5:
        yield Message("queue_beyond_road")
    if result.left_waiting_veh > max(_TOLERATED_RESIDUAL_VEH, 0.01 * float(result.vehicles.max())):
        end = local_time(steps.end_s, steps.zone)
        yield Message("queue_outlives_demand", time=end, vehicles=result.left_waiting_veh)
    if result.set_up_in_queue > 0.5:
        yield Message("zone_set_up_in_queue")
    if (waited_veh_h := result.amounts[JUNCTION_TIME].sum()) > max(result.amounts[DETOUR_TIME].sum(), 1):
        yield Message("detour_junctions_overloaded", loss_veh_h=waited_veh_h)
    if any(zone.speed_limit_kmh and not zone.length_km for zone in variant.zones):
        yield Message("zone_limit_without_length")
