"""The interval of each reading, from the times at which its detector reported."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Ints, in_runs
from stauwerk.methods.timeseries.series import HOUR_S

INTERVALS_S = np.array([step for step in range(20, HOUR_S + 1) if HOUR_S % step == 0])
"""The intervals that readings may have: from 20 s to an hour, and a whole number of them in an hour."""

_NEAREST = np.searchsorted((INTERVALS_S[:-1] + INTERVALS_S[1:]) / 2, np.arange(round(1.1 * HOUR_S) + 1))
"""Which of them a gap of so many seconds stands for. A longer gap stands for none."""
_MIN_REPEATS = 3
"""A detector's own interval is believed when it occurs this often; before that, it may be the gap between two finds."""
_REPEATS_OF_A_CHANGE = 12
"""Another interval in between is believed when it occurs this often on end, or goes on for `_LASTING_S`."""
_LASTING_S = 4 * HOUR_S
_SPAN_S = 1 << 35
"""Longer than all time, so that the step from one detector to the next is no interval."""


@dataclass(frozen=True)
class Intervals:
    """In seconds; zero where no two readings of any detector are within an hour."""

    of_rows: Ints
    of_detectors: Ints
    """The most frequent. A detector with too few readings has the shortest of the others."""
    believed: Bools
    """Per detector: whether its own readings show it."""
    exact: bool
    """Whether the gaps are these intervals, give or take a clock's jitter, and not merely nearest to them."""


def infer_intervals(detector: Ints, time_s: Ints, detectors: int) -> Intervals:
    """For readings in any order, with gaps, and also where a detector changes from one interval to another."""
    keys = detector.astype(np.int64) * _SPAN_S + (time_s - time_s.min(initial=0))
    keys, row_key = _distinct(keys, detector)
    owner, gap_s = keys // _SPAN_S, np.diff(keys, append=keys[-1:] + _SPAN_S)
    near = gap_s < len(_NEAREST)
    if not near.any():
        return Intervals(np.zeros(len(time_s), int), np.zeros(detectors, int), np.zeros(detectors, bool), exact=True)
    kind = _NEAREST[np.where(near, gap_s, 0)]
    ballots = owner[near] * len(INTERVALS_S) + kind[near]
    votes = np.bincount(ballots, minlength=detectors * len(INTERVALS_S)).reshape(detectors, -1)
    own, believed = votes.argmax(axis=1), votes.max(axis=1) >= _MIN_REPEATS
    shared = own[believed].min() if believed.any() else votes.any(axis=0).argmax()
    usual_s = INTERVALS_S[np.where(believed, own, shared)]
    next_s = np.where(near, INTERVALS_S[kind], 0)
    interval_s = _with_changes(usual_s[owner], next_s)
    fitting = next_s == interval_s
    exact = bool(2 * np.count_nonzero(gap_s == interval_s) > fitting.sum() or not fitting.any())
    exact = exact or bool(np.median(np.abs(gap_s[fitting] / interval_s[fitting] - 1)) < 0.03)
    return Intervals(interval_s if row_key is None else interval_s[row_key], usual_s, believed, exact)


def _distinct(keys: Ints, detector: Ints) -> tuple[Ints, Ints | None]:
    """The keys in order, and where each has gone, if any has moved. Most exports need only be sorted by detector."""
    if (np.diff(keys) > 0).all():
        return keys, None
    order = np.argsort(detector.astype(np.uint16), kind="stable")  # Of small numbers, this takes linear time.
    if (np.diff(in_order := keys[order]) > 0).all():
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        return in_order, place
    return np.unique(keys, return_inverse=True)


def _with_changes(usual_s: Ints, next_s: Ints) -> Ints:
    """The usual interval, but another where the gaps to the next reading keep to it."""
    interval_s = usual_s.copy()
    others, counts = np.unique(next_s[(next_s != usual_s) & (next_s > 0)], return_counts=True)
    for other_s in others[counts >= _MIN_REPEATS].tolist():
        run = in_runs(next_s == other_s, min(_REPEATS_OF_A_CHANGE, _LASTING_S / other_s)) & (usual_s != other_s)
        # The reading that ends such a run belongs to it, unless it begins the usual interval again.
        ends = np.r_[False, run[:-1]] & ((next_s == 0) | (next_s > other_s)) & (next_s != usual_s)
        interval_s[run | ends] = other_s
    return interval_s
