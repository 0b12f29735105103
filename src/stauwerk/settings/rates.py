"""Rate sets, which price delay, fuel, emissions and accidents; and the loading of emission factors."""

from pathlib import Path
from typing import Self

from pydantic import Field, PrivateAttr

import stauwerk.data
from stauwerk.errors import UsageError, at_place, did_you_mean
from stauwerk.messages import Message
from stauwerk.methods.congestion.emissions import EmissionFactors
from stauwerk.methods.parameters import Parameters
from stauwerk.settings.loading import load_toml

_SHIPPED = Path(stauwerk.data.__file__).parent / "rates"
_RATES_BY_COUNTRY = {"DE": "de-2012", "US": "us-2017"}
DEFAULT_RATES = _RATES_BY_COUNTRY["DE"]


class TimeRates(Parameters):
    """The value of an hour, per car, per truck and per pedestrian."""

    car_per_veh_h: float = Field(ge=0)
    truck_per_veh_h: float = Field(ge=0)
    per_person_h: float | None = Field(default=None, ge=0)


class Prices(Parameters):
    """The prices of fuel, emissions and accidents. What has no price is reported as a quantity alone."""

    fuel_per_l: float | None = Field(default=None, ge=0)
    co2_per_t: float | None = Field(default=None, ge=0)
    nox_per_t: float | None = Field(default=None, ge=0)
    pm_per_t: float | None = Field(default=None, ge=0)
    per_accident: float | None = Field(default=None, ge=0)


class RateSet(Parameters):
    """Prices in one currency and of one year. Nothing has a default: a price is never made up."""

    name: str = Field(min_length=1)
    currency: str = Field(min_length=1)
    price_year: int = Field(ge=1900, le=2200)
    source: str = Field(min_length=1)
    time: TimeRates
    prices: Prices = Prices()
    _carried: Message | None = PrivateAttr(default=None)

    @property
    def source_message(self) -> Message:
        """The text of `source` as a message, which a report can show in its own language."""
        return self._carried or source_message(self.source)

    @property
    def labels(self) -> dict[str, str | int]:
        """The columns that go with every amount of money."""
        return {"currency": self.currency, "price_year": self.price_year, "rate_set": self.name}

    def carried_to(self, year: int, factor: float, index: Message) -> Self:
        """Return the set at another year's prices: each is multiplied by `factor`, and the source names the index."""
        parts = {
            name: part.model_copy(update={key: price * factor for key, price in part if price is not None})
            for name, part in (("time", self.time), ("prices", self.prices))
        }
        source = Message(
            "source_at_price_year",
            source=self.source_message,
            old_year=self.price_year,
            year=year,
            factor=factor,
            index=index,
        )
        carried = self.model_copy(update={**parts, "price_year": year, "source": str(source)})
        carried._carried = source
        return carried

    def price(self, component: str, vehicle_class: str) -> float | None:
        """Return the price of an hour, a litre, a kilogram or an accident, or None if the set has none."""
        if component == "pedestrian_time":
            return self.time.per_person_h
        if component.endswith("time"):
            return self.time.car_per_veh_h if vehicle_class == "car" else self.time.truck_per_veh_h
        if component in ("fuel", "accidents"):
            return self.prices.fuel_per_l if component == "fuel" else self.prices.per_accident
        per_t: float | None = getattr(self.prices, f"{component}_per_t")
        return None if per_t is None else per_t / 1000


def source_message(source: str) -> Message:
    """Return the `source` of a rate set, a price index or emission factors as a message.

    The texts of the shipped files have translations, also in a user's copy. A user's own text stays as it is.
    """
    shipped = (
        Message("source_rates_de_2012"),
        Message("source_rates_us_2017"),
        Message("source_index_eur"),
        Message("source_index_usd"),
        Message("source_emissions"),
    )
    return next((each for each in shipped if str(each) == source), Message("verbatim", text=source))


def rates_of_region(holidays: str) -> str | None:
    """Return the name of the shipped rate set for a region such as "US-CA", or None if there is none."""
    return _RATES_BY_COUNTRY.get(holidays.partition("-")[0].upper())


def load_rates(name: str, settings_file: Path, key: str = "costs.rates") -> RateSet:
    """Load a shipped rate set, or else the file of that name beside the settings."""
    shipped = {path.stem: path for path in sorted(_SHIPPED.glob("*.toml"))}
    path = shipped.get(name, settings_file.parent / name)
    if not path.is_file():
        problem = Message("rate_set_unknown", name=name, shipped=list(shipped), hint=did_you_mean(name, shipped))
        raise UsageError(at_place(key, problem), file=settings_file)
    return load_toml(path, RateSet)


def load_emissions(name: str | None, settings_file: Path) -> EmissionFactors:
    """Load the emission factors from the named file beside the settings, or the shipped ones if none is named."""
    return load_toml(settings_file.parent / name if name else _SHIPPED.with_name("emissions.toml"), EmissionFactors)
