"""Detectors that count nothing: broken, or on a lane or road that is closed."""

from collections.abc import Iterator

import numpy as np

from stauwerk.methods.arrays import in_runs, run_lengths
from stauwerk.methods.detectors import Detectors
from stauwerk.methods.health.findings import Beside, Finding, Verdict, hours
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.series import Series
from stauwerk.methods.threshold import ZURLINDEN_KMH

_OPEN_ROAD_SHARE = 0.6
"""A road is not closed while both neighbours carry this share of their top flow. Assumed."""
_STANDSTILL_S = 600
"""A carriageway that was busy and then counts nothing for this long is blocked. Assumed."""


def silent(detectors: Detectors, stations: Series, rules: HealthRules) -> Iterator[Finding]:
    """No vehicle for hours, while the neighbours are busy."""
    least = rules.silent_minutes * 60 / stations.step_s
    flow = detectors.series.flow_vph
    spells = in_runs(~(flow > 0), least) & (flow == 0)
    for row in np.flatnonzero(spells.any(axis=1)).tolist():
        station, spell = detectors.station[row], spells[row]
        beside_vph, beside_kmh = Beside.of(stations, station).lower
        busy = beside_vph >= rules.busy_flow_vph
        if (quiet := spell & busy).sum() < least:
            continue
        counted = np.nansum(flow[detectors.rows_of(station)], axis=0)
        otherwise = busy & ~spell & (counted > 0)
        usual = min(counted[otherwise].sum() / beside_vph[otherwise].sum(), 1) if otherwise.sum() >= least else 1
        passing = (beside_kmh >= ZURLINDEN_KMH) | (beside_vph >= _OPEN_ROAD_SHARE * np.nanmax(beside_vph))
        reason = f"counts nothing for {hours(quiet, stations)} of busy traffic"
        if counted[quiet].sum() >= rules.silent_count_ratio * usual * beside_vph[quiet].sum():
            yield Finding([row], Verdict.SUSPECT, f"{reason}; the other lanes carry it, so the lane may be closed")
        elif counted[quiet].any() or passing[quiet].mean() > 0.5:
            yield Finding([row], Verdict.BAD, f"{reason}, and the vehicles are on no other lane", spell)
        else:
            yield Finding([row], Verdict.SUSPECT, f"{reason}, beside a jam, so the road may be closed")


def blocked(detectors: Detectors, stations: Series, rules: HealthRules) -> Iterator[Finding]:
    """Vehicles that stand still pass no detector, so equation 2-44 misses their loss."""
    span = max(round(_STANDSTILL_S / stations.step_s), 1)
    empty = in_runs(stations.flow_vph == 0, span)
    for station in np.flatnonzero(empty.any(axis=1)).tolist():
        last_moving = np.arange(empty.shape[1]) - run_lengths(empty[station])
        was_busy = np.convolve(stations.flow_vph[station] >= rules.busy_flow_vph, np.ones(span))[last_moving] > 0
        if (spell := empty[station] & ((last_moving >= 0) & was_busy | empty[station].all())).any():
            reason = (
                f"the whole station counts nothing for {hours(spell, stations)}; "
                "if traffic stood still, its loss is not measured"
            )
            yield Finding(detectors.rows_of(station), Verdict.SUSPECT, reason)
