"""Find detectors that count nothing, and tell a broken one from one on a closed lane or road."""

from collections.abc import Collection, Iterator

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, in_runs, run_lengths
from stauwerk.methods.congestion.threshold import ZURLINDEN_KMH
from stauwerk.methods.detectors.health.findings import MIN_COMPARED_S, Finding, Neighbours, Verdict, duration_h
from stauwerk.methods.detectors.health.standstills import standstills
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.timeseries.series import HOUR_S, Series

_OPEN_ROAD_SHARE = 0.6
"""A road is not closed while both neighbours carry this share of their top flow. Assumed."""
_CLOSURE_SHARE = 0.75
"""A closure takes the neighbours' flow below this share of what it was. Assumed."""
_LEAST_MISSED = 100
"""With fewer vehicles to be expected, a lane is only little used. Assumed."""
_STANDSTILL_S = 600
"""A carriageway that was busy and then counts nothing for this long is blocked. Assumed."""


def silent(
    detectors: Detectors, stations: Series, rules: HealthRules, made_up_for: Collection[int]
) -> Iterator[Finding]:
    """Find detectors that count no vehicle for `silent_minutes` while both neighbours carry `busy_flow_vph`.

    Such a detector is bad if its vehicles are missing from the station's total, and suspect if the lane or the road may
    be closed. `made_up_for` are the stations that count as many vehicles as they used to, although a lane counts none.
    """
    least = max(rules.silent_minutes * 60 / stations.step_s, 2)
    flow = detectors.series.flow_vph
    spells = in_runs(~(flow > 0), least) & (flow == 0)
    if not spells.any():
        return
    spells &= ~standstills(detectors, stations, detectors.occupancy_pct)[detectors.station]
    beside = Neighbours.of(stations)
    for row in np.flatnonzero(spells.any(axis=1)).tolist():
        station, spell = detectors.station[row], spells[row]
        beside_vph, beside_kmh = beside.lower[station]
        busy = beside_vph >= rules.busy_flow_vph
        if (quiet := spell & busy).sum() < least:
            continue
        counted = np.nansum(flow[detectors.rows_of(station)], axis=0)
        usual, share = 1, 1
        if (otherwise := busy & ~spell & (flow[row] >= 0) & (counted > 0)).sum() * stations.step_s >= MIN_COMPARED_S:
            usual = counted[otherwise].sum() / beside_vph[otherwise].sum()
            share = flow[row, otherwise].sum() / counted[otherwise].sum()
        expected = usual * beside_vph[quiet].sum()
        if share * expected * stations.step_s / HOUR_S < _LEAST_MISSED:
            continue
        hours = duration_h(quiet, stations)
        passing = (beside_kmh >= ZURLINDEN_KMH) | (beside_vph >= _OPEN_ROAD_SHARE * np.nanmax(beside_vph))
        if station in made_up_for or counted[quiet].sum() >= rules.silent_count_ratio * expected:
            yield Finding([row], Verdict.SUSPECT, Message("detector_silent_lane_closed", hours=hours))
        elif counted[quiet].any() or (passing[quiet].mean() > 0.5 and not _falls_with(beside_vph, spell, least)):
            yield Finding([row], Verdict.BAD, Message("detector_silent_vehicles_lost", hours=hours), spell)
        else:
            yield Finding([row], Verdict.SUSPECT, Message("detector_silent_road_closed", hours=hours))


def _falls_with(beside_vph: Floats, spell: Bools, span: float) -> bool:
    """Tell whether the neighbours' flow steps down where the silence starts, and up where it ends."""
    steps = []
    for flow, silence in ((beside_vph, spell), (beside_vph[::-1], spell[::-1])):
        edge = int(silence.argmax())
        outside, inside = flow[max(edge - int(span), 0) : edge], flow[edge : edge + int(span)]
        if np.isfinite(outside).any() and np.isfinite(inside).any():
            steps.append(np.nanmean(inside) < _CLOSURE_SHARE * np.nanmean(outside))
    return bool(steps) and all(steps)


def blocked(detectors: Detectors, stations: Series, rules: HealthRules) -> Iterator[Finding]:
    """Mark a station as suspect if it was busy and then counts nothing for ten minutes, or counts nothing all day.

    Vehicles that stand still pass no detector, so their loss can only be inferred.
    """
    span = max(round(_STANDSTILL_S / stations.step_s), 1)
    empty = in_runs(stations.flow_vph == 0, span)
    for station in np.flatnonzero(empty.any(axis=1)).tolist():
        last_moving = np.arange(empty.shape[1]) - run_lengths(empty[station])
        was_busy = np.convolve(stations.flow_vph[station] >= rules.busy_flow_vph, np.ones(span))[last_moving] > 0
        if (spell := empty[station] & ((last_moving >= 0) & was_busy | empty[station].all())).any():
            reason = Message("detector_station_blocked", hours=duration_h(spell, stations))
            yield Finding(detectors.rows_of(station), Verdict.SUSPECT, reason)
