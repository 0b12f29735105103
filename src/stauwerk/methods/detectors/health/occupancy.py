"""The occupancy rules of Caltrans's PeMS. Here, a symptom does not count where a jam or a closure explains it."""

from collections.abc import Iterator

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, ratio
from stauwerk.methods.congestion.threshold import ZURLINDEN_KMH
from stauwerk.methods.detectors.health.findings import (
    MIN_COMPARED_S,
    Finding,
    Neighbours,
    Verdict,
    duration_h,
    repeated,
)
from stauwerk.methods.detectors.health.standstills import standstills
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.timeseries.series import Series

_SHORTEST_VEHICLE_KM = 0.004
_ROUNDING_PCT = 1
"""An occupancy below this may be rounded to zero, or come from a vehicle that is counted in the next interval."""
_USUAL_SPEED_KMH = 120


def occupancy_signs(
    detectors: Detectors, stations: Series, daytime: Bools, rules: HealthRules, noisy: bool
) -> Iterator[Finding]:
    """Find detectors whose occupancy, in per cent, is implausible or contradicts their flow.

    Only the daytime's intervals with an occupancy count. A detector is bad if the share of them that show a symptom
    exceeds its limit in `rules`: very high occupancy, occupancy without flow, flow without occupancy, or none of either
    while the neighbours count vehicles. It is also bad while its occupancy stays exactly the same for
    `stuck_occupancy_minutes`, if the corridor's readings are `noisy`, as measured ones are.
    """
    occupancy, (flow, speed, *_) = detectors.occupancy_pct, detectors.series.arrays
    known = np.isfinite(occupancy) & daytime
    judged = known.sum(axis=1) * stations.step_s >= MIN_COMPARED_S
    # An export may have the column and fill it with zeros.
    if not judged.any() or (np.nan_to_num(occupancy[judged]) > 0).any(axis=1).mean() < 0.5:
        return
    least_pct = 100 * _SHORTEST_VEHICLE_KM * ratio(flow, np.nan_to_num(speed, nan=_USUAL_SPEED_KMH))
    unchanged = repeated(np.where(known, occupancy, np.nan), rules.stuck_occupancy_minutes * 60 / stations.step_s)
    unchanged &= (occupancy > _ROUNDING_PCT) & noisy
    beside, standing = Neighbours.of(stations), standstills(detectors, stations, occupancy)
    for row in np.flatnonzero(judged).tolist():
        station, covered = int(detectors.station[row]), occupancy[row]
        beside_vph, beside_kmh = beside.lower[station]
        jammed = (beside_kmh < ZURLINDEN_KMH) | ((stations.speed_kmh[station] < ZURLINDEN_KMH) & (flow[row] > 0))
        jammed |= standing[station]
        very_high = (covered > rules.high_occupancy_pct) & ~jammed
        without_flow = (covered > _ROUNDING_PCT) & (flow[row] == 0) & ~jammed
        only_flow = (covered == 0) & (least_pct[row] >= _ROUNDING_PCT)
        if (share := very_high[known[row]].mean()) > rules.high_occupancy_share:
            yield Finding([row], Verdict.BAD, Message("detector_occupancy_high", share=share))
        if (share := without_flow[known[row]].mean()) > rules.no_flow_share:
            yield Finding([row], Verdict.BAD, Message("detector_occupancy_without_flow", share=share))
        if (share := only_flow[known[row]].mean()) > rules.no_occupancy_share:
            yield Finding([row], Verdict.BAD, Message("detector_flow_without_occupancy", share=share))
        if unchanged[row].any():
            reason = Message("detector_stuck_occupancy", hours=duration_h(unchanged[row], stations))
            yield Finding([row], Verdict.BAD, reason, unchanged[row])

        empty = (covered == 0) & ~(flow[row] > 0) & known[row]
        if (share := empty[known[row]].mean()) > rules.zero_occupancy_share and np.nansum(beside_vph[empty]) > 0:
            counted = np.nansum(flow[detectors.rows_of(station)], axis=0)[empty & (beside_vph > 0)].sum()
            lost = counted < rules.silent_count_ratio * np.nansum(beside_vph[empty]) and jammed[empty].mean() <= 0.5
            if lost:
                yield Finding([row], Verdict.BAD, Message("detector_no_occupancy", share=share))
            else:
                yield Finding([row], Verdict.SUSPECT, Message("detector_no_occupancy_lane_closed", share=share))
