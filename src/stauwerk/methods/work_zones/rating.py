"""Green, amber or red: by the traffic, and by the rules of a guideline (V 377, chapter 7)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Literal

import numpy as np
from pydantic import Field

from stauwerk.methods.arrays import Ints
from stauwerk.methods.findings import Finding
from stauwerk.methods.parameters import Parameters
from stauwerk.methods.timeseries.weekly_times import overlap_s, within
from stauwerk.methods.work_zones.assessment import Assessment

Rating = Literal["green", "amber", "red"]
RATINGS: tuple[Rating, ...] = ("green", "amber", "red")


class Rule(Parameters):
    """One rule of the rules file."""

    level: Literal["amber", "red", "off"]
    """The rating for breaking it."""
    source: str = Field(default="your rules file", min_length=1)
    """Shown with each reason."""


class Limit(Rule):
    """A rule on a figure."""

    least: float | None = Field(default=None, ge=0)
    """A lower figure breaks it."""
    most: float | None = Field(default=None, ge=0)
    """So does a higher one."""

    def broken_by(self, value: float) -> str | None:
        """The limit that it is beyond, in words."""
        if self.least is not None and round(value, 9) < self.least:
            return f"the least is {self.least:g}"
        return f"the most is {self.most:g}" if self.most is not None and round(value, 9) > self.most else None


class Rules(Parameters):
    """They are explained in the shipped file."""

    saturation: Limit
    queue: Rule
    wait: Limit
    queue_length: Limit
    blocked_junction: Rule
    chance_of_congestion: Limit
    plausible_queue: Limit
    main_lane_width: Limit
    other_lane_width: Limit
    length: Limit
    spacing: Limit
    speed_limit: Limit
    blocked_period: Rule
    alternative_route: Rule


@dataclass(frozen=True)
class Layout:
    """What the rules ask about a zone. None where the plan does not say."""

    name: str
    spans_s: Ints
    start_km: float
    length_km: float | None
    widths_m: Sequence[float] | None
    limit_kmh: float | None


@dataclass(frozen=True)
class Barred:
    """A time in which there should be no zone."""

    reason: str
    spans_s: Ints
    rule: Rule


def rating(findings: Iterable[Finding], *topics: str) -> Rating:
    """The worst of them on these topics."""
    levels = {each.level for each in findings if each.topic in topics}
    return "red" if "red" in levels else "amber" if "amber" in levels else "green"


def judge_traffic(certain: Assessment, chosen: Assessment, junctions: Sequence[str], rules: Rules) -> Iterator[Finding]:
    """By the reproducible model, so that one rare accident does not set the rating. `chosen` may be one with chance."""
    saturation, queue_km = float(np.nanmax(certain.saturation, initial=0)), certain.max_queue_km
    if np.isfinite(saturation):
        yield from _beyond(
            "traffic", rules.saturation, saturation, f"Demand reaches {saturation:.2f} times the capacity"
        )
    elif rules.saturation.level != "off":
        yield Finding("traffic", rules.saturation.level, "The road is closed.")
    if queue_km:
        yield from _broken("traffic", rules.queue, f"It adds {certain.loss_veh_h.sum():,.0f} veh·h of congestion")
    minutes = round(certain.max_wait_h * 60, 1)
    yield from _beyond("traffic", rules.wait, minutes, f"The longest wait is {minutes:,.1f} minutes")
    yield from _beyond("traffic", rules.queue_length, queue_km, f"The queue is up to {queue_km:,.1f} km long")
    for name, hours in zip(junctions[1:], certain.blocked[1:].sum(axis=1), strict=True):
        if hours:
            yield from _broken(
                "traffic", rules.blocked_junction, f"The queue blocks {name} in {hours:,.0f} of the hours"
            )
    if chosen is not certain:
        chance = float(chosen.chance.max())
        yield from _beyond(
            "traffic", rules.chance_of_congestion, chance, f"An hour's chance of congestion is {chance:.2f}"
        )


def judge_layout(zones: Sequence[Layout], barred: Sequence[Barred], rules: Rules) -> Iterator[Finding]:
    """What a plan does not say is `unchecked`."""
    for zone in zones:
        for number, width in enumerate(zone.widths_m or (), 1):
            rule = rules.main_lane_width if number == 1 else rules.other_lane_width
            yield from _beyond("rules", rule, width, f"{zone.name}: lane {number} is {width:g} m wide")
        if zone.limit_kmh is not None:
            yield from _beyond(
                "rules", rules.speed_limit, zone.limit_kmh, f"{zone.name}: its limit is {zone.limit_kmh:g} km/h"
            )
        given = {"lane_widths_m": zone.widths_m, "length_km": zone.length_km, "speed_limit_kmh": zone.limit_kmh}
        if missing := [key for key, value in given.items() if value is None]:
            yield Finding(
                "rules", "unchecked", f"{zone.name}: the rules on {', '.join(missing)} are not checked, as it has none."
            )
        for each in barred:
            if hours := overlap_s(each.spans_s, *zone.spans_s.T).sum() / 3600:
                yield from _broken(
                    "rules", each.rule, f"{zone.name}: it stands for {hours:,.1f} h during {each.reason}"
                )
    yield from _judge_stretches(sorted(zones, key=lambda zone: zone.start_km), rules)


def _judge_stretches(zones: Sequence[Layout], rules: Rules) -> Iterator[Finding]:
    """Zones that touch or overlap while they stand are one to a driver."""
    found: dict[Finding, None] = {}
    begins_s = np.unique(np.concatenate([np.empty(0, int), *(zone.spans_s.ravel() for zone in zones)]))
    for standing in np.unique([within(zone.spans_s, begins_s) for zone in zones], axis=1).T if zones else ():
        stretches: list[tuple[str, float, float]] = []
        for zone in compress(zones, standing):
            name, start_km, end_km = zone.name, zone.start_km, round(zone.start_km + (zone.length_km or 0), 6)
            if stretches and start_km <= stretches[-1][2]:
                before, start_km, reached_km = stretches.pop()
                name, end_km = (f"{before} with {name}", end_km) if end_km > reached_km else (before, reached_km)
            stretches.append((name, start_km, end_km))
        for name, start_km, end_km in stretches:
            if length_km := round(end_km - start_km, 6):
                found |= dict.fromkeys(
                    _beyond("rules", rules.length, length_km, f"{name}: it is {length_km:g} km long")
                )
        for (one, _, end_km), (other, start_km, _) in pairwise(stretches):
            gap_km = round(start_km - end_km, 6)
            found |= dict.fromkeys(
                _beyond("rules", rules.spacing, gap_km, f"{one} and {other} are {gap_km:g} km apart")
            )
    yield from found


def _beyond(topic: Literal["traffic", "rules"], rule: Limit, value: float, what: str) -> Iterator[Finding]:
    if limit := rule.broken_by(value):
        yield from _broken(topic, rule, f"{what}; {limit}")


def _broken(topic: Literal["traffic", "rules"], rule: Rule, what: str) -> Iterator[Finding]:
    if rule.level != "off":
        yield Finding(topic, rule.level, f"{what} (rule: {rule.source}).")
