"""The bottlenecks of a corridor, and the loss that each of them causes.

A bottleneck is active when a station is congested and the next one downstream flows. The congested one is the head of
the queue. All arrays are per (station, 5-minute interval), with the stations in driving order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from stauwerk.methods.arrays import Bools, Floats, Ints, run_lengths
from stauwerk.methods.parameters import BottleneckRules
from stauwerk.methods.timeseries.history import Timeline
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S, Series

NO_QUEUE = -1

_DAYS_TO_TELL_RECURRING = 5
"""From this many days with a queue on, a place that held one on a single day is taken for an incident."""


@dataclass(frozen=True)
class Queues:
    """Where and when a corridor is congested, per (station, 5-minute interval)."""

    congested: Bools
    head: Ints
    """The station at the head of the queue that this station is in, or NO_QUEUE."""
    next_congested: Bools
    """Whether the nearest station downstream that has a speed is congested."""


@dataclass(frozen=True)
class Bottleneck:
    """A place at which queues have their head."""

    station: int
    """The index of the governing station (maßgebender Messquerschnitt)."""
    last_station: int
    """The last station downstream at which its queue may have its head. A head beyond that is another bottleneck's."""
    active_days: int
    loss_veh_h: Floats
    """The vehicle hours lost in its queues on each day of the timeline."""


def find_queues(speed_kmh: Floats, threshold_kmh: Floats) -> Queues:
    """Follow each queue from its head upstream. A station without a speed does not interrupt it."""
    congested = speed_kmh < threshold_kmh[:, None]
    head = np.full(speed_kmh.shape, NO_QUEUE, np.int16)
    next_congested = np.zeros_like(congested)
    ahead = np.full(speed_kmh.shape[1], NO_QUEUE)
    for station in reversed(range(len(speed_kmh))):
        next_congested[station] = ahead != NO_QUEUE
        here = np.where(congested[station], np.where(next_congested[station], ahead, station), NO_QUEUE)
        head[station] = ahead = np.where(np.isnan(speed_kmh[station]), ahead, here)
    return Queues(congested, head, next_congested)


def rough_losses(traffic: Series, threshold_kmh: Floats, station_km: Floats) -> Floats:
    """Estimate the vehicle hours lost below each station's own threshold speed, on the stretch nearest to it.

    This needs no reference speed, so it can tell which bottleneck's threshold should become the reference.
    """
    extra_h_km = np.maximum(1 / traffic.speed_kmh - 1 / threshold_kmh[:, None], 0)
    return np.nan_to_num(driven_km(traffic, station_km) * extra_h_km)


def driven_km(traffic: Series, station_km: Floats) -> Floats:
    """Return the vehicle-kilometres per (station, interval) on the stretch nearest to each station."""
    halfway_km = np.r_[station_km[0], (station_km[:-1] + station_km[1:]) / 2, station_km[-1]]
    driven: Floats = traffic.flow_vph * np.diff(halfway_km)[:, None] * traffic.step_s / HOUR_S
    return driven


def find_bottlenecks(
    queues: Queues, loss_veh_h: Floats, timeline: Timeline, rules: BottleneckRules, named: Sequence[int] | None = None
) -> list[Bottleneck]:
    """Find the bottlenecks, and return them with the largest loss first. No loss is counted for two of them.

    Args:
        queues: Where and when traffic is congested.
        loss_veh_h: The measured loss on the stretch around each station.
        timeline: The days of the intervals.
        rules: What counts as a bottleneck.
        named: Governing stations to take instead of looking for them.
    """
    count = len(queues.head)
    head = _with_fringe(queues.head)
    loss_by_head = np.bincount(head[head != NO_QUEUE], loss_veh_h[head != NO_QUEUE], count)
    is_head = queues.head == np.arange(count)[:, None]

    def active_days(stations: Bools | list[int]) -> int:
        lasting = run_lengths(is_head[stations].any(axis=0)) * FIVE_MINUTES_S >= rules.min_active_minutes * 60
        return int(np.count_nonzero(timeline.sum_by_day(lasting)))

    # The head of a queue wanders between neighbouring stations. The one that has it longest claims those beside it.
    owner = np.full(count, NO_QUEUE)
    if named is None:
        least_days = 2 if active_days(list(range(count))) >= _DAYS_TO_TELL_RECURRING else 1
        least_loss = rules.min_loss_share * loss_by_head.sum()
        for station in np.argsort(-(is_head & (loss_veh_h > 0)).sum(axis=1), kind="stable").tolist():
            zone = (np.abs(np.arange(count) - station) <= 1) & (owner == NO_QUEUE)
            counts = loss_by_head[station] > 0 and loss_by_head[zone].sum() >= least_loss
            if zone[station] and counts and active_days([station]) >= least_days:
                owner[zone] = station
    else:
        owner[list(named)] = named
        for station in named:
            owner[(np.abs(np.arange(count) - station) <= 1) & (owner == NO_QUEUE)] = station

    cause = _causes(head, owner)
    bottlenecks = [
        Bottleneck(
            station=station,
            last_station=int(np.flatnonzero(owner == station)[-1]),
            active_days=active_days(owner == station),
            loss_veh_h=timeline.sum_by_day(np.where(cause == station, loss_veh_h, 0).sum(axis=0)),
        )
        for station in np.unique(owner[owner != NO_QUEUE]).tolist()
    ]
    return sorted(bottlenecks, key=lambda bottleneck: -bottleneck.loss_veh_h.sum())


def queue_sections(queues: Queues, last_stations: Sequence[int]) -> Ints:
    """Assign each queued (station, interval) to a bottleneck, by its index in driving order. The rest is NO_QUEUE.

    Every queue goes to the next bottleneck at or beyond its head, or else to the last.
    """
    head = _with_fringe(queues.head)
    section = np.minimum(np.searchsorted(last_stations, np.arange(len(head))), len(last_stations) - 1)
    return np.where(head == NO_QUEUE, NO_QUEUE, section[head])


def _with_fringe(head: Ints) -> Ints:
    """Widen each queue by one station and one interval, since it also causes the loss of braking and speeding up."""
    padded, head = np.pad(head, 1, constant_values=NO_QUEUE), head.copy()
    for beside in (padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]):
        np.copyto(head, beside, where=head == NO_QUEUE)
    return head


def _causes(head: Ints, owner: Ints) -> Ints:
    """Return the governing station of the bottleneck that causes the loss in each (station, interval).

    A wave that has left its bottleneck has its head elsewhere. It goes to the next bottleneck downstream that was
    active in the same connected region of congestion.
    """
    queued = head != NO_QUEUE
    cause = np.where(queued, owner[head], NO_QUEUE)
    region = ndimage.label(queued)[0]
    for station in np.unique(owner[owner != NO_QUEUE]).tolist():
        own = np.isin(region, np.unique(region[cause == station]))
        cause[own & (cause == NO_QUEUE) & (head < station)] = station
    return cause
