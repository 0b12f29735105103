"""Rate works as green, amber or red, by their effect on traffic and by a guideline's rules (V 377, chapter 7)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Literal

import numpy as np
from pydantic import Field

from stauwerk.messages import Message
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
    """The rating that works get for breaking the rule."""
    source: str = Field(default="your rules file", min_length=1)
    """Where the rule comes from. It is shown with each reason."""

    @property
    def source_message(self) -> Message:
        """The text of `source` as a message. The shipped texts have translations, and a user's own stays as it is."""
        shipped = (
            Message("rule_source_assumed"),
            Message("rule_source_rsa"),
            Message("rule_source_hbs"),
            Message("rule_source_own"),
        )
        return next((each for each in shipped if str(each) == self.source), Message("verbatim", text=self.source))


class Limit(Rule):
    """A rule that sets a lower limit on a figure, an upper limit, or both."""

    least: float | None = Field(default=None, ge=0)
    """A lower figure breaks the rule."""
    most: float | None = Field(default=None, ge=0)
    """A higher figure breaks the rule."""

    def is_below(self, value: float) -> bool:
        """Whether a figure is below the least that the rule allows."""
        return self.least is not None and round(value, 9) < self.least

    def broken_by(self, value: float) -> bool:
        """Whether a figure is beyond either limit."""
        return self.is_below(value) or (self.most is not None and round(value, 9) > self.most)


class Rules(Parameters):
    """All rules of the rating. The shipped rules file explains each of them."""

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
class ZoneLayout:
    """The properties of a zone that the rules judge. Each is None if the plan does not give it."""

    name: Message | str
    spans_s: Ints
    start_km: float
    length_km: float | None
    widths_m: Sequence[float] | None
    limit_kmh: float | None


@dataclass(frozen=True)
class BlockedPeriod:
    """A period in which no zone should stand, with the rule that says so."""

    reason: Message
    spans_s: Ints
    rule: Rule


def rating(findings: Iterable[Finding], *topics: str) -> Rating:
    """Return the worst rating among the findings on these topics, which is green if none is amber or red."""
    levels = {each.level for each in findings if each.topic in topics}
    return "red" if "red" in levels else "amber" if "amber" in levels else "green"


def judge_traffic(
    deterministic: Assessment, chosen: Assessment, junctions: Sequence[str], rules: Rules
) -> Iterator[Finding]:
    """Yield a finding for each rule on saturation, queues and waits that the works break.

    The `deterministic` assessment is judged, so that one rare accident does not set the rating. If the scenario's
    `chosen` assessment is a stochastic one, its probability of congestion is judged too.
    """
    saturation, queue_km = float(np.nanmax(deterministic.saturation, initial=0)), deterministic.max_queue_km
    if np.isfinite(saturation):
        yield from _check_limit(
            "traffic", rules.saturation, saturation, Message("zone_saturation", saturation=saturation)
        )
    elif rules.saturation.level != "off":
        yield Finding("traffic", rules.saturation.level, Message("zone_closes_road"))
    if queue_km:
        yield from _broken(
            "traffic", rules.queue, Message("zone_adds_congestion", loss_veh_h=deterministic.loss_veh_h.sum())
        )
    minutes = round(deterministic.max_wait_h * 60, 1)
    yield from _check_limit("traffic", rules.wait, minutes, Message("zone_longest_wait", minutes=minutes))
    yield from _check_limit("traffic", rules.queue_length, queue_km, Message("zone_queue_length", queue_km=queue_km))
    for name, hours in zip(junctions[1:], deterministic.blocked[1:].sum(axis=1), strict=True):
        if hours:
            yield from _broken(
                "traffic", rules.blocked_junction, Message("zone_blocks_junction", junction=name, hours=hours)
            )
    if chosen is not deterministic:
        probability = float(chosen.congestion_probability.max())
        fact = Message("zone_congestion_probability", probability=probability)
        yield from _check_limit("traffic", rules.chance_of_congestion, probability, fact)


def judge_layout(
    zones: Sequence[ZoneLayout], blocked_times: Sequence[BlockedPeriod], rules: Rules
) -> Iterator[Finding]:
    """Yield a finding for each rule on layout or timing that a zone breaks, or lacks the figure for."""
    for zone in zones:
        for number, width in enumerate(zone.widths_m or (), 1):
            rule = rules.main_lane_width if number == 1 else rules.other_lane_width
            fact = Message("zone_lane_width", zone=zone.name, lane=number, width_m=width)
            yield from _check_limit("rules", rule, width, fact)
        if zone.limit_kmh is not None:
            fact = Message("zone_speed_limit", zone=zone.name, limit_kmh=zone.limit_kmh)
            yield from _check_limit("rules", rules.speed_limit, zone.limit_kmh, fact)
        given = {"lane_widths_m": zone.widths_m, "length_km": zone.length_km, "speed_limit_kmh": zone.limit_kmh}
        if missing := [key for key, value in given.items() if value is None]:
            yield Finding("rules", "unchecked", Message("zone_rules_unchecked", zone=zone.name, keys=missing))
        for each in blocked_times:
            if hours := overlap_s(each.spans_s, *zone.spans_s.T).sum() / 3600:
                fact = Message("zone_in_blocked_period", zone=zone.name, hours=hours, period=each.reason)
                yield from _broken("rules", each.rule, fact)
    yield from _judge_stretches(sorted(zones, key=lambda zone: zone.start_km), rules)


def _judge_stretches(zones: Sequence[ZoneLayout], rules: Rules) -> Iterator[Finding]:
    """Judge lengths and spacings. Zones that touch or overlap while they stand count as one, as they do to a driver."""
    found: list[Finding] = []
    begins_s = np.unique(np.concatenate([np.empty(0, int), *(zone.spans_s.ravel() for zone in zones)]))
    for standing in np.unique([within(zone.spans_s, begins_s) for zone in zones], axis=1).T if zones else ():
        stretches: list[tuple[Message | str, float, float]] = []
        for zone in compress(zones, standing):
            name, start_km, end_km = zone.name, zone.start_km, round(zone.start_km + (zone.length_km or 0), 6)
            if stretches and start_km <= stretches[-1][2]:
                before, start_km, reached_km = stretches.pop()
                name = Message("zones_adjoining", first=before, second=name) if end_km > reached_km else before
                end_km = max(end_km, reached_km)
            stretches.append((name, start_km, end_km))
        for name, start_km, end_km in stretches:
            if length_km := round(end_km - start_km, 6):
                fact = Message("zone_length", zone=name, length_km=length_km)
                found += _check_limit("rules", rules.length, length_km, fact)
        for (one, _, end_km), (other, start_km, _) in pairwise(stretches):
            gap_km = round(start_km - end_km, 6)
            fact = Message("zone_spacing", first=one, second=other, gap_km=gap_km)
            found += _check_limit("rules", rules.spacing, gap_km, fact)
    yield from {str(each.message): each for each in found}.values()


def _check_limit(topic: Literal["traffic", "rules"], rule: Limit, value: float, fact: Message) -> Iterator[Finding]:
    if rule.level != "off" and rule.broken_by(value):
        below = rule.is_below(value)
        reason = Message(
            "rule_below_least" if below else "rule_above_most",
            fact=fact,
            limit=rule.least if below else rule.most,
            source=rule.source_message,
        )
        yield Finding(topic, rule.level, reason)


def _broken(topic: Literal["traffic", "rules"], rule: Rule, fact: Message) -> Iterator[Finding]:
    if rule.level != "off":
        yield Finding(topic, rule.level, Message("rule_broken", fact=fact, source=rule.source_message))
