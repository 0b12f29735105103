"""Step: list the congestion events."""

import pandas as pd
from pandera.typing import DataFrame

from stauwerk.methods.congestion.events import find_events
from stauwerk.schemas.measured import StretchLosses
from stauwerk.schemas.operations import CongestionEvents
from stauwerk.store.frames import instants
from stauwerk.store.history import losses_by_station
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.step import Output, step


@step(writes=[CongestionEvents])
def list_events(job: CorridorJob, history: StationHistory, stretch_losses: DataFrame[StretchLosses]) -> Output[None]:
    """List the congestion events of all days, since later days change which of them count as usual."""
    corridor, timeline = job.corridor, history.timeline
    losses, least = losses_by_station(stretch_losses, corridor, timeline), job.settings.bottlenecks.min_active_minutes
    rows = pd.DataFrame(
        map(vars, find_events(history, history.queues, losses, corridor.station_km(), history.day_types, least))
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
    return Output(None, {CongestionEvents: [rows]})
