"""Step: fill short gaps and missing lanes at the stations that capacity and demand are taken from."""

from dataclasses import asdict
from typing import NewType

import numpy as np
import pandas as pd
from pandera.typing import DataFrame

from stauwerk.messages import Message
from stauwerk.methods.detectors.filling import Filled, Method, Surroundings, fill
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S
from stauwerk.schemas.measured import LaneIntervals
from stauwerk.schemas.modelled import FilledTraffic, FillScores
from stauwerk.store.frames import instants
from stauwerk.store.history import unpack_lanes
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.bottlenecks import RankedBottlenecks
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.step import Output, step

FilledStations = NewType("FilledStations", dict[int, Filled])
"""The traffic with its gaps filled, by the index of the station."""

_MUCH_FILLED = 0.2
"""From this share of filled values on, the note is a warning. Assumed."""
_METHOD_NAMES = np.array([method.name.lower() for method in Method])


@step(writes=[FilledTraffic, FillScores])
def fill_gaps(
    job: CorridorJob, history: StationHistory, bottlenecks: RankedBottlenecks, lane_intervals: DataFrame[LaneIntervals]
) -> Output[FilledStations]:
    """Fill the gaps at each bottleneck's station, and at each station that only counts.

    Measured losses never use these values.
    """
    traffic, timeline = history.traffic, history.timeline
    counts = np.isfinite(traffic.flow_vph)
    only_counts = np.flatnonzero(counts.any(axis=1) & np.isnan(traffic.speed_kmh).all(axis=1)).tolist()
    found, frames, scores, notes = {}, [], [], []
    for station in sorted({*(each.station for each in bottlenecks), *only_counts}):
        name, as_now = job.corridor.names[station], history.as_built_now[station]
        lanes = np.where(as_now, unpack_lanes(lane_intervals, name, timeline), np.nan)
        known = np.isfinite(lanes[0]).sum(axis=1)
        lane_vph, lane_kmh = lanes[:, known > known.max(initial=0) / 100]  # Without the lanes of a few stray rows.
        beside = [each for each in (station - 1, station + 1) if 0 <= each < len(counts)]
        around = Surroundings(
            lane_vph=lane_vph,
            lane_kmh=lane_kmh,
            beside_vph=traffic.flow_vph[max(beside, key=lambda each: counts[each].sum())]
            if beside
            else np.full(len(as_now), np.nan),
            threshold_kmh=history.thresholds[station].speed_kmh,
            day=timeline.day_of_interval,
        )
        found[station] = filled = job.workers.start(fill, traffic.rows([station]), around, job.settings.filling).get()
        used = filled.method != Method.UNKNOWN
        columns = {
            "station": name,
            "time": instants(timeline.interval_start_s[used]),
            "flow_vph": filled.traffic.flow_vph[0, used].round(1),
            "speed_kmh": filled.traffic.speed_kmh[0, used].round(2),
            "method": pd.array(_METHOD_NAMES, "str").take(filled.method[used]),
        }
        frames.append(pd.DataFrame(columns))
        scores += [
            {
                "station": name,
                "method": _METHOD_NAMES[method],
                "filled": int((filled.method == method).sum()),
                **asdict(score),
            }
            for method, score in filled.scores.items()
        ]
        if count := int((filled.method > Method.MEASURED).sum()):
            hours = count * FIVE_MINUTES_S / HOUR_S
            message = Message("flows_filled_in", count=count, hours=hours, share=count / used.sum())
            notes.append(Note(message, name, warning=count > _MUCH_FILLED * int(used.sum())))
    return Output(FilledStations(found), {FilledTraffic: frames, FillScores: scores}, notes)
