"""A junction over many intervals, with each queue carried into the next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, compiled
from stauwerk.methods.junctions.capacity import (
    LEAST_PCUPH,
    LaneLoad,
    capacities_pcuph,
    load,
    residual_queue,
    unhindered,
)
from stauwerk.methods.junctions.design_hour import shape_of
from stauwerk.methods.junctions.layout import Junction, Lane, TurningFlows
from stauwerk.methods.junctions.queue_lengths import implicit_length
from stauwerk.methods.junctions.waiting import net_wait_s, wait_s, waiting_veh

_POINTS_PER_HOUR = 12
_waiting_veh = compiled(waiting_veh)


@dataclass(frozen=True)
class LaneSeries:
    """The load, wait and loss of one lane, per interval."""

    lane: Lane
    load: LaneLoad
    wait_s: Floats
    before_veh: Floats
    """The mean queue at the start of the interval."""
    loss_veh_h: Floats
    """The time that is spent in the queue during the interval."""


def lane_series(junction: Junction, turning: TurningFlows) -> Iterator[LaneSeries]:
    """Yield the series of each lane in which anybody can be held up."""
    capacity_pcuph = capacities_pcuph(junction, turning)
    for lane in junction.lanes:
        streams, mix = list(lane), None
        if len(lane) > 1:
            least_pcuph = np.maximum(capacity_pcuph[streams], LEAST_PCUPH)
            mix = _with_residual_queues(turning.flow_pcuph[streams], least_pcuph, turning.length_h, turning.begins)
        own, free = load(lane, turning, capacity_pcuph, mix), unhindered(lane, junction, turning)
        if free and np.allclose(own.saturation, free.saturation, rtol=1e-12):
            continue
        before_veh, loss_veh_h = _queues(own.flow_vph, own.capacity_vph, turning.length_h, turning.begins)
        waits_s = _served_after_s(wait_s(own, turning.length_h, before_veh), own.capacity_vph, turning.length_h)
        if free:
            free_veh, free_veh_h = _queues(free.flow_vph, free.capacity_vph, turning.length_h, turning.begins)
            loss_veh_h = np.maximum(loss_veh_h - free_veh_h, 0)
            waits_s = net_wait_s(own, waits_s, free, wait_s(free, turning.length_h, free_veh))
        yield LaneSeries(lane, own, waits_s, before_veh, loss_veh_h)


def queue_lengths_pcu(junction: Junction, turning: TurningFlows, series: LaneSeries, share: float) -> Floats:
    """Return the queue in pcu that is not exceeded for `share` of the time, per interval (Wu 1997, equation 13).

    A queue that an earlier overload has left counts as the further load that would build up the same mean queue.
    """
    capacity_pcuph = np.maximum(series.load.capacity_pcuph, LEAST_PCUPH)
    capacity_pcu = capacity_pcuph * turning.length_h
    saturation = (
        series.load.saturation + 2 * residual_queue(series.load.flow_pcuph, capacity_pcuph, turning) / capacity_pcu
    )
    return implicit_length(saturation, share, shape_of(series.lane, junction, turning), capacity_pcu)


def _served_after_s(waits_s: Floats, capacity_vph: Floats, length_h: Floats) -> Floats:
    """Correct the waits that outlast their interval: they go on at the capacities of the intervals that follow."""
    if not (long := np.flatnonzero(waits_s > 1800 * length_h)).size:
        return waits_s
    spans_h = np.r_[length_h, 1e9]
    edges_h, served = np.r_[0, np.cumsum(spans_h)], np.r_[0, np.cumsum(np.r_[capacity_vph, capacity_vph[-1]] * spans_h)]
    turn = served[long] + capacity_vph[long] * (length_h[long] / 2 + waits_s[long] / 3600)
    waits_s[long] = 3600 * (np.interp(turn, served, edges_h) - edges_h[long] - length_h[long] / 2)
    return waits_s


@compiled
def _with_residual_queues(flow_pcuph: Floats, capacity_pcuph: Floats, length_h: Floats, begins: Bools) -> Floats:
    """Return the pcu/h that a shared lane must serve per (stream, interval): the arrivals and any residual queue."""
    mix, kept = flow_pcuph.copy(), 0.0
    for index in range(len(length_h)):
        saturation = 0.0
        for stream in range(len(mix)):
            if kept and not begins[index]:
                mix[stream, index] += kept * mix[stream, index - 1] * length_h[index - 1] / length_h[index]
            saturation += mix[stream, index] / capacity_pcuph[stream, index]
        kept = 1 - 1 / saturation if saturation > 1 else 0.0
    return mix


@compiled
def _queues(flow_vph: Floats, capacity_vph: Floats, length_h: Floats, begins: Bools) -> Floats:
    """Return two rows: the queue at the start of each interval in vehicles, and its integral over it in veh·h."""
    result, waiting = np.zeros((2, len(flow_vph))), 0.0
    for index in range(len(flow_vph)):
        waiting = 0.0 if begins[index] else waiting
        arrived, could_leave = flow_vph[index] * length_h[index], capacity_vph[index] * length_h[index]
        points, total = int(np.ceil(length_h[index] * _POINTS_PER_HOUR - 1e-9)), 0.0
        for point in range(points):
            part = (point + 0.5) / points
            total += _waiting_veh(arrived * part, could_leave * part, waiting)  # type: ignore[assignment]
        result[0, index], result[1, index] = waiting, total * length_h[index] / points
        waiting = _waiting_veh(arrived, could_leave, waiting)  # type: ignore[assignment]
    return result
