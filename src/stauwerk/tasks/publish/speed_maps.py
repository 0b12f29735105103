"""Step: the speed maps of a few days. Fields are large and quickly made again, so only these pictures are stored."""

import json
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd
from pandera.typing import DataFrame

from stauwerk.methods.timeseries.series import HOUR_S, resampled_mean
from stauwerk.report.colours import SPEED
from stauwerk.report.speed_map import SpeedMap
from stauwerk.schemas.measured import MeasuredLossDaily
from stauwerk.schemas.operations import CLOSE_UP_H, AgainstUsual, SpeedMaps
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.measure.measure_losses import smooth_and_measure
from stauwerk.tasks.measure.smooth import smooth
from stauwerk.tasks.step import Output, step

_WORST_DAYS = 2
_DAYS_AT_A_TIME = 14
_FINEST_S = 60


def speed_maps(job: CorridorJob, inventory: Inventory, days: Sequence[date]) -> Iterator[SpeedMap]:
    """Reconstruct the speed map of each of these days, which must have readings."""
    corridor = job.corridor
    for first in range(0, len(days), _DAYS_AT_A_TIME):
        for pending in smooth(job, inventory, list(days[first : first + _DAYS_AT_A_TIME])):
            field, sign = pending.get(), 1 if corridor.direction == "increasing" else -1
            start_km = field.cells.position_km[0] - sign * field.cells.length_km[0] / 2
            periods = (station.on(field.day.date) for station in corridor.stations)
            yield SpeedMap(
                day=field.day,
                step_s=field.traffic.step_s,
                cell_km=field.cells.position_km,
                ends_km=(start_km, start_km + sign * field.cells.length_km[0] * len(field.cells.length_km)),
                station_km=[period.position_km for period in periods if period],
                speed_kmh=field.traffic.speed_kmh,
                flow_vph=field.traffic.flow_vph,
            )


@step(reads=["readings"], writes=[SpeedMaps])
def keep_speed_maps(
    job: CorridorJob,
    inventory: Inventory,
    daily: DataFrame[MeasuredLossDaily],
    spans: DataFrame[AgainstUsual],
    stored: DataFrame[SpeedMaps],
) -> Output[None]:
    """Draw the speed maps of the last day and of the worst days, for the report."""
    days = {
        *spans["last_date"][spans["span"] == "day"],
        *daily[daily["loss_veh_h"] > max(daily["loss_veh_h"].max() / 20, 1)].nlargest(_WORST_DAYS, "loss_veh_h")[
            "date"
        ],
    }
    smoothed = job.stored_fingerprints(smooth_and_measure)
    wanted = {day.date(): smoothed[day.date()] for day in days if day.date() in inventory.fingerprints}
    kept = (
        stored[[wanted.get(day.date()) == own for day, own in zip(stored["date"], stored["fingerprint"], strict=True)]]
        if len(stored)
        else stored
    )
    rows = [
        {
            "date": pd.Timestamp(each.day.date),
            "fingerprint": wanted[each.day.date],
            "loss_veh_h": daily.set_index("date")["loss_veh_h"][pd.Timestamp(each.day.date)],
            **_hours(each),
            "png": SPEED.png(resampled_mean(each.speed_kmh, each.step_s, max(each.step_s, _FINEST_S))),
            "first_km": each.ends_km[0],
            "last_km": each.ends_km[1],
            "station_km": json.dumps(each.station_km),
        }
        for each in speed_maps(job, inventory, sorted(wanted.keys() - set(kept["date"].dt.date)))
    ]
    return Output(None, {SpeedMaps: [kept, *rows]})


def _hours(day: SpeedMap) -> dict[str, int]:
    hour = np.arange(day.speed_kmh.shape[1]) * day.step_s // HOUR_S
    known = hour[np.isfinite(day.speed_kmh).any(axis=0)]
    worst = np.convolve(np.bincount(hour, np.nansum(1 / day.speed_kmh, axis=0)), np.ones(CLOSE_UP_H), "valid").argmax()
    first, last = known.min(initial=hour[-1]), known.max(initial=0) + 1
    return {"first_hour": int(first), "last_hour": int(last), "worst_hour": int(worst)}
