"""Step: list the congestion events."""

import pandas as pd

from stauwerk.methods.congestion.events import find_events
from stauwerk.schemas.operations import CongestionEvents
from stauwerk.store.frames import instants
from stauwerk.store.history import load_stretch_losses
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory


def list_events(job: CorridorJob, survey: StationHistory) -> None:
    """Of all days, since later ones change what is usual."""
    corridor, timeline = job.corridor, survey.history.timeline
    losses, least = load_stretch_losses(job.connection, corridor, timeline), job.settings.bottlenecks.min_active_minutes
    rows = pd.DataFrame(
        map(vars, find_events(survey.history, survey.queues, losses, corridor.station_km(), survey.kinds, least))
    )
    if len(rows):
        start_s, end_s, heads = (rows.pop(key).to_numpy(int) for key in ("start_s", "end_s", "head"))
        rows = rows.assign(
            event=rows.index + 1,
            station=[corridor.names[each] for each in heads],
            position_km=[corridor.stations[each].position_km for each in heads],
            start_time=instants(start_s),
            end_time=instants(end_s),
            date=pd.DatetimeIndex([timeline.days[each].date for each in rows["day"]]),
            duration_min=(end_s - start_s) / 60,
        ).drop(columns="day")
    job.results.replace(CongestionEvents, [rows])
