"""Step: put a price on the time lost, and on the fuel and emissions that went with it."""

import pandas as pd

from stauwerk.errors import counted
from stauwerk.methods.emissions import EMITTED
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.schemas.measured import Bottlenecks, EmissionsDaily, MeasuredLossDaily
from stauwerk.schemas.modelled import CostsDaily
from stauwerk.schemas.models import ModelledLossDaily
from stauwerk.settings.workspace import CostSettings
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
    job.results.replace(CostsDaily, frames)
    job.results.note("monetise", _notes(job, measured))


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
            f"Costs use the German rates {CostSettings().rates}, although the holidays are those of "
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
