"""Step: a corridor's measured total, and what limits it."""

from collections import Counter
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd
from pandera.typing import DataFrame

from stauwerk.messages import Message
from stauwerk.methods.detectors.direction import CLEAR, upstream_score
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S
from stauwerk.schemas.measured import MeasuredLossDaily, SmoothingErrors, SmoothingScores, StationDaily
from stauwerk.schemas.provenance import Corridors
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.measure.measure_losses import DaysOutOfDate
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.step import Output, step

_FULL_COVERAGE = 0.95
"""A total with a lower coverage than this gets a warning. Assumed."""
_MEASURED_SHARE = 0.75
"""A day gets a warning if its stations cover less than this share of the road and time that count as known. Assumed."""
_TOLERATED_FACTOR = 1.25
"""V 377's figure as the headline gets a warning if the best estimate is higher by more than this factor. Assumed."""
_TOLERATED_VEH_H = 10
"""A smaller difference than this many vehicle hours a day gets no warning. Assumed."""
_MOSTLY = 0.75
_FINE_INTERVAL_S = 60
_FINE_SPACING_KM = 1
_ADDED = ("loss_veh_h", "low_veh_h", "high_veh_h", "v377_loss_veh_h", "unsmoothed_loss_veh_h")


@step(writes=[Corridors, SmoothingScores], notes_as="measure_losses")
def summarise_corridor(
    job: CorridorJob,
    inventory: Inventory,
    history: StationHistory,
    out_of_date: DaysOutOfDate,
    losses: DataFrame[MeasuredLossDaily],
    station_days: DataFrame[StationDaily],
    errors: DataFrame[SmoothingErrors],
) -> Output[None]:
    """Add up the corridor's measured loss, and note what limits it."""
    corridor, daily, stations = job.corridor, losses.query("coverage > 0"), station_days.query("coverage > 0")
    coverage = daily["coverage"].mean()
    row = {
        "stations": len(corridor.stations),
        "length_km": corridor.length_km,
        "first_date": daily["date"].min(),
        "last_date": daily["date"].max(),
        "last_reading": inventory.last_reading,
        "days": len(daily),
        **{name: daily[name].sum(min_count=1) for name in _ADDED},
        "narrower_range": _narrower_range(job, daily, stations),
        "coverage": coverage,
        "reference_speed_kmh": history.reference.car_kmh
        if (daily["reference_speed_kmh"] == history.reference.car_kmh).all()
        else np.nan,
        "reference_source": history.reference_source,
    }
    notes = []
    if corridor.length_km == 0:
        notes.append(Note(Message("corridor_without_length")))
    elif daily.empty and inventory.fingerprints:
        notes.append(Note(Message("no_loss_known")))
    elif coverage < _FULL_COVERAGE:
        with_gaps = (daily["coverage"] < _FULL_COVERAGE).sum()
        notes.append(Note(Message("coverage_incomplete", coverage=coverage, with_gaps=with_gaps, days=len(daily))))
    if thin := daily["date"][daily["station_coverage"] < _MEASURED_SHARE * daily["coverage"]].dt.date.tolist():
        notes.append(Note(Message("many_stations_have_gaps", days=thin)))
    notes += _on_the_estimate(daily, stations)
    notes += _on_geometry(job, history, station_days)
    if out_of_date:
        notes.append(Note(Message("days_out_of_date", count=len(out_of_date), days=out_of_date)))
    return Output(None, {Corridors: [row], SmoothingScores: [_smoothing_scores(job, errors)]}, notes)


def _narrower_range(job: CorridorJob, daily: pd.DataFrame, stations: pd.DataFrame) -> Message | None:
    """Say which data would narrow the range of the loss. There is nothing to say if no time was lost."""
    if not (loss_veh_h := daily["best_loss_veh_h"].sum()) > 0:
        return None
    lacking = {
        Message("wish_occupancy"): (daily["occupancy_share"] * daily["best_loss_veh_h"]).sum() < _MOSTLY * loss_veh_h,
        Message("wish_short_intervals"): (stations["interval_s"].fillna(0) > _FINE_INTERVAL_S).mean() > 1 - _MOSTLY,
        Message("wish_close_stations"): job.corridor.length_km > _FINE_SPACING_KM * (stations["station"].nunique() - 1),
    }
    if not (wishes := [wish for wish, is_lacking in lacking.items() if is_lacking]):
        return Message("range_is_detector_bias")
    return Message("range_would_be_narrower", wishes=reduce(lambda a, b: Message("both", first=a, second=b), wishes))


def _on_the_estimate(daily: pd.DataFrame, stations: pd.DataFrame) -> Iterator[Note]:
    loss_veh_h, best_veh_h, unconfirmed_veh_h = daily[["loss_veh_h", "best_loss_veh_h", "unconfirmed_loss_veh_h"]].sum()
    if best_veh_h > max(_TOLERATED_FACTOR * loss_veh_h, loss_veh_h + _TOLERATED_VEH_H * len(daily)):
        yield Note(Message("v377_loss_too_low", v377_veh_h=loss_veh_h, best_veh_h=best_veh_h))
    if unconfirmed_veh_h >= 1:
        yield Note(
            Message("unconfirmed_loss_left_out", loss_veh_h=unconfirmed_veh_h),
            warning=bool(unconfirmed_veh_h > max((_TOLERATED_FACTOR - 1) * loss_veh_h, _TOLERATED_VEH_H * len(daily))),
        )
    if len(unsound := stations[stations["occupancy"] == "unsound"]):
        yield Note(
            Message("occupancy_not_used", stations=unsound["station"].unique(), days=unsound["date"].nunique()),
            warning=len(unsound) > len(stations) / 2,
        )
    if best_veh_h > 0 and (stations["speed_kind"] == "not stated").any():
        yield Note(Message("speed_kind_not_stated"), warning=False)


def _smoothing_scores(job: CorridorJob, errors: pd.DataFrame) -> pd.DataFrame:
    sums = errors.groupby("method").sum(numeric_only=True).query("readings > 0")
    scores = {
        "in_use": sums.index == job.smoothing.method,
        "readings": sums["readings"],
        "rmse_kmh": np.sqrt(sums["square_sum_kmh2"] / sums["readings"]),
        "bias_kmh": sums["error_sum_kmh"] / sums["readings"],
        "slow_rmse_kmh": np.sqrt(sums["slow_square_sum_kmh2"] / sums["slow_readings"]),
    }
    return pd.DataFrame(scores).reset_index()


def _on_geometry(job: CorridorJob, history: StationHistory, station_days: pd.DataFrame) -> Iterator[Note]:
    corridor, speed_kmh, reach_km = job.corridor, history.traffic.speed_kmh, job.smoothing.reach_km
    interval_s = station_days["interval_s"].fillna(0).astype(float).median()
    stride = max(round(interval_s / FIVE_MINUTES_S), 1) if interval_s > 0 else 1
    score = upstream_score(speed_kmh[:, ::stride], corridor.station_km(), stride * FIVE_MINUTES_S)
    if abs(score) <= CLEAR and history.queues.congested.any():
        yield Note(Message("direction_not_checked"), warning=False)
    elif score < -CLEAR:
        other = "decreasing" if corridor.direction == "increasing" else "increasing"
        yield Note(Message("direction_reversed", direction=other))
    # A station that is bad or silent leaves a gap too.
    timeline, far, same = history.timeline, Counter[Message](), Counter[Message]()
    timed = np.array([timeline.sum_by_day(np.isfinite(each)) > 0 for each in speed_kmh])
    for index, day in enumerate(timeline.days):
        station_km = corridor.station_km(day.date)
        working = np.flatnonzero(timed[:, index])
        for (first, then), apart_km in zip(
            pairwise(working), np.diff(station_km[working]).round(6).tolist(), strict=True
        ):
            if not 0 < apart_km <= reach_km:
                (far if apart_km else same)[
                    Message("both", first=corridor.names[first], second=corridor.names[then])
                ] += 1
    if far:
        pairs = [Message("on_days", what=pair, days=days) for pair, days in far.items()]
        yield Note(Message("stations_far_apart", reach_km=reach_km, pairs=pairs))
    if same:
        yield Note(Message("stations_at_one_position", pairs=list(same)))
