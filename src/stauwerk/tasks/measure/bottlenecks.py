"""Step: find the bottlenecks, or take those that the user named."""

import logging
import math
from typing import NewType

import numpy as np
from pandera.typing import DataFrame

from stauwerk.errors import counted
from stauwerk.messages import Message
from stauwerk.methods.congestion.bottlenecks import Bottleneck, find_bottlenecks
from stauwerk.schemas.measured import Bottlenecks, StationDaily, StretchLosses
from stauwerk.schemas.provenance import Corridors
from stauwerk.store.history import losses_by_station
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.step import Output, step

log = logging.getLogger(__name__)

RankedBottlenecks = NewType("RankedBottlenecks", list[Bottleneck])

_EXPLAINED_SHARE = 0.5
"""If the bottlenecks hold a smaller share of the measured loss, there is a note. Assumed."""


@step(writes=[Bottlenecks], notes_as="bottlenecks")
def locate_bottlenecks(
    job: CorridorJob,
    history: StationHistory,
    stretch_losses: DataFrame[StretchLosses],
    total: DataFrame[Corridors],
    station_days: DataFrame[StationDaily],
) -> Output[RankedBottlenecks]:
    """Find the bottlenecks, and rank them by the measured loss in their queues."""
    corridor, timeline, named = job.corridor, history.timeline, job.named_bottlenecks
    losses = losses_by_station(stretch_losses, corridor, timeline)
    found = find_bottlenecks(history.queues, losses, timeline, job.settings.bottlenecks, named)
    total_veh_h, coverage = total[["loss_veh_h", "coverage"]].fillna(0).to_numpy(float)[0]
    suspect_days = station_days.groupby("station")["suspect"].sum()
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
    notes = []
    if not found:
        notes.append(Note(Message("no_bottleneck"), warning=False))
    elif total_veh_h and (share := sum(each.loss_veh_h.sum() for each in found) / total_veh_h) < _EXPLAINED_SHARE:
        notes.append(Note(Message("bottlenecks_explain_little", share=share), warning=named is not None))
    for each in found:
        notes += _unseen_head(history, each, corridor.names[each.station])
    log.info("%s: %s", corridor.name, counted(len(found), "bottleneck"))
    return Output(RankedBottlenecks(found), {Bottlenecks: rows}, notes)


def _unseen_head(history: StationHistory, bottleneck: Bottleneck, name: str) -> list[Note]:
    """Warn if no flowing station is seen ahead of a bottleneck's queues, since their cause may then lie further on."""
    queued = np.flatnonzero(history.queues.congested[bottleneck.station])
    head = history.queues.head[bottleneck.station, queued]
    known = np.isfinite(history.traffic.speed_kmh[:, queued])
    last_known = len(known) - 1 - known[::-1].argmax(axis=0)
    unseen = (head == last_known) & (head <= bottleneck.last_station)
    if not unseen.any():
        return []
    return [Note(Message("queue_head_unseen", share=unseen.mean()), name, warning=bool(unseen.mean() > 0.5))]
