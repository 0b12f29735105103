"""Every start of a closure at once, and the hours of the week in which it holds no queue."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.work_zones.assessment import tightest
from stauwerk.methods.work_zones.chance import certain
from stauwerk.methods.work_zones.effects import COMPONENTS, Works, effects
from stauwerk.methods.work_zones.extent import extent
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.places import places_of
from stauwerk.methods.work_zones.queues import run_queues

LEAD_H, TAIL_H = 24, 7 * 24
"""A calculation begins so long before the first zone and ends so long after the last, as far as demand is known."""

_FIRST_TAIL_H = 4
_INTERVALS_AT_A_TIME = 400_000


@dataclass(frozen=True)
class Starts:
    """Per start."""

    amounts: Floats
    """Per (start, COMPONENTS, CLASSES)."""
    max_queue_km: Floats
    saturation: Floats
    unfinished: Bools
    """Whether its queue outlasts the known demand, or a week."""


def try_starts(works: Works, start_s: Ints, duration_s: int) -> Starts:
    """The zones of `works` from each of these starts, whatever their own spans. Demand must be known while they stand.

    Each start needs only a window: from when the road was last empty, until the queue is what it would be anyway. The
    windows are laid end to end, and run as one.
    """
    route = works.route
    unknown = np.any([np.isnan(each.traffic.flow_vph) for each in route.sections], axis=0)
    first, end = (start_s - route.start_s) // HOUR_S, -(-(start_s + duration_s - route.start_s) // HOUR_S)
    gaps = np.r_[-1, np.flatnonzero(unknown), route.steps]
    gap_after = np.searchsorted(gaps, first)
    earliest = np.maximum(np.maximum(first - LEAD_H, gaps[gap_after - 1] + 1), _last_empty(works, gaps)[first])
    latest = np.minimum(end + TAIL_H, gaps[gap_after])

    count = len(first)
    found = Starts(np.zeros((count, len(COMPONENTS), 2)), np.zeros(count), np.zeros(count), np.ones(count, bool))
    tail_h, open_ = _FIRST_TAIL_H, np.arange(len(first))
    while len(open_):
        until = np.minimum(end + tail_h, latest)
        batch = np.cumsum(until[open_] - earliest[open_]) // _INTERVALS_AT_A_TIME
        for own in np.split(open_, np.flatnonzero(np.diff(batch)) + 1):
            spans_s = np.c_[start_s[own], start_s[own] + duration_s]
            _try(works, Grid.of(route, earliest[own], until[own], spans_s), spans_s, found, own)
        tail_h, open_ = 4 * tail_h, open_[found.unfinished[open_] & (until < latest)[open_]]
    return found


def _last_empty(works: Works, gaps: Ints) -> Ints:
    """For each hour, the last one up to it that the road without zones starts with no queue."""
    route, known = works.route, np.diff(gaps) > 1
    grid = Grid.of(route, gaps[:-1][known] + 1, gaps[1:][known], np.empty((known.sum(), 0), int))
    places = places_of(route, grid, works.zones, [np.ones(len(grid.step), bool)] * len(works.zones), ())
    queues = run_queues(route, grid, places, works.zones, (), certain(route, ()))
    queued = np.zeros(route.steps + 1, bool)
    queued[grid.step + 1] = np.any([each.vehicles > 0 for each in queues], axis=0)
    return np.maximum.accumulate(np.where(queued, 0, np.arange(len(queued))))


def _try(works: Works, grid: Grid, spans_s: Ints, found: Starts, own: Ints) -> None:
    route, windows = works.route, np.flatnonzero(grid.begins_window)
    stands = (grid.start_s >= spans_s[grid.window, 0]) & (grid.start_s < spans_s[grid.window, 1])
    active = [stands] * len(works.zones)
    added = effects(works, grid, active, places_of(route, grid, works.zones, active, ()), certain(route, ()))
    found.amounts[own] = np.moveaxis(np.add.reduceat(added.amounts, windows, axis=2), 2, 0)
    found.max_queue_km[own] = np.maximum.reduceat(extent(route, added).length_km, windows)
    found.saturation[own] = tightest(works, grid, active, windows)[0]
    found.unfinished[own] = added.differs[:, np.r_[windows[1:], len(stands)] - 1].any(axis=0)


def hourly_saturation(works: Works) -> Floats:
    """For each hour of the route, if the zones stood all the time. At 1 or less, they hold no queue of their own."""
    route = works.route
    grid = Grid.of(route, np.array([0]), np.array([route.steps]), np.empty((1, 0), int))
    known = np.all([np.isfinite(each.traffic.flow_vph) for each in route.sections], axis=0)
    return tightest(works, grid, [known] * len(works.zones), grid.step)[0]
