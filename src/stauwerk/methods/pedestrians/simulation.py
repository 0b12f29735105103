"""Simulate pedestrians who arrive at random, and wait for a gap in all lanes at once (Fischer 2007, section 6.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stauwerk.methods.arrays import Floats

_VEHICLES = 400_000
_PEDESTRIANS = 200_000
_PERCENTILES = (50, 85, 95)


class Headways(Protocol):
    """The traffic of one lane."""

    @property
    def mean_s(self) -> float:
        """The mean headway, which is 3600 over the flow in veh/h."""

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` consecutive headways, in seconds."""


@dataclass(frozen=True)
class SimulatedWaits:
    """The pedestrians' waits in a simulation. They are NaN if no gap was long enough."""

    wait_s: float
    percentiles_s: list[float]
    """The median wait, and the 85th and 95th percentiles."""
    usable_gap_share: float
    """The share of gaps that are long enough. With a refuge, it is that of the harder side."""
    usable_time_share: float
    """The share of time at which one can start to cross. With a refuge, it is that of the harder side."""
    usable_gaps: int
    """The number of gaps that were long enough, on which the result rests."""


def simulate(stages: Sequence[Sequence[Headways]], gap_s: float, seed: int) -> SimulatedWaits:
    """Simulate the waits of pedestrians who need a gap of `gap_s` seconds.

    Each stage holds the lanes with traffic that are crossed in one go: all, or those on one side of a refuge.
    """
    rng, rate = np.random.default_rng(seed), sum(1 / lane.mean_s for stage in stages for lane in stage)
    period_s = _VEHICLES / rate if rate else 1
    clock_s, wait_s = rng.uniform(0, period_s, _PEDESTRIANS), np.zeros(_PEDESTRIANS)
    clock_s.sort()
    gap_share, time_share, usable_gaps = 1.0, 1.0, _VEHICLES
    for stage in filter(None, stages):
        passing_s = np.sort(np.concatenate([_passing_s(lane, period_s, rng) for lane in stage]))
        # The period is a ring, so that those who come last find a gap too.
        gaps_s = np.diff(passing_s, append=passing_s[0] + period_s)
        usable = gaps_s >= gap_s
        gap_share, usable_gaps = min(gap_share, float(usable.mean())), min(usable_gaps, int(usable.sum()))
        time_share = min(time_share, float((gaps_s[usable] - gap_s).sum() / period_s))
        if not usable.any():
            return SimulatedWaits(np.nan, [np.nan] * len(_PERCENTILES), 0, 0, 0)
        opens_s = np.concatenate([passing_s[usable] + turn * period_s for turn in (-1, 0, 1)])
        closes_s = opens_s + np.tile(gaps_s[usable], 3) - gap_s
        now_s = (clock_s + wait_s) % period_s
        wait_s += np.maximum(opens_s[np.searchsorted(closes_s, now_s)] - now_s, 0)
    return SimulatedWaits(
        float(wait_s.mean()), np.percentile(wait_s, _PERCENTILES).tolist(), gap_share, time_share, usable_gaps
    )


def _passing_s(lane: Headways, period_s: float, rng: np.random.Generator) -> Floats:
    count = int(period_s / lane.mean_s * 1.02) + 100
    times_s = np.cumsum(lane.draw(count, rng))
    while times_s[-1] < period_s:
        times_s = np.r_[times_s, times_s[-1] + np.cumsum(lane.draw(count, rng))]
    times_s = times_s[: np.searchsorted(times_s, period_s) + 1]  # Made to fit the ring, or its seam would be a gap.
    return np.asarray((times_s * period_s / times_s[-1] + rng.uniform(0, period_s)) % period_s)
