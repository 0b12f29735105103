"""Step: put a price on the time lost, and on the fuel and emissions that went with it."""

import pandas as pd
from pandera.typing import DataFrame

from stauwerk.messages import Message
from stauwerk.methods.congestion.emissions import CLASSES, EMITTED
from stauwerk.methods.costs import priced, unpriced, with_range
from stauwerk.methods.parameters import CALIBRATED
from stauwerk.schemas.measured import Bottlenecks, EmissionsDaily, MeasuredLossDaily
from stauwerk.schemas.modelled import CostsDaily
from stauwerk.schemas.models import ModelledLossDaily
from stauwerk.settings.rates import DEFAULT_RATES, source_message
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.step import Output, step

SUSPECT_SHARE = 0.25
"""A cost is marked when more than this share of its loss is at suspect detectors. Assumed."""


@step(writes=[CostsDaily], prices=True)
def monetise(
    job: CorridorJob,
    daily: DataFrame[MeasuredLossDaily],
    emissions: DataFrame[EmissionsDaily],
    modelled: DataFrame[ModelledLossDaily],
    bottlenecks: DataFrame[Bottlenecks],
) -> Output[None]:
    """Price the measured and the modelled losses by vehicle class, with the fuel and emissions of the measured ones."""
    measured = daily.assign(basis="measured")
    doubtful = measured["suspect_loss_veh_h"] > SUSPECT_SHARE * measured["loss_veh_h"]
    measured["caution"] = doubtful.map({True: Message("cost_at_suspect_detectors")})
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
        by_model["model"] == CALIBRATED, by_model["stations"].clip(lower=len(bottlenecks))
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
                "truck_share_assumed": losses["truck_share_assumed"],
                "coverage": losses["coverage"],
                "caution": losses["caution"],
            }
        )
        for losses in (measured, by_model.rename(columns={"model": "basis"}))
        for vehicle_class in CLASSES
    ]
    frames.append(emissions.merge(measured[["date", "basis", "caution"]], on="date"))
    quantities = pd.concat([each for each in frames if len(each)] or frames, ignore_index=True)
    costs = with_range(
        priced(quantities, job.workspace.rates).dropna(subset="rate"), measured, job.own_settings.truck_share
    )
    return Output(None, {CostsDaily: [costs]}, _notes(job, measured))


def has_other_rates(job: CorridorJob, costs: pd.DataFrame) -> bool:
    """Tell whether a corridor's stored costs were made with other rates than those that hold now."""
    rates, columns = job.workspace.rates, ["component", "vehicle_class", "rate", *job.workspace.rates.labels]
    stored = set(costs[columns].drop_duplicates().itertuples(index=False, name=None))
    wanted = {
        (component, each, price, *rates.labels.values())
        for component in ("time", *EMITTED)
        for each in CLASSES
        if (price := rates.price(component, each)) is not None
    }
    return bool(stored) and stored != wanted


def _notes(job: CorridorJob, measured: pd.DataFrame) -> list[Note]:
    rates, settings = job.workspace.rates, job.settings
    in_use = Message(
        "rates_in_use",
        **rates.labels,
        car=rates.time.car_per_veh_h,
        truck=rates.time.truck_per_veh_h,
        source=rates.source_message,
    )
    factors = Message("emission_factors_in_use", source=source_message(job.workspace.emissions.source))
    notes = [Note(in_use, warning=False), Note(factors, warning=False)]
    if components := unpriced(EMITTED, rates):
        notes.append(Note(Message("emissions_unpriced", components=components), warning=False))
    if "rates" not in settings.costs.model_fields_set and not settings.holidays.startswith("DE"):
        notes.append(Note(Message("german_rates_abroad", rates=DEFAULT_RATES, holidays=settings.holidays)))
    if assumed := int((measured["truck_share_assumed"] & measured["loss_veh_h"].notna()).sum()):
        message = Message("truck_share_assumed_on_days", percent=job.own_settings.truck_share * 100, days=assumed)
        notes.append(Note(message, warning="truck_share" not in job.own_settings.model_fields_set))
    return notes
