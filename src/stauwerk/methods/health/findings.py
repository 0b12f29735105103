"""What the rules have to say, and what they are told about a day."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, in_runs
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
        moving = stations.flow_vph > 0
        intervals = np.arange(moving.shape[1])
        values = np.full((2, 2, len(intervals)), np.nan)
        for number, side in enumerate((np.arange(station)[::-1], np.arange(station + 1, len(moving)))):
            if len(side):
                nearest = side[moving[side].argmax(axis=0)], intervals
                values[:, number] = np.where(moving[nearest], [each[nearest] for each in stations.arrays[:2]], np.nan)
        return cls(values[0], values[1])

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


def repeated(same_as_next: Bools, least: float | Floats) -> Bools:
    """Per (detector, interval): the values that stand at least this many times in a row."""
    lasting = in_runs(same_as_next, least - 1)
    return np.pad(lasting, ((0, 0), (0, 1))) | np.pad(lasting, ((0, 0), (1, 0)))


def near(ratio: float, expected: float, tolerance: float) -> bool:
    """Whether a ratio is within a share of what is expected."""
    return bool(abs(ratio / expected - 1) <= tolerance)
