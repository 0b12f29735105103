"""The duration curve (Dauerlinie): hourly flows from the highest down (V 377, section 2.4.1)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, Ints, as_floats

HOURS_OF_A_YEAR = 8760


def ranks(hourly_vph: Floats) -> Ints:
    """Each hour's place on the curve, from 1. Equal hours keep their order, and unknown ones come last."""
    return np.argsort(np.argsort(-hourly_vph, kind="stable")) + 1


def nth_hour(hourly_vph: ArrayLike, n: int) -> float:
    """The flow in the n-th highest hour of a year.

    With less than a year, the hours at hand stand for it: of half a year, the 25th is taken for the 50th. NaN where
    they are too few to reach down to that rank.
    """
    hourly_vph = as_floats(hourly_vph)
    known = np.sort(hourly_vph[np.isfinite(hourly_vph)])[::-1]
    rank = n * min(len(known) / HOURS_OF_A_YEAR, 1)
    return float(np.interp(rank - 1, np.arange(len(known)), known)) if rank >= 1 else math.nan
