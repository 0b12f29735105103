"""The name of a time zone, as a setting."""

from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator

from stauwerk.errors import did_you_mean


def _known(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        cure = did_you_mean(name, sorted(available_timezones())) or ' Use a name such as "Europe/Berlin".'
        raise ValueError(f'"{name}" is not a time zone.{cure}') from None
    return name


ZoneName = Annotated[str, AfterValidator(_known)]
