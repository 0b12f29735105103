"""Turn the assessment of a variant into rows of the published tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.band import band
from stauwerk.methods.congestion.emissions import CLASSES
from stauwerk.methods.costs import Rates, priced, total_cost
from stauwerk.methods.findings import Finding
from stauwerk.methods.work_zones.assessment import Assessment
from stauwerk.methods.work_zones.effects import (
    ACCIDENTS,
    COMPONENTS,
    DETOUR_TIME,
    JUNCTION_TIME,
    PEDESTRIAN_TIME,
    SPEED_LIMIT_TIME,
    TIME,
    Roadworks,
)
from stauwerk.methods.work_zones.rating import rating
from stauwerk.planning.work_zones.hours import TimeSteps
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.settings.scenario import Variant
from stauwerk.store.frames import instants


def hour_rows(result: Assessment, works: Roadworks, steps: TimeSteps, rates: Rates) -> pd.DataFrame:
    """Return the variant's rows of `scenario_hours`, from the first hour in which it has an effect to the last."""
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
            "chance_of_congestion": result.congestion_probability,
            "blocked_junctions": None,
            "diverted_veh": result.diverted_veh,
            **{
                f"{name}_{unit}".replace("_time", "_loss").replace("accidents_", ""): result.amounts[index].sum(axis=0)
                for index, (name, unit) in enumerate(COMPONENTS.items())
                if index >= SPEED_LIMIT_TIME
            },
            "cost": total_cost(np.moveaxis(result.amounts, 2, 0), COMPONENTS, rates),
            "usual_loss_veh_h": result.baseline_loss_veh_h,
        }
    )
    for hour in np.flatnonzero(blocked.any(axis=0)):
        hours.loc[hour, "blocked_junctions"] = ", ".join(names[1:][blocked[:, hour]])
    touched = np.flatnonzero((result.zone_h > 0) | (np.abs(result.amounts) > 1e-9).any(axis=(0, 1)))
    return hours.iloc[touched[0] : touched[-1] + 1] if len(touched) else hours.iloc[:0]


def cost_rows(result: Assessment, rates: Rates, variant: Variant) -> pd.DataFrame:
    """Return the variant's rows of `scenario_costs`, one for each component and vehicle class."""
    quantities = result.runs.mean(axis=0)
    if variant.zones and not any(zone.length_km for zone in variant.zones):
        quantities[[SPEED_LIMIT_TIME, ACCIDENTS]] = np.nan
    costs = pd.DataFrame(
        {
            "component": np.repeat(list(COMPONENTS), len(CLASSES)),
            "vehicle_class": np.tile(CLASSES, len(COMPONENTS)),
            "quantity": quantities.ravel(),
            "unit": np.repeat(list(COMPONENTS.values()), len(CLASSES)),
        }
    )
    walking = costs["component"] == "pedestrian_time"
    costs = costs[~walking | (costs["vehicle_class"] == "car")]
    return priced(costs.assign(vehicle_class=costs["vehicle_class"].mask(walking, "pedestrian")), rates)


def summary_row(
    file: ScenarioFile,
    variant: Variant,
    result: Assessment,
    hours: pd.DataFrame,
    findings: list[Finding],
    junctions: Sequence[str],
) -> dict[str, object]:
    """Return the variant's row of `scenario_variants`, without the `caution`, which needs the whole scenario."""
    runs_veh_h, loss_veh_h = result.runs[:, [TIME, DETOUR_TIME]].sum(axis=(1, 2)), float(result.loss_veh_h.sum())
    runs_cost = total_cost(result.runs, COMPONENTS, file.rates)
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
        "chance_of_congestion": result.overall_congestion_probability,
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
        "reasons": Message.joined(each.message for each in reasons) or None,
    }
