"""The capacity of each stream and lane by gap acceptance (FA 2.277, on the formulas of HBS 2015)."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.junctions.layout import RANK, STREAMS, Gaps, Junction, Lane, Turning, opposite

LEAST_PCUPH = 1.0
"""A smaller capacity counts as this in a saturation or a wait, which are then finite, and lower bounds."""

_GROUP_S = 2.88
"""Equation 3 of FA 2.277."""


@dataclass(frozen=True)
class Load:
    """A stream, or the streams of a shared lane, per interval."""

    flow_vph: Floats
    flow_pcuph: Floats
    capacity_pcuph: Floats
    saturation: Floats
    capacity_vph: Floats
    """Of vehicles like its own. It is never zero."""


def major_flow_vph(junction: Junction, flow_vph: Floats, stream: int) -> Floats:
    """q_p: the traffic that a stream gives way to. Half of those who turn off seem to, unless they have a lane."""

    def q(number: int) -> Floats:
        flow: Floats = flow_vph[number if stream <= 6 else opposite(number)]
        return flow

    def half(number: int) -> Floats | float:
        own = number if stream <= 6 else opposite(number)
        return 0 if junction.lane_of(own) == (own,) else q(number) / 2

    match (stream - 1) % 6 + 1:
        case 1:
            return q(8) + q(9)
        case 6:
            return q(2) + half(3)
        case 5:
            return q(2) + half(3) + q(8) + q(9) + q(1) + q(7)
        case 4:
            return q(2) + half(3) + q(8) + half(9) + q(1) + q(7) + q(11) + q(12)
    return np.zeros_like(q(1))


def basic_capacity_pcuph(major_vph: Floats, gaps: Gaps) -> Floats:
    """G, after Siegloch (Fischer, 5.1)."""
    return 3600 / gaps.follow_up_s * np.exp(-major_vph / 3600 * (gaps.critical_s - gaps.follow_up_s / 2))


def occupied_share(flow_ph: Floats, occupancy_s: float) -> Floats:
    """The time that pedestrians or cyclists take up, less for their crossing in groups (FA 2.277, equation 3).

    This is a reconstruction, as equations 1 and 2 are not in the text. Beyond 1,250 an hour the product would fall
    again, so it is held there.
    """
    per_s = np.minimum(flow_ph / 3600, 1 / _GROUP_S)
    return np.minimum(per_s * occupancy_s * np.exp(-per_s * _GROUP_S), 1)


def left_by_crossers(turning: Turning) -> Floats:
    """Per (stream, interval): the share of its capacity that pedestrians and cyclists leave it."""
    left = np.ones_like(turning.flow_vph)
    for each in turning.crossers:
        occupied = occupied_share(each.flow_ph, each.occupancy_s)
        for stream, degree in each.priority.items():
            left[stream] *= 1 - degree * occupied
    return left


def capacities_pcuph(junction: Junction, turning: Turning) -> Floats:
    """Per (stream, interval), rank by rank: a stream moves only while those above it have no queue."""
    capacity = left_by_crossers(turning)
    for stream in STREAMS:
        if RANK[stream] == 1:
            capacity[stream] *= junction.free_capacity_pcuph(stream)
        else:
            major_vph = major_flow_vph(junction, turning.flow_vph, stream)
            capacity[stream] *= basic_capacity_pcuph(major_vph, junction.gaps[stream])

    def busy(stream: int) -> Floats:
        """Its saturation, with what an earlier overload has left."""
        own_pcuph, flow_pcuph = np.maximum(capacity[stream], LEAST_PCUPH), turning.flow_pcuph[stream]
        share: Floats = (flow_pcuph + overflow(flow_pcuph, own_pcuph, turning) / turning.length_h) / own_pcuph
        return share

    def clear(stream: int) -> Floats:
        """p₀. A left-turner in a shared lane of the major road holds up those behind, who clear after it (Harders)."""
        behind = sum(busy(each) for each in junction.lane_of(stream) if RANK[each] == 1)
        return np.clip(1 - busy(stream) / np.maximum(1 - behind, 1e-9), 0, 1)

    major_clear = clear(1) * clear(7)
    capacity[[5, 11]] *= major_clear
    for left, ahead, right in ((4, 11, 12), (10, 5, 6)):
        both = major_clear * (ahead_clear := clear(ahead))
        capacity[left] *= clear(right) * np.nan_to_num(ratio(both, major_clear + ahead_clear - both))
    return capacity


def overflow(flow: Floats, capacity: Floats, turning: Turning) -> Floats:
    """What earlier overload has left waiting at the start of each interval, without any chance."""
    growth = (flow - capacity) * turning.length_h
    if not (growth > 0).any():
        return np.zeros_like(growth)
    steps = np.where(turning.begins, -np.maximum(growth, 0).sum(), np.r_[0, growth[:-1]])
    total = np.cumsum(steps)
    waiting: Floats = total - np.minimum.accumulate(total)
    return waiting


def load(lane: Lane, turning: Turning, capacity_pcuph: Floats, mix: Floats | None = None) -> Load:
    """C = Σq / Σx, for the streams' flows or another mix. With no traffic, it is that for one car of each."""
    streams = list(lane)
    flow_vph, flow_pcuph = turning.flow_vph[streams].sum(axis=0), turning.flow_pcuph[streams].sum(axis=0)
    weights = turning.flow_pcuph[streams] if mix is None else mix
    weights = np.where(weights.sum(axis=0) > 0, weights, 1)
    least_pcuph = weights.sum(axis=0) / (weights / np.maximum(capacity_pcuph[streams], LEAST_PCUPH)).sum(axis=0)
    vehicles_per_pcu = np.nan_to_num(ratio(flow_vph, flow_pcuph), nan=1)
    shown_pcuph = least_pcuph if len(lane) > 1 else capacity_pcuph[lane[0]]
    return Load(flow_vph, flow_pcuph, shown_pcuph, flow_pcuph / least_pcuph, least_pcuph * vehicles_per_pcu)


def unhindered(lane: Lane, junction: Junction, turning: Turning) -> Load | None:
    """A lane's streams of rank 1 with nothing in their way. The formulas give even those a wait, which is no loss."""
    if not (free := tuple(each for each in lane if RANK[each] == 1)):
        return None
    free_pcuph = np.zeros_like(turning.flow_vph)
    free_pcuph[list(free)] = [[junction.free_capacity_pcuph(each)] for each in free]
    own = load(free, turning, free_pcuph)
    share = 1 / np.maximum(own.saturation, 1)  # Beyond its capacity, the queue is real.
    return Load(
        own.flow_vph * share, own.flow_pcuph * share, own.capacity_pcuph, own.saturation * share, own.capacity_vph
    )
