"""A verdict on each detector's day.

A jam, a closed lane or a speed limit is no fault, and each can look like one. So a single odd sign makes a detector
suspect, which keeps its data in use. It is bad only when the sign has no explanation in traffic, and then only the
intervals that show it are left out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, in_runs, run_lengths
from stauwerk.methods.detectors import ALL_LANES, Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.series import HOUR_S, Series
from stauwerk.methods.threshold import ZURLINDEN_KMH

_MIN_COMPARED_S = 2 * HOUR_S
_MIN_STUCK_READINGS = 6
_STANDSTILL_S = 600
"""A carriageway that was busy and then counts nothing for this long is blocked. Assumed."""


class Verdict(IntEnum):
    """From best to worst."""

    GOOD = 0
    SUSPECT = 1
    BAD = 2


@dataclass(frozen=True)
class Health:
    """Per detector."""

    verdicts: list[Verdict]
    reasons: list[str]
    faulty: Bools
    """Per (detector, interval): the readings to leave out."""


@dataclass(frozen=True)
class _Finding:
    rows: list[int]
    verdict: Verdict
    reason: str
    intervals: Bools | bool = True


def judge(detectors: Detectors, rules: HealthRules, noisy: bool = True) -> Health:
    """The worst verdict for each detector, with all the reasons that lead to it.

    Args:
        detectors: One day.
        rules: The limits.
        noisy: Whether speeds in this corridor usually scatter. In modelled data, repeated values say nothing.
    """
    count = len(detectors.station)
    health = Health([Verdict.GOOD] * count, [""] * count, np.zeros(detectors.series.flow_vph.shape, bool))

    def record(findings: Iterator[_Finding]) -> None:
        for finding in findings:
            for row in finding.rows:
                if finding.verdict > health.verdicts[row]:
                    health.verdicts[row], health.reasons[row] = finding.verdict, finding.reason
                elif finding.verdict == health.verdicts[row]:
                    health.reasons[row] += f"; {finding.reason}"
                health.faulty[row] |= (finding.verdict == Verdict.BAD) & finding.intervals

    record(_gaps(detectors, rules))
    record(_missing_lanes(detectors))
    if noisy:
        record(_stuck(detectors, rules))
    record(_silent(detectors, detectors.at_stations(health.faulty), rules))
    stations = detectors.at_stations(health.faulty)
    record(_blocked(detectors, stations, rules))
    record(_out_of_line(detectors, stations, rules))
    return health


def _gaps(detectors: Detectors, rules: HealthRules) -> Iterator[_Finding]:
    """Measured against what the corridor delivered, so that an export of the daytime only is no fault."""
    present = np.isfinite(detectors.series.flow_vph) | np.isfinite(detectors.series.speed_kmh)
    share = present.sum(axis=1) / max(present.any(axis=0).sum(), 1)
    for row in np.flatnonzero((share < rules.min_sample_share) | (share == 0)).tolist():
        if not detectors.interval_s[row]:
            yield _Finding([row], Verdict.BAD, "no two readings within an hour, so their interval is unknown")
        elif share[row] == 0:
            yield _Finding([row], Verdict.BAD, "no readings")
        else:
            yield _Finding([row], Verdict.SUSPECT, f"readings for only {share[row]:.0%} of the intervals")


def _missing_lanes(detectors: Detectors) -> Iterator[_Finding]:
    for station, expected in enumerate(detectors.lanes_expected):
        rows = detectors.rows_of(station)
        if len(rows) < expected and ALL_LANES not in detectors.lane[rows]:
            reason = f"only {len(rows)} of the station's {expected} lanes ever report, so its flow is unknown"
            yield _Finding(rows, Verdict.SUSPECT, reason)


def _stuck(detectors: Detectors, rules: HealthRules) -> Iterator[_Finding]:
    series = detectors.series
    least = np.maximum(rules.stuck_minutes * 60, _MIN_STUCK_READINGS * detectors.interval_s) / series.step_s

    def unchanged(same_as_next: Bools) -> Bools:
        lasting = in_runs(same_as_next, least[:, None] - 1)
        return np.pad(lasting, ((0, 0), (0, 1))) | np.pad(lasting, ((0, 0), (1, 0)))

    same_speed = np.abs(np.diff(series.speed_kmh)) < 1e-6
    frozen = unchanged(same_speed & (np.diff(series.flow_vph) == 0))
    speed_stuck = unchanged(same_speed)
    for row in np.flatnonzero(speed_stuck.any(axis=1)).tolist():
        spell = speed_stuck[row]
        if (frozen[row] == spell).all():
            yield _Finding([row], Verdict.BAD, f"stuck at the same flow and speed for {_hours(spell, series)}", spell)
        else:
            # When most detectors give one speed while their counts go on, it may be how the export was made.
            verdict = Verdict.BAD if speed_stuck[:, spell].mean() <= 0.5 else Verdict.SUSPECT
            yield _Finding([row], verdict, f"stuck at the same speed for {_hours(spell, series)}", spell)


def _silent(detectors: Detectors, stations: Series, rules: HealthRules) -> Iterator[_Finding]:
    least = rules.silent_minutes * 60 / stations.step_s
    spells = in_runs(detectors.series.flow_vph == 0, least)
    for row in np.flatnonzero(spells.any(axis=1)).tolist():
        station, spell = detectors.station[row], spells[row]
        beside_vph, beside_kmh = _beside(stations, station)
        busy = beside_vph >= rules.busy_flow_vph
        if (silent := spell & busy).sum() < least:
            continue
        counted = np.nansum(detectors.series.flow_vph[detectors.rows_of(station)], axis=0)
        otherwise = busy & ~spell & (counted > 0)
        usual = min(counted[otherwise].sum() / beside_vph[otherwise].sum(), 1) if otherwise.sum() >= least else 1
        reason = f"counts nothing for {_hours(silent, stations)} of busy traffic"
        if counted[silent].sum() >= rules.silent_count_ratio * usual * beside_vph[silent].sum():
            yield _Finding([row], Verdict.SUSPECT, f"{reason}; the other lanes carry it, so the lane may be closed")
        elif counted[silent].any() or (beside_kmh[silent] >= ZURLINDEN_KMH).mean() > 0.5:
            yield _Finding([row], Verdict.BAD, f"{reason}, and the vehicles are on no other lane", spell)
        else:
            yield _Finding([row], Verdict.SUSPECT, f"{reason}, beside a jam, so the road may be closed")


def _blocked(detectors: Detectors, stations: Series, rules: HealthRules) -> Iterator[_Finding]:
    """Vehicles that stand still pass no detector, so equation 2-44 misses their loss."""
    span = max(round(_STANDSTILL_S / stations.step_s), 1)
    empty = in_runs(stations.flow_vph == 0, span)
    for station in np.flatnonzero(empty.any(axis=1)).tolist():
        last_moving = np.arange(empty.shape[1]) - run_lengths(empty[station])
        was_busy = np.convolve(stations.flow_vph[station] >= rules.busy_flow_vph, np.ones(span))[last_moving] > 0
        if (blocked := empty[station] & ((last_moving >= 0) & was_busy | empty[station].all())).any():
            reason = (
                f"the whole station counts nothing for {_hours(blocked, stations)}; "
                "if traffic stood still, its loss is not measured"
            )
            yield _Finding(detectors.rows_of(station), Verdict.SUSPECT, reason)


def _out_of_line(detectors: Detectors, stations: Series, rules: HealthRules) -> Iterator[_Finding]:
    least = _MIN_COMPARED_S / stations.step_s
    working = np.flatnonzero((stations.flow_vph > 0).any(axis=1)).tolist()
    for station in working if len(working) > 2 else ():
        flow, speed = stations.flow_vph[station], stations.speed_kmh[station]
        beside_vph, beside_kmh = _beside(stations, station)
        counted = np.isfinite(flow + beside_vph)
        flowing = np.isfinite(speed) & (beside_kmh >= ZURLINDEN_KMH)
        count_ratio = flow[counted].sum() / beside_vph[counted].sum() if counted.sum() >= least else 1
        speed_ratio = np.median(speed[flowing] / beside_kmh[flowing]) if flowing.sum() >= least else 1
        few = f"counts {count_ratio:.0%} of its neighbours' vehicles"
        slow = f"reads {speed_ratio:.0%} of its neighbours' speed in flowing traffic"
        rows = detectors.rows_of(station)
        # At either end of a corridor, the road itself may be another one.
        enclosed = working[0] < station < working[-1]
        if enclosed and count_ratio < rules.bad_count_ratio and speed_ratio < rules.bad_speed_ratio:
            yield _Finding(rows, Verdict.BAD, f"{few} and {slow}")
        if count_ratio < rules.low_count_ratio:
            yield _Finding(rows, Verdict.SUSPECT, few)
        if speed_ratio < rules.low_speed_ratio:
            yield _Finding(rows, Verdict.SUSPECT, slow)


def _beside(stations: Series, station: int) -> tuple[Floats, Floats]:
    """Per interval, the lower flow and the lower speed of the nearest station with traffic on either side."""
    moving = stations.flow_vph > 0
    intervals = np.arange(moving.shape[1])
    lower = np.full((2, len(intervals)), np.nan)
    for side in (np.arange(station)[::-1], np.arange(station + 1, len(moving))):
        if len(side):
            nearest = side[moving[side].argmax(axis=0)], intervals
            values = np.array([stations.flow_vph[nearest], stations.speed_kmh[nearest]])
            lower = np.fmin(lower, np.where(moving[nearest], values, np.nan))
    return lower[0], lower[1]


def _hours(intervals: Bools, series: Series) -> str:
    return f"{intervals.sum() * series.step_s / HOUR_S:.1f} h"
