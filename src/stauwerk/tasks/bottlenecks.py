"""Step: find the bottlenecks, or take those that the user named."""

import logging
import math

from stauwerk.errors import counted
from stauwerk.methods.bottlenecks import Bottleneck, find_bottlenecks
from stauwerk.schemas.measured import Bottlenecks
from stauwerk.schemas.provenance import Corridors
from stauwerk.store.history import load_stretch_losses
from stauwerk.store.results import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.thresholds import Survey

log = logging.getLogger(__name__)


def locate_bottlenecks(job: CorridorJob, survey: Survey) -> list[Bottleneck]:
    """Rank them by the measured loss in their queues."""
    corridor, timeline, named = job.corridor, survey.history.timeline, job.named_bottlenecks
    losses = load_stretch_losses(job.connection, corridor, timeline)
    found = find_bottlenecks(survey.queues, losses, timeline, job.settings.bottlenecks, named)
    total_veh_h, coverage = job.results.read(Corridors).loc[0, ["loss_veh_h", "coverage"]].astype(float).fillna(0)
    rows = [
        {
            "station": corridor.names[each.station],
            "position_km": corridor.stations[each.station].position_km,
            "rank": rank,
            "loss_veh_h": each.loss_veh_h.sum() if coverage else math.nan,
            "loss_share": min(each.loss_veh_h.sum() / total_veh_h, 1) if total_veh_h else math.nan,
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
    last = len(corridor.stations) - 1
    for each in (each for each in found if each.last_station == last):
        heads = survey.queues.head[each.station, survey.queues.congested[each.station]]
        if each.station == last:
            message = (
                "This is the last station, so its queues may come from beyond the corridor, and spillback cannot be "
                "told from its own breakdowns. Add a station downstream."
            )
            notes.append(Note(message, corridor.names[last]))
        elif (heads == last).any():
            message = (
                f"For {(heads == last).mean():.0%} of the time that it holds a queue, the last station is congested "
                "too. Those queues may come from beyond the corridor."
            )
            notes.append(Note(message, corridor.names[each.station], warning=False))
    job.results.note("bottlenecks", notes)
    log.info("%s: %s", corridor.name, counted(len(found), "bottleneck"))
    return found
