"""Step: find the bottlenecks, or take those that the user named."""

import logging
import math

import numpy as np

from stauwerk.errors import counted
from stauwerk.methods.congestion.bottlenecks import Bottleneck, find_bottlenecks
from stauwerk.schemas.measured import Bottlenecks, StationDaily
from stauwerk.schemas.provenance import Corridors
from stauwerk.store.history import load_stretch_losses
from stauwerk.store.results import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory

log = logging.getLogger(__name__)

_EXPLAINED_SHARE = 0.5


def locate_bottlenecks(job: CorridorJob, survey: StationHistory) -> list[Bottleneck]:
    """Rank them by the measured loss in their queues."""
    corridor, timeline, named = job.corridor, survey.history.timeline, job.named_bottlenecks
    losses = load_stretch_losses(job.connection, corridor, timeline)
    found = find_bottlenecks(survey.queues, losses, timeline, job.settings.bottlenecks, named)
    total_veh_h, coverage = job.results.read(Corridors)[["loss_veh_h", "coverage"]].fillna(0).to_numpy(float)[0]
    suspect_days = job.results.read(StationDaily).groupby("station")["suspect"].sum()
    rows = [
        {
            "station": corridor.names[each.station],
            "position_km": corridor.stations[each.station].position_km,
            "rank": rank,
            "loss_veh_h": each.loss_veh_h.sum() if coverage else math.nan,
            "loss_share": min(each.loss_veh_h.sum() / total_veh_h, 1) if total_veh_h else math.nan,
            "suspect_days": suspect_days.get(corridor.names[each.station], 0),
            "active_days": each.active_days,
            "source": "data" if named is None else "setting",
            "coverage": coverage,
        }
        for rank, each in enumerate(found, 1)
    ]
    job.results.replace(Bottlenecks, rows)

    notes = []
    if not found:
        message = (
            "No bottleneck was found or named, so there are no capacities, demand or modelled losses. "
            "To have them for a station, list it as bottlenecks in the corridor's settings."
        )
        notes.append(Note(message, warning=False))
    elif total_veh_h and (share := sum(each.loss_veh_h.sum() for each in found) / total_veh_h) < _EXPLAINED_SHARE:
        message = (
            f"The bottlenecks account for {share:.0%} of the measured loss. The rest is in other queues, or in none."
        )
        notes.append(Note(message, warning=named is not None))
    for each in found:
        notes += _unseen_head(survey, each, corridor.names[each.station])
    job.results.note("bottlenecks", notes)
    log.info("%s: %s", corridor.name, counted(len(found), "bottleneck"))
    return found


def _unseen_head(survey: StationHistory, bottleneck: Bottleneck, name: str) -> list[Note]:
    """Where no flowing station is seen ahead of a queue, its cause may lie further on."""
    queued = np.flatnonzero(survey.queues.congested[bottleneck.station])
    head = survey.queues.head[bottleneck.station, queued]
    known = np.isfinite(survey.history.traffic.speed_kmh[:, queued])
    last_known = len(known) - 1 - known[::-1].argmax(axis=0)
    unseen = (head == last_known) & (head <= bottleneck.last_station)
    if not unseen.any():
        return []
    message = (
        f"For {unseen.mean():.0%} of the time that it holds a queue, no station downstream is seen to flow. Those "
        "queues may come from further on, and then their spillback counts as its breakdowns."
    )
    return [Note(message, name, warning=bool(unseen.mean() > 0.5))]
