"""Find speeds that are given in the wrong unit.

A reading of 80 in place of 130 may be in mph, or due to a speed limit. But a limit levels the speed, slows trucks less
than cars, and keeps vehicles on the loop for longer, whereas a wrong unit scales every speed and changes nothing else.
Three tests look for these differences. Each votes 1 for a wrong unit, −1 for a limit, or 0 if it cannot tell.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, known_quantile, ratio
from stauwerk.methods.detectors.health.findings import MIN_COMPARED_S, MPH, MPS, Finding, Verdict, light_hours, near
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.timeseries.series import Series

_FREE_QUANTILE = 0.85
_SLOWEST_LANE = 0.45
"""In flowing traffic, no lane has less than this share of the next slowest lane's speed. Assumed."""
_TOO_FAST_KMH = 175
"""No station's traffic is this fast for half of a day. Assumed."""
_TOLERANCE = 0.1
"""The free speeds of stations differ by up to this share. Assumed, as are the following."""
_SLOW_TRUCKS = 0.85
_LEAST_VARIATION = 0.03
_OWN_JAM_SHARE = 0.8
_SLOPES = (0.4, 0.6)
"""A station follows less than the first share of its neighbours' speed changes under a limit, and more than the second
with a wrong unit.
"""
_PEAK_HOURS_SHARE = 0.75
"""An export that covers more than this share of the day includes some of the night."""
_LEAST_STATIONS = 3
"""Fewer stations than this may well all lie within one queue."""
_QUARTER_HOUR_S = 900


@dataclass(frozen=True)
class SpeedCheck:
    """The result of checking one day's speeds for a wrong unit."""

    findings: list[Finding]
    really_slow: set[int]
    """The stations that are slower than the others, and where the tests point to a speed limit."""


def check_speeds(detectors: Detectors, stations: Series, rules: HealthRules, slow_road: bool) -> SpeedCheck:
    """Find stations whose free speed, the 85th percentile of the day, suggests mph or m/s.

    Its ratio to the neighbours' free speed must be within 10 % of that unit's factor, and the three tests then decide.
    `slow_road` says that the corridor as a whole has a low speed limit.
    """
    timed = np.isfinite(stations.speed_kmh).sum(axis=1) * stations.step_s >= MIN_COMPARED_S
    free_kmh = np.array(
        [
            known_quantile(speed, _FREE_QUANTILE) if enough else np.nan
            for speed, enough in zip(stations.speed_kmh, timed, strict=True)
        ]
    )
    if not timed.any():
        return SpeedCheck([], set())
    usual_kmh = float(np.nanmedian(free_kmh))
    findings = list(_implausible_speeds(detectors, stations, free_kmh, np.inf if slow_road else usual_kmh, rules))
    ratios = free_kmh / usual_kmh
    slower, really_slow = ratios < MPH * (1 + 3 * _TOLERANCE), set()
    normal = np.flatnonzero(timed & ~slower)
    for station in np.flatnonzero(slower).tolist():
        beside = [*normal[normal < station][-1:].tolist(), *normal[normal > station][:1].tolist()]
        slowed = float(free_kmh[station] / free_kmh[beside].mean())
        unit = next((name for name, factor in (("mph", MPH), ("m/s", MPS)) if near(slowed, factor, _TOLERANCE)), None)
        tests = [
            _by_occupancy(detectors, station, beside, slowed),
            _by_trucks(stations, station, beside),
            _by_correlation(stations, station, beside),
        ]
        # On a stretch of several stations, a limit is likelier than the same fault in each. Occupancy is the surest.
        votes, alone = sum(tests), slower[max(station - 1, 0) : station + 2].sum() == 1
        decided = votes >= (1 if alone or tests[0] > 0 else 2)
        if unit and (decided or (unit == "m/s" and _sees_light_traffic(stations, station))):
            findings.append(
                Finding(
                    detectors.rows_of(station), Verdict.BAD, Message("detector_wrong_unit", unit=unit, share=slowed)
                )
            )
        elif unit and votes > 0:
            findings.append(
                Finding(
                    detectors.rows_of(station),
                    Verdict.SUSPECT,
                    Message("detector_unit_in_doubt", unit=unit, share=slowed),
                )
            )
        elif votes < 0:
            really_slow.add(station)
    return SpeedCheck(findings, really_slow)


def slow_lanes(detectors: Detectors, stations: Series) -> Iterator[Finding]:
    """Find a lane whose free speed is under 45 % of the next slowest lane's, as it would be in another unit."""
    speed = detectors.series.speed_kmh
    timed = np.isfinite(speed).sum(axis=1) * stations.step_s >= MIN_COMPARED_S
    top_kmh = np.fmax.reduce(speed, axis=1, initial=0)
    for station in np.unique(detectors.station[timed & (top_kmh < _SLOWEST_LANE * top_kmh.max(initial=0))]).tolist():
        lanes = sorted(
            (known_quantile(speed[row], _FREE_QUANTILE), row) for row in detectors.rows_of(station) if timed[row]
        )
        if len(lanes) > 1 and (share := lanes[0][0] / lanes[1][0]) < _SLOWEST_LANE:
            verdict = Verdict.BAD if _sees_light_traffic(stations, station) else Verdict.SUSPECT
            yield Finding([lanes[0][1]], verdict, Message("detector_lane_slow", share=share))


def _implausible_speeds(
    detectors: Detectors, stations: Series, free_kmh: Floats, usual_kmh: float, rules: HealthRules
) -> Iterator[Finding]:
    """Find speeds that are too high for any station, or too low for a whole corridor."""
    for station in np.flatnonzero(np.isfinite(free_kmh)).tolist():
        rows, median_kmh = detectors.rows_of(station), known_quantile(stations.speed_kmh[station], 0.5)
        if median_kmh > _TOO_FAST_KMH:
            reason = Message("detector_too_fast", speed_kmh=median_kmh)
            yield Finding(rows, Verdict.BAD, reason)
        elif max(usual_kmh, free_kmh[station]) < rules.min_free_speed_kmh:
            if _sees_light_traffic(stations, station):
                yield _whole_corridor(rows, usual_kmh, rules, in_light_traffic=True)
            elif _flows_nowhere_in_peak_hours(stations, free_kmh, rules):
                yield _whole_corridor(rows, float(np.nanmax(free_kmh)), rules, in_light_traffic=False)


def _flows_nowhere_in_peak_hours(stations: Series, free_kmh: Floats, rules: HealthRules) -> bool:
    """Tell whether an export of only the peak hours is slow at every station.

    Even at the peak, a corridor flows somewhere, such as downstream of its last bottleneck.
    """
    known_kmh, share_of_day = free_kmh[np.isfinite(free_kmh)], np.isfinite(stations.speed_kmh).any(axis=0).mean()
    in_peak_hours = share_of_day < _PEAK_HOURS_SHARE and len(known_kmh) >= _LEAST_STATIONS
    return bool(in_peak_hours and known_kmh.max() < rules.min_free_speed_kmh)


def _whole_corridor(rows: list[int], speed_kmh: float, rules: HealthRules, in_light_traffic: bool) -> Finding:
    unit = "m/s" if speed_kmh < rules.min_free_speed_kmh * MPS / MPH else "mph"
    reason = Message(
        "corridor_slow_in_light_traffic" if in_light_traffic else "corridor_slow_everywhere",
        speed_kmh=speed_kmh,
        unit=unit,
    )
    return Finding(rows, Verdict.SUSPECT, reason)


def _by_occupancy(detectors: Detectors, station: int, beside: list[int], slowed: float) -> int:
    """Vote by the apparent vehicle length: a wrong unit shortens it as much as the speed, and a limit does not."""
    own, *others = (_vehicle_length(detectors, each) for each in (station, *beside))
    if not all(length > 0 for length in (own, *others)):
        return 0
    shortened = np.log(own / np.mean(others)) / np.log(slowed)
    return 1 if 2 / 3 < shortened < 3 / 2 else -1 if abs(shortened) < 1 / 3 else 0


def _by_trucks(stations: Series, station: int, beside: list[int]) -> int:
    """Vote by the trucks' speed relative to all vehicles: a limit brings them closer, and a wrong unit does not."""
    own, *others = (_trucks_to_all(stations, each) for each in (station, *beside))
    if not (own > 0 and (usual := np.mean(others)) < _SLOW_TRUCKS):
        return 0
    caught_up = (own - usual) / (1 - usual)
    return 1 if caught_up < 1 / 3 else -1 if caught_up > 1 / 2 else 0


def _by_correlation(stations: Series, station: int, beside: list[int]) -> int:
    """Vote by how far the station's speed follows its neighbours': a limit holds it steady, and a wrong unit does not.

    Only those quarter hours count in which a limit at the station's top speed would bind, and it has no jam of its own.
    """
    own, *others = np.log(stations.rows([station, *beside]).resampled(max(stations.step_s, _QUARTER_HOUR_S)).speed_kmh)
    top = known_quantile(own, _FREE_QUANTILE)
    binding = (own > top + np.log(_OWN_JAM_SHARE)) & (np.min(others, axis=0) > top + np.log(1 + _TOLERANCE))
    own, other = own[binding], np.mean(others, axis=0)[binding]
    if binding.sum() < 2 * MIN_COMPARED_S / _QUARTER_HOUR_S or other.std() < _LEAST_VARIATION:
        return 0
    slope = np.cov(own, other, ddof=0)[0, 1] / other.var()
    margin = 2 * (own - slope * other).std() / other.std() / np.sqrt(len(own))
    return 1 if slope - margin > _SLOPES[1] else -1 if slope + margin < _SLOPES[0] else 0


def _vehicle_length(detectors: Detectors, station: int) -> float:
    """Return occupancy over density, which is proportional to the mean vehicle length."""
    rows = detectors.rows_of(station)
    occupancy, density = detectors.occupancy_pct[rows], ratio(*(each[rows] for each in detectors.series.arrays[:2]))
    both = np.isfinite(occupancy + density)
    return float(occupancy[both].sum() / density[both].sum()) if density[both].any() else np.nan


def _trucks_to_all(stations: Series, station: int) -> float:
    truck_kmh = ratio(stations.truck_share[station], stations.truck_pace_h_km[station])
    return known_quantile(truck_kmh, 0.5) / known_quantile(stations.speed_kmh[station], 0.5)


def _sees_light_traffic(stations: Series, station: int) -> bool:
    return bool(light_hours(stations, station).sum() * stations.step_s >= MIN_COMPARED_S)
