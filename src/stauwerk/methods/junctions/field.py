"""Critical gaps, follow-up times and capacity from observations (FA 2.277, section 2; Fischer, 3.2.3).

Gaps and times are in seconds. An estimate is NaN if the observations are not enough to give it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from stauwerk.methods.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Estimate:
    """An estimated value, with the number of drivers, gaps or vehicles that it rests on."""

    value: float
    count: int
    standard_error: float = math.nan
    spread: float = math.nan
    """The standard deviation among those drivers or vehicles."""


def maximum_likelihood(driver: Ints, gap_s: Floats, accepted: Bools) -> Estimate:
    """Estimate the mean critical gap by maximum likelihood, taking the drivers' critical gaps to be log-normal.

        L = Π (F(accepted gap) − F(longest rejected gap)), over the drivers

    The arrays have an item per observed gap. Drivers are left out who accepted none of these gaps, or a shorter one
    than they had rejected.

    Reference: FA 2.277, section 2.
    """
    taken_s, rejected_s = np.zeros((2, driver.max(initial=0) + 1))
    np.maximum.at(taken_s, driver[accepted], gap_s[accepted])
    np.maximum.at(rejected_s, driver[~accepted], gap_s[~accepted])
    consistent = taken_s > rejected_s
    above, below, count = (
        np.log(taken_s[consistent]),
        np.log(np.maximum(rejected_s[consistent], 1e-9)),
        int(consistent.sum()),
    )
    if not rejected_s[consistent].any():
        return Estimate(math.nan, count)
    if below.max() <= above.min():  # One gap suits all, so the likelihood has no peak.
        return Estimate(float(np.exp([below.max(), above.min()]).mean()), count, spread=0)

    def cost(parameters: Floats) -> float:
        """Return the negative log-likelihood. The parameters are the logarithms of the mean and of σ."""
        sigma = math.exp(parameters[1])
        upper, lower = ((each - parameters[0]) / sigma + sigma / 2 for each in (above, below))
        upper, lower = np.where(lower > 0, [-lower, -upper], [upper, lower])  # The left tail keeps its digits.
        return float(-np.log(np.maximum(special.ndtr(upper) - special.ndtr(lower), 1e-300)).sum())

    start = [float(np.quantile(above, 0.1)), math.log(0.3)]
    best = optimize.minimize(cost, start, method="Nelder-Mead", bounds=[(-2, 5), (-5, 1)], options={"xatol": 1e-6}).x
    mean_s, steps = math.exp(best[0]), 1e-3 * np.eye(2)
    curvature = [
        [cost(best + i + j) - cost(best + i - j) - cost(best - i + j) + cost(best - i - j) for j in steps]
        for i in steps
    ]
    variance = np.linalg.pinv(np.array(curvature) / 4e-6)[0, 0]
    spread_s = mean_s * math.sqrt(math.expm1(math.exp(2 * best[1])))
    return Estimate(mean_s, count, mean_s * math.sqrt(variance) if variance > 0 else math.nan, spread_s)


def raff(gap_s: Floats, accepted: Bools) -> Estimate:
    """Estimate Raff's critical gap, with as many accepted gaps below it as rejected ones above it (Fischer, 3.2.3)."""
    rejected = int((~accepted).sum())
    if not 0 < rejected < len(gap_s):
        return Estimate(math.nan, len(gap_s))
    # Each gap that is passed either joins the first count or leaves the second.
    return Estimate(float(np.sort(gap_s)[rejected - 1 : rejected + 1].mean()), len(gap_s))


def greenshields(gap_s: Floats, accepted: Bools) -> Estimate:
    """Estimate Greenshields's critical gap, which is accepted half of the time (Fischer, 3.2.3)."""
    class_s, shares = _acceptance(gap_s, accepted)
    if not (len(shares) and shares[0] < 0.5 <= shares[-1]):
        return Estimate(math.nan, len(gap_s))
    around = slice((first := int(np.searchsorted(shares, 0.5))) - 1, first + 1)
    return Estimate(float(np.interp(0.5, shares[around], class_s[around])), len(gap_s))


def harders(gap_s: Floats, accepted: Bools) -> Estimate:
    """Estimate Harders's mean critical gap, taking the accepted share by length of gap as its distribution function.

    This needs a class of gaps that nobody took, and one that everybody took. The classes are one second wide.
    """
    class_s, shares = _acceptance(gap_s, accepted)
    if not (len(shares) and shares[0] == 0 and shares[-1] == 1):
        return Estimate(math.nan, len(gap_s))
    return Estimate(float(np.diff(shares) @ (class_s[:-1] + class_s[1:]) / 2), len(gap_s))


def _acceptance(gap_s: Floats, accepted: Bools) -> tuple[Floats, Floats]:
    """Return the mean gap and the accepted share in classes of one second. The shares are smoothed never to fall."""
    _, classes, counts = np.unique(np.floor(gap_s), return_inverse=True, return_counts=True)
    if not len(counts):
        return np.empty(0), np.empty(0)
    shares = optimize.isotonic_regression(np.bincount(classes, accepted) / counts, weights=counts).x
    return np.bincount(classes, gap_s) / counts, shares


@dataclass(frozen=True)
class Departures:
    """The vehicles of one lane, in the order in which they left."""

    arrival_s: Floats
    """The time at which each vehicle reached the end of the queue."""
    departure_s: Floats
    gap: Floats
    """A number for the gap in the major road's traffic that each vehicle took, or NaN if that was not noted."""

    @property
    def _queued(self) -> Bools:
        """Whether each vehicle but the first waited behind the one before it."""
        return self.arrival_s[1:] < self.departure_s[:-1]

    def follow_up_s(self) -> Estimate:
        """Estimate the follow-up time: the mean time between two vehicles that leave one queue into the same gap."""
        return _mean(np.diff(self.departure_s)[self._queued & (self.gap[1:] == self.gap[:-1])])

    def kyte_capacity_vph(self) -> Estimate:
        """Estimate the capacity after Kyte, in veh/h: C = 3600 / (time to move up + wait at the line).

        Only vehicles that waited in a queue show those times. Reference: FA 2.277, section 2.
        """
        turn = _mean(np.diff(self.departure_s)[self._queued])
        if not turn.value > 0:
            return Estimate(math.nan, turn.count)
        return Estimate(3600 / turn.value, turn.count, 3600 * turn.standard_error / turn.value**2)


def _mean(values: Floats) -> Estimate:
    if len(values) < 2:
        return Estimate(math.nan, len(values))
    spread = float(values.std(ddof=1))
    return Estimate(float(values.mean()), len(values), spread / math.sqrt(len(values)), spread)
