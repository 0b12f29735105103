"""The interval of each reading, from the times at which its detector reported."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Ints, in_runs
from stauwerk.methods.timeseries.series import HOUR_S

INTERVALS_S = np.array([step for step in range(20, HOUR_S + 1) if HOUR_S % step == 0])
"""The intervals that readings may have: from 20 s to an hour, and a whole number of them in an hour."""

_NEAREST = np.searchsorted((INTERVALS_S[:-1] + INTERVALS_S[1:]) / 2, np.arange(round(1.1 * HOUR_S) + 1))
"""The index of the interval that a gap of so many seconds is nearest to. A longer gap stands for no interval."""
_MIN_REPEATS = 3
"""A detector's interval is accepted once it occurs this often. A rarer gap may be due to missing readings."""
_REPEATS_OF_A_CHANGE = 12
"""A change to another interval is accepted once that occurs this often in a row, or lasts for `_LASTING_S`."""
_LASTING_S = 4 * HOUR_S
_SPAN_S = 1 << 35
"""This is longer than any series, so that the step from one detector to the next is never taken for an interval."""


@dataclass(frozen=True)
class Intervals:
    """The intervals of readings, in seconds. They are zero if no detector has two readings within an hour."""

    of_rows: Ints
    of_detectors: Ints
    """Each detector's most frequent interval. A detector with too few readings gets the shortest of the others."""
    believed: Bools
    """Whether each detector has enough readings of its own to show its interval."""
    exact: bool
    """Whether the gaps are these intervals, give or take a clock's jitter, and not merely nearest to them."""


def infer_intervals(detector: Ints, time_s: Ints, detectors: int) -> Intervals:
    """Infer the interval of each reading from its detector's index and its time in seconds.

    The readings may be in any order and have gaps, and a detector may change from one interval to another.
    """
    keys = detector.astype(np.int64) * _SPAN_S + (time_s - time_s.min(initial=0))
    keys, row_key = _distinct(keys, detector)
    owner, gap_s = keys // _SPAN_S, np.diff(keys, append=keys[-1:] + _SPAN_S)
    near = gap_s < len(_NEAREST)
    if not near.any():
        return Intervals(np.zeros(len(time_s), int), np.zeros(detectors, int), np.zeros(detectors, bool), exact=True)
    kind = _NEAREST[np.where(near, gap_s, 0)]
    pairs = owner[near] * len(INTERVALS_S) + kind[near]
    frequency = np.bincount(pairs, minlength=detectors * len(INTERVALS_S)).reshape(detectors, -1)
    own, believed = frequency.argmax(axis=1), frequency.max(axis=1) >= _MIN_REPEATS
    shared = own[believed].min() if believed.any() else frequency.any(axis=0).argmax()
    usual_s = INTERVALS_S[np.where(believed, own, shared)]
    next_s = np.where(near, INTERVALS_S[kind], 0)
    interval_s = _with_changes(usual_s[owner], next_s)
    fitting = next_s == interval_s
    exact = bool(2 * np.count_nonzero(gap_s == interval_s) > fitting.sum() or not fitting.any())
    exact = exact or bool(np.median(np.abs(gap_s[fitting] / interval_s[fitting] - 1)) < 0.03)
    return Intervals(interval_s if row_key is None else interval_s[row_key], usual_s, believed, exact)


def _distinct(keys: Ints, detector: Ints) -> tuple[Ints, Ints | None]:
    """Sort the keys and drop repeats. Also return each key's new index, or None if none has moved.

    Most exports need only be sorted by detector.
    """
    if (np.diff(keys) > 0).all():
        return keys, None
    order = np.argsort(detector.astype(np.uint16), kind="stable")  # Of small numbers, this takes linear time.
    if (np.diff(in_order := keys[order]) > 0).all():
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        return in_order, place
    return np.unique(keys, return_inverse=True)


def _with_changes(usual_s: Ints, next_s: Ints) -> Ints:
    """Return each reading's usual interval, or another one where the gaps to the next reading keep to that."""
    interval_s = usual_s.copy()
    others, counts = np.unique(next_s[(next_s != usual_s) & (next_s > 0)], return_counts=True)
    for other_s in others[counts >= _MIN_REPEATS].tolist():
        run = in_runs(next_s == other_s, min(_REPEATS_OF_A_CHANGE, _LASTING_S / other_s)) & (usual_s != other_s)
        # The reading that ends such a run belongs to it, unless it begins the usual interval again.
        ends = np.r_[False, run[:-1]] & ((next_s == 0) | (next_s > other_s)) & (next_s != usual_s)
        interval_s[run | ends] = other_s
    return interval_s
