"""The settings under [costs], and the price indices that carry a rate set to another year."""

import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from stauwerk.errors import UsageError
from stauwerk.methods.parameters import Parameters, Positive
from stauwerk.settings.rates import DEFAULT_RATES, RateSet, load_rates

Year = Annotated[int, Field(ge=1900, le=2200)]
_YearAsKey = Annotated[Year, BeforeValidator(lambda key: int(key) if str(key).isdecimal() else key)]
"""The keys of a TOML table are text."""


class CostSettings(Parameters):
    """The [rates and the price year](costs.md)."""

    rates: str = DEFAULT_RATES
    """A shipped rate set, "de-2012" or "us-2017", or a TOML file in the workspace."""
    price_year: Year | None = None
    """The year whose prices all costs are given in. Unless set, the rate set's own year."""
    price_index: dict[_YearAsKey, Positive] = Field(default_factory=dict)
    """Your own price index by year, as in `{ 2012 = 91.7, 2025 = 121.9 }`. Unless set, the one shipped for the
    currency. It needs the rate set's year and `price_year`."""
    emissions: str | None = None
    """A file of fuel and emission factors like [the shipped one](../config/emissions.toml)."""


class PriceIndex(Parameters):
    """The level of prices in each of some years."""

    source: str
    by_year: dict[int, Positive]


@cache
def shipped_indices() -> dict[str, PriceIndex]:
    """The shipped price index of each currency."""
    text = files("stauwerk.data").joinpath("price_indices.toml").read_text(encoding="utf-8")
    return {currency: PriceIndex.model_validate(each) for currency, each in tomllib.loads(text).items()}


def latest_price_year(rates: RateSet) -> int:
    """The last year to which the shipped index can carry a shipped rate set."""
    return max(shipped_indices()[rates.currency].by_year)


def workspace_rates(costs: CostSettings, settings_file: Path) -> RateSet:
    """The rates that the settings name, at their price year. Raises UsageError."""
    return at_price_year(load_rates(costs.rates, settings_file), costs, f"{settings_file}: costs.price_year")


def at_price_year(rates: RateSet, costs: CostSettings, place: str) -> RateSet:
    """The rates carried to `costs.price_year`: each is multiplied by that year's index over the index of their own.

    Raises UsageError, whose message begins with `place`, if the index lacks one of the two years.
    """
    if (year := costs.price_year) is None or year == rates.price_year:
        return rates
    own = PriceIndex(source="your own price index", by_year=costs.price_index) if costs.price_index else None
    index = own or shipped_indices().get(rates.currency)
    if not index or not {year, rates.price_year} <= index.by_year.keys():
        has = f"no price index is shipped for {rates.currency}"
        if index:
            has = f"{'your' if own else 'the shipped'} price index has only the years {_years(sorted(index.by_year))}"
        raise UsageError(
            f"{place}: the rates {rates.name} cannot be carried from {rates.price_year} to {year}, because {has}. "
            "Choose another year, or give the index of both years under [costs], as in "
            f"price_index = {{ {rates.price_year} = 100.0, {year} = ... }}."
        )
    factor = index.by_year[year] / index.by_year[rates.price_year]
    carried = f"Carried from {rates.price_year} to {year} by a factor of {factor:.4f}. Index: {index.source}."
    return rates.scaled(factor).model_copy(update={"price_year": year, "source": f"{rates.source} {carried}"})


def _years(years: list[int]) -> str:
    unbroken = len(years) > 2 and years[-1] - years[0] == len(years) - 1
    return f"{years[0]} to {years[-1]}" if unbroken else ", ".join(map(str, years))
