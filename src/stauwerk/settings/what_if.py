"""Settings that a single run tries out, beside the official ones."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, Field

from stauwerk.errors import UsageError
from stauwerk.methods.parameters import Drop, Estimator, Parameters, Positive, Share, Sigma
from stauwerk.settings.prices import CostSettings, Year, at_price_year
from stauwerk.settings.rates import RateSet, TimeRates, load_rates
from stauwerk.settings.workspace import Settings, Speed


def _plain_fields(schema: dict[str, Any]) -> None:
    """Make Prefect's form show fields that may stay empty, in place of a choice between a type and None."""
    for field in schema["properties"].values():
        field |= field.pop("anyOf")[0]
        del field["default"]  # With it, the server refuses the None of an empty field.


class Overrides(Parameters):
    """With any of these, the run stores a what-if beside the official figures."""

    model_config = ConfigDict(json_schema_extra=_plain_fields)

    reference_speed_kmh: Speed | None = Field(default=None, title="Reference speed, km/h")
    """Time is lost below this speed."""
    capacity_drop: Drop | None = Field(default=None, title="Capacity drop")
    """The share of capacity that is lost in a queue of the report's models, such as 0.1."""
    threshold_speed_kmh: Speed | None = Field(default=None, title="Threshold speed, km/h")
    """Traffic is congested below this speed."""
    truck_share: Share | None = Field(default=None, title="Truck share")
    """The share of trucks where the detectors do not count them, such as 0.15."""
    sigma_km: Sigma | None = Field(default=None, title="Smoothing width, km")
    """The width of the smoothing, which is 0.5 in V 377. It changes costs only where the estimator is "v377"."""
    capacity_vph: dict[str, Positive] | None = Field(default=None, title="Capacity by station, veh/h")
    """The capacity at each named station for the report's models, as in {"MQ07": 3800}."""
    estimator: Estimator | None = Field(default=None, title="Estimator of the loss")
    """Whether the published loss is the best estimate or the figure of V 377."""
    price_year: Year | None = Field(default=None, title="Price year")
    """The rates are carried to this year by the price index."""
    car_per_veh_h: float | None = Field(default=None, ge=0, title="Value of a car's hour")
    """The value of a car's hour, in the currency and the price year of the what-if."""
    truck_per_veh_h: float | None = Field(default=None, ge=0, title="Value of a truck's hour")
    """The value of a truck's hour, in the currency and the price year of the what-if."""

    def given(self) -> dict[str, object]:
        """Return the overrides that are set, by key."""
        return {key: value for key, value in self.model_dump().items() if value not in (None, {})}

    def applied_to(self, settings: Settings, corridor: str, stations: list[str]) -> Settings:
        """Return the settings for one corridor with these overrides in force."""
        given, own = self.given(), settings.corridor(corridor)

        def taken_by(section: Parameters) -> dict[str, object]:
            return {key: value for key, value in given.items() if key in type(section).model_fields}

        capacities = {station: vph for station, vph in (self.capacity_vph or {}).items() if station in stations}
        changes = taken_by(own) | {"capacity_vph": own.capacity_vph | capacities}
        if self.reference_speed_kmh:
            changes["road_type"] = None
        changes["smoothing"] = own.smoothing.model_copy(update=taken_by(own.smoothing))
        queue = taken_by(settings.queue)
        if self.capacity_drop is not None:
            queue["random_capacity_drop"] = self.capacity_drop
        return settings.model_copy(
            update={
                "losses": settings.losses.model_copy(update=taken_by(settings.losses)),
                "queue": settings.queue.model_copy(update=queue),
                "corridors": settings.corridors | {corridor: own.model_copy(update=changes)},
            }
        )

    def rates_in_place_of(self, costs: CostSettings, settings_file: Path) -> RateSet:
        """Return the rates with these overrides in force. Raises UsageError if the index lacks the price year."""
        costs = costs.model_copy(update={"price_year": self.price_year or costs.price_year})
        rates = at_price_year(load_rates(costs.rates, settings_file), costs, None, "price_year")
        if values := {key: value for key, value in self.given().items() if key in TimeRates.model_fields}:
            name = f"{rates.name} with other values of time"
            return rates.model_copy(update={"name": name, "time": rates.time.model_copy(update=values)})
        return rates


@dataclass(frozen=True)
class WhatIf:
    """Overrides, and the name that their results are stored under."""

    overrides: Overrides
    label: str

    @classmethod
    def of(cls, overrides: Overrides, label: str = "", scope: str = "") -> Self | None:
        """Make a what-if, or return None if nothing is overridden.

        Without a label, it is named after its overrides and its `scope`, which says where and when they apply.
        """
        if not (values := overrides.given()):
            if label.strip():
                raise UsageError(f'The what-if "{label}" has no overrides. Give one, or leave out the label.')
            return None
        values |= {f"capacity_vph.{station}": vph for station, vph in (overrides.capacity_vph or {}).items()}
        named = [
            f"{key}={value}" if isinstance(value, str) else f"{key}={value:.10g}"
            for key, value in values.items()
            if not isinstance(value, dict)
        ]
        return cls(overrides, " ".join(label.split()) or ", ".join(filter(None, [*named, scope])))
