"""The speed that parts flowing from congested traffic (Grenzgeschwindigkeit, V 377, section 2.5.3).

The report reads it off the q-v diagram by eye. The constants here put that into a rule, and are our assumptions.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import paired

ZURLINDEN_KMH = 70.0
"""The flat threshold speed of Zurlinden (2003), which is used where the diagram shows none."""

_HIGHEST_KMH = 80.0
"""The highest threshold of table 4-2. Above it, dense traffic and the outflow of a jam would count as congested."""
_LOWEST_KMH = 20
_ROUNDED_TO_KMH = 5
_BUSY_SHARE = 0.4
"""Below this share of the 99th percentile of flow, a slow interval may be a single slow vehicle, and is left out."""
_FIRST_GUESS = 0.7
"""The iteration starts at this share of the free speed."""
_MAX_BRANCH_RATIO = 0.75
"""The diagram has two branches if the mean speed of the lower is at most this share of that of the upper."""
_MIN_INTERVALS = 6


@dataclass(frozen=True)
class Threshold:
    """A station's threshold speed."""

    speed_kmh: float
    is_stand_in: bool
    """Whether the speed is a default, because the diagram has no congested branch to find it from."""


def threshold_speed(flow_vph: ArrayLike, speed_kmh: ArrayLike) -> Threshold:
    """Find the speed that parts the flowing from the congested branch of a station's q-v diagram.

        v_threshold = (mean speed below v_threshold + mean speed above it) / 2

    This is solved by iteration, among the intervals with at least 40 % of the top flow. Starting well below the free
    speed keeps a small congested branch from being lost beside a large flowing one. The result is rounded to 5 km/h,
    and is at most 80 km/h.

    Args:
        flow_vph: The flow per 5-minute interval, in veh/h. NaN where unknown.
        speed_kmh: The speed in the same intervals.

    Reference: BASt V 377, section 2.5.3, which reads the speed off the diagram by eye. The rule is our own.
    """
    flow_vph, speed_kmh = paired(flow_vph=flow_vph, speed_kmh=speed_kmh)
    known = np.isfinite(speed_kmh)
    if not known.any():
        return Threshold(ZURLINDEN_KMH, is_stand_in=True)
    flow, speed = flow_vph[known], speed_kmh[known]
    if np.isfinite(flow).any():
        speed = speed[flow >= _BUSY_SHARE * np.nanpercentile(flow, 99)]
    threshold = min(_FIRST_GUESS * float(np.percentile(speed, 90)), _HIGHEST_KMH)
    stand_in = Threshold(_rounded(min(threshold, ZURLINDEN_KMH)), is_stand_in=True)
    while True:
        lower, upper = speed[speed < threshold], speed[speed >= threshold]
        if min(len(lower), len(upper)) < _MIN_INTERVALS or lower.mean() > _MAX_BRANCH_RATIO * upper.mean():
            return stand_in
        previous, threshold = threshold, min(float(lower.mean() + upper.mean()) / 2, _HIGHEST_KMH)
        if abs(threshold - previous) < 0.01:
            return Threshold(_rounded(threshold), is_stand_in=False)


def _rounded(speed_kmh: float) -> float:
    """Round coarsely, since a reference speed should not change with every night's data."""
    return float(_ROUNDED_TO_KMH * max(round(speed_kmh / _ROUNDED_TO_KMH), _LOWEST_KMH / _ROUNDED_TO_KMH))
