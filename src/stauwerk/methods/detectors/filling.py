"""Fill short gaps and missing lanes in one station's 5-minute flows, and score that by hiding good values."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import product
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, in_runs
from stauwerk.methods.parameters import FillRules
from stauwerk.methods.timeseries.history import PER_HOUR
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, Series, mean_speed

_MIN_LEARNT = 8 * PER_HOUR
"""The lanes' shares are learnt from at least this many intervals in which all lanes report. Assumed."""
_CLASSES = 12
_MIN_IN_CLASS = 8


class Method(IntEnum):
    """Where a flow comes from."""

    UNKNOWN = 0
    MEASURED = 1
    OTHER_LANES = 2
    INTERPOLATED = 3


@dataclass(frozen=True)
class Score:
    """A method's errors on measured flows that were hidden from it."""

    hidden: int
    mean_error_vph: float
    mean_abs_error_vph: float
    mean_flow_vph: float

    @classmethod
    def of(cls, filled: Floats, true: Floats) -> Self | None:
        """Score filled flows against the true ones. Return None if nothing could be filled."""
        if not (both := np.isfinite(filled + true)).any():
            return None
        error = (filled - true)[both]
        return cls(int(both.sum()), float(error.mean()), float(np.abs(error).mean()), float(true[both].mean()))


@dataclass(frozen=True)
class Filled:
    """One station's traffic per 5-minute interval after filling, with each value's method and each method's score."""

    traffic: Series
    method: Ints
    scores: dict[Method, Score]


@dataclass(frozen=True)
class Surroundings:
    """The other measurements that help to fill a station's flow, per 5-minute interval."""

    lane_vph: Floats
    """The flow per (lane, interval). It is NaN on days when the station had another number of lanes."""
    lane_kmh: Floats
    beside_vph: Floats
    """The flow at a neighbouring station."""
    threshold_kmh: float
    day: Ints


def fill(station: Series, around: Surroundings, rules: FillRules) -> Filled:
    """Estimate the flow where lanes are missing, and then interpolate across gaps of up to `max_gap_minutes`.

        flow = q_part · r(q_part)

    Here q_part is the flow of the lanes that report, in veh/h, and r is the ratio of the whole flow to theirs in
    complete intervals with a similar flow and the same state, flowing or congested. Gaps are bridged by a straight
    line. The method is stauwerk's own, so each part is scored on measured values that are hidden from it.
    """
    (measured,), (speed,), trucks, _ = station.arrays
    longest = int(rules.max_gap_minutes * 60 // FIVE_MINUTES_S)
    with_lanes, scores = measured, {Method.INTERPOLATED: _score_interpolation(measured, longest)}
    if rules.missing_lanes and len(around.lane_vph) > 1:
        scores[Method.OTHER_LANES] = _score_other_lanes(measured, speed, around)
        with_lanes, speed = _from_other_lanes(measured, speed, around)
    flow = _interpolated(with_lanes, longest)
    known = [np.isfinite(each) for each in (measured, with_lanes, flow)]
    method = np.select(known, [Method.MEASURED, Method.OTHER_LANES, Method.INTERPOLATED], Method.UNKNOWN)
    speed = np.where(method == Method.INTERPOLATED, _interpolated(speed, longest), speed)
    traffic = Series.of(station.step_s, flow[None], speed[None], trucks)
    return Filled(traffic, method, {key: score for key, score in scores.items() if score})


def _interpolated(values: Floats, longest: int) -> Floats:
    """Draw a straight line through each gap of up to `longest` intervals."""
    if not (known := np.isfinite(values)).any():
        return values
    line = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known], np.nan, np.nan)
    return np.where(in_runs(~known, longest + 1), np.nan, line)


def _score_interpolation(measured: Floats, longest: int) -> Score | None:
    """Score the interpolation by hiding gaps of each length in turn, with known intervals between them."""
    cycle = [hide for length in range(1, longest + 1) for hide in [False] * longest + [True] * length]
    hidden = np.resize(cycle, len(measured)).astype(bool)
    return Score.of(_interpolated(np.where(hidden, np.nan, measured), longest)[hidden], measured[hidden])


def _from_other_lanes(measured: Floats, speed: Floats, around: Surroundings) -> Floats:
    """Return the flow and the speed, with estimates from the reporting lanes where others are missing."""
    present, filled = np.isfinite(around.lane_vph), np.array([measured, speed])
    wanted = np.isnan(measured) & present.any(axis=0)
    for lanes in np.unique(present[:, wanted], axis=1).T:
        here = wanted & (present == lanes[:, None]).all(axis=0)
        estimate = _estimate(lanes, measured, speed, around)
        here &= np.isfinite(estimate[0])
        here &= ~_lane_is_closed(around.lane_vph[lanes].sum(axis=0), estimate[0], measured, here, around)
        filled[:, here] = estimate[:, here]
    return filled


def _estimate(lanes: Bools, measured: Floats, speed: Floats, around: Surroundings) -> Floats:
    """Estimate the station's flow and speed from some lanes, whose share depends on the flow and the traffic state."""
    part_vph = around.lane_vph[lanes].sum(axis=0)
    part_kmh = mean_speed(around.lane_kmh[lanes], around.lane_vph[lanes])
    learnt = np.isfinite(measured) & (part_vph > 0)
    estimate = np.full((2, len(measured)), np.nan)
    if learnt.sum() < _MIN_LEARNT:
        return estimate
    estimate[1] = _scaled(part_kmh, speed, learnt & np.isfinite(part_kmh + speed))
    congested = estimate[1] < around.threshold_kmh
    flowing = (estimate[1] >= around.threshold_kmh) | (part_vph == 0) | np.isnan(speed).all()
    for state in (congested, flowing):
        examples = learnt & state if (learnt & state).sum() >= _MIN_IN_CLASS else learnt
        estimate[0, state] = _scaled(part_vph, measured, examples)[state]
    return estimate


def _scaled(part: Floats, whole: Floats, examples: Bools) -> Floats:
    """Scale a part up to the whole, by the ratio that the two have in examples with a part of about that size."""
    if not (count := min(_CLASSES, int(examples.sum()) // _MIN_IN_CLASS)):
        return np.full(len(part), np.nan)
    classes = np.array_split(np.flatnonzero(examples)[np.argsort(part[examples], kind="stable")], count)
    parts, wholes = (np.array([values[each].mean() for each in classes]) for values in (part, whole))
    scaled: Floats = part * np.interp(part, parts, wholes / parts)
    return scaled


def _lane_is_closed(part: Floats, estimate: Floats, measured: Floats, here: Bools, around: Surroundings) -> Bools:
    """Mark the days on which the reporting lanes alone fit the neighbour's count better than the estimate does.

    The missing lane was then closed, and no vehicles are missing.
    """
    beside, day = around.beside_vph, around.day + 1
    if not beside[usual := np.isfinite(measured + beside)].any():
        return np.zeros(len(part), bool)
    expected = beside * measured[usual].sum() / beside[usual].sum()
    counts = here & np.isfinite(expected + estimate)
    alone, scaled = (
        np.abs(np.bincount(day[counts], (each - expected)[counts], day.max() + 1)) for each in (part, estimate)
    )
    closed: Bools = (alone < scaled)[day]
    return closed


def _score_other_lanes(measured: Floats, speed: Floats, around: Surroundings) -> Score | None:
    """Score the estimate by hiding each lane in turn on alternate days, and learning the shares from the other days."""
    rank = np.cumsum(np.isfinite(measured)) - 1
    halves = rank // (24 * PER_HOUR if rank[-1] >= 4 * 24 * PER_HOUR - 1 else PER_HOUR) % 2
    count, filled = len(around.lane_vph), []
    for lane, hidden in product(range(count), (halves == 0, halves == 1)):
        estimate = _estimate(np.arange(count) != lane, np.where(hidden, np.nan, measured), speed, around)
        filled.append(np.where(hidden, estimate[0], np.nan))
    return Score.of(np.array(filled), np.tile(measured, (len(filled), 1)))
