"""The region whose holidays count, as a setting."""

from collections.abc import Container
from datetime import date
from typing import Annotated

import holidays
from pydantic import AfterValidator

from stauwerk.errors import did_you_mean
from stauwerk.messages import Message


def public_holidays(code: str) -> holidays.HolidayBase:
    """Return the public holidays of a country or region, such as "DE-NW", for any year."""
    country, _, region = code.partition("-")
    if not (country.isalpha() and country.isupper() and len(country) <= 3):
        raise NotImplementedError(code)
    return holidays.country_holidays(country, subdiv=region or None)


def school_holidays(code: str) -> Container[date]:
    """Return the days of the school holidays. They are known only for German states, and a few years ahead."""
    country, _, region = code.partition("-")
    return holidays.country_holidays(country, subdiv=region, categories="school") if country == "DE" and region else ()


def doubt_about(code: str, timezone: str) -> Message | None:
    """Warn if a country's code may be meant as a German state's: "BY" is Belarus, and "DE-BY" is Bavaria."""
    if timezone != "Europe/Berlin" or code not in holidays.country_holidays("DE").subdivisions:
        return None
    return Message("holidays_name_a_country", region=code)


def _known(code: str) -> str:
    try:
        public_holidays(code)
    except NotImplementedError:
        # Only within the country that is named: the code nearest to "NRW" is Rwanda's.
        country = code.partition("-")[0].upper()
        regions = holidays.list_supported_countries(include_aliases=False).get(country)
        known = [] if regions is None else [country, *(f"{country}-{region}" for region in regions)]
        cure = did_you_mean(code, known) or Message("holiday_region_examples")
        raise ValueError(Message("holiday_region_unknown", region=code, hint=cure)) from None
    return code


HolidayRegion = Annotated[str, AfterValidator(_known)]
