"""The result of a health rule, and the measures that several rules share."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.timeseries.series import HOUR_S, Series

NO_REASON = Message.joined([])
"""The empty reason of a detector that no rule has objected to."""
MIN_COMPARED_S = 2 * HOUR_S
"""A rule needs readings over at least this long before it compares detectors."""
MPH = 1 / 1.609344
"""A speed in mph that is taken for km/h reads this share of the true speed."""
MPS = 1 / 3.6
"""A speed in m/s that is taken for km/h reads this share of the true speed."""


class Verdict(IntEnum):
    """The verdict on a detector's day, ordered from best to worst."""

    GOOD = 0
    SUSPECT = 1
    BAD = 2


@dataclass(frozen=True)
class Finding:
    """A rule's verdict on the detectors in `rows`, with its reason and the intervals that it concerns."""

    rows: list[int]
    verdict: Verdict
    reason: Message
    intervals: Bools | bool = True


@dataclass(frozen=True)
class Neighbours:
    """The flow and speed at the nearest station that has traffic, per (side, station, interval).

    Side 0 is upstream, and side 1 is downstream.
    """

    flow_vph: Floats
    speed_kmh: Floats

    @classmethod
    def of(cls, stations: Series) -> "Neighbours":
        """Find each station's neighbours. The values are NaN on a side that has no station with traffic."""
        flow, speed = stations.arrays[:2]
        return cls(_nearest(flow, flow > 0), _nearest(speed, np.isfinite(speed)))

    @cached_property
    def lower(self) -> Floats:
        """The lower value of the two neighbours, per (station, flow or speed, interval)."""
        return np.stack([np.fmin(*self.flow_vph), np.fmin(*self.speed_kmh)], axis=1)

    @cached_property
    def higher(self) -> Floats:
        """The higher value of the two neighbours, per (station, flow or speed, interval)."""
        return np.stack([np.fmax(*self.flow_vph), np.fmax(*self.speed_kmh)], axis=1)


def duration_h(intervals: Bools, series: Series) -> float:
    """Return the total length of the marked intervals, in hours."""
    return float(intervals.sum() * series.step_s / HOUR_S)


def _nearest(values: Floats, counts: Bools) -> Floats:
    found = np.full((2, *values.shape), np.nan)
    for target, way in zip(found, (1, -1), strict=True):
        side, has_one = target[::way], counts[::way]
        np.copyto(side[1:], values[::way][:-1], where=has_one[:-1])
        for station in np.flatnonzero(~has_one[:-1].all(axis=1)).tolist():
            np.copyto(side[station + 1], side[station], where=~has_one[station])
    return found


def repeated(values: Floats, least: float | Floats) -> Bools:
    """Mark the values that occur at least `least` times in a row, per (detector, interval).

    Gaps do not break a run. At either end of the day, half as many are enough, since the other half may lie beyond
    midnight.
    """
    found, least = np.zeros(values.shape, bool), np.broadcast_to(least, len(values))
    # Most detectors change their value too often for any such row.
    steady = ~(np.abs(np.diff(values, axis=1)) > 1e-6)
    for row in np.flatnonzero(_may_have_runs(steady, float(least.min(initial=np.inf)) / 2 - 1)).tolist():
        own, fewest = values[row], least[row]
        if len(known := np.flatnonzero(np.isfinite(own))) < 2:
            continue
        run = np.cumsum(np.r_[False, np.abs(np.diff(own[known])) > 1e-6])
        at_midnight = ((run == 0) & (known[0] == 0)) | ((run == run[-1]) & (known[-1] == len(own) - 1))
        found[row, known] = np.bincount(run)[run] >= np.where(at_midnight, fewest / 2, fewest)
    return found


def _may_have_runs(flags: Bools, least: float) -> Bools:
    """Tell quickly which rows may have `least` true values in a row: such a run fills a block of half its length."""
    if (size := int(min(least, flags.shape[1]) // 2)) < 1:
        return np.ones(len(flags), bool)
    blocks = flags[:, : flags.shape[1] // size * size].reshape(len(flags), -1, size)
    return np.asarray(np.any(blocks.all(axis=2), axis=1))


def light_hours(stations: Series, station: int) -> Bools:
    """Mark the intervals of the hours in which the station carries under half of its highest hourly flow.

    Traffic is not congested then, so only a speed limit can slow it.
    """
    hourly = stations.rows([station]).resampled(HOUR_S).flow_vph[0]
    return np.repeat(hourly < np.nan_to_num(hourly).max() / 2, HOUR_S // stations.step_s)[: stations.flow_vph.shape[1]]


def near(ratio: float, expected: float, tolerance: float) -> bool:
    """Tell whether a ratio differs from the expected one by no more than the share `tolerance`."""
    return bool(abs(ratio / expected - 1) <= tolerance)
