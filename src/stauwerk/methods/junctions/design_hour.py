"""The figures of each stream and shared lane of a junction, in one peak period that starts without queues."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.junctions import queue_lengths
from stauwerk.methods.junctions.capacity import (
    LEAST_PCUPH,
    LaneLoad,
    capacities_pcuph,
    load,
    major_flow_vph,
    unhindered,
)
from stauwerk.methods.junctions.conflict import conflict_capacities_pcuph
from stauwerk.methods.junctions.layout import RANK, Junction, Lane, TurningFlows, label
from stauwerk.methods.junctions.queue_lengths import Shape
from stauwerk.methods.junctions.waiting import level, net_wait_s, wait_s

QueueMethod = Literal["implicit", "explicit", "steady", "heidemann"]


@dataclass(frozen=True)
class DesignOptions:
    """What is to be worked out besides capacities and waits, and how."""

    method: QueueMethod
    share: float
    """The share of time for which a queue must fit its lane, such as 0.95."""
    pcu_length_m: float
    places: Mapping[int, float]
    """The storage in pcu of each lane that has a limited length, by any one of the lane's streams."""
    occupancy_s: Mapping[int, float]
    """Each stream's occupancy time for the conflict method. If it is empty, that method is left out."""


@dataclass(frozen=True)
class StreamResult:
    """The figures of one stream or shared lane, as a row of `junction_streams`."""

    stream: str
    capacity_pcuph: float
    saturation: float
    wait_s: float
    queue_95_pcu: float
    level: str
    rank: int
    flow_vph: float
    flow_pcuph: float
    reserve_pcuph: float
    shared_lane: str | None
    percentile: float
    queue_pcu: float
    needed_length_m: float
    overflow_probability: float | None
    allowed_saturation: float | None
    conflict_capacity_pcuph: float | None
    caution: Message | None


def shape_of(lane: Lane, junction: Junction, turning: TurningFlows) -> Shape:
    """Return the parameters of a lane's queue as Wu advises: his own for rank 2, and else those of M/M/1."""
    if len(lane) > 1 or RANK[lane[0]] != 2:
        return Shape()
    return Shape.of_rank_2(major_flow_vph(junction, turning.flow_vph, lane[0]), junction.gaps[lane[0]])


def design_hour(junction: Junction, turning: TurningFlows, options: DesignOptions) -> Iterator[StreamResult]:
    """Yield the figures of each stream, and then those of each shared lane. `turning` has one interval.

    A stream in a shared lane has the figures that it would have in a lane of its own.
    """
    capacity_pcuph = capacities_pcuph(junction, turning)
    conflict_pcuph = conflict_capacities_pcuph(turning, options.occupancy_s) if options.occupancy_s else None
    streams = sorted(each for lane in junction.lanes for each in lane)
    for lane in [*((each,) for each in streams), *(lane for lane in junction.lanes if len(lane) > 1)]:
        own, rank, whole_lane = (
            load(lane, turning, capacity_pcuph),
            max(RANK[each] for each in lane),
            junction.lane_of(lane[0]),
        )
        waits_s, free = wait_s(own, turning.length_h), unhindered(lane, junction, turning)
        if free:
            waits_s = net_wait_s(own, waits_s, free, wait_s(free, turning.length_h))
        flows_freely = free is not None and (waits_s[0] == 0 or own.flow_vph[0] == 0)
        if flows_freely and len(lane) > 1:
            continue
        lengths = {
            share: 0 if flows_freely else _length(junction, turning, lane, own, options.method, share)
            for share in (0.95, options.share)
        }
        cautions = []
        if any(math.isnan(each) for each in lengths.values()):
            lengths = {share: _length(junction, turning, lane, own, "implicit", share) for share in lengths}
            cautions.append(Message("stream_without_steady_state"))
        if (capacity_pcuph[list(lane), 0] < LEAST_PCUPH)[turning.flow_pcuph[list(lane), 0] > 0].any():
            cautions.append(Message("stream_at_least_capacity", capacity_pcuph=LEAST_PCUPH))
        places = next((options.places[each] for each in lane if each in options.places and lane == whole_lane), None)
        overflows = allowed = None
        if places is not None:
            shape, peak_pcu = shape_of(lane, junction, turning), _peak_pcu(own, turning, options.method)
            overflows = float(queue_lengths.overflow_probability(own.saturation, places, shape, peak_pcu)[0])
            allowed = float(queue_lengths.allowed_saturation(places, options.share, shape, peak_pcu)[0])
            if overflows > 1 - options.share:
                cautions.append(Message("stream_lane_too_short"))
        yield StreamResult(
            stream=label(lane),
            capacity_pcuph=float(own.capacity_pcuph[0]),
            saturation=float(own.saturation[0]),
            wait_s=0.0 if flows_freely else float(waits_s[0]),
            queue_95_pcu=float(lengths[0.95]),
            level=str(level(own, waits_s)[0]),
            rank=rank,
            flow_vph=float(own.flow_vph[0]),
            flow_pcuph=float(own.flow_pcuph[0]),
            reserve_pcuph=float(own.capacity_pcuph[0] - own.flow_pcuph[0]),
            shared_lane=label(whole_lane) if whole_lane != lane else None,
            percentile=round(100 * options.share, 9),
            queue_pcu=float(lengths[options.share]),
            needed_length_m=max(
                math.ceil(round(lengths[options.share], 9)), int(not flows_freely and own.flow_vph[0] > 0)
            )
            * options.pcu_length_m,
            overflow_probability=overflows,
            allowed_saturation=allowed,
            conflict_capacity_pcuph=None
            if conflict_pcuph is None or not set(lane) <= set(options.occupancy_s)
            else float(load(lane, turning, conflict_pcuph).capacity_pcuph[0]),
            caution=Message.joined(cautions) or None,
        )


def _peak_pcu(own: LaneLoad, turning: TurningFlows, method: QueueMethod) -> Floats:
    """Return Wu's QT, the capacity of the whole peak period in pcu. It is infinite for a steady state."""
    steady = method in ("steady", "heidemann") and own.saturation[0] < 1
    return np.maximum(own.capacity_pcuph, LEAST_PCUPH) * (np.inf if steady else turning.length_h)


def _length(
    junction: Junction, turning: TurningFlows, lane: Lane, own: LaneLoad, method: QueueMethod, share: float
) -> float:
    shape, peak_pcu = shape_of(lane, junction, turning), _peak_pcu(own, turning, method)
    if method == "implicit":
        return float(queue_lengths.implicit_length(own.saturation, share, shape, peak_pcu)[0])
    if method == "explicit":
        return float(queue_lengths.explicit_length(own.saturation, share, peak_pcu)[0])
    hindered = any(each.priority.get(lane[0]) and each.flow_ph[0] for each in turning.crossers)
    if method == "steady" or len(lane) > 1 or RANK[lane[0]] != 2 or hindered:
        return float(queue_lengths.steady_length(own.saturation, share, shape)[0])
    major_vph = float(major_flow_vph(junction, turning.flow_vph, lane[0])[0])
    exact = queue_lengths.heidemann(major_vph, float(own.flow_pcuph[0]), junction.gaps[lane[0]], share)
    return len(exact) - 1 if len(exact) else math.nan
