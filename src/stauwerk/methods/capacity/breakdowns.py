"""Breakdowns of traffic at one station, from 5-minute values (V 377, section 2.5.3)."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Bools, Floats, Ints, paired, run_lengths

MIN_SPEED_FALL_KMH = 10
"""In a breakdown, speed falls by more than this. It is the fifth condition of section 2.5.3."""


class Outcome(IntEnum):
    """What happened to the traffic after a 5-minute interval."""

    NO_EVIDENCE = 0
    """The interval was congested, or the readings around it are incomplete."""
    HELD = 1
    """Traffic kept flowing, so capacity was above the flow."""
    BREAKDOWN = 2
    """Traffic broke down at this station, so capacity was at most the flow."""
    SPILLBACK = 3
    """A queue from downstream arrived."""
    LOW_FLOW = 4
    """Speed fell at a flow far below capacity, as behind a slow vehicle at night."""
    INCIDENT = 5
    """Speed fell, and far less than capacity got through afterwards."""


@dataclass(frozen=True)
class Downstream:
    """The state of traffic downstream of a station, per interval."""

    next_congested: Bools
    """Whether the next station is congested."""
    holds_queue: Bools
    """Whether the station is in the queue of a bottleneck further downstream."""


def classify_intervals(
    flow_vph: ArrayLike,
    speed_kmh: ArrayLike,
    threshold_kmh: float,
    least_flow_vph: float = 0,
    downstream: Downstream | None = None,
) -> Ints:
    """Return the `Outcome` of each interval. The capacity fits take those that are HELD or BREAKDOWN.

    A breakdown follows interval i when the speed is at or above the threshold in i − 1 and i, is below it in i + 1 and
    i + 2, and falls by more than 10 km/h between the means of the two pairs.

    Args:
        flow_vph: The station's flow per 5-minute interval, in veh/h. NaN where unknown.
        speed_kmh: Its speed in the same intervals.
        threshold_kmh: The speed that parts flowing from congested traffic.
        least_flow_vph: A fall of speed with less flow than this before or after it does not count as a breakdown.
        downstream: Where there is a queue downstream. Without it, no breakdown is recognised as spillback.

    Reference: BASt V 377, section 2.5.3.
    """
    flow_vph, speed_kmh = paired(flow_vph=flow_vph, speed_kmh=speed_kmh)
    downstream = downstream or Downstream(*np.zeros((2, len(flow_vph)), bool))
    before, now, after, later = (_at(speed_kmh, offset) for offset in (-1, 0, 1, 2))
    flowing = (before >= threshold_kmh) & (now >= threshold_kmh) & np.isfinite(flow_vph + after + later)
    stays_slow = (after < threshold_kmh) & (later < threshold_kmh)
    breaks = flowing & stays_slow & ((before + now) / 2 - (after + later) / 2 > MIN_SPEED_FALL_KMH)
    spillback = downstream.next_congested | (_at(downstream.next_congested, -1) == 1)
    spillback |= _at(downstream.holds_queue, 1) == 1
    discharge_vph = (_at(flow_vph, 1) + _at(flow_vph, 2)) / 2
    return np.select(
        [
            flowing & ~stays_slow,
            breaks & spillback,
            breaks & ((flow_vph < least_flow_vph) | (flow_vph == 0)),
            breaks & (discharge_vph < least_flow_vph),
            breaks,
        ],
        [Outcome.HELD, Outcome.SPILLBACK, Outcome.LOW_FLOW, Outcome.INCIDENT, Outcome.BREAKDOWN],
        Outcome.NO_EVIDENCE,
    )


def after_incident(outcomes: Ints, slow: Bools) -> Bools:
    """Mark the slow intervals that follow an incident without a break."""
    onset = np.arange(len(slow)) - run_lengths(slow)
    by_incident: Bools = outcomes[onset] == Outcome.INCIDENT
    return slow & (onset >= 0) & by_incident


def _at(values: Floats | Bools, offset: int) -> Floats:
    """Return, for each interval i, the value in interval i + offset, or NaN beyond the ends."""
    padded = np.pad(values.astype(float), abs(offset), constant_values=np.nan)
    return padded[abs(offset) + offset :][: len(values)]
