"""Step: assess and rate each variant of a scenario."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Ints
from stauwerk.methods.findings import Finding
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S
from stauwerk.methods.timeseries.weekly_times import merged
from stauwerk.methods.work_zones.assessment import Assessment, assess
from stauwerk.methods.work_zones.effects import (
    DETOUR_TIME,
    JUNCTION_TIME,
)
from stauwerk.methods.work_zones.rating import Layout, judge_layout, judge_traffic
from stauwerk.methods.work_zones.search import LEAD_H, TAIL_H
from stauwerk.planning.work_zones.hours import Steps, hour_start_s
from stauwerk.planning.work_zones.plan import Plan
from stauwerk.planning.work_zones.times import LONGEST_S, barred_times, zone_spans_s
from stauwerk.planning.work_zones.variant_rows import cost_rows, hour_rows, summary_row
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.settings.scenario import Variant

_LEFT_VEH = 1


@dataclass(frozen=True)
class Assessed:
    """One variant's rows of the tables."""

    summary: dict[str, object]
    costs: pd.DataFrame
    hours: pd.DataFrame
    findings: list[Finding]


def assess_variant(plan: Plan, variant: Variant) -> Assessed:
    """By the scenario's model. Raises UsageError if demand does not cover it."""
    file, scenario = plan.file, plan.file.scenario
    zones = [(zone, zone_spans_s(zone, file)) for zone in variant.zones]
    struck_s = [[each.start_s, each.end_s] for each in plan.incidents(variant.incidents)]
    hourly = _period(plan, variant, merged(np.vstack([*(spans for _, spans in zones), *struck_s])))
    incidents = plan.incidents(scenario.incidents)
    works = plan.works(hourly, zones, variant.incidents)
    certain = chosen = assess(works, incidents)
    if scenario.model.kind != "report":
        fine = replace(hourly, step_s=FIVE_MINUTES_S)
        in_five_minutes = plan.works(fine, zones, variant.incidents)
        chosen = assess(in_five_minutes, incidents, plan.chance(in_five_minutes.route, fine))

    junctions = [each.junction for each in works.route.sections]
    layouts = [
        Layout(
            zone.name or f"Zone {number}",
            spans,
            zone.place_km(scenario.road)[0],
            zone.length_km,
            zone.lane_widths_m if zone.open_lanes else [],
            zone.speed_limit_kmh,
        )
        for number, (zone, spans) in enumerate(zones, 1)
    ]
    findings = [
        *judge_traffic(certain, chosen, junctions, file.rules),
        *judge_layout(layouts, barred_times(file), file.rules),
        *_warnings(file, variant, chosen, hourly),
    ]
    hours = hour_rows(chosen, works, hourly, file.rates)
    return Assessed(
        summary_row(file, variant, chosen, hours, findings, junctions),
        cost_rows(chosen, file.rates, variant),
        hours,
        findings,
    )


def _period(plan: Plan, variant: Variant, standing_s: Ints) -> Steps:
    """From a day before to a week after, as far as demand is known."""
    file, zone = plan.file, plan.file.settings.zone
    start_s, end_s = int(standing_s[0, 0]), int(standing_s[-1, 1])
    if end_s - start_s > LONGEST_S:
        raise file.error(f'variant "{variant.name}"', "its zones are over ten years apart. Check their years.")
    first_s, last_s = hour_start_s(start_s, zone), hour_start_s(end_s - 1, zone) + HOUR_S
    steps = Steps(first_s - LEAD_H * HOUR_S, last_s + TAIL_H * HOUR_S, zone)
    gaps_s = [steps.start_s - HOUR_S, steps.end_s]
    for unknown, cure in plan.unknown(steps):
        lacking_s = steps.starts_s[unknown]
        if len(needed_s := lacking_s[(lacking_s >= first_s) & (lacking_s < last_s)]):
            raise file.error(
                f'variant "{variant.name}"',
                f"the demand does not cover its period, {file.local(start_s)} to {file.local(end_s)}: it lacks "
                f"{len(needed_s):,} of the hours, from {file.local(needed_s[0])} on. {cure}",
            )
        gaps_s += lacking_s.tolist()
    return Steps(
        max(each for each in gaps_s if each < first_s) + HOUR_S, min(each for each in gaps_s if each >= last_s), zone
    )


def _warnings(file: ScenarioFile, variant: Variant, result: Assessment, steps: Steps) -> Iterator[Finding]:
    def warning(message: str) -> Finding:
        return Finding("model", "warning", message)

    has_detour = file.scenario.detour or any(zone.detour for zone in variant.zones)
    cure = "Check the detour's capacity." if has_detour else "Add a [detour] to let them."
    if file.rules.plausible_queue.broken_by(result.max_queue_km):
        yield warning(f"A queue of {result.max_queue_km:,.1f} km is not plausible: drivers would avoid it. {cure}")
    elif result.blocked[0].max() > 0.5:
        yield warning("The queue reaches beyond the start of the road, where no junction is known. Lengthen the road.")
    if result.left_waiting_veh > max(_LEFT_VEH, 0.01 * float(result.vehicles.max())):
        yield warning(
            f"The queue outlives the demand data, or a week after the zone: at {file.local(steps.end_s)}, "
            f"{result.left_waiting_veh:,.0f} vehicles are still waiting. The loss ends there, and is too low."
        )
    if result.set_up_in_queue > 0.5:
        yield warning(
            "A zone is set up within the queue of another. Those vehicles count as past it, so the loss is too low."
        )
    if (waited_veh_h := result.amounts[JUNCTION_TIME].sum()) > max(result.amounts[DETOUR_TIME].sum(), 1):
        yield warning(
            f"The junctions on the detour add {waited_veh_h:,.0f} veh·h, more than its own extra time. Drivers are not "
            "held back by that here. Check whether they carry the detour's capacity_vph."
        )
    if any(zone.speed_limit_kmh and not zone.length_km for zone in variant.zones):
        yield warning("A zone has a speed limit and no length_km, so the time lost to that limit is not counted.")
