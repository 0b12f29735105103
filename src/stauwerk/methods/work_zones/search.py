"""Assess every start of a closure at once, and find the hours in which it causes no queue."""

from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.work_zones.assessment import tightest_zone
from stauwerk.methods.work_zones.bottlenecks import route_bottlenecks
from stauwerk.methods.work_zones.effects import COMPONENTS, Roadworks, effects
from stauwerk.methods.work_zones.extent import queue_extent
from stauwerk.methods.work_zones.grid import Grid
from stauwerk.methods.work_zones.queues import run_queues
from stauwerk.methods.work_zones.stochastic import deterministic_conditions

LEAD_H, TAIL_H = 24, 7 * 24
"""A calculation begins this long before the first zone and ends this long after the last, if demand is known then."""

_FIRST_TAIL_H = 4
_INTERVALS_AT_A_TIME = 400_000


@dataclass(frozen=True)
class StartResults:
    """What the closure adds, for each start that was tried."""

    amounts: Floats
    """The added quantities per (start, COMPONENTS, CLASSES)."""
    max_queue_km: Floats
    saturation: Floats
    unfinished: Bools
    """Whether the added queue outlasts the known demand or a week, so that the amounts are too low."""


def try_starts(works: Roadworks, start_s: Ints, duration_s: int) -> StartResults:
    """Assess the zones of `works` as standing for `duration_s` from each of these starts, whatever their own spans.

    Demand must be known while they stand. Each start needs only a window of time: from when the road was last empty
    until the queue is that of the baseline again. The windows are laid end to end, and run as one.
    """
    route = works.route
    unknown = np.any([np.isnan(each.traffic.flow_vph) for each in route.sections], axis=0)
    first, end = (start_s - route.start_s) // HOUR_S, -(-(start_s + duration_s - route.start_s) // HOUR_S)
    gaps = np.r_[-1, np.flatnonzero(unknown), route.steps]
    gap_after = np.searchsorted(gaps, first)
    earliest = np.maximum(np.maximum(first - LEAD_H, gaps[gap_after - 1] + 1), _last_empty(works, gaps)[first])
    latest = np.minimum(end + TAIL_H, gaps[gap_after])

    count = len(first)
    found = StartResults(np.zeros((count, len(COMPONENTS), 2)), np.zeros(count), np.zeros(count), np.ones(count, bool))
    tail_h, pending = _FIRST_TAIL_H, np.arange(len(first))
    while len(pending):
        until = np.minimum(end + tail_h, latest)
        batch = np.cumsum(until[pending] - earliest[pending]) // _INTERVALS_AT_A_TIME
        for own in np.split(pending, np.flatnonzero(np.diff(batch)) + 1):
            spans_s = np.c_[start_s[own], start_s[own] + duration_s]
            _assess_batch(works, Grid.of(route, earliest[own], until[own], spans_s), spans_s, found, own)
        tail_h, pending = 4 * tail_h, pending[found.unfinished[pending] & (until < latest)[pending]]
    return found


def _last_empty(works: Roadworks, gaps: Ints) -> Ints:
    """Return for each hour the latest one, up to itself, that the baseline starts without a queue."""
    route, known = works.route, np.diff(gaps) > 1
    grid = Grid.of(route, gaps[:-1][known] + 1, gaps[1:][known], np.empty((known.sum(), 0), int))
    bottlenecks = route_bottlenecks(route, grid, works.zones, [np.ones(len(grid.step), bool)] * len(works.zones), ())
    queues = run_queues(route, grid, bottlenecks, works.zones, (), deterministic_conditions(route, ()))
    queued = np.zeros(route.steps + 1, bool)
    queued[grid.step + 1] = np.any([each.vehicles > 0 for each in queues], axis=0)
    return np.maximum.accumulate(np.where(queued, 0, np.arange(len(queued))))


def _assess_batch(works: Roadworks, grid: Grid, spans_s: Ints, found: StartResults, own: Ints) -> None:
    route, windows = works.route, np.flatnonzero(grid.begins_window)
    stands = (grid.start_s >= spans_s[grid.window, 0]) & (grid.start_s < spans_s[grid.window, 1])
    active = [stands] * len(works.zones)
    added = effects(
        works,
        grid,
        active,
        route_bottlenecks(route, grid, works.zones, active, ()),
        deterministic_conditions(route, ()),
    )
    found.amounts[own] = np.moveaxis(np.add.reduceat(added.amounts, windows, axis=2), 2, 0)
    found.max_queue_km[own] = np.maximum.reduceat(queue_extent(route, added).length_km, windows)
    found.saturation[own] = tightest_zone(works, grid, active, windows)[0]
    found.unfinished[own] = added.differs[:, np.r_[windows[1:], len(stands)] - 1].any(axis=0)


def hourly_saturation(works: Roadworks) -> Floats:
    """Return each hour's saturation if the zones stood all the time. At 1 or less, they cause no queue of their own."""
    route = works.route
    grid = Grid.of(route, np.array([0]), np.array([route.steps]), np.empty((1, 0), int))
    known = np.all([np.isfinite(each.traffic.flow_vph) for each in route.sections], axis=0)
    return tightest_zone(works, grid, [known] * len(works.zones), grid.step)[0]
