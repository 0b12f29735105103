"""The name of a time zone, as a setting."""

from difflib import get_close_matches
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator

from stauwerk.messages import Message


def _known(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(Message("time_zone_unknown", name=name, hint=_hint(name))) from None
    return name


def _hint(name: str) -> Message:
    """Suggest a zone. Only the city is compared, and strictly: a zone that merely looks alike would shift all times."""
    zones = sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/"))
    by_city = {zone.rpartition("/")[2].lower(): zone for zone in zones}
    if nearest := get_close_matches(name.rpartition("/")[2].lower(), by_city, n=1, cutoff=0.8):
        return Message("did_you_mean", word=by_city[nearest[0]])
    return Message("time_zone_examples")


ZoneName = Annotated[str, AfterValidator(_known)]
