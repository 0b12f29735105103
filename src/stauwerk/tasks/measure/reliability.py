"""Step: how reliable the travel time is."""

import numpy as np
import pandas as pd
from pandera.typing import DataFrame

from stauwerk.schemas.operations import TravelTimeReliability, TravelTimes
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.step import Output, step

_DAYS, _LEAST_DAYS = 365, 5
_FREE_PERCENTILE = 85


@step(writes=[TravelTimeReliability])
def rate_reliability(job: CorridorJob, history: StationHistory, travel_times: DataFrame[TravelTimes]) -> Output[None]:
    """Rate how reliable the travel time was in the last year. Each trip weighs the same, whatever the traffic."""
    trips: pd.DataFrame = travel_times
    timeline = history.timeline
    speed_kmh = history.traffic.speed_kmh[:, -_DAYS * 288 :]
    if trips.empty or not (timed := np.isfinite(speed_kmh).any(axis=1)).any():
        return Output(None)
    free_kmh = [np.percentile(each[np.isfinite(each)], _FREE_PERCENTILE) for each in speed_kmh[timed]]
    cells = job.corridor.cells(job.smoothing.cell_km)
    free_s = 3600 * float(
        cells.length_km @ (1 / np.interp(cells.centre_km, job.corridor.station_km()[timed], free_kmh))
    )
    trips = trips[trips["date"] > trips["date"].max() - pd.Timedelta(days=_DAYS)]
    working = [
        pd.Timestamp(day.date) for day, kind in zip(timeline.days, history.day_types, strict=True) if kind.is_working
    ]
    groups = trips.assign(day_group=np.where(trips["date"].isin(working), "working", "off")).groupby(
        ["day_group", "hour"]
    )
    times, days = groups["travel_time_s"], groups["date"].nunique()
    mean_s, planning_s = times.mean(), times.quantile(0.95).where(days >= _LEAST_DAYS)
    columns = {
        "days": days,
        "trips": times.size(),
        "free_flow_s": free_s,
        "mean_s": mean_s,
        "median_s": times.median(),
        "planning_time_s": planning_s,
        "travel_time_index": mean_s / free_s,
        "planning_time_index": planning_s / free_s,
        "buffer_index": planning_s / mean_s - 1,
    }
    return Output(None, {TravelTimeReliability: [pd.DataFrame(columns).reset_index()]})
