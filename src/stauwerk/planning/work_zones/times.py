"""When a zone stands, and when none should."""

from datetime import datetime

from stauwerk.messages import Message
from stauwerk.methods.arrays import Ints
from stauwerk.methods.work_zones.rating import Barred
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.settings.periods import instant_s, spans_s
from stauwerk.settings.work_zone import Zone

LONGEST_S = 10 * 366 * 86400
"""Anything longer has a wrong year."""


def zone_spans_s(zone: Zone, file: ScenarioFile) -> Ints:
    """When it stands."""
    clock = file.settings.zone
    start_s, end_s = instant_s(zone.start, clock), instant_s(zone.end, clock, is_end=True)
    if end_s - start_s > LONGEST_S:
        raise file.error("zones", Message("zone_years_long", start=str(zone.start), end=str(zone.end)))
    whole = not isinstance(zone.start, datetime), not isinstance(zone.end, datetime)
    spans = spans_s(start_s, end_s, zone.when, clock, file.holidays.public, whole)
    if not len(spans):
        raise file.error(
            "zones", Message("zone_never_stands", when=str(zone.when), start=str(zone.start), end=str(zone.end))
        )
    return spans


def barred_times(file: ScenarioFile) -> list[Barred]:
    """Of the scenario and of its rules."""
    scenario, rules = file.scenario, file.rules
    kinds = (
        (Message("period_blocked"), [*rules.blocked, *scenario.blocked], rules.blocked_period),
        (
            Message("period_of_other_works"),
            [*rules.alternative_route_works, *scenario.alternative_route_works],
            rules.alternative_route,
        ),
    )
    return [
        Barred(
            Message("period_with_reason", period=what, reason=each.reason) if each.reason else what,
            each.spans_s(file.settings.zone, file.holidays.public),
            rule,
        )
        for what, periods, rule in kinds
        for each in periods
    ]
