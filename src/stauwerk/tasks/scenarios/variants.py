"""Step: assess and rate each variant of a scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.band import band
from stauwerk.methods.emissions import CLASSES
from stauwerk.methods.findings import Finding
from stauwerk.methods.series import FIVE_MINUTES_S, HOUR_S
from stauwerk.methods.weekly_times import merged
from stauwerk.methods.work_zones.assessment import Assessment, assess
from stauwerk.methods.work_zones.effects import (
    ACCIDENTS,
    COMPONENTS,
    DETOUR_TIME,
    JUNCTION_TIME,
    PEDESTRIAN_TIME,
    SPEED_LIMIT_TIME,
    TIME,
    Works,
)
from stauwerk.methods.work_zones.rating import Barred, Layout, judge_layout, judge_traffic, rating
from stauwerk.methods.work_zones.search import LEAD_H, TAIL_H
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.settings.periods import instant_s, spans_s
from stauwerk.settings.rates import RateSet
from stauwerk.settings.scenario import Variant, Zone
from stauwerk.tasks.job import instants
from stauwerk.tasks.scenarios.hours import Steps, hour_start_s
from stauwerk.tasks.scenarios.plan import Plan

_LONGEST_S = 10 * 366 * 86400
_LEFT_VEH = 1


@dataclass(frozen=True)
class Assessed:
    """One variant's rows of the tables."""

    summary: dict[str, object]
    costs: pd.DataFrame
    hours: pd.DataFrame
    findings: list[Finding]


def prices_of(rates: RateSet) -> Floats:
    """Per (COMPONENTS, CLASSES); NaN where the rate set has none."""
    return np.array([[rates.price(component, each) for each in CLASSES] for component in COMPONENTS], float)


def zone_spans_s(zone: Zone, file: ScenarioFile) -> Ints:
    """When it stands."""
    clock = file.settings.zone
    start_s, end_s = instant_s(zone.start, clock), instant_s(zone.end, clock, is_end=True)
    if end_s - start_s > _LONGEST_S:
        raise file.error("zones", f"the one from {zone.start} to {zone.end} is over ten years long. Check its years.")
    whole = not isinstance(zone.start, datetime), not isinstance(zone.end, datetime)
    spans = spans_s(start_s, end_s, zone.when, clock, file.holidays.public, whole)
    if not len(spans):
        raise file.error(
            "zones",
            f"none of {zone.when} is between {zone.start} and {zone.end}, where a holiday counts as a Sunday. "
            "Correct one of them.",
        )
    return spans


def barred_times(file: ScenarioFile) -> list[Barred]:
    """Of the scenario and of its rules."""
    scenario, rules = file.scenario, file.rules
    kinds = (
        ("a blocked period", [*rules.blocked, *scenario.blocked], rules.blocked_period),
        (
            "works on the alternative route",
            [*rules.alternative_route_works, *scenario.alternative_route_works],
            rules.alternative_route,
        ),
    )
    return [
        Barred(
            f'{what}, "{each.reason}"' if each.reason else what,
            each.spans_s(file.settings.zone, file.holidays.public),
            rule,
        )
        for what, periods, rule in kinds
        for each in periods
    ]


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
    prices = prices_of(file.rates)
    hours = _hours(chosen, works, hourly, prices)
    return Assessed(
        _summary(file, variant, chosen, hours, findings, junctions),
        _costs(chosen, prices, file, variant),
        hours,
        findings,
    )


def _period(plan: Plan, variant: Variant, standing_s: Ints) -> Steps:
    """From a day before to a week after, as far as demand is known."""
    file, zone = plan.file, plan.file.settings.zone
    start_s, end_s = int(standing_s[0, 0]), int(standing_s[-1, 1])
    if end_s - start_s > _LONGEST_S:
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
    if result.left_waiting_veh > max(_LEFT_VEH, 0.01 * result.vehicles.max()):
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


def _hours(result: Assessment, works: Works, steps: Steps, prices: Floats) -> pd.DataFrame:
    names, blocked = np.array([each.junction for each in works.route.sections]), result.blocked[1:] > 0.5
    hours = pd.DataFrame(
        {
            "time": instants(steps.starts_s),
            "date": pd.DatetimeIndex(steps.dates)[steps.day],
            "hour": steps.clock_hour,
            "zone_h": result.zone_h,
            "vehicles": result.vehicles,
            "capacity_vph": result.capacity_vph,
            "saturation": np.where(np.isinf(result.saturation), np.nan, result.saturation),
            "added_loss_veh_h": result.loss_veh_h,
            "queue_km": result.queue_km,
            "congested_h": result.congested_h,
            "chance_of_congestion": result.chance,
            "blocked_junctions": None,
            "diverted_veh": result.diverted_veh,
            **{
                f"{name}_{unit}".replace("_time", "_loss").replace("accidents_", ""): result.amounts[index].sum(axis=0)
                for index, (name, unit) in enumerate(COMPONENTS.items())
                if index >= SPEED_LIMIT_TIME
            },
            "cost": np.einsum("ijk,ij->k", result.amounts, np.nan_to_num(prices)),
            "usual_loss_veh_h": result.usual_loss_veh_h,
        }
    )
    for hour in np.flatnonzero(blocked.any(axis=0)):
        hours.loc[hour, "blocked_junctions"] = ", ".join(names[1:][blocked[:, hour]])
    touched = np.flatnonzero((result.zone_h > 0) | (np.abs(result.amounts) > 1e-9).any(axis=(0, 1)))
    return hours.iloc[touched[0] : touched[-1] + 1] if len(touched) else hours.iloc[:0]


def _costs(result: Assessment, prices: Floats, file: ScenarioFile, variant: Variant) -> pd.DataFrame:
    quantities = result.runs.mean(axis=0)
    if variant.zones and not any(zone.length_km for zone in variant.zones):
        quantities[[SPEED_LIMIT_TIME, ACCIDENTS]] = np.nan
    costs = pd.DataFrame(
        {
            "component": np.repeat(list(COMPONENTS), len(CLASSES)),
            "vehicle_class": np.tile(CLASSES, len(COMPONENTS)),
            "quantity": quantities.ravel(),
            "unit": np.repeat(list(COMPONENTS.values()), len(CLASSES)),
            "rate": prices.ravel(),
            "cost": (quantities * prices).ravel(),
            **file.rates.labels,
        }
    )
    walking = costs["component"] == "pedestrian_time"
    costs = costs[~walking | (costs["vehicle_class"] == "car")]
    return costs.assign(vehicle_class=costs["vehicle_class"].mask(walking, "pedestrian"))


def _summary(
    file: ScenarioFile,
    variant: Variant,
    result: Assessment,
    hours: pd.DataFrame,
    findings: list[Finding],
    junctions: Sequence[str],
) -> dict[str, object]:
    runs_veh_h, loss_veh_h = result.runs[:, [TIME, DETOUR_TIME]].sum(axis=(1, 2)), float(result.loss_veh_h.sum())
    runs_cost = (result.runs * np.nan_to_num(prices_of(file.rates))).sum(axis=(1, 2))
    (low_veh_h, high_veh_h), (low_cost, high_cost) = (
        map(float, band(each)) if len(each) > 1 else (np.nan, np.nan) for each in (runs_veh_h, runs_cost)
    )
    days, vehicles = hours["date"][hours["zone_h"] > 0].nunique(), float(result.vehicles.sum())
    has_length = any(zone.length_km for zone in variant.zones)
    blocked = [name for name, by_hour in zip(junctions[1:], result.blocked[1:], strict=True) if by_hour.max() > 0.5]
    reasons = sorted(
        (each for each in findings if each.level in ("red", "amber")), key=lambda each: each.level != "red"
    )
    return {
        "variant": variant.name,
        "added_loss_veh_h": loss_veh_h,
        "max_queue_km": result.max_queue_km,
        "total_cost": float(runs_cost.mean()),
        "rating": rating(findings, "traffic", "rules"),
        "traffic_rating": rating(findings, "traffic"),
        "rules_rating": rating(findings, "rules"),
        "model": file.scenario.model.kind,
        "low_veh_h": low_veh_h,
        "high_veh_h": high_veh_h,
        "low_cost": low_cost,
        "high_cost": high_cost,
        "chance_of_congestion": result.overall_chance,
        "days": days,
        "zone_h": float(result.zone_h.sum()),
        "loss_per_day_veh_h": loss_veh_h / days if days else np.nan,
        "loss_per_vehicle_min": 60 * loss_veh_h / vehicles if vehicles else np.nan,
        "congested_h": float(result.congested_h.sum()),
        "max_wait_min": 60 * result.max_wait_h,
        "blocked_junctions": ", ".join(blocked) or None,
        "diverted_veh": float(result.diverted_veh.sum()),
        "speed_limit_loss_veh_h": float(result.amounts[SPEED_LIMIT_TIME].sum()) if has_length else np.nan,
        "junction_loss_veh_h": float(result.amounts[JUNCTION_TIME].sum()),
        "pedestrian_loss_person_h": float(result.amounts[PEDESTRIAN_TIME].sum()),
        **file.rates.labels,
        "reasons": " ".join(each.message for each in reasons) or None,
        "caution": " ".join(each.message for each in findings if each.level == "warning") or None,
    }
