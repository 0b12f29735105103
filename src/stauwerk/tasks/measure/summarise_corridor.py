"""Step: a corridor's measured total, and what limits it."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from stauwerk.errors import counted, listing
from stauwerk.methods.detectors.direction import CLEAR, upstream_score
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S
from stauwerk.schemas.measured import MeasuredLossDaily, SmoothingErrors, SmoothingScores, StationDaily
from stauwerk.schemas.provenance import Corridors
from stauwerk.store.results import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.measure.smooth import SmoothingPlan
from stauwerk.tasks.measure.thresholds import StationHistory

_FULL_COVERAGE = 0.95
"""Below this, the total gets a warning. Assumed."""
_MEASURED_SHARE = 0.75
"""So does a day whose stations cover less than this share of what counts as known. Assumed."""
_TOLERATED_FACTOR = 1.25
"""So does V 377's figure as the headline, if the best estimate is higher by more than this. Assumed."""
_TOLERATED_VEH_H = 10
"""That warning also needs a difference of this much a day. Assumed."""
_MOSTLY = 0.75
_FINE_INTERVAL_S = 60
_FINE_SPACING_KM = 1
_ADDED = ("loss_veh_h", "low_veh_h", "high_veh_h", "v377_loss_veh_h", "unsmoothed_loss_veh_h")


def summarise_corridor(job: CorridorJob, inventory: Inventory, survey: StationHistory, plan: SmoothingPlan) -> None:
    """Write the corridor's row of `corridors`."""
    daily, corridor = job.results.read(MeasuredLossDaily).query("coverage > 0"), job.corridor
    coverage = daily["coverage"].mean()
    stations = job.results.read(StationDaily).query("coverage > 0")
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
        "reference_speed_kmh": survey.reference.car_kmh
        if (daily["reference_speed_kmh"] == survey.reference.car_kmh).all()
        else np.nan,
        "reference_source": survey.reference_source,
    }
    job.results.replace(Corridors, [row])
    job.results.replace(SmoothingScores, [_smoothing_scores(job)])

    notes = []
    if corridor.length_km == 0:
        notes.append(Note("A loss needs a stretch of road: at least two stations, at different positions."))
    elif daily.empty and inventory.fingerprints:
        notes.append(Note("No loss is known: no day has both speeds and flows. See station_daily and detector_health."))
    elif coverage < _FULL_COVERAGE:
        partial = counted(int((daily["coverage"] < _FULL_COVERAGE).sum()), "day")
        notes.append(
            Note(
                f"Speed and flow are known for {coverage:.0%} of the road and time, with gaps on {partial} of "
                f"{len(daily)}. Losses and costs are those of the known part, and are not scaled up."
            )
        )
    if thin := daily["date"][daily["station_coverage"] < _MEASURED_SHARE * daily["coverage"]].dt.date.tolist():
        message = (
            f"Many stations have gaps on {listing(thin)}. The stations beside them stand in, and may miss a queue."
        )
        notes.append(Note(message))
    notes += _on_the_estimate(daily, stations)
    notes += _on_geometry(job, survey)
    if plan.waiting:
        notes.append(
            Note(
                f"Outside --from and --to, the results of {counted(len(plan.waiting), 'day')} are missing or out of "
                f"date: {listing(plan.waiting)}. Run without those options to compute them."
            )
        )
    job.results.note("measure_losses", notes)


def _narrower_range(job: CorridorJob, daily: pd.DataFrame, stations: pd.DataFrame) -> str | None:
    """One sentence on the data that would narrow the range most."""
    if not (loss_veh_h := daily["best_loss_veh_h"].sum()) > 0:
        return None
    lacks_occupancy = (daily["occupancy_share"] * daily["best_loss_veh_h"]).sum() < _MOSTLY * loss_veh_h
    wanted = {
        "a sound occupancy from each detector": lacks_occupancy,
        "intervals of one minute or less": (stations["interval_s"].fillna(0) > _FINE_INTERVAL_S).mean() > 1 - _MOSTLY,
        "stations at most 1 km apart": job.corridor.length_km > _FINE_SPACING_KM * (stations["station"].nunique() - 1),
    }
    if not any(wanted.values()):
        return "The range is mostly the detectors' own bias. Only measured travel times could narrow it."
    return f"The range would be narrower with {' and '.join(each for each, lacking in wanted.items() if lacking)}."


def _on_the_estimate(daily: pd.DataFrame, stations: pd.DataFrame) -> Iterator[Note]:
    loss_veh_h, best_veh_h, unconfirmed_veh_h = daily[["loss_veh_h", "best_loss_veh_h", "unconfirmed_loss_veh_h"]].sum()
    if best_veh_h > max(_TOLERATED_FACTOR * loss_veh_h, loss_veh_h + _TOLERATED_VEH_H * len(daily)):
        yield Note(
            f"The measured loss may be far too low. The smoothing of V 377 gives {loss_veh_h:,.0f} veh·h, and the "
            f'best estimate is {best_veh_h:,.0f}. To publish that, remove estimator = "v377" under [losses].'
        )
    if unconfirmed_veh_h >= 1:
        yield Note(
            f"The best estimate leaves out {unconfirmed_veh_h:,.0f} veh·h at stations that were slow on their own, "
            "while traffic flowed freely beside them. The column unconfirmed_loss_veh_h of measured_loss_daily "
            "has the days.",
            warning=bool(unconfirmed_veh_h > max((_TOLERATED_FACTOR - 1) * loss_veh_h, _TOLERATED_VEH_H * len(daily))),
        )
    if len(unsound := stations[stations["occupancy"] == "unsound"]):
        yield Note(
            f"The occupancy contradicts the flows and speeds at {listing(unsound['station'].unique())}, on "
            f"{counted(unsound['date'].nunique(), 'day')}. The loss there rests on the speeds alone. If this concerns "
            "all stations, check occupancy_unit in the mapping.",
            warning=len(unsound) > len(stations) / 2,
        )
    if best_veh_h > 0 and (stations["speed_kind"] == "not stated").any():
        yield Note(
            "The exports do not say how their speeds were made, so they are corrected as arithmetic means. If they "
            "are harmonic means or derived from occupancy, as in PeMS, set speed_kind under [ingest].",
            warning=False,
        )


def _smoothing_scores(job: CorridorJob) -> pd.DataFrame:
    sums = job.results.read(SmoothingErrors).groupby("method").sum(numeric_only=True).query("readings > 0")
    scores = {
        "in_use": sums.index == job.smoothing.method,
        "readings": sums["readings"],
        "rmse_kmh": np.sqrt(sums["square_sum_kmh2"] / sums["readings"]),
        "bias_kmh": sums["error_sum_kmh"] / sums["readings"],
        "slow_rmse_kmh": np.sqrt(sums["slow_square_sum_kmh2"] / sums["slow_readings"]),
    }
    return pd.DataFrame(scores).reset_index()


def _on_geometry(job: CorridorJob, survey: StationHistory) -> Iterator[Note]:
    corridor, speed_kmh, reach_km = job.corridor, survey.history.traffic.speed_kmh, job.smoothing.reach_km
    interval_s = job.results.read(StationDaily)["interval_s"].fillna(0).astype(float).median()
    stride = max(round(interval_s / FIVE_MINUTES_S), 1) if interval_s > 0 else 1
    score = upstream_score(speed_kmh[:, ::stride], corridor.station_km(), stride * FIVE_MINUTES_S)
    if abs(score) <= CLEAR and survey.queues.congested.any():
        yield Note("Its jams show too few waves to check its direction.", warning=False)
    elif score < -CLEAR:
        other = "decreasing" if corridor.direction == "increasing" else "increasing"
        yield Note(
            "The direction seems to be set the wrong way round: the jam waves run with the traffic, and real ones run "
            f'against it. Set direction = "{other}" for this corridor. Until then, its results are wrong.'
        )
    # A station that is bad or silent leaves a gap too.
    timeline, far, same = survey.history.timeline, Counter[str](), Counter[str]()
    timed = np.array([timeline.sum_by_day(np.isfinite(each)) > 0 for each in speed_kmh])
    for index, day in enumerate(timeline.days):
        station_km = corridor.station_km(day.date)
        working = np.flatnonzero(timed[:, index])
        for (first, then), apart_km in zip(
            pairwise(working), np.diff(station_km[working]).round(6).tolist(), strict=True
        ):
            if not 0 < apart_km <= reach_km:
                (far if apart_km else same)[f"{corridor.names[first]} and {corridor.names[then]}"] += 1
    if far:
        pairs = listing(f"{pair} ({counted(days, 'day')})" for pair, days in far.items())
        yield Note(f"The traffic between working stations over {reach_km:g} km apart is uncertain: {pairs}.")
    if same:
        yield Note(
            f"These stations have the same position: {listing(same)}. If they are lanes of one, their flows "
            "must be added up, or the loss is too low: list them in detectors.csv."
        )
