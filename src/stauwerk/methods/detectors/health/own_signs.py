"""Find faults that a detector's own readings show: gaps, and values that do not change."""

from collections.abc import Iterator

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools
from stauwerk.methods.detectors.health.findings import Finding, Verdict, duration_h, repeated
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import HealthRules

_MIN_STUCK_READINGS = 8
_STEADY_BY_CHANCE = 4
"""Up to this many vehicles an interval, a count may repeat by chance. Assumed."""


def gaps(detectors: Detectors, daytime: Bools, rules: HealthRules) -> Iterator[Finding]:
    """Find detectors with readings in less than `min_sample_share` of the intervals.

    In the daytime that makes a detector bad, as in PeMS, and over the whole day it makes it suspect. The share is
    measured against what the other detectors delivered, so that an export of a few hours is no fault.
    """
    present = np.isfinite(detectors.series.flow_vph) | np.isfinite(detectors.series.speed_kmh)
    by_day, all_day = (each.sum(axis=1) for each in (present[:, daytime], present))
    usual = float(np.median(by_day[all_day > 0])) if all_day.any() else 0
    for row in range(len(present)):
        if not detectors.interval_s[row]:
            yield Finding([row], Verdict.BAD, Message("detector_interval_unknown"))
        elif not all_day[row]:
            yield Finding([row], Verdict.BAD, Message("detector_no_readings"))
        elif by_day[row] < rules.min_sample_share * usual:
            yield Finding([row], Verdict.BAD, Message("detector_few_daytime_readings", share=by_day[row] / usual))
        elif (share := all_day[row] / present.any(axis=0).sum()) < rules.min_sample_share:
            yield Finding([row], Verdict.SUSPECT, Message("detector_few_readings", share=share))


def stuck(detectors: Detectors, rules: HealthRules) -> Iterator[Finding]:
    """Find detectors that give exactly the same speed or count for `stuck_minutes`, and for at least eight readings."""
    series = detectors.series
    least = np.maximum(rules.stuck_minutes * 60, _MIN_STUCK_READINGS * detectors.interval_s) / series.step_s
    speed_stuck, flow_stuck = repeated(series.speed_kmh, least), repeated(series.flow_vph, least)
    frozen = speed_stuck & flow_stuck
    for row in np.flatnonzero(speed_stuck.any(axis=1)).tolist():
        spell = speed_stuck[row]
        if (frozen[row] == spell).all():
            yield Finding(
                [row], Verdict.BAD, Message("detector_stuck_flow_and_speed", hours=duration_h(spell, series)), spell
            )
        else:
            # When most detectors give one speed while their counts go on, it may be how the export was made.
            verdict = Verdict.BAD if speed_stuck[:, spell].mean() <= 0.5 else Verdict.SUSPECT
            yield Finding([row], verdict, Message("detector_stuck_speed", hours=duration_h(spell, series)), spell)
    counts = series.flow_vph * detectors.interval_s[:, None] / 3600
    count_stuck = flow_stuck & (counts > _STEADY_BY_CHANCE) & ~speed_stuck
    for row in np.flatnonzero(count_stuck.any(axis=1)).tolist():
        spell = count_stuck[row]
        if count_stuck[:, spell].mean() <= 0.5 or np.isnan(series.speed_kmh[row]).all():
            yield Finding([row], Verdict.BAD, Message("detector_stuck_count", hours=duration_h(spell, series)), spell)
