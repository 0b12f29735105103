"""Stations whose count or speed is out of line with the stations beside them.

A station must differ from both neighbours: a ramp or a speed limit parts it from only one.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, in_runs, known_quantile
from stauwerk.methods.congestion.threshold import ZURLINDEN_KMH
from stauwerk.methods.detectors.health.findings import (
    MIN_COMPARED_S,
    MPS,
    Beside,
    Finding,
    Verdict,
    hours,
    light_hours,
    near,
)
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.timeseries.series import HOUR_S, Series

_LASTING_S = 3 * HOUR_S
_COUNTS = "counts {:.0%} of its neighbours' vehicles"
_READS = "reads {:.0%} of its neighbours' speed in flowing traffic"


@dataclass(frozen=True)
class Comparison:
    """A station's count, and its speed in flowing traffic, as shares of the lower and of the higher neighbour's."""

    station: int
    enclosed: bool
    """At either end of a corridor, the road itself may be another one."""
    mostly_flowing: bool
    of_lower: tuple[float, float]
    of_higher: tuple[float, float]


def far_out_of_line(
    detectors: Detectors, compared: Iterable[Comparison], rules: HealthRules, fewer: Collection[int]
) -> Iterator[Finding]:
    """Too few vehicles, and a second sign. `fewer` are the stations that count far fewer than they used to."""
    for each in compared:
        rows, (count, speed) = detectors.rows_of(each.station), each.of_lower
        if each.enclosed and count < rules.bad_count_ratio and speed < rules.bad_speed_ratio:
            yield Finding(rows, Verdict.BAD, f"{_COUNTS.format(count)} and {_READS.format(speed)}")
        elif each.enclosed and count < rules.low_count_ratio and each.station in fewer and each.mostly_flowing:
            yield Finding(rows, Verdict.BAD, f"{_COUNTS.format(count)}, and far fewer than it used to")


def out_of_line(
    detectors: Detectors, compared: Iterable[Comparison], rules: HealthRules, really_slow: Collection[int]
) -> Iterator[Finding]:
    """One sign alone. `really_slow` are the stations whose low speed something else bears out."""
    for each in compared:
        rows = detectors.rows_of(each.station)
        if each.of_lower[0] < rules.low_count_ratio:
            yield Finding(rows, Verdict.SUSPECT, _COUNTS.format(each.of_lower[0]))
        if each.of_lower[1] < rules.low_speed_ratio and each.station not in really_slow:
            reason = f"{_READS.format(each.of_lower[1])}, as it would under a speed limit or with a wrong unit"
            yield Finding(rows, Verdict.SUSPECT, reason)
        limits = rules.low_count_ratio, rules.low_speed_ratio
        for share, limit, reason in zip(each.of_higher, limits, (_COUNTS, _READS), strict=True):
            if each.enclosed and share * limit > 1:
                yield Finding(rows, Verdict.SUSPECT, reason.format(share))


def slow_for_hours(
    detectors: Detectors, stations: Series, rules: HealthRules, really_slow: Collection[int]
) -> Iterator[Finding]:
    """A fault that starts or ends within the day. A queue at one station would not last into light traffic."""
    beside_kmh, least = Beside.of(stations).lower[:, 1], _LASTING_S / stations.step_s
    shares = stations.speed_kmh / np.where(beside_kmh >= ZURLINDEN_KMH, beside_kmh, np.nan)
    for station in np.flatnonzero((shares < rules.low_speed_ratio).sum(axis=1) >= least).tolist():
        share = shares[station]
        spell = in_runs(~(share >= rules.low_speed_ratio), least) & np.isfinite(share)
        if len(shares) < 3 or station in really_slow or not least <= spell.sum() <= 0.5 * np.isfinite(share).sum():
            continue
        if (spell & light_hours(stations, station)).sum() * stations.step_s >= HOUR_S:
            usual = float(np.median(share[spell]))
            verdict = Verdict.BAD if near(usual, MPS, 0.2) else Verdict.SUSPECT
            reason = f"{_READS.format(usual)} for {hours(spell, stations)}, and in light traffic too"
            yield Finding(detectors.rows_of(station), verdict, reason, spell)


def comparisons(stations: Series) -> Iterator[Comparison]:
    """For each station that works, if over two do."""
    beside, least = Beside.of(stations), MIN_COMPARED_S / stations.step_s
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
    """Of the count and of the speed; 1 where there is too little to compare."""
    counted, timed = np.isfinite(own[0] + beside[0]), np.isfinite(own[1]) & flowing
    count = own[0][counted].sum() / beside[0][counted].sum() if counted.sum() >= least else 1
    return float(count), known_quantile(own[1][timed] / beside[1][timed], 0.5) if timed.sum() >= least else 1
