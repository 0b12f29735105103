"""Rate sets: what an hour of delay costs."""

from pathlib import Path

from pydantic import Field

import stauwerk.data
from stauwerk.errors import UsageError, did_you_mean, listing
from stauwerk.methods.parameters import Parameters
from stauwerk.settings.loading import load_toml

_SHIPPED = Path(stauwerk.data.__file__).parent / "rates"


class TimeRates(Parameters):
    """Money per vehicle and hour."""

    car_per_veh_h: float = Field(ge=0)
    truck_per_veh_h: float = Field(ge=0)


class RateSet(Parameters):
    """Prices in one currency and of one year. Nothing has a default: a price is never made up."""

    name: str = Field(min_length=1)
    currency: str = Field(min_length=1)
    price_year: int = Field(ge=1900, le=2200)
    source: str = Field(min_length=1)
    time: TimeRates


def load_rates(name: str, settings_file: Path) -> RateSet:
    """A shipped rate set, or the file of that name beside the settings."""
    shipped = {path.stem: path for path in sorted(_SHIPPED.glob("*.toml"))}
    path = shipped.get(name, settings_file.parent / name)
    if not path.is_file():
        raise UsageError(
            f'{settings_file}: costs.rates: "{name}" is neither a shipped rate set ({listing(shipped)}) '
            f"nor a file in the workspace.{did_you_mean(name, shipped)}"
        )
    return load_toml(path, RateSet)
