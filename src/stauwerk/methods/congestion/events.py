"""Congestion events: connected regions of road and time, and whether each is usual there and then."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.congestion.bottlenecks import NO_QUEUE, Queues
from stauwerk.methods.timeseries.calendar import DayType
from stauwerk.methods.timeseries.history import PER_DAY, PER_HOUR, History
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S

# All of these are assumed.
_PAUSE = 2
"""An event goes on through a pause of up to this many intervals of flowing traffic."""
_LEAST_DAYS = 3
_RECURRING_SHARE = 1 / 3
_UNUSUAL_FACTOR = 3
_NEAR_DAYS = 56


@dataclass(frozen=True)
class Event:
    """A connected region of congestion in space and time."""

    start_s: int
    end_s: int
    day: int
    """The index in the timeline of the day on which the event starts."""
    head: int
    """The index of the station that was the head of the queue for longest."""
    max_length_km: float
    loss_veh_h: float
    coverage: float
    like_days: int
    """The number of comparable days, working days or days off, with readings at that place and time of day."""
    like_share: float
    """The share of those days that had a queue there and then. It is NaN if there are no such days."""
    kind: Literal["recurring", "unusual", "unknown"]


def find_events(
    history: History,
    queues: Queues,
    loss_veh_h: Floats,
    station_km: Floats,
    kinds: Sequence[DayType],
    least_minutes: float,
) -> list[Event]:
    """Find the events that last at least `least_minutes`, in order of their start.

    An event's loss includes that of one station and one interval around it, unless that belongs to another event.
    """
    queued, timeline, known = queues.head != NO_QUEUE, history.timeline, np.isfinite(history.traffic.speed_kmh)
    behind = queues.congested.copy()
    for station in range(1, len(behind)):  # A station without a speed is in a queue only if the one before it is.
        behind[station] |= behind[station - 1] & ~known[station]
    queued &= behind
    bridged = ndimage.binary_closing(queued, np.ones((1, _PAUSE + 1), bool)) | queued
    regions, count = ndimage.label(bridged, np.ones((3, 3), bool))
    if not count:
        return []
    with_fringe = np.where(regions > 0, regions, _highest_around(regions))
    losses = np.bincount(with_fringe[loss_veh_h > 0], loss_veh_h[loss_veh_h > 0], count + 1)
    stretch_km = np.diff(np.r_[station_km[0], (station_km[:-1] + station_km[1:]) / 2, station_km[-1]])
    start_s, day_of = timeline.interval_start_s, timeline.day_of_interval
    source = timeline.by_clock(np.arange(known.shape[1], dtype=float))
    by_clock = [
        each.take(np.nan_to_num(source).astype(int), axis=1) * np.isfinite(source)
        for each in (queues.congested, known, loss_veh_h)
    ]
    ordinals, working = (
        np.array([day.date.toordinal() for day in timeline.days]),
        np.array([k.is_working for k in kinds]),
    )

    events = []
    for number, (stations, times) in enumerate(filter(None, ndimage.find_objects(regions)), 1):
        own = (regions[stations, times] == number) & queued[stations, times]
        if own.any(axis=0).sum() * FIVE_MINUTES_S < least_minutes * 60 or (day := int(day_of[times.start])) < 0:
            continue
        is_head = own & (queues.head[stations, times] == np.arange(stations.start, stations.stop)[:, None])
        head = stations.start + int((is_head * (1 + loss_veh_h[stations, times] / 1e6)).sum(axis=1).argmax())
        first = int(timeline.clock_hour[times.start // PER_HOUR]) * PER_HOUR + times.start % PER_HOUR
        then = slice(first, min(first + times.stop - times.start, PER_DAY))
        near = np.flatnonzero((np.abs(ordinals - ordinals[day]) <= _NEAR_DAYS) & (working == working[day]))
        near, there = near[near != day], slice(max(head - 1, 0), head + 2)
        like = near[by_clock[1][there, near, then].max(axis=0).mean(axis=1) >= 0.5]
        # A brief queue in passing does not make a long one usual.
        had_one = by_clock[0][there, like, then].max(axis=0).mean(axis=1) >= 0.25
        share = float(had_one.mean()) if len(like) else np.nan
        their_veh_h = by_clock[2][:, like[had_one], then].sum() / max(int(had_one.sum()), 1)
        own_veh_h = min(losses[number], by_clock[2][:, day, then].sum())  # Like theirs, up to midnight.
        usual = share >= _RECURRING_SHARE and own_veh_h <= _UNUSUAL_FACTOR * their_veh_h
        events.append(
            Event(
                start_s=int(start_s[times.start]),
                end_s=int(start_s[times.stop - 1]) + FIVE_MINUTES_S,
                day=day,
                head=head,
                max_length_km=float((stretch_km[stations] @ own).max()),
                loss_veh_h=float(losses[number]) if np.isfinite(history.traffic.flow_vph[:, times]).any() else np.nan,
                coverage=float(known[stations, times].mean()),
                like_days=len(like),
                like_share=share,
                kind="unknown" if len(like) < _LEAST_DAYS else "recurring" if usual else "unusual",
            )
        )
    return sorted(events, key=lambda each: (each.start_s, each.head))


def _highest_around(values: Ints) -> Ints:
    """Return the highest of each value and its eight neighbours."""
    padded = np.pad(values, 1)
    rows = np.maximum(np.maximum(padded[:-2], padded[1:-1]), padded[2:])
    highest: Ints = np.maximum(np.maximum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
    return highest
