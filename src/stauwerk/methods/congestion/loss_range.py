"""The range in which a day's true loss lies with a probability of 80 %."""

import math
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, ratio
from stauwerk.methods.congestion.losses import Reference, losses_by_class
from stauwerk.methods.congestion.road import Road, density_veh_km
from stauwerk.methods.congestion.stations import STANDING_KMH, DataQuality
from stauwerk.methods.timeseries.series import HOUR_S, Series

_Z_80 = 1.2816
"""A normal error lies within this many standard deviations with a probability of 80 %."""

# All of these are assumed. The first six are standard deviations.
_DENSITY_BIAS = 0.085
"""The common error of all detectors in their counts and vehicle lengths, as a share of the loss."""
_DENSITY_BIAS_WITHOUT_OCCUPANCY = 0.14
_SPEED_BIAS = 0.03
"""The common bias of their speeds, as a share of the time spent in slow traffic."""
_SUSPECT_BIAS = 0.15
"""The further error of a suspect detector, as a share of its loss."""
_STANDING_BIAS = 0.4
"""The error of an assumed density of standing traffic, as a share of its loss."""
_UNSEEN_PER_KM = 0.15
"""How much the loss between two stations differs from the straight line, for each kilometre between them."""
_COARSE = 0.035
"""The log of the factor by which 1-minute intervals may understate the loss. It grows with the interval's root."""
_CRAWL = 0.13
"""The log of the factor by which a speed without an occupancy may understate it, as it does not resolve a crawl."""
_WAVES_PER_DOUBLING = 0.04
"""The log of the factor by which an arithmetic mean without an occupancy may do so, per doubling of 15 seconds."""
_MIXED_LANES = 0.1
"""The log of the further factor for such a mean if it is taken over all lanes."""


@dataclass(frozen=True)
class StationLosses:
    """One day's sums for each station, over the road that it stands for."""

    station_km: Floats
    loss_veh_h: Floats
    slow_veh_h: Floats
    """All the time that vehicles spent below the reference speed."""
    standing_veh_h: Floats
    """The part of the loss in which the whole carriageway stood still."""
    length_km: Floats
    """The mean length of that road while the station works. It is NaN if the station never does."""


def station_losses(road: Road, stations: Series, reference: Reference, assumed_truck_share: float) -> StationLosses:
    """Sum a day's traffic per (station, interval) to each station's losses."""
    per_km = losses_by_class(stations, np.ones(len(road.station_km)), reference, assumed_truck_share).veh_h
    length_km, working = road.station_length_km, road.station_length_km > 0
    spent_per_km = np.where(per_km > 0, density_veh_km(stations), 0) * stations.step_s / HOUR_S
    return StationLosses(
        station_km=road.station_km,
        loss_veh_h=(per_km * length_km).sum(axis=1),
        slow_veh_h=(spent_per_km * length_km).sum(axis=1),
        standing_veh_h=(per_km * length_km * (stations.speed_kmh < STANDING_KMH)).sum(axis=1),
        length_km=ratio(length_km.sum(axis=1), working.sum(axis=1)),
    )


def loss_range(losses: StationLosses, quality: DataQuality, suspect: Bools) -> tuple[float, float]:
    """Return the low and the high end of the 80 % range of one day's loss, in vehicle hours.

    The detectors' bias and the spacing of the stations give an error in both directions. What coarse intervals and a
    missing occupancy hide can only add to the loss, so that moves the high end alone. `suspect` marks the stations with
    a suspect detector.
    """
    total = float(losses.loss_veh_h.sum())
    if total <= 0:
        return 0.0, 0.0
    share, without_occupancy = losses.loss_veh_h / total, 1 - quality.occupancy_share
    errors_veh_h = (
        total * share @ (_DENSITY_BIAS + (_DENSITY_BIAS_WITHOUT_OCCUPANCY - _DENSITY_BIAS) * without_occupancy),
        _SPEED_BIAS * losses.slow_veh_h.sum(),
        _SUSPECT_BIAS * math.hypot(*losses.loss_veh_h[suspect]),
        _STANDING_BIAS * losses.standing_veh_h @ without_occupancy,
        _spacing_error_veh_h(losses),
    )
    factor = 1 + _Z_80 * math.hypot(*errors_veh_h) / total

    interval_s = np.maximum(quality.interval_s, 15)
    in_the_mean = _WAVES_PER_DOUBLING * np.log2(interval_s / 15) + _MIXED_LANES * ~quality.by_lane
    hidden = _COARSE * np.sqrt(interval_s / 60) + without_occupancy * (_CRAWL + quality.arithmetic * in_the_mean)
    return total / factor, total * factor * float(share @ np.exp(hidden))


def _spacing_error_veh_h(losses: StationLosses) -> float:
    """Return the standard deviation of the loss that is due to the spacing of the stations.

    Between two stations, the step from the one's loss to the other's may lie anywhere, and more may be unseen.
    """
    working = np.flatnonzero(losses.length_km > 0)
    working = working[np.argsort(losses.station_km[working], kind="stable")]
    per_km, apart_km = ratio(losses.loss_veh_h, losses.length_km)[working], np.diff(losses.station_km[working])
    step_veh_h = apart_km * np.diff(per_km) / math.sqrt(12)
    unseen_veh_h = apart_km * (per_km[:-1] + per_km[1:]) / 2 * np.minimum(_UNSEEN_PER_KM * apart_km, 1)
    return math.hypot(*step_veh_h, *unseen_veh_h)
