"""Apply all health rules to one day. The user's exclusions and confirmations override them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools
from stauwerk.methods.detectors.health.findings import NO_REASON, Finding, Verdict
from stauwerk.methods.detectors.health.lanes import extra_lanes, missing_lanes, total_differs_from_lanes
from stauwerk.methods.detectors.health.neighbours import (
    Comparison,
    comparisons,
    far_out_of_line,
    out_of_line,
    slow_for_hours,
)
from stauwerk.methods.detectors.health.occupancy import occupancy_signs
from stauwerk.methods.detectors.health.own_signs import gaps, stuck
from stauwerk.methods.detectors.health.past import Change
from stauwerk.methods.detectors.health.silence import blocked, silent
from stauwerk.methods.detectors.health.speed_units import check_speeds, slow_lanes
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.methods.timeseries.series import HOUR_S, Series


@dataclass(frozen=True)
class UserRuling:
    """A period in which a station's readings are left out, or kept, whatever the rules say."""

    station: int
    lane: int | None
    start_s: float
    end_s: float
    exclude: bool
    reason: str


@dataclass(frozen=True)
class Circumstances:
    """What the rules need to know about a day besides its readings."""

    day: LocalDay
    noisy: bool = True
    """Whether speeds in this corridor usually scatter. In modelled data, repeated values say nothing."""
    slow_road: bool = False
    """Whether the whole corridor has a low speed limit, so that low speeds do not suggest a wrong unit."""
    changes: Sequence[Change] = ()
    """How this day's counts and speeds differ from those of earlier days."""
    rulings: Sequence[UserRuling] = ()
    listed_lanes: Sequence[int] = ()
    """Each station's number of lanes in stations.csv, or zero where the file gives none."""


@dataclass(frozen=True)
class Health:
    """The verdict on each detector for one day, and the traffic that remains."""

    verdicts: list[Verdict]
    reasons: list[Message]
    """The reasons for each detector's verdict. The message is empty if there is nothing to say."""
    faulty: Bools
    """Marks the readings to leave out, per (detector, interval)."""
    doubted: Bools
    """Whether each detector is suspect, or would be suspect if its faulty readings were not there."""
    stations: Series
    """The traffic per (station, interval), without the faulty readings."""


def judge(detectors: Detectors, rules: HealthRules, circumstances: Circumstances) -> Health:
    """Give each detector the worst verdict of any rule, with the reasons of all rules that reach that verdict."""
    day, changes, step_s = circumstances.day, circumstances.changes, detectors.series.step_s
    hour = day.clock_hours()[(day.starts_s(step_s) - day.start_s) // HOUR_S]
    daytime = (hour >= rules.daytime_from_h) & (hour < rules.daytime_to_h)
    record = _Verdicts(detectors, day, circumstances.rulings)

    # Each group of rules sees the stations without what those before it have found.
    record.add(gaps(detectors, daytime, rules))
    record.add(missing_lanes(detectors))
    record.add(extra_lanes(detectors, circumstances.listed_lanes))
    record.add(total_differs_from_lanes(detectors))
    record.add(stuck(detectors, rules) if circumstances.noisy else ())
    odd = (each for each in changes if each.verdict)
    record.add(Finding(detectors.rows_of(each.station, each.lane), each.verdict, each.reason) for each in odd)
    record.add(slow_lanes(detectors, record.stations))
    speeds = check_speeds(detectors, record.stations, rules, circumstances.slow_road)
    record.add(speeds.findings)
    record.add(silent(detectors, record.stations, rules, {each.station for each in changes if not each.verdict}))
    record.add(occupancy_signs(detectors, record.stations, daytime, rules, circumstances.noisy))
    record.add(far_out_of_line(detectors, record.compared, rules, {each.station for each in changes if each.fewer}))
    record.add(slow_for_hours(detectors, record.stations, rules, speeds.really_slow))
    record.add(blocked(detectors, record.stations, rules))
    record.add(out_of_line(detectors, record.compared, rules, speeds.really_slow))
    return record.result()


class _Verdicts:
    """Collects the findings of the rules, and keeps the stations' traffic free of the faults found so far."""

    def __init__(self, detectors: Detectors, day: LocalDay, rulings: Sequence[UserRuling]) -> None:
        count, shape = len(detectors.station), detectors.series.flow_vph.shape
        self.verdicts = [Verdict.GOOD] * count
        self._reasons: list[list[Message]] = [[] for _ in range(count)]
        self.faulty, self.doubted = np.zeros(shape, bool), np.zeros(count, bool)
        self._detectors = detectors
        self._doubts: dict[int, Message] = {}
        self._vouched = np.zeros(shape, bool)
        self._present = np.isfinite(detectors.series.flow_vph) | np.isfinite(detectors.series.speed_kmh)
        start_s = day.starts_s(detectors.series.step_s)
        for ruling in sorted(rulings, key=lambda each: not each.exclude):  # [[exclude]] wins over [[vouch]].
            during = (start_s + detectors.series.step_s > ruling.start_s) & (start_s < ruling.end_s)
            rows = detectors.rows_of(ruling.station, ruling.lane)
            reason = Message("detector_excluded" if ruling.exclude else "detector_vouched_for")
            if ruling.reason:
                reason = Message.joined([reason, Message("verbatim", text=ruling.reason)], ": ")
            if ruling.exclude:
                self.add([Finding(rows, Verdict.BAD, reason, during)])
                continue
            self._vouched[rows] |= during
            for row in rows:
                self._reasons[row] = self._reasons[row] or [reason]

    def result(self) -> Health:
        self.doubted[:] &= (self._present & ~self.faulty).any(axis=1)
        for row in np.flatnonzero(self.doubted & (np.array(self.verdicts) == Verdict.BAD)).tolist():
            self._reasons[row].append(Message("detector_rest_suspect", reason=self._doubts[row]))
        reasons = [Message.joined(each, "; ") if each else NO_REASON for each in self._reasons]
        return Health(self.verdicts, reasons, self.faulty, self.doubted, self.stations)

    @cached_property
    def stations(self) -> Series:
        return self._detectors.without(self.faulty).at_stations()

    @cached_property
    def compared(self) -> list[Comparison]:
        return list(comparisons(self.stations))

    def add(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            for row in finding.rows:
                concerned = finding.intervals & ~self._vouched[row]
                if self._present[row].any() and self._vouched[row].any() and not (concerned & self._present[row]).any():
                    continue
                if finding.verdict > self.verdicts[row]:
                    self.verdicts[row], self._reasons[row] = finding.verdict, [finding.reason]
                elif finding.verdict == self.verdicts[row]:
                    self._reasons[row].append(finding.reason)
                if finding.verdict == Verdict.BAD:
                    self.faulty[row] |= concerned
                    for outdated in ("stations", "compared"):
                        vars(self).pop(outdated, None)
                else:
                    self.doubted[row], self._doubts[row] = True, finding.reason
