"""The distribution of a queue's length at a junction without signals. Equation numbers are those of Wu 1997.

A queue includes the vehicle at the line, and is counted in passenger car units (pcu). The formulas use these symbols:

    x     `saturation`: flow over capacity
    N     `places`, or the length that is returned, in pcu
    p     `share`: the share of time for which the queue is no longer than N, such as 0.95
    QT    `capacity_pcu`: the capacity of the whole peak period in pcu, which is infinite for a steady state
    a, b  `shape`
"""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.junctions.layout import Gaps

_NEWTON_STEPS = 50
_LONGEST_EXACT = 300


@dataclass(frozen=True)
class Shape:
    """Wu's parameters a and b. With both at 1, all formulas are those of M/M/1, which he advises beyond rank 2."""

    a: Floats | float = 1
    b: Floats | float = 1

    @classmethod
    def of_rank_2(cls, major_vph: Floats, gaps: Gaps) -> Self:
        """Return the parameters of a stream of rank 2 (equation 7a), with its conflicting flow q_h in veh/s.

        a = 1 / (1 + 0.45 · (t_g − t_f) / t_f · q_h),   b = 1.51 / (1 + 0.68 · t_g / t_f · q_h)
        """
        major, steps = major_vph / 3600, gaps.critical_s / gaps.follow_up_s
        return cls(1 / (1 + 0.45 * (steps - 1) * major), 1.51 / (1 + 0.68 * steps * major))

    def exponent(self, places: Floats | float) -> Floats | float:
        """Return a · (b · N + 1)."""
        return self.a * (self.b * places + 1)


def overflow_probability(saturation: Floats, places: float, shape: Shape, capacity_pcu: Floats | float) -> Floats:
    """Return the probability that the queue is longer than N places (equation 12, and 9 for a steady state).

    P = (x − 2N / QT)^(a · (b · N + 1))
    """
    return np.asarray(np.clip(saturation - 2 * places / capacity_pcu, 0, 1) ** shape.exponent(places))


def allowed_saturation(places: Floats | float, share: float, shape: Shape, capacity_pcu: Floats | float) -> Floats:
    """Return the saturation at which the queue fits N places for the share p of the time (equation 13, or 10).

    x = 2N / QT + (1 − p)^(1 / (a · (b · N + 1)))
    """
    return np.asarray(2 * places / capacity_pcu + (1 - share) ** (1 / shape.exponent(places)))


def steady_length(saturation: Floats, share: float, shape: Shape) -> Floats:
    """Return the percentile p of a steady queue (equation 11, and 4 for M/M/1). It is NaN from a saturation of 1 on.

    N = (ln(1 − p) / (a · ln x) − 1) / b
    """
    logarithm = np.log(np.where(saturation < 1, np.maximum(saturation, 1e-300), np.nan))
    return np.maximum((math.log(1 - share) / (shape.a * logarithm) - 1) / shape.b, 0)


def explicit_length(saturation: Floats, share: float, capacity_pcu: Floats) -> Floats:
    """Return the percentile p of the queue in a peak period, for M/M/1 (equation 19a).

    N = QT / 4 · (x − 1 + √((1 − x)² − 8x / QT · ln(1 − p)))
    """
    root = np.sqrt((1 - saturation) ** 2 - 8 * saturation / capacity_pcu * math.log(1 - share))
    return capacity_pcu / 4 * (saturation - 1 + root)


def implicit_length(saturation: Floats, share: float, shape: Shape, capacity_pcu: Floats) -> Floats:
    """Return the percentile p of the queue in a peak period, for any shape.

    This solves equation 13, the formula of `allowed_saturation`, for N by Newton's method.
    """
    length, logarithm = np.zeros(len(saturation)), math.log(1 - share)
    pending = np.flatnonzero(saturation > np.exp(logarithm / shape.a))
    x, a, b, capacity = (
        np.broadcast_to(each, length.shape)[pending] for each in (saturation, shape.a, shape.b, capacity_pcu)
    )
    # Solved for e = 1 / exponent, in which the equation rises and is concave, so that the steps cannot overshoot.
    inverse = 1 / a
    for _ in range(_NEWTON_STEPS):
        places = (1 / (a * inverse) - 1) / b
        rest = x - 2 * places / capacity
        power = np.exp(logarithm * inverse)
        step = (rest - power) / (2 / (capacity * a * b * inverse**2) - logarithm * power)
        inverse = np.maximum(inverse - step, inverse / 10)
        if not (np.abs(step) > 1e-7 * inverse).any():
            break
    length[pending] = (1 / (a * inverse) - 1) / b
    return length


def heidemann(major_vph: float, minor_pcuph: float, gaps: Gaps, share: float = 0.9999) -> Floats:
    """Return Heidemann's exact probabilities of the lengths 0, 1, ... of a steady queue of rank 2 (equation 5).

    They go on until they sum to `share`. The result is empty if that takes over 300 places, or if the queue has no
    steady state. The recursion alternates in sign and loses digits with every step, so it uses long decimals.
    """
    with localcontext(prec=3 * _LONGEST_EXACT):
        major, minor = (Decimal(max(each, 1e-9)) / 3600 for each in (major_vph, minor_pcuph))
        critical, follow_up = map(Decimal, gaps)
        h1 = (-major * critical).exp() + ((-follow_up * major).exp() - 1) * minor / major
        h2 = major * (-major * critical - minor * (critical - follow_up)).exp()
        h3 = 1 / (h2 + minor * (-follow_up * major).exp())
        growth = (minor * follow_up).exp()
        factor = h3 * minor * (growth - (critical - follow_up) * h2)
        found, weights = [h1 * h3 * (major + minor)], []
        first, second = h2 * (critical - follow_up) * minor, -minor * growth
        while h1 > 0 and sum(found) < share and (n := len(found)) <= _LONGEST_EXACT:
            if n > 1:
                first, second = first * (critical - follow_up) * minor / n, -second * minor * follow_up / (n - 1)
                weights.append(first + second)
            earlier = sum((p * weight for p, weight in zip(found, reversed(weights), strict=False)), Decimal(0))
            found.append(found[-1] * factor - h3 * (earlier if n > 1 else minor * h1))
        return np.array(found if sum(found) >= share and h1 > 0 else [], float)
