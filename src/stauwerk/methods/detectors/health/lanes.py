"""Find stations whose lanes do not add up: too few, too many, or unlike the reading for the whole carriageway."""

from collections.abc import Iterator, Sequence

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.detectors.health.findings import Finding, Verdict
from stauwerk.methods.detectors.readings import ALL_LANES, Detectors
from stauwerk.methods.timeseries.series import HOUR_S, Series

_SAME_COUNT = 0.02
"""Two counts of the same vehicles differ by rounding, and by no more than this share. Assumed, as are the following."""
_SAME_SPEED = 0.15
"""Two mean speeds may differ by this share, as an export's arithmetic mean exceeds our harmonic one in a jam."""
_SHARE_OF_SUMS = 0.9
"""A lane is taken for the total of the others if it equals their sum in this share of the intervals."""
_LEAST_SUMS = 12
_LEAST_FLOW_VPH = 200


def missing_lanes(detectors: Detectors) -> Iterator[Finding]:
    """Mark a station as suspect if stations.csv gives it more lanes than any export has ever had."""
    for station, expected in enumerate(detectors.lanes_expected):
        rows = detectors.rows_of(station)
        if len(rows) < expected and ALL_LANES not in detectors.lane[rows]:
            reason = Message("detector_lanes_missing", reporting=len(rows), expected=expected)
            yield Finding(rows, Verdict.SUSPECT, reason)


def extra_lanes(detectors: Detectors, listed: Sequence[int]) -> Iterator[Finding]:
    """Find stations that report more lanes than they have, so that vehicles may be counted twice.

    `listed` is each station's number of lanes in stations.csv, or zero where the file gives none.
    """
    for station, lanes in enumerate(listed):
        rows = [row for row in detectors.rows_of(station) if detectors.lane[row] != ALL_LANES]
        flow = detectors.series.flow_vph[rows]
        # With no number listed, one of two lanes may well count as many as the other.
        if len(rows) <= (lanes or 2) or (lanes and not _needs_more(flow, lanes)):
            continue
        if (total := _sum_of_the_others(flow)) is not None:
            reason = Message("detector_lane_is_total", lane=detectors.lane[rows[total]])
            yield Finding([rows[total]], Verdict.BAD if lanes else Verdict.SUSPECT, reason)
        elif lanes:
            yield Finding(rows, Verdict.SUSPECT, Message("detector_lanes_extra", reporting=len(rows), listed=lanes))


def total_differs_from_lanes(detectors: Detectors) -> Iterator[Finding]:
    """Mark a reading for the whole carriageway as suspect if it contradicts the station's lanes.

    That reading is used in place of the lanes, whichever was delivered later. It contradicts them in an hour with at
    least 200 veh/h if the flows differ by over 2 %, or the speeds by over 15 %.
    """
    whole = detectors.lane == ALL_LANES
    rows = np.flatnonzero(whole & np.isin(detectors.station, detectors.station[~whole]))
    if not len(rows):
        return
    without = np.broadcast_to(whole[:, None], detectors.series.flow_vph.shape)
    pair = detectors.series.rows(rows), detectors.without(without).at_stations().rows(detectors.station[rows])
    both = np.isfinite(pair[0].flow_vph + pair[1].flow_vph)
    own, theirs = (
        Series(each.step_s, *(np.where(both, values, np.nan) for values in each.arrays)).resampled(HOUR_S)
        for each in pair
    )
    differs = np.abs(own.flow_vph - theirs.flow_vph) > _SAME_COUNT * theirs.flow_vph
    differs |= np.abs(own.speed_kmh - theirs.speed_kmh) > _SAME_SPEED * theirs.speed_kmh
    differs &= np.fmax(own.flow_vph, theirs.flow_vph) >= _LEAST_FLOW_VPH
    for row, hours in zip(rows.tolist(), differs.sum(axis=1).tolist(), strict=True):
        if hours:
            yield Finding([row], Verdict.SUSPECT, Message("detector_total_differs_from_lanes", hours=hours))


def _needs_more(flow_vph: Floats, lanes: int) -> bool:
    """Tell whether more than `lanes` lanes carry traffic. A hard shoulder may report too, but carries almost none."""
    ranked = np.sort(np.nan_to_num(flow_vph), axis=0)
    return bool(ranked[:-lanes].sum() > _SAME_COUNT * ranked.sum())


def _sum_of_the_others(flow_vph: Floats) -> int | None:
    """Return the index of the lane that counts as much as all the others together, or None if none does."""
    half = flow_vph.sum(axis=0) / 2
    if (counted := half > 0).sum() < _LEAST_SUMS:
        return None
    share = (np.abs(flow_vph - half) <= _SAME_COUNT * half)[:, counted].mean(axis=1)
    return int(share.argmax()) if share.max() >= _SHARE_OF_SUMS else None
