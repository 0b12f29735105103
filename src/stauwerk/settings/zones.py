"""The name of a time zone, as a setting."""

from difflib import get_close_matches
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator


def _known(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone.{_cure(name)}') from None
    return name


def _cure(name: str) -> str:
    """Only the city is compared, and strictly: a zone that merely looks alike would shift all times."""
    zones = sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/"))
    by_city = {zone.rpartition("/")[2].lower(): zone for zone in zones}
    if nearest := get_close_matches(name.rpartition("/")[2].lower(), by_city, n=1, cutoff=0.8):
        return f' Did you mean "{by_city[nearest[0]]}"?'
    return ' Use a name such as "Europe/Berlin", "America/Chicago" or "UTC".'


ZoneName = Annotated[str, AfterValidator(_known)]
