"""The duration curve (Dauerlinie): hourly flows from the highest down (V 377, section 2.4.1)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats, Ints, as_floats

HOURS_OF_A_YEAR = 8760


def ranks(hourly_vph: Floats) -> Ints:
    """Return each hour's rank on the curve, from 1. Equal hours keep their order, and unknown ones come last."""
    return np.argsort(np.argsort(-hourly_vph, kind="stable")) + 1


def nth_hour(hourly_vph: ArrayLike, n: int) -> float:
    """Return the flow in veh/h in the n-th highest hour of a year, from hourly flows in any order.

    With less than a year, the known hours stand for it: of half a year, the 25th is taken for the 50th. The result is
    NaN if they are too few to reach that rank.

    Reference: BASt V 377, section 2.4.1.
    """
    hourly_vph = as_floats(hourly_vph)
    known = np.sort(hourly_vph[np.isfinite(hourly_vph)])[::-1]
    rank = n * min(len(known) / HOURS_OF_A_YEAR, 1)
    return float(np.interp(rank - 1, np.arange(len(known)), known)) if rank >= 1 else math.nan
