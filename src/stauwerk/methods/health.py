"""A verdict on each detector's day.

A jam, a closed lane or a speed limit is no fault, and each can look like one. So a single odd sign makes a detector
suspect, which keeps its data in use. It is bad only when the sign has no explanation in traffic.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, ratio, run_lengths
from stauwerk.methods.detectors import ALL_LANES, Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.series import Series

_FLOWING_KMH = 70
"""Speeds are compared where both neighbours are at least this fast: Zurlinden's threshold (V 377, 2.5.3)."""
_MIN_COMPARED_S = 2 * 3600
_MIN_STUCK_READINGS = 6


class Verdict(IntEnum):
    """From best to worst."""

    GOOD = 0
    SUSPECT = 1
    BAD = 2


@dataclass(frozen=True)
class Finding:
    """The verdict on one detector, and why."""

    verdict: Verdict
    reason: str


_Findings = Iterator[tuple[int, Finding]]


def judge(detectors: Detectors, rules: HealthRules) -> list[Finding]:
    """The worst finding for each detector, with all the reasons that lead to that verdict."""
    found = [*_gaps(detectors, rules), *_stuck(detectors, rules), *_missing_lanes(detectors)]
    found += _silent(detectors, detectors.at_stations(_usable(detectors, found)), rules)
    found += _out_of_line(detectors, detectors.at_stations(_usable(detectors, found)), rules)
    findings = [Finding(Verdict.GOOD, "")] * len(detectors.station)
    for row, finding in found:
        if finding.verdict > findings[row].verdict:
            findings[row] = finding
        elif finding.verdict == findings[row].verdict:
            findings[row] = Finding(finding.verdict, f"{findings[row].reason}; {finding.reason}")
    return findings


def _usable(detectors: Detectors, found: list[tuple[int, Finding]]) -> Bools:
    usable = np.ones(len(detectors.station), bool)
    usable[[row for row, finding in found if finding.verdict == Verdict.BAD]] = False
    return usable


def _gaps(detectors: Detectors, rules: HealthRules) -> _Findings:
    """Measured against what the corridor delivered, so that an export of the daytime only is no fault."""
    present = np.isfinite(detectors.series.flow_vph) | np.isfinite(detectors.series.speed_kmh)
    share = present.sum(axis=1) / max(present.any(axis=0).sum(), 1)
    for row in np.flatnonzero((share < rules.min_sample_share) | (share == 0)).tolist():
        if not detectors.interval_s[row]:
            yield row, Finding(Verdict.BAD, "no two readings within an hour, so their interval is unknown")
        elif share[row] == 0:
            yield row, Finding(Verdict.BAD, "no readings")
        else:
            yield row, Finding(Verdict.SUSPECT, f"readings for only {share[row]:.0%} of the intervals")


def _missing_lanes(detectors: Detectors) -> _Findings:
    listed = np.bincount(detectors.station)
    has_total = np.bincount(detectors.station, detectors.lane == ALL_LANES) > 0
    for row in np.flatnonzero(((listed < detectors.lanes_expected) & ~has_total)[detectors.station]).tolist():
        station = detectors.station[row]
        reason = f"only {listed[station]} of the station's {detectors.lanes_expected[station]} lanes ever report"
        yield row, Finding(Verdict.SUSPECT, f"{reason}, so its flow is unknown")


def _stuck(detectors: Detectors, rules: HealthRules) -> _Findings:
    series = detectors.series
    flow, speed = series.flow_vph, np.nan_to_num(series.speed_kmh)
    moving = (flow[:, 1:] > 0) & (flow[:, :-1] > 0)
    same = moving & (np.diff(flow) == 0) & (np.diff(speed) == 0)
    held = np.maximum(detectors.interval_s / series.step_s, 1)
    changes = ratio((moving & ~same).sum(axis=1) * held, moving.sum(axis=1))
    # Where most detectors repeat their values, the data is modelled or coarse, and repeating says nothing.
    if not np.isfinite(changes).any() or np.nanmedian(changes) <= 0.5:
        return
    longest_s = (run_lengths(same).max(axis=1) + 1) * series.step_s
    limit_s = np.maximum(rules.stuck_minutes * 60, _MIN_STUCK_READINGS * detectors.interval_s)
    for row in np.flatnonzero(longest_s >= limit_s).tolist():
        yield row, Finding(Verdict.BAD, f"stuck at the same flow and speed for {longest_s[row] / 3600:.1f} h")


def _silent(detectors: Detectors, stations: Series, rules: HealthRules) -> _Findings:
    zeros = run_lengths(detectors.series.flow_vph == 0)
    least = rules.silent_minutes * 60 / stations.step_s
    for row in np.flatnonzero(zeros.max(axis=1) >= least).tolist():
        station = detectors.station[row]
        beside_vph = _lower_neighbour(stations.flow_vph, _neighbours(stations, station))
        in_long_run = zeros[row] + run_lengths(zeros[row, ::-1] > 0)[::-1] - 1 >= least
        silent = in_long_run & (beside_vph >= rules.busy_flow_vph)
        if silent.sum() < least:
            continue
        reason = f"counts nothing for {silent.sum() * stations.step_s / 3600:.1f} h of busy traffic"
        counted = np.nansum(detectors.series.flow_vph[detectors.station == station][:, silent])
        if counted < rules.silent_count_ratio * beside_vph[silent].sum():
            yield row, Finding(Verdict.BAD, f"{reason}, and the vehicles are on no other lane")
        else:
            yield row, Finding(Verdict.SUSPECT, f"{reason}; the other lanes carry it, so the lane may be closed")


def _out_of_line(detectors: Detectors, stations: Series, rules: HealthRules) -> _Findings:
    least = _MIN_COMPARED_S / stations.step_s
    for station, (flow, speed) in enumerate(zip(stations.flow_vph, stations.speed_kmh, strict=True)):
        neighbours = _neighbours(stations, station)
        if len(neighbours) < 2:
            continue
        beside_vph = _lower_neighbour(stations.flow_vph, neighbours)
        beside_kmh = _lower_neighbour(stations.speed_kmh, neighbours)
        counted = np.isfinite(flow) & (beside_vph > 0)
        flowing = np.isfinite(speed) & (beside_kmh >= _FLOWING_KMH)
        count_ratio = flow[counted].sum() / beside_vph[counted].sum() if counted.sum() >= least else 1
        speed_ratio = np.median(speed[flowing] / beside_kmh[flowing]) if flowing.sum() >= least else 1
        few = f"counts {count_ratio:.0%} of its neighbours' vehicles"
        slow = f"reads {speed_ratio:.0%} of its neighbours' speed in flowing traffic"
        # At either end of a corridor, the road itself may be another one.
        enclosed = min(neighbours) < station < max(neighbours)
        if count_ratio < rules.low_count_ratio and speed_ratio < rules.low_count_speed_ratio:
            finding = Finding(Verdict.BAD if enclosed else Verdict.SUSPECT, f"{few} and {slow}")
        elif count_ratio < rules.low_count_ratio:
            finding = Finding(Verdict.SUSPECT, few)
        elif speed_ratio < rules.low_speed_ratio:
            finding = Finding(Verdict.SUSPECT, slow)
        else:
            continue
        yield from ((row, finding) for row in np.flatnonzero(detectors.station == station).tolist())


def _neighbours(stations: Series, station: int) -> list[int]:
    """The nearest station with traffic on either side, or the nearest two at an end of the corridor."""
    working = np.flatnonzero((stations.flow_vph > 0).any(axis=1))
    before, after = working[working < station].tolist(), working[working > station].tolist()
    return [before[-1], after[0]] if before and after else before[-2:] + after[:2]


def _lower_neighbour(values: Floats, neighbours: list[int]) -> Floats:
    lower: Floats = values[neighbours].min(axis=0) if neighbours else np.full(values.shape[1], np.nan)
    return lower
