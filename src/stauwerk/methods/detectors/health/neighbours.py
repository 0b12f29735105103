"""Stations whose count or speed is out of line with the stations beside them.

A station must differ from both neighbours: a ramp or a speed limit parts it from only one.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, in_runs, known_quantile
from stauwerk.methods.congestion.threshold import ZURLINDEN_KMH
from stauwerk.methods.detectors.health.findings import (
    MIN_COMPARED_S,
    MPS,
    Finding,
    Neighbours,
    Verdict,
    duration_h,
    light_hours,
    near,
)
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.timeseries.series import HOUR_S, Series

_LASTING_S = 3 * HOUR_S


@dataclass(frozen=True)
class Comparison:
    """A station's count, and its speed in flowing traffic, as shares of the lower and of the higher neighbour's."""

    station: int
    enclosed: bool
    """Whether it has working stations on both sides. At either end of a corridor, the road itself may differ."""
    mostly_flowing: bool
    """Whether traffic flows at both neighbours in more than half of the intervals."""
    of_lower: tuple[float, float]
    of_higher: tuple[float, float]


def far_out_of_line(
    detectors: Detectors, compared: Iterable[Comparison], rules: HealthRules, fewer: Collection[int]
) -> Iterator[Finding]:
    """Mark a station as bad if it counts far fewer vehicles than both neighbours, and shows a second symptom.

    Either count < `bad_count_ratio` and speed < `bad_speed_ratio`, as shares of the lower neighbour's; or count <
    `low_count_ratio` in mostly flowing traffic at one of the stations in `fewer`, whose count has fallen.
    """
    for each in compared:
        rows, (count, speed) = detectors.rows_of(each.station), each.of_lower
        if each.enclosed and count < rules.bad_count_ratio and speed < rules.bad_speed_ratio:
            yield Finding(rows, Verdict.BAD, Message("detector_count_and_speed_low", count=count, speed=speed))
        elif each.enclosed and count < rules.low_count_ratio and each.station in fewer and each.mostly_flowing:
            yield Finding(rows, Verdict.BAD, Message("detector_count_low_and_fallen", count=count))


def out_of_line(
    detectors: Detectors, compared: Iterable[Comparison], rules: HealthRules, really_slow: Collection[int]
) -> Iterator[Finding]:
    """Mark a station as suspect if its count, or its speed in flowing traffic, differs from both neighbours'.

    The limits are `low_count_ratio` and `low_speed_ratio` of the lower neighbour, and their reciprocals of the higher
    one. `really_slow` are the stations whose low speed other evidence has confirmed.
    """
    for each in compared:
        rows = detectors.rows_of(each.station)
        if each.of_lower[0] < rules.low_count_ratio:
            yield Finding(rows, Verdict.SUSPECT, Message("detector_count_differs", count=each.of_lower[0]))
        if each.of_lower[1] < rules.low_speed_ratio and each.station not in really_slow:
            reason = Message("detector_speed_low", speed=each.of_lower[1])
            yield Finding(rows, Verdict.SUSPECT, reason)
        count, speed = each.of_higher
        if each.enclosed and count * rules.low_count_ratio > 1:
            yield Finding(rows, Verdict.SUSPECT, Message("detector_count_differs", count=count))
        if each.enclosed and speed * rules.low_speed_ratio > 1:
            yield Finding(rows, Verdict.SUSPECT, Message("detector_speed_high", speed=speed))


def slow_for_hours(
    detectors: Detectors, stations: Series, rules: HealthRules, really_slow: Collection[int]
) -> Iterator[Finding]:
    """Find a speed fault that starts or ends within the day.

    The station reads under `low_speed_ratio` of its flowing neighbours' speed for three hours or more, of which one has
    light traffic, which a queue would not outlast. It is bad if the ratio fits m/s, and otherwise suspect.
    """
    beside_kmh, least = Neighbours.of(stations).lower[:, 1], _LASTING_S / stations.step_s
    shares = stations.speed_kmh / np.where(beside_kmh >= ZURLINDEN_KMH, beside_kmh, np.nan)
    for station in np.flatnonzero((shares < rules.low_speed_ratio).sum(axis=1) >= least).tolist():
        share = shares[station]
        spell = in_runs(~(share >= rules.low_speed_ratio), least) & np.isfinite(share)
        if len(shares) < 3 or station in really_slow or not least <= spell.sum() <= 0.5 * np.isfinite(share).sum():
            continue
        if (spell & light_hours(stations, station)).sum() * stations.step_s >= HOUR_S:
            usual = float(np.median(share[spell]))
            verdict = Verdict.BAD if near(usual, MPS, 0.2) else Verdict.SUSPECT
            reason = Message("detector_speed_low_for_hours", speed=usual, hours=duration_h(spell, stations))
            yield Finding(detectors.rows_of(station), verdict, reason, spell)


def comparisons(stations: Series) -> Iterator[Comparison]:
    """Compare each working station with its neighbours, provided that at least three stations work."""
    beside, least = Neighbours.of(stations), MIN_COMPARED_S / stations.step_s
    working = np.flatnonzero(((stations.flow_vph > 0) | (stations.speed_kmh > 0)).any(axis=1)).tolist()
    for station in working if len(working) > 2 else ():
        own, lower = (stations.flow_vph[station], stations.speed_kmh[station]), beside.lower[station]
        flowing = lower[1] >= ZURLINDEN_KMH
        yield Comparison(
            station,
            enclosed=working[0] < station < working[-1],
            mostly_flowing=flowing.sum() > np.isfinite(lower[1]).sum() / 2,
            of_lower=_ratios(own, lower, flowing, least),
            of_higher=_ratios(own, beside.higher[station], flowing, least),
        )


def _ratios(own: tuple[Floats, Floats], beside: Floats, flowing: Bools, least: float) -> tuple[float, float]:
    """Return the ratio of the total counts and the median ratio of the speeds. Each is 1 with too few readings."""
    counted, timed = np.isfinite(own[0] + beside[0]), np.isfinite(own[1]) & flowing
    count = own[0][counted].sum() / beside[0][counted].sum() if counted.sum() >= least else 1
    return float(count), known_quantile(own[1][timed] / beside[1][timed], 0.5) if timed.sum() >= least else 1
