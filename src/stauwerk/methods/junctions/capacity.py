"""The capacity of each stream and lane by gap acceptance (FA 2.277, on the formulas of HBS 2015)."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.junctions.layout import RANK, STREAMS, Gaps, Junction, Lane, TurningFlows, opposite

LEAST_PCUPH = 1.0
"""Saturations and waits take any smaller capacity as this one. They then stay finite, and are lower bounds."""

_GROUP_S = 2.88
"""The constant in the factor for pedestrians who cross in groups (FA 2.277, equation 3)."""


@dataclass(frozen=True)
class LaneLoad:
    """The flow, capacity and saturation of one stream or of a shared lane, per interval."""

    flow_vph: Floats
    flow_pcuph: Floats
    capacity_pcuph: Floats
    saturation: Floats
    capacity_vph: Floats
    """The capacity in vehicles of the lane's own mix of cars and trucks. It is never zero."""


def major_flow_vph(junction: Junction, flow_vph: Floats, stream: int) -> Floats:
    """Return the conflicting flow q_p that a stream gives way to, in veh/h per interval.

    Half of those who turn right off the major road count in it, unless they have a lane of their own.
    """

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
    """Return Siegloch's basic capacity G of a stream that gives way, in pcu/h.

        G = 3600 / t_f · exp(−q_p / 3600 · (t_g − t_f / 2))

    q_p is the conflicting flow in veh/h, t_g the critical gap and t_f the follow-up time in seconds.

    Reference: Fischer 2007, section 5.1.
    """
    return 3600 / gaps.follow_up_s * np.exp(-major_vph / 3600 * (gaps.critical_s - gaps.follow_up_s / 2))


def occupied_share(flow_ph: Floats, occupancy_s: float) -> Floats:
    """Return the share of time for which pedestrians or cyclists occupy a crossing.

        share = q · t_b · f_f / 3600,   f_f = exp(−2.88 · q / 3600)

    q is their number per hour, and t_b the seconds that one of them occupies. f_f allows for their crossing in groups.
    Beyond 1,250 an hour the product would fall again, so it is held at its value there.

    Reference: FA 2.277, equation 3, for f_f. The rest is a reconstruction, as equations 1 and 2 are not in the text.
    """
    per_s = np.minimum(flow_ph / 3600, 1 / _GROUP_S)
    return np.minimum(per_s * occupancy_s * np.exp(-per_s * _GROUP_S), 1)


def crossing_impedance(turning: TurningFlows) -> Floats:
    """Return the share of its capacity that pedestrians and cyclists leave a stream, per (stream, interval)."""
    left = np.ones_like(turning.flow_vph)
    for each in turning.crossers:
        occupied = occupied_share(each.flow_ph, each.occupancy_s)
        for stream, degree in each.priority.items():
            left[stream] *= 1 - degree * occupied
    return left


def capacities_pcuph(junction: Junction, turning: TurningFlows) -> Floats:
    """Return the capacity in pcu/h per (stream, interval). A stream moves only while those above it have no queue.

        rank 2:  C = G
        rank 3:  C = G · p_x,   with p_x = p₀,₁ · p₀,₇
        rank 4:  C = G · p₀,right · p_x · p₀,ahead / (p_x + p₀,ahead − p_x · p₀,ahead)

    G is the basic capacity times the `crossing_impedance`, and p₀ the probability that a stream has no queue. "Ahead"
    and "right" are the streams of the opposite minor arm.

    Reference: HBS 2015, second-hand. FA 2.277 recommends the method without printing its formulas.
    """
    capacity = crossing_impedance(turning)
    for stream in STREAMS:
        if RANK[stream] == 1:
            capacity[stream] *= junction.free_capacity_pcuph(stream)
        else:
            major_vph = major_flow_vph(junction, turning.flow_vph, stream)
            capacity[stream] *= basic_capacity_pcuph(major_vph, junction.gaps[stream])

    def saturation(stream: int) -> Floats:
        """Return a stream's saturation, including the queue that an earlier overload has left."""
        own_pcuph, flow_pcuph = np.maximum(capacity[stream], LEAST_PCUPH), turning.flow_pcuph[stream]
        share: Floats = (flow_pcuph + residual_queue(flow_pcuph, own_pcuph, turning) / turning.length_h) / own_pcuph
        return share

    def queue_free(stream: int) -> Floats:
        """Return the probability p₀ = 1 − x that a stream has no queue, with x its saturation.

        A left-turner in a shared lane of the major road holds up those behind, who must clear too (Harders).
        """
        behind = sum(saturation(each) for each in junction.lane_of(stream) if RANK[each] == 1)
        return np.clip(1 - saturation(stream) / np.maximum(1 - behind, 1e-9), 0, 1)

    major_free = queue_free(1) * queue_free(7)
    capacity[[5, 11]] *= major_free
    for left, ahead, right in ((4, 11, 12), (10, 5, 6)):
        both = major_free * (ahead_free := queue_free(ahead))
        capacity[left] *= queue_free(right) * np.nan_to_num(ratio(both, major_free + ahead_free - both))
    return capacity


def residual_queue(flow: Floats, capacity: Floats, turning: TurningFlows) -> Floats:
    """Return the deterministic queue that earlier overloads have left at the start of each interval.

    Flow and capacity are both in veh/h or both in pcu/h, and the queue is in vehicles or pcu accordingly.
    """
    growth = (flow - capacity) * turning.length_h
    if not (growth > 0).any():
        return np.zeros_like(growth)
    steps = np.where(turning.begins, -np.maximum(growth, 0).sum(), np.r_[0, growth[:-1]])
    total = np.cumsum(steps)
    waiting: Floats = total - np.minimum.accumulate(total)
    return waiting


def load(lane: Lane, turning: TurningFlows, capacity_pcuph: Floats, mix: Floats | None = None) -> LaneLoad:
    """Return the load of a lane, whose capacity is C = Σq / Σx over its streams' flows q and saturations x.

    `mix` gives other flows to weight the streams by. Without any traffic, they all have the same weight.
    """
    streams = list(lane)
    flow_vph, flow_pcuph = turning.flow_vph[streams].sum(axis=0), turning.flow_pcuph[streams].sum(axis=0)
    weights = turning.flow_pcuph[streams] if mix is None else mix
    weights = np.where(weights.sum(axis=0) > 0, weights, 1)
    least_pcuph = weights.sum(axis=0) / (weights / np.maximum(capacity_pcuph[streams], LEAST_PCUPH)).sum(axis=0)
    vehicles_per_pcu = np.nan_to_num(ratio(flow_vph, flow_pcuph), nan=1)
    shown_pcuph = least_pcuph if len(lane) > 1 else capacity_pcuph[lane[0]]
    return LaneLoad(flow_vph, flow_pcuph, shown_pcuph, flow_pcuph / least_pcuph, least_pcuph * vehicles_per_pcu)


def unhindered(lane: Lane, junction: Junction, turning: TurningFlows) -> LaneLoad | None:
    """Return the load of a lane's streams of rank 1 if nothing were in their way, or None if it has none.

    The formulas give even those streams a wait, which is no loss and so is subtracted.
    """
    if not (free := tuple(each for each in lane if RANK[each] == 1)):
        return None
    free_pcuph = np.zeros_like(turning.flow_vph)
    free_pcuph[list(free)] = [[junction.free_capacity_pcuph(each)] for each in free]
    own = load(free, turning, free_pcuph)
    share = 1 / np.maximum(own.saturation, 1)  # Beyond its capacity, the queue is real.
    return LaneLoad(
        own.flow_vph * share, own.flow_pcuph * share, own.capacity_pcuph, own.saturation * share, own.capacity_vph
    )
