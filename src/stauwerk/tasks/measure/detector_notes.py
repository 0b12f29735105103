"""Step: say which days lack readings, and which detectors are faulty."""

from itertools import pairwise

import pandas as pd
from pandera.typing import DataFrame

from stauwerk.messages import Message
from stauwerk.methods.timeseries.calendar import ONE_DAY
from stauwerk.schemas.measured import DetectorHealth
from stauwerk.store.messages import stored_messages_of
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.step import Output, step


@step(notes_as="validate")
def report_on_detectors(job: CorridorJob, inventory: Inventory, health: DataFrame[DetectorHealth]) -> Output[None]:
    """Write notes on the missing days and the faulty detectors of all days so far."""
    return Output(None, notes=_on_days(inventory) + _on_detectors(job, health) + _on_rulings(job, health))


def _on_days(inventory: Inventory) -> list[Note]:
    notes = [Note(Message("readings_outside_period"), station) for station in inventory.out_of_period]
    if not inventory.fingerprints:
        return [*notes, Note(Message("corridor_without_readings"))]
    gaps = [(before + ONE_DAY, after - ONE_DAY) for before, after in pairwise(inventory.fingerprints)]
    missing = [
        first if first == last else Message("from_day_to_day", first=first, last=last)
        for first, last in gaps
        if first <= last
    ]
    if missing:
        notes.append(Note(Message("days_without_readings", days=missing)))
    return notes


def _on_detectors(job: CorridorJob, health: pd.DataFrame) -> list[Note]:
    groups = list(health[health["verdict"] != "good"].groupby(["station", "verdict"]))
    latest = [rows.iloc[int(rows["date"].argmax())] for _, rows in groups]
    reasons, notes = stored_messages_of(job.connection, [row["reason"] for row in latest]), []
    for ((station, verdict), rows), last, reason in zip(groups, latest, reasons, strict=True):
        lanes = sorted(rows["lane"].dropna().astype(int).unique())
        message = Message(
            "detector_bad" if verdict == "bad" else "detector_suspect",
            days=rows["date"].nunique(),
            lanes=Message("on_lanes", lanes=lanes) if lanes else "",
            day=last["date"],
            reason=reason,
        )
        notes.append(Note(message, str(station)))
    return notes


def _on_rulings(job: CorridorJob, health: pd.DataFrame) -> list[Note]:
    if not (job.settings.exclude or job.settings.vouch):
        return []
    stations, detectors = set(health["station"]), set(health[["station", "lane"]].dropna().itertuples(index=False))
    idle = {
        (each.station, each.lane)
        for each in (*job.settings.exclude, *job.settings.vouch)
        if each.lane is not None and each.station in stations and (each.station, each.lane) not in detectors
    }
    return [Note(Message("ruling_for_unknown_lane", lane=lane), name) for name, lane in idle]
