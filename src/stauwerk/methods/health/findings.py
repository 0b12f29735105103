"""What the rules have to say, and what they are told about a day."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.series import HOUR_S, Series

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
    """Per (side, interval): the traffic at the nearest station that has any, upstream and downstream."""

    flow_vph: Floats
    speed_kmh: Floats

    @classmethod
    def of(cls, stations: Series, station: int) -> "Beside":
        """Unknown on a side that has no such station."""
        return cls(
            _nearest(np.where(stations.flow_vph > 0, stations.flow_vph, np.nan), station),
            _nearest(stations.speed_kmh, station),
        )

    @property
    def lower(self) -> tuple[Floats, Floats]:
        """The lower flow and the lower speed of the two."""
        return np.fmin(*self.flow_vph), np.fmin(*self.speed_kmh)

    @property
    def higher(self) -> tuple[Floats, Floats]:
        """The higher flow and the higher speed."""
        return np.fmax(*self.flow_vph), np.fmax(*self.speed_kmh)


def hours(intervals: Bools, series: Series) -> str:
    """How long these intervals last together."""
    return f"{intervals.sum() * series.step_s / HOUR_S:.1f} h"


def _nearest(values: Floats, station: int) -> Floats:
    found = np.full((2, values.shape[1]), np.nan)
    for target, side in zip(found, (values[:station][::-1], values[station + 1 :]), strict=True):
        if len(side):
            target[:] = side[np.isfinite(side).argmax(axis=0), np.arange(values.shape[1])]
    return found


def repeated(values: Floats, least: float | Floats) -> Bools:
    """Per (detector, interval): the values that stand at least this many times in a row. Gaps do not break the row.

    At either end of the day, half as many are enough, since the other half may lie beyond midnight.
    """
    found = np.zeros(values.shape, bool)
    for row, (own, fewest) in enumerate(zip(values, np.broadcast_to(least, len(values)), strict=True)):
        if len(known := np.flatnonzero(np.isfinite(own))) < 2:
            continue
        run = np.cumsum(np.r_[False, np.abs(np.diff(own[known])) > 1e-6])
        at_midnight = ((run == 0) & (known[0] == 0)) | ((run == run[-1]) & (known[-1] == len(own) - 1))
        found[row, known] = np.bincount(run)[run] >= np.where(at_midnight, fewest / 2, fewest)
    return found


def light_hours(stations: Series, station: int) -> Bools:
    """The intervals of the hours in which the station has under half of its top flow. Only a limit slows those."""
    hourly = stations.rows([station]).resampled(HOUR_S).flow_vph[0]
    return np.repeat(hourly < np.nan_to_num(hourly).max() / 2, HOUR_S // stations.step_s)[: stations.flow_vph.shape[1]]


def near(ratio: float, expected: float, tolerance: float) -> bool:
    """Whether a ratio is within a share of what is expected."""
    return bool(abs(ratio / expected - 1) <= tolerance)
