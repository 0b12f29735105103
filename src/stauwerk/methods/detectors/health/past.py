"""Find detectors that differ from their own past. Holidays and weather affect all stations, so they cancel out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, Ints, ratio
from stauwerk.methods.detectors.health.findings import MPH, MPS, NO_REASON, Verdict
from stauwerk.methods.parameters import HealthRules

_MIN_DAYS = 3
_MIN_STATIONS = 3
_LONE_SHARE = 0.4
"""With no neighbours to show what weather and events do, a count must fall to this share. Assumed."""
_COMPARABLE_READINGS = (0.8, 1.25)
"""A day is compared only if it has between these shares of the usual readings. Otherwise it covers other hours."""
_UNITS = {"mph": MPH, "m/s": MPS}
_UNIT_TOLERANCE = 0.06
_SPEED_SPREAD = 1.15
"""A speed limit would even out speeds that differ by this factor, whereas a wrong unit keeps their proportions."""
_SMALL_LANE_SHARE = 0.15
_EXPLAINED = (0.6, 1.5)
"""One lane explains its station's change of count if the station's change over the lane's lies in this range.

Below the range, the other lanes make up for the lane, as they do when it is closed.
"""


@dataclass(frozen=True)
class DailyFigures:
    """Each detector's number of readings, mean flow and free speed, per (day, detector), with the days in order."""

    station: Ints
    lane: Ints
    is_working_day: Bools
    readings: Floats
    flow_vph: Floats
    free_speed_kmh: Floats


@dataclass(frozen=True)
class Change:
    """How a station, or one of its lanes, differs from its past. The verdict is good for a lane that is closed."""

    station: int
    lane: int | None
    verdict: Verdict
    reason: Message
    fewer: bool = False
    """Whether the change is a fall of the station's count."""
    slower: bool = False
    """Whether the change is a fall of the detector's speed."""


def find_changes(figures: DailyFigures, rules: HealthRules) -> list[list[Change]]:
    """Return each day's changes against the median of up to `past_days` earlier days of its kind, working or not.

    A detector is suspect if today's value over that median is below `changed_count_ratio` or `changed_speed_ratio`, or
    above the reciprocal, and its neighbours have not changed likewise. It is bad if its station's count and speed both
    fall, if a lane's vehicles vanish, or if the speeds have changed by the factor of mph or m/s.
    """
    changes = []
    daily = np.array([figures.readings, figures.flow_vph, figures.free_speed_kmh])
    for day, kind in enumerate(figures.is_working_day):
        today = daily[:, day].copy()
        past = daily[:, np.flatnonzero(figures.is_working_day[:day] == kind)[-rules.past_days :]]
        usual = _medians(past)
        share = ratio(today[0], usual[0])
        today[:, ~((share >= _COMPARABLE_READINGS[0]) & (share <= _COMPARABLE_READINGS[1]))] = np.nan
        found = [*_counts(figures, today[1], usual[1], rules), *_speeds(figures, today[2], usual[2], rules)]
        # A limit or a jam would slow the vehicles, and lose none.
        slower = {each.station for each in found if each.slower}
        changes.append(
            [replace(each, verdict=Verdict.BAD) if each.fewer and each.station in slower else each for each in found]
        )
        for each in found:  # What is odd does not become the past.
            daily[:, day, (figures.station == each.station) & ((figures.lane == each.lane) | (each.lane is None))] = (
                np.nan
            )
    return changes


def _medians(past: Floats) -> Floats:
    """Return the medians over the days, which are the second axis. They are NaN with fewer than three known days."""
    if past.shape[1] < _MIN_DAYS:
        return np.full(past.shape[::2], np.nan)
    days = np.isfinite(past).sum(axis=1, keepdims=True)
    middle = np.take_along_axis(np.sort(past, axis=1), np.concatenate([(days - 1) // 2, days // 2], axis=1), axis=1)
    return np.where(days[:, 0] >= _MIN_DAYS, middle.mean(axis=1), np.nan)


def _counts(figures: DailyFigures, today: Floats, usual: Floats, rules: HealthRules) -> Iterator[Change]:
    station, had, limit = figures.station, np.isfinite(usual), rules.changed_count_ratio
    now, then = (np.bincount(station[had], each[had], station.max(initial=0) + 1) for each in (today, usual))
    changed = ratio(now, then)
    known = np.flatnonzero(changed > 0)
    for each in np.flatnonzero((changed < _LONE_SHARE) & (len(known) < _MIN_STATIONS)).tolist():
        yield Change(each, None, Verdict.SUSPECT, Message("detector_count_changed", share=changed[each]))
    if len(known) < _MIN_STATIONS:
        return
    # Roadworks or a closed ramp change the stations from there on, and so more than one.
    place = np.arange(len(known))[:, None]
    three = np.clip(place - 1, 0, len(known) - 3) + np.arange(3)
    beside, against = changed[known[three[three != place]]].reshape(-1, 2), np.full(len(changed), np.nan)
    against[known] = changed[known] / np.clip(changed[known], beside.min(axis=1), beside.max(axis=1))
    expected = usual * changed[station] / against[station]
    lanes = (usual > _SMALL_LANE_SHARE * then[station]) & (usual < then[station])
    odd_lanes = lanes & _outside_limit(ratio(today, expected), limit)
    for each in np.union1d(station[odd_lanes], np.flatnonzero(_outside_limit(against, limit))).tolist():
        own, odd = against[each], np.flatnonzero(odd_lanes & (station == each)).tolist()
        # One lane is to blame if the station differs by about as much as it does.
        excess = (now[each] - expected[(station == each) & had].sum()) / np.where(
            today != expected, today - expected, 1
        )
        if len(odd) == 1 and _EXPLAINED[0] < excess[odd[0]] < _EXPLAINED[1]:
            reason = Message("detector_lane_count_changed", share=today[odd[0]] / expected[odd[0]])
            verdict = Verdict.SUSPECT if today[odd[0]] else Verdict.BAD
            yield Change(each, int(figures.lane[odd[0]]), verdict, reason)
        elif _outside_limit(own, limit):
            reason = Message("detector_count_unexpected", share=own)
            yield Change(each, None, Verdict.SUSPECT, reason, fewer=bool(own < 1))
        elif closed := [row for row in odd if not today[row] and excess[row] < 1 - _EXPLAINED[0]]:
            yield Change(each, int(figures.lane[closed[0]]), Verdict.GOOD, NO_REASON)


def _speeds(figures: DailyFigures, today: Floats, usual: Floats, rules: HealthRules) -> Iterator[Change]:
    changed, station, limit = ratio(today, usual), figures.station, rules.changed_speed_ratio
    known = changed > 0
    everywhere = _unit(changed[known], usual[known])
    odd = _outside_limit(changed, limit) | np.any([_is_near(changed, factor) for factor in _UNITS.values()], axis=0)
    for each in np.unique(station[known & (odd | bool(everywhere))]).tolist():
        here = known & (station == each)
        if unit := everywhere or _unit(changed[here], usual[here]):
            reason = Message(
                "detector_unit_changed_everywhere" if everywhere else "detector_unit_changed",
                unit=unit,
                share=np.median(changed[here]),
            )
            yield Change(each, None, Verdict.BAD, reason)
            continue
        # A speed limit holds for all lanes, and mostly for the next station too.
        peers = here if here.sum() > 1 else known & (np.abs(station - each) <= 1)
        for row in np.flatnonzero(here & (peers.sum() > 1)).tolist():
            others = changed[peers & (np.arange(len(peers)) != row)]
            # A limit slows the fast lanes the most, and may even them out.
            evened_out = here.sum() > 1 and today[here].min() < today[row] < usual[row]
            own = _ratio_to_nearest(changed[row], others)
            alone = _outside_limit(own, limit) and (own < 1) == (changed[row] < 1)
            if _outside_limit(changed[row], limit) and alone and not evened_out:
                reason = Message("detector_speed_changed", share=changed[row])
                yield Change(each, int(figures.lane[row]), Verdict.SUSPECT, reason, slower=own < 1)


def _ratio_to_nearest(value: float, others: Floats) -> float:
    """Return the value divided by the nearest of the others, or 1 if it lies within their range."""
    return float(value / np.clip(value, others.min(), others.max()))


def _outside_limit(share: Floats | float, limit: float) -> Bools:
    beyond: Bools = np.less(share, limit) | np.greater(share, 1 / limit)
    return beyond


def _is_near(changed: Floats, factor: float) -> Bools:
    return np.abs(changed / factor - 1) < _UNIT_TOLERANCE


def _unit(changed: Floats, usual_kmh: Floats) -> str | None:
    if not len(changed) or usual_kmh.max() < _SPEED_SPREAD * usual_kmh.min():
        return None
    return next((name for name, factor in _UNITS.items() if _is_near(changed, factor).mean() > 0.9), None)
