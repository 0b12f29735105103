"""The times at which a work zone stands, and the periods in which none should."""

from datetime import datetime

from stauwerk.messages import Message
from stauwerk.methods.arrays import Ints
from stauwerk.methods.work_zones.rating import BlockedPeriod
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.settings.periods import instant_s, spans_s
from stauwerk.settings.work_zone import Zone

LONGEST_S = 10 * 366 * 86400
"""Works that last longer than this are taken to have a mistyped year."""


def zone_spans_s(zone: Zone, file: ScenarioFile) -> Ints:
    """Return the start and end of each span in which a zone stands, per (span, 2), in seconds since 1970."""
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


def blocked_periods(file: ScenarioFile) -> list[BlockedPeriod]:
    """Return the blocked periods and the works on the alternative route, from the scenario and from its rules."""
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
        BlockedPeriod(
            Message("period_with_reason", period=what, reason=each.reason) if each.reason else what,
            each.spans_s(file.settings.zone, file.holidays.public),
            rule,
        )
        for what, periods, rule in kinds
        for each in periods
    ]
