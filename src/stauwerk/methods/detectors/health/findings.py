"""What the rules have to say, and what they are told about a day."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.timeseries.series import HOUR_S, Series

MIN_COMPARED_S = 2 * HOUR_S
MPH = 1 / 1.609344
"""What a speed in mph is of the same speed in km/h."""
MPS = 1 / 3.6


class Verdict(IntEnum):
    """From best to worst."""

    GOOD = 0
    SUSPECT = 1
    BAD = 2


@dataclass(frozen=True)
class Finding:
    """A sign at some detectors."""

    rows: list[int]
    verdict: Verdict
    reason: str
    intervals: Bools | bool = True


@dataclass(frozen=True)
class Beside:
    """Per (side, station, interval): the traffic at the nearest station that has any, upstream and downstream."""

    flow_vph: Floats
    speed_kmh: Floats

    @classmethod
    def of(cls, stations: Series) -> "Beside":
        """Unknown on a side that has no such station."""
        flow, speed = stations.arrays[:2]
        return cls(_nearest(flow, flow > 0), _nearest(speed, np.isfinite(speed)))

    @cached_property
    def lower(self) -> Floats:
        """Per (station, flow or speed, interval): the lower of the two sides."""
        return np.stack([np.fmin(*self.flow_vph), np.fmin(*self.speed_kmh)], axis=1)

    @cached_property
    def higher(self) -> Floats:
        """The higher one."""
        return np.stack([np.fmax(*self.flow_vph), np.fmax(*self.speed_kmh)], axis=1)


def hours(intervals: Bools, series: Series) -> str:
    """How long these intervals last together."""
    return f"{intervals.sum() * series.step_s / HOUR_S:.1f} h"


def _nearest(values: Floats, counts: Bools) -> Floats:
    found = np.full((2, *values.shape), np.nan)
    for target, way in zip(found, (1, -1), strict=True):
        side, has_one = target[::way], counts[::way]
        np.copyto(side[1:], values[::way][:-1], where=has_one[:-1])
        for station in np.flatnonzero(~has_one[:-1].all(axis=1)).tolist():
            np.copyto(side[station + 1], side[station], where=~has_one[station])
    return found


def repeated(values: Floats, least: float | Floats) -> Bools:
    """Per (detector, interval): the values that stand at least this many times in a row. Gaps do not break the row.

    At either end of the day, half as many are enough, since the other half may lie beyond midnight.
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
    """Per row. So many true values on end fill at least one of the blocks that are half as long."""
    if (size := int(min(least, flags.shape[1]) // 2)) < 1:
        return np.ones(len(flags), bool)
    blocks = flags[:, : flags.shape[1] // size * size].reshape(len(flags), -1, size)
    return np.asarray(np.any(blocks.all(axis=2), axis=1))


def light_hours(stations: Series, station: int) -> Bools:
    """The intervals of the hours in which the station has under half of its top flow. Only a limit slows those."""
    hourly = stations.rows([station]).resampled(HOUR_S).flow_vph[0]
    return np.repeat(hourly < np.nan_to_num(hourly).max() / 2, HOUR_S // stations.step_s)[: stations.flow_vph.shape[1]]


def near(ratio: float, expected: float, tolerance: float) -> bool:
    """Whether a ratio is within a share of what is expected."""
    return bool(abs(ratio / expected - 1) <= tolerance)
