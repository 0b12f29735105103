"""Stations whose lanes do not add up: too few, too many, or at odds with the reading for the whole carriageway."""

from collections.abc import Iterator, Sequence

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.detectors.health.findings import Finding, Verdict
from stauwerk.methods.detectors.readings import ALL_LANES, Detectors
from stauwerk.methods.timeseries.series import HOUR_S, Series

_SAME_COUNT = 0.02
"""Counts of the same vehicles differ by rounding, and by no more than this. Assumed, as are the following."""
_SAME_SPEED = 0.15
"""An export may give the arithmetic mean over the lanes, which in a jam is higher than ours."""
_SHARE_OF_SUMS = 0.9
"""By chance, a lane counts as many as the others together in far fewer of the intervals."""
_LEAST_SUMS = 12
_LEAST_FLOW_VPH = 200


def missing_lanes(detectors: Detectors) -> Iterator[Finding]:
    """Lanes that stations.csv has, and that no export has ever had."""
    for station, expected in enumerate(detectors.lanes_expected):
        rows = detectors.rows_of(station)
        if len(rows) < expected and ALL_LANES not in detectors.lane[rows]:
            reason = f"only {len(rows)} of the station's {expected} lanes ever report, so its flow is unknown"
            yield Finding(rows, Verdict.SUSPECT, reason)


def spare_lanes(detectors: Detectors, listed: Sequence[int]) -> Iterator[Finding]:
    """Vehicles that may be counted twice. `listed` are each station's lanes in stations.csv, or zero."""
    for station, lanes in enumerate(listed):
        rows = [row for row in detectors.rows_of(station) if detectors.lane[row] != ALL_LANES]
        flow = detectors.series.flow_vph[rows]
        # With no number listed, one of two lanes may well count as many as the other.
        if len(rows) <= (lanes or 2) or (lanes and not _needs_more(flow, lanes)):
            continue
        if (total := _sum_of_the_others(flow)) is not None:
            lane = detectors.lane[rows[total]]
            reason = (
                f"lane {lane} counts as many as the others together; "
                f'if it is their total, set lane_names = {{ {lane} = "all" }} in the mapping'
            )
            yield Finding([rows[total]], Verdict.BAD if lanes else Verdict.SUSPECT, reason)
        elif lanes:
            reason = f"{len(rows)} lanes report and are added up, where stations.csv has {lanes}"
            yield Finding(rows, Verdict.SUSPECT, f"{reason}; correct that, or the lanes' numbers in the exports")


def at_odds_with_lanes(detectors: Detectors) -> Iterator[Finding]:
    """The whole carriageway's reading stands in for the lanes', whichever came later. That must not go unnoticed."""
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
            reason = f"the readings for the whole carriageway are used, and differ from the lanes' for {hours} h"
            yield Finding([row], Verdict.SUSPECT, f"{reason}; if they are the wrong ones, withdraw their file")


def _needs_more(flow_vph: Floats, lanes: int) -> bool:
    """A hard shoulder may report too, and carries next to nothing."""
    ranked = np.sort(np.nan_to_num(flow_vph), axis=0)
    return bool(ranked[:-lanes].sum() > _SAME_COUNT * ranked.sum())


def _sum_of_the_others(flow_vph: Floats) -> int | None:
    """Which of a station's lanes, if any."""
    half = flow_vph.sum(axis=0) / 2
    if (counted := half > 0).sum() < _LEAST_SUMS:
        return None
    share = (np.abs(flow_vph - half) <= _SAME_COUNT * half)[:, counted].mean(axis=1)
    return int(share.argmax()) if share.max() >= _SHARE_OF_SUMS else None
