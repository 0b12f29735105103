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


def _known(code: str) -> str:
    try:
        public_holidays(code)
    except NotImplementedError:
        countries = holidays.list_supported_countries(include_aliases=False)
        known = [f"{country}-{region}" for country, regions in countries.items() for region in regions]
        cure = did_you_mean(code, [*countries, *known]) or ' Use a code such as "DE", "DE-HE" or "US-CA".'
        raise ValueError(f'no holidays are known for "{code}".{cure}') from None
    return code


HolidayRegion = Annotated[str, AfterValidator(_known)]
