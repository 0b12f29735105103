"""The region whose holidays count, as a setting."""

from collections.abc import Container
from datetime import date
from typing import Annotated

import holidays
from pydantic import AfterValidator

from stauwerk.errors import did_you_mean


def public_holidays(code: str) -> holidays.HolidayBase:
    """For any year."""
    country, _, region = code.partition("-")
    if not (country.isalpha() and country.isupper() and len(country) <= 3):
        raise NotImplementedError(code)
    return holidays.country_holidays(country, subdiv=region or None)


def school_holidays(code: str) -> Container[date]:
    """As far as they are known: for the German states, a few years ahead."""
    country, _, region = code.partition("-")
    return holidays.country_holidays(country, subdiv=region, categories="school") if country == "DE" and region else ()


def doubt_about(code: str, timezone: str) -> str | None:
    """Most German states share their code with a country: "BY" is Belarus."""
    if timezone != "Europe/Berlin" or code not in holidays.country_holidays("DE").subdivisions:
        return None
    return f'holidays = "{code}" names a country. If the German state is meant, write "DE-{code}".'


def _known(code: str) -> str:
    try:
        public_holidays(code)
    except NotImplementedError:
        # Only within the country that is named: the code nearest to "NRW" is Rwanda's.
        country = code.partition("-")[0].upper()
        regions = holidays.list_supported_countries(include_aliases=False).get(country)
        known = [] if regions is None else [country, *(f"{country}-{region}" for region in regions)]
        cure = did_you_mean(code, known) or ' Use a code such as "DE", "DE-NW" or "US-CA".'
        raise ValueError(f'no holidays are known for "{code}".{cure}') from None
    return code


HolidayRegion = Annotated[str, AfterValidator(_known)]
