"""Make a junction's or a crossing's rows of the published tables."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.costs import priced
from stauwerk.methods.findings import Finding
from stauwerk.methods.junctions.capacity import LEAST_PCUPH, residual_queue
from stauwerk.methods.junctions.hours import lane_series, queue_lengths_pcu
from stauwerk.methods.junctions.layout import label
from stauwerk.methods.junctions.waiting import level
from stauwerk.methods.pedestrians.waits import PLAUSIBLE_S, TOO_LONG, beyond_range
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.planning.streets.counted import CountedHours, Site, counted_hours, design_flows
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.planning.streets.junction import JunctionSite
from stauwerk.planning.work_zones.hours import clock_s, local_time
from stauwerk.readers.plans import PlanFile
from stauwerk.schemas import streets as schemas
from stauwerk.schemas.table import Table
from stauwerk.settings.crossing import PEDESTRIANS, VEHICLES
from stauwerk.store.frames import instants
from stauwerk.store.measured import Measured

_TOLERATED_RESIDUAL_VEH = 1


def site_tables(site: Site, file: PlanFile, measured: Callable[[str], Measured]) -> dict[type[Table], pd.DataFrame]:
    """Return the tables of the design hour and the findings, and with counts also those of the hours and costs.

    The rows lack the column `file`. Raises UsageError if the file or its counts cannot be used.
    """
    hours = counted_hours(site, file, measured)
    flows, is_junction = design_flows(site, hours), isinstance(site, JunctionSite)
    findings = list(site.findings(hours.flows if hours else flows))
    design = pd.DataFrame(map(vars, site.design_hour(flows)))
    tables: dict[type[Table], pd.DataFrame] = {
        schemas.JunctionStreams if is_junction else schemas.CrossingModels: design
    }
    if hours:
        if any(key not in site.design for key in flows if key != PEDESTRIANS):
            busiest = local_time(hours.start_s[hours.busiest], file.settings.zone)
            findings.append(Finding("input", "info", Message("site_flows_of_busiest_hour", time=busiest)))
        over_time = junction_hours(site, hours) if isinstance(site, JunctionSite) else _crossing_hours(site, hours)
        over_time = _with_times(over_time, hours, file)
        costs = _costs(over_time, hours, file)
        findings += [*hours.findings, *_cost_findings(over_time, costs, file)]
        tables |= {
            schemas.JunctionHours if is_junction else schemas.CrossingHours: over_time,
            schemas.WaitingCostsDaily: costs,
        }
    rows = [{"number": n, "level": each.level, "message": each.message} for n, each in enumerate(findings, 1)]
    return tables | {schemas.WaitingFindings: pd.DataFrame(rows)}


def junction_hours(site: JunctionSite, hours: CountedHours) -> pd.DataFrame:
    """Return the rows of `junction_hours` for each lane in which anybody is held up, without their times.

    The index is the position of the hour in `hours`. After a gap in the counts, the lanes start empty.
    """
    count = len(hours.start_s)
    turning = site.turning(hours.flows, np.ones(count), np.r_[True, np.diff(hours.start_s) != HOUR_S])
    frames = []
    for series in lane_series(site.layout, turning):
        load = series.load
        if not series.loss_veh_h.any():
            continue
        trucks_vph = sum(hours.flows[str(each)][2] for each in series.lane if str(each) in hours.flows) + np.zeros(
            count
        )
        left_veh = residual_queue(load.flow_vph, load.capacity_vph, turning) + load.flow_vph - load.capacity_vph
        lost = np.r_[turning.begins[1:], True] & (left_veh > _TOLERATED_RESIDUAL_VEH)
        blocked = (load.capacity_pcuph < LEAST_PCUPH) & (load.flow_vph > 0)
        cautions = np.array([None, Message("stream_queue_outlasts_counts"), Message("stream_without_capacity")])
        columns = {
            "stream": label(series.lane),
            **{key: getattr(load, key) for key in ("flow_vph", "capacity_pcuph", "saturation")},
            "wait_s": series.wait_s,
            "queue_95_pcu": queue_lengths_pcu(site.layout, turning, series, 0.95),
            "level": level(load, series.wait_s),
            "carried_veh": series.before_veh,
            "loss_veh_h": series.loss_veh_h,
            "truck_share": _truck_shares(trucks_vph, load.flow_vph),
            "caution": cautions[np.where(blocked, 2, lost)],
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames) if frames else pd.DataFrame(columns=["loss_veh_h", "truck_share", "caution"], dtype=float)


def _truck_shares(trucks_vph: Floats, flow_vph: Floats) -> Floats:
    """Return each hour's truck share. In an hour without arrivals, a remaining queue has the share of all hours."""
    overall = float(trucks_vph.sum()) / max(float(flow_vph.sum()), 1e-9)
    return np.nan_to_num(ratio(trucks_vph, flow_vph), nan=overall).clip(0, 1)


def _crossing_hours(site: CrossingSite, hours: CountedHours) -> pd.DataFrame:
    flow_vph = hours.flows[VEHICLES][0]
    waits_s, walking_ph = site.waits_s(flow_vph), hours.flows[PEDESTRIANS][0] if PEDESTRIANS in hours.flows else np.nan
    kinds, street = (
        list(zip(flow_vph.round().tolist(), (waits_s > PLAUSIBLE_S).tolist(), strict=True)),
        site.settings.street,
    )
    cautions = {
        (flow, long): Message.joined([*beyond_range(site.settings.chosen, flow, street), *[TOO_LONG] * long]) or None
        for flow, long in set(kinds)
    }
    return pd.DataFrame(
        {
            "model": site.settings.chosen,
            "flow_vph": flow_vph,
            "pedestrians_ph": walking_ph,
            "wait_s": waits_s,
            "loss_person_h": walking_ph * waits_s / HOUR_S,
            "caution": np.array([cautions[each] for each in kinds], object),
        }
    )


def _with_times(rows: pd.DataFrame, hours: CountedHours, file: PlanFile) -> pd.DataFrame:
    own = rows.index.to_numpy(int)
    shown_s = clock_s(hours.start_s, file.settings.zone)[own]
    rows = rows.reset_index(drop=True)
    times = {"time": instants(hours.start_s[own]), "date": (shown_s // 86400).astype("datetime64[D]")}
    return pd.concat([pd.DataFrame(times | {"hour": shown_s % 86400 // HOUR_S}), rows], axis=1)


def _costs(rows: pd.DataFrame, hours: CountedHours, file: PlanFile) -> pd.DataFrame:
    days, known_h = np.unique(clock_s(hours.start_s, file.settings.zone) // 86400, return_counts=True)
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
    whole_h = [len(LocalDay.of(day, file.settings.zone).starts_s(HOUR_S)) for day in dates.date]
    cautions = rows[["date", "caution"]].dropna().drop_duplicates().groupby("date")["caution"].agg(_each_once)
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


def _each_once(cautions: Iterable[Message]) -> Message:
    """Join the cautions of a day's hours, so that no sentence is repeated."""
    return Message.joined(dict.fromkeys(part for each in cautions for part in each.parts))


def _cost_findings(rows: pd.DataFrame, costs: pd.DataFrame, file: PlanFile) -> Iterator[Finding]:
    for caution, own in sorted(rows.groupby("caution", sort=False), key=lambda group: str(group[0])):
        hours = own["time"].nunique()
        if "stream" in own:
            streams = own["stream"].unique()
            message = Message("site_caution_in_hours_and_streams", hours=hours, streams=streams, caution=caution)
        else:
            message = Message("site_caution_in_hours", hours=hours, caution=caution)
        yield Finding("model", "warning", message)
    if costs["quantity"].isna().all():
        yield Finding("input", "warning", Message("site_lacks_pedestrians"))
    elif costs["rate"].isna().all():
        yield Finding("input", "warning", Message("site_rates_lack_pedestrians", name=file.rates.name))
    else:
        yield Finding("input", "info", Message("site_rates", name=file.rates.name, source=file.rates.source_message))
