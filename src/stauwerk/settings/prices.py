"""The settings under [costs], and the price indices that carry a rate set to another year."""

import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from stauwerk.errors import UsageError, at_place
from stauwerk.messages import Message
from stauwerk.methods.parameters import Parameters, Positive
from stauwerk.settings.rates import DEFAULT_RATES, RateSet, load_rates, source_message

Year = Annotated[int, Field(ge=1900, le=2200)]
_YearAsKey = Annotated[Year, BeforeValidator(lambda key: int(key) if str(key).isdecimal() else key)]
"""A year as the key of a TOML table, where it arrives as text."""


class CostSettings(Parameters):
    """The [rates and the price year](costs.md) of all costs."""

    rates: str = DEFAULT_RATES
    """A shipped rate set, "de-2012" or "us-2017", or a TOML file in the workspace."""
    price_year: Year | None = None
    """The year whose prices all costs are given in. Unless set, it is the rate set's own year."""
    price_index: dict[_YearAsKey, Positive] = Field(default_factory=dict)
    """Your own price index by year, as in `{ 2012 = 91.7, 2025 = 121.9 }`. It needs the rate set's year and
    `price_year`. Unless set, the shipped index for the currency is used.
    """
    emissions: str | None = None
    """A file of fuel and emission factors like [the shipped one](../config/emissions.toml)."""


class PriceIndex(Parameters):
    """The level of prices in each of some years."""

    source: str
    by_year: dict[int, Positive]


@cache
def shipped_indices() -> dict[str, PriceIndex]:
    """Return the shipped price index of each currency."""
    text = files("stauwerk.data").joinpath("price_indices.toml").read_text(encoding="utf-8")
    return {currency: PriceIndex.model_validate(each) for currency, each in tomllib.loads(text).items()}


def latest_price_year(rates: RateSet) -> int:
    """Return the last year to which the shipped index can carry a shipped rate set."""
    return max(shipped_indices()[rates.currency].by_year)


def workspace_rates(costs: CostSettings, settings_file: Path) -> RateSet:
    """Load the rates that the settings name, and carry them to the price year. Raises UsageError."""
    return at_price_year(load_rates(costs.rates, settings_file), costs, settings_file, "costs.price_year")


def at_price_year(rates: RateSet, costs: CostSettings, file: Path | None, key: str) -> RateSet:
    """Carry the rates to `costs.price_year`: each is multiplied by that year's index over the index of their own year.

    Raises UsageError, which names the `file` and the `key`, if the index lacks one of the two years.
    """
    if (year := costs.price_year) is None or year == rates.price_year:
        return rates
    shipped = shipped_indices().get(rates.currency)
    index = costs.price_index or (shipped.by_year if shipped else {})
    if not {year, rates.price_year} <= index.keys():
        cause = Message("no_shipped_index", currency=rates.currency)
        if index:
            cause = Message(
                "own_index_years" if costs.price_index else "shipped_index_years", years=_years(sorted(index))
            )
        problem = Message(
            "price_year_not_in_index", rates=rates.name, old_year=rates.price_year, year=year, cause=cause
        )
        raise UsageError(at_place(key, problem), file=file)
    source = source_message(shipped.source) if shipped and not costs.price_index else Message("source_own_index")
    return rates.carried_to(year, index[year] / index[rates.price_year], source)


def _years(years: list[int]) -> Message | str:
    unbroken = len(years) > 2 and years[-1] - years[0] == len(years) - 1
    return Message("years_from_to", first=years[0], last=years[-1]) if unbroken else ", ".join(map(str, years))
