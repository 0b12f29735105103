"""The rules of Caltrans's PeMS on occupancy. Here a sign does not count where a jam or a closure explains it."""

from collections.abc import Iterator

import numpy as np

from stauwerk.methods.arrays import Bools, ratio
from stauwerk.methods.congestion.threshold import ZURLINDEN_KMH
from stauwerk.methods.detectors.health.findings import MIN_COMPARED_S, Beside, Finding, Verdict, hours, repeated
from stauwerk.methods.detectors.health.standstills import standstills
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.timeseries.series import Series

_SHORTEST_VEHICLE_KM = 0.004
_ROUNDING_PCT = 1
"""Less than this may be rounded to zero, or come from a vehicle that is counted in the next interval."""
_USUAL_SPEED_KMH = 120


def occupancy_signs(
    detectors: Detectors, stations: Series, daytime: Bools, rules: HealthRules, noisy: bool
) -> Iterator[Finding]:
    """Each rule looks at the daytime, and at the intervals that have an occupancy."""
    occupancy, (flow, speed, *_) = detectors.occupancy_pct, detectors.series.arrays
    known = np.isfinite(occupancy) & daytime
    judged = known.sum(axis=1) * stations.step_s >= MIN_COMPARED_S
    # An export may have the column and fill it with zeros.
    if not judged.any() or (np.nan_to_num(occupancy[judged]) > 0).any(axis=1).mean() < 0.5:
        return
    least_pct = 100 * _SHORTEST_VEHICLE_KM * ratio(flow, np.nan_to_num(speed, nan=_USUAL_SPEED_KMH))
    unchanged = repeated(np.where(known, occupancy, np.nan), rules.stuck_occupancy_minutes * 60 / stations.step_s)
    unchanged &= (occupancy > _ROUNDING_PCT) & noisy
    beside, standing = Beside.of(stations), standstills(detectors, stations, occupancy)
    for row in np.flatnonzero(judged).tolist():
        station, covered = int(detectors.station[row]), occupancy[row]
        beside_vph, beside_kmh = beside.lower[station]
        jammed = (beside_kmh < ZURLINDEN_KMH) | ((stations.speed_kmh[station] < ZURLINDEN_KMH) & (flow[row] > 0))
        jammed |= standing[station]
        signs = (
            ((covered > rules.high_occupancy_pct) & ~jammed, rules.high_occupancy_share, "very high occupancy"),
            ((covered > _ROUNDING_PCT) & (flow[row] == 0) & ~jammed, rules.no_flow_share, "occupancy without flow"),
            ((covered == 0) & (least_pct[row] >= _ROUNDING_PCT), rules.no_occupancy_share, "flow without occupancy"),
        )
        for sign, limit, what in signs:
            if (share := sign[known[row]].mean()) > limit:
                yield Finding([row], Verdict.BAD, f"{what} in {share:.0%} of the daytime")
        if unchanged[row].any():
            yield Finding(
                [row], Verdict.BAD, f"stuck at the same occupancy for {hours(unchanged[row], stations)}", unchanged[row]
            )

        empty = (covered == 0) & ~(flow[row] > 0) & known[row]
        if (share := empty[known[row]].mean()) > rules.zero_occupancy_share and np.nansum(beside_vph[empty]) > 0:
            counted = np.nansum(flow[detectors.rows_of(station)], axis=0)[empty & (beside_vph > 0)].sum()
            lost = counted < rules.silent_count_ratio * np.nansum(beside_vph[empty]) and jammed[empty].mean() <= 0.5
            reason = f"no occupancy in {share:.0%} of the daytime"
            if lost:
                yield Finding([row], Verdict.BAD, reason)
            else:
                yield Finding([row], Verdict.SUSPECT, f"{reason}; the lane may be closed or little used")
