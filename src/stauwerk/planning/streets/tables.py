"""A junction's or a crossing's rows of the published tables."""

import re
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import datetime

import numpy as np
import pandas as pd

from stauwerk.errors import counted
from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.costs import priced
from stauwerk.methods.findings import Finding
from stauwerk.methods.junctions.capacity import LEAST_PCUPH, overflow
from stauwerk.methods.junctions.hours import lane_courses, queue_lengths_pcu
from stauwerk.methods.junctions.layout import label
from stauwerk.methods.junctions.waiting import level
from stauwerk.methods.pedestrians.waits import PLAUSIBLE_S, TOO_LONG, beyond_range
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.planning.streets.counted import Counted, Site, counted_hours, design_flows
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.planning.streets.junction import JunctionSite
from stauwerk.planning.work_zones.hours import clock_s
from stauwerk.readers.plans import PlanFile
from stauwerk.schemas import streets as schemas
from stauwerk.schemas.table import Table
from stauwerk.settings.crossing import PEDESTRIANS, VEHICLES
from stauwerk.store.frames import instants
from stauwerk.store.measured import Measured

_LEFT_VEH = 1


def site_tables(site: Site, file: PlanFile, measured: Callable[[str], Measured]) -> dict[type[Table], pd.DataFrame]:
    """The design hour, any hours and costs, and the findings, without the column `file`. Raises UsageError."""
    hours = counted_hours(site, file, measured)
    flows, is_junction = design_flows(site, hours), isinstance(site, JunctionSite)
    findings = list(site.findings(hours.flows if hours else flows))
    design = pd.DataFrame(map(asdict, site.design_hour(flows)))
    tables: dict[type[Table], pd.DataFrame] = {
        schemas.JunctionStreams if is_junction else schemas.CrossingModels: design
    }
    if hours:
        if any(key not in site.design for key in flows if key != PEDESTRIANS):
            busiest = datetime.fromtimestamp(int(hours.start_s[hours.busiest]), file.settings.zone)
            findings.append(Finding("input", "info", f"Flows that are not set are those of {busiest:%Y-%m-%d %H:%M}."))
        over_time = junction_hours(site, hours) if isinstance(site, JunctionSite) else _crossing_hours(site, hours)
        over_time = _with_times(over_time, hours, file)
        costs = _costs(over_time, hours, file)
        findings += [*hours.findings, *_on_costs(over_time, costs, file)]
        tables |= {
            schemas.JunctionHours if is_junction else schemas.CrossingHours: over_time,
            schemas.WaitingCostsDaily: costs,
        }
    rows = [{"number": n, "level": each.level, "message": each.message} for n, each in enumerate(findings, 1)]
    return tables | {schemas.WaitingFindings: pd.DataFrame(rows)}


def junction_hours(site: JunctionSite, hours: Counted) -> pd.DataFrame:
    """For each lane in which anybody is held up, indexed by the hour's number. After a gap, no queue is left."""
    count = len(hours.start_s)
    turning = site.turning(hours.flows, np.ones(count), np.r_[True, np.diff(hours.start_s) != HOUR_S])
    frames = []
    for course in lane_courses(site.layout, turning):
        load = course.load
        if not course.loss_veh_h.any():
            continue
        trucks_vph = sum(hours.flows[str(each)][2] for each in course.lane if str(each) in hours.flows) + np.zeros(
            count
        )
        left_veh = overflow(load.flow_vph, load.capacity_vph, turning) + load.flow_vph - load.capacity_vph
        lost = np.r_[turning.begins[1:], True] & (left_veh > _LEFT_VEH)
        blocked = (load.capacity_pcuph < LEAST_PCUPH) & (load.flow_vph > 0)
        cautions = pd.array([None, "The queue outlasts the counts.", "It has no capacity."], "str")
        columns = {
            "stream": label(course.lane),
            **{key: getattr(load, key) for key in ("flow_vph", "capacity_pcuph", "saturation")},
            "wait_s": course.wait_s,
            "queue_95_pcu": queue_lengths_pcu(site.layout, turning, course, 0.95),
            "level": level(load, course.wait_s),
            "carried_veh": course.before_veh,
            "loss_veh_h": course.loss_veh_h,
            "truck_share": _shares(trucks_vph, load.flow_vph),
            "caution": cautions[np.where(blocked, 2, lost)],
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames) if frames else pd.DataFrame(columns=["loss_veh_h", "truck_share", "caution"], dtype=float)


def _shares(trucks_vph: Floats, flow_vph: Floats) -> Floats:
    """In an hour with no arrivals, a queue that is left has the usual mix."""
    overall = float(trucks_vph.sum()) / max(float(flow_vph.sum()), 1e-9)
    return np.nan_to_num(ratio(trucks_vph, flow_vph), nan=overall).clip(0, 1)


def _crossing_hours(site: CrossingSite, hours: Counted) -> pd.DataFrame:
    flow_vph = hours.flows[VEHICLES][0]
    waits_s, walking_ph = site.waits_s(flow_vph), hours.flows[PEDESTRIANS][0] if PEDESTRIANS in hours.flows else np.nan
    kinds, street = (
        list(zip(flow_vph.round().tolist(), (waits_s > PLAUSIBLE_S).tolist(), strict=True)),
        site.settings.street,
    )
    said = {
        (flow, long): " ".join([*beyond_range(site.settings.chosen, flow, street), *[TOO_LONG] * long]) or None
        for flow, long in set(kinds)
    }
    return pd.DataFrame(
        {
            "model": site.settings.chosen,
            "flow_vph": flow_vph,
            "pedestrians_ph": walking_ph,
            "wait_s": waits_s,
            "loss_person_h": walking_ph * waits_s / HOUR_S,
            "caution": pd.array([said[each] for each in kinds], "str"),
        }
    )


def _with_times(rows: pd.DataFrame, hours: Counted, file: PlanFile) -> pd.DataFrame:
    own = rows.index.to_numpy(int)
    shown_s = clock_s(hours.start_s, file.settings.zone)[own]
    rows = rows.reset_index(drop=True)
    times = {"time": instants(hours.start_s[own]), "date": (shown_s // 86400).astype("datetime64[D]")}
    return pd.concat([pd.DataFrame(times | {"hour": shown_s % 86400 // HOUR_S}), rows], axis=1)


def _costs(rows: pd.DataFrame, hours: Counted, file: PlanFile) -> pd.DataFrame:
    days, known_h = np.unique(clock_s(hours.start_s, file.settings.zone) // 86400, return_counts=True)
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
    whole_h = [len(LocalDay.of(day, file.settings.zone).starts_s(HOUR_S)) for day in dates.date]
    cautions = (
        rows[["date", "caution"]]
        .dropna()
        .drop_duplicates()
        .groupby("date")["caution"]
        .agg(lambda said: " ".join(dict.fromkeys(re.split(r"(?<=\.) ", " ".join(said)))))
    )
    if "loss_person_h" in rows:
        losses = {"pedestrian": rows["loss_person_h"]}
    else:
        losses = {
            "car": rows["loss_veh_h"] * (1 - rows["truck_share"]),
            "truck": rows["loss_veh_h"] * rows["truck_share"],
        }
    frames = []
    for who, loss in losses.items():
        walking = who == "pedestrian"
        quantity = loss.groupby(rows["date"]).sum(min_count=1).reindex(dates, fill_value=0).to_numpy(float)
        columns = {
            "date": dates,
            "component": "pedestrian_time" if walking else "time",
            "vehicle_class": who,
            "quantity": quantity,
            "unit": "person_h" if walking else "veh_h",
        }
        costs = priced(pd.DataFrame(columns), file.rates).drop(columns="component")
        frames.append(
            costs.assign(coverage=np.minimum(known_h / whole_h, 1), caution=cautions.reindex(dates).to_numpy())
        )
    return pd.concat(frames, ignore_index=True)


def _on_costs(rows: pd.DataFrame, costs: pd.DataFrame, file: PlanFile) -> Iterator[Finding]:
    for caution, own in rows.groupby("caution"):
        streams = f", stream {', '.join(own['stream'].unique())}" if "stream" in own else ""
        yield Finding("model", "warning", f"In {counted(own['time'].nunique(), 'hour')}{streams}: {caution}")
    if costs["quantity"].isna().all():
        yield Finding("input", "warning", "No pedestrians are given, so there is no cost. Set pedestrians_ph.")
    elif costs["rate"].isna().all():
        yield Finding("input", "warning", f"The rates {file.rates.name} have no per_person_h, so there is no cost.")
    else:
        yield Finding("input", "info", f"Rates {file.rates.name}: {file.rates.source}")
