"""Step: put a price on the time lost, and on the fuel and emissions that went with it."""

import numpy as np
import pandas as pd

from stauwerk.errors import counted
from stauwerk.methods.arrays import ratio
from stauwerk.methods.congestion.emissions import CLASSES, EMITTED
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.schemas.measured import Bottlenecks, EmissionsDaily, MeasuredLossDaily
from stauwerk.schemas.modelled import CostsDaily
from stauwerk.schemas.models import ModelledLossDaily
from stauwerk.settings.rates import DEFAULT_RATES
from stauwerk.store.results import Note
from stauwerk.tasks.job import CorridorJob

SUSPECT_SHARE = 0.25
"""A cost is marked when more than this share of its loss is at suspect detectors. Assumed."""


def monetise(job: CorridorJob) -> None:
    """Measured and modelled losses, by vehicle class."""
    rates, modelled = job.workspace.rates, job.results.read(ModelledLossDaily)
    measured = job.results.read(MeasuredLossDaily).assign(basis="measured")
    doubtful = measured["suspect_loss_veh_h"] > SUSPECT_SHARE * measured["loss_veh_h"]
    measured["caution"] = doubtful.map({True: "much of it is at suspect detectors; see detector_health"})
    by_model = modelled.groupby(["date", "model"], as_index=False).agg(
        car_loss_veh_h=("car_loss_veh_h", "sum"),
        truck_loss_veh_h=("truck_loss_veh_h", "sum"),
        truck_share_assumed=("truck_share_assumed", "any"),
        coverage=("coverage", "sum"),
        stations=("station", "size"),
        caution=("caution", "first"),
    )
    # A bottleneck that has no row on a day is a part of that day that is not covered. The calibrated model gives the
    # queues of such a one to the next.
    by_model["coverage"] /= by_model["stations"].where(
        by_model["model"] == CALIBRATED, len(job.results.read(Bottlenecks))
    )
    frames = [
        pd.DataFrame(
            {
                "date": losses["date"],
                "basis": losses["basis"],
                "component": "time",
                "vehicle_class": vehicle_class,
                "quantity": losses[f"{vehicle_class}_loss_veh_h"],
                "unit": "veh_h",
                "rate": rate,
                "cost": losses[f"{vehicle_class}_loss_veh_h"] * rate,
                **rates.labels,
                "truck_share_assumed": losses["truck_share_assumed"],
                "coverage": losses["coverage"],
                "caution": losses["caution"],
            }
        )
        for losses in (measured, by_model.rename(columns={"model": "basis"}))
        for vehicle_class, rate in (("car", rates.time.car_per_veh_h), ("truck", rates.time.truck_per_veh_h))
    ]
    emitted = job.results.read(EmissionsDaily).merge(measured[["date", "basis", "caution"]], on="date")
    emitted["rate"] = emitted["component"].map({each: rates.price(each, "car") for each in EMITTED}).astype(float)
    frames.append(emitted.assign(cost=emitted["quantity"] * emitted["rate"], **rates.labels).dropna(subset="rate"))
    costs = pd.concat([each for each in frames if len(each)] or frames, ignore_index=True)
    job.results.replace(CostsDaily, [_with_range(costs, measured, job.own_settings.truck_share)])
    job.results.note("monetise", _notes(job, measured))


def has_other_rates(job: CorridorJob) -> bool:
    """Whether the corridor's stored costs were made with other rates than those that hold now."""
    rates, columns = job.workspace.rates, ["component", "vehicle_class", "rate", *job.workspace.rates.labels]
    stored = set(job.results.read(CostsDaily)[columns].drop_duplicates().itertuples(index=False, name=None))
    wanted = {
        (component, each, price, *rates.labels.values())
        for component in ("time", *EMITTED)
        for each in CLASSES
        if (price := rates.price(component, each)) is not None
    }
    return bool(stored) and stored != wanted


def _with_range(costs: pd.DataFrame, measured: pd.DataFrame, assumed_truck_share: float) -> pd.DataFrame:
    """Each measured cost of a day moves in proportion to that day's loss. The rates count as exact."""
    day = measured.set_index("date").reindex(costs["date"])
    loss_veh_h, cost = day["loss_veh_h"].to_numpy(float), costs["cost"].to_numpy(float)
    # V 377 may find no loss on a day that has a range. Then the time alone is priced.
    of_class = np.where(costs["vehicle_class"] == "truck", assumed_truck_share, 1 - assumed_truck_share)
    time_alone = np.where(costs["component"] == "time", costs["rate"].to_numpy(float) * of_class, 0)
    per_veh_h = np.where(loss_veh_h > 0, ratio(cost, loss_veh_h), time_alone)
    ends = cost + per_veh_h * (day[["low_veh_h", "high_veh_h"]].to_numpy(float).T - loss_veh_h)
    ends = np.where(costs["basis"] == "measured", ends, np.nan)
    return costs.assign(low_cost=ends.min(axis=0), high_cost=ends.max(axis=0))


def _notes(job: CorridorJob, measured: pd.DataFrame) -> list[Note]:
    rates, settings = job.workspace.rates, job.settings
    message = (
        f"Rate set {rates.name}: {rates.time.car_per_veh_h:g} for a car and {rates.time.truck_per_veh_h:g} for a truck "
        f"per hour, in {rates.currency} at {rates.price_year} prices. Source: {rates.source}"
    )
    notes = [Note(message, warning=False), Note(f"Fuel and emissions: {job.workspace.emissions.source}", warning=False)]
    if unpriced := [each for each in EMITTED if rates.price(each, "car") is None]:
        message = f"The rates have no price for {', '.join(unpriced)}. Those quantities are in emissions_daily alone."
        notes.append(Note(message, warning=False))
    if "rates" not in settings.costs.model_fields_set and not settings.holidays.startswith("DE"):
        message = (
            f"Costs use the German rates {DEFAULT_RATES}, although the holidays are those of "
            f"{settings.holidays}. Choose a set with rates under [costs]."
        )
        notes.append(Note(message))
    if assumed := int((measured["truck_share_assumed"] & measured["loss_veh_h"].notna()).sum()):
        message = (
            f"A truck share of {job.own_settings.truck_share * 100:g}% is assumed on {counted(assumed, 'day')}, where "
            "the detectors do not count trucks. It is truck_share in the corridor's settings."
        )
        notes.append(Note(message, warning="truck_share" not in job.own_settings.model_fields_set))
    return notes
