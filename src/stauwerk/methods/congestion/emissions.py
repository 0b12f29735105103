"""Fuel and emissions per kilometre, from curves over the average speed (in place of V 377's HBEFA states, 6.2.3)."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.congestion.losses import Reference
from stauwerk.methods.parameters import Parameters, Positive, Share
from stauwerk.methods.timeseries.series import HOUR_S, Series

EMITTED = {"fuel": "l", "co2": "kg", "nox": "kg", "pm": "kg"}
"""The components that are used or emitted, each with its unit."""
CLASSES = ("car", "truck")

_Curve = list[Annotated[float, Field(ge=0)]]


class Vehicle(Parameters):
    """The curves of one kind of vehicle, with a value for each speed. Beyond those speeds, the nearest value holds."""

    speed_kmh: list[Positive] = Field(min_length=1)
    gradient_pct: list[float] = Field(default=[0], min_length=1)
    energy_mj_km: list[_Curve]
    """The energy used per kilometre, as one curve over the speeds for each gradient."""
    nox_g_km: _Curve
    pm_mg_km: _Curve
    fuel_mj_l: Positive
    co2_g_mj: float = Field(ge=0)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if any((np.diff(each) <= 0).any() for each in (self.speed_kmh, self.gradient_pct)):
            raise ValueError(Message("emission_axes_unsorted"))
        curves = [*self.energy_mj_km, self.nox_g_km, self.pm_mg_km]
        if {*map(len, curves)} != {len(self.speed_kmh)} or len(self.energy_mj_km) != len(self.gradient_pct):
            raise ValueError(Message("emission_curves_incomplete"))
        return self

    def per_km(self, speed_kmh: Floats, gradient_pct: float) -> Floats:
        """Return the amounts per kilometre by (component, speed), in the order and units of `EMITTED`."""
        energy = [np.interp(gradient_pct, self.gradient_pct, each) for each in np.transpose(self.energy_mj_km)]
        mj, nox_g, pm_mg = (
            np.interp(speed_kmh, self.speed_kmh, each) for each in (energy, self.nox_g_km, self.pm_mg_km)
        )
        return np.array([mj / self.fuel_mj_l, mj * self.co2_g_mj / 1e3, nox_g / 1e3, pm_mg / 1e6])


class EmissionFactors(Parameters):
    """The fuel and emission curves of a vehicle fleet."""

    source: str = Field(min_length=1)
    petrol_share: Share
    """The share of cars that run on petrol. The others run on diesel."""
    petrol_car: Vehicle
    diesel_car: Vehicle
    truck: Vehicle

    def per_km(self, car_kmh: Floats, truck_kmh: Floats, gradient_pct: float = 0) -> Floats:
        """Return the amounts per kilometre by (component, vehicle class, speed), ordered as `EMITTED` and `CLASSES`."""
        petrol, diesel = (each.per_km(car_kmh, gradient_pct) for each in (self.petrol_car, self.diesel_car))
        cars = self.petrol_share * petrol + (1 - self.petrol_share) * diesel
        return np.stack([cars, self.truck.per_km(truck_kmh, gradient_pct)], axis=1)

    def excess_per_km(self, speed_kmh: Floats, usual: Reference, gradient_pct: float = 0) -> Floats:
        """Return `per_km` at these speeds less that at the usual speeds. No class goes faster than its usual speed."""
        slowed = (np.r_[np.minimum(speed_kmh, each), each] for each in (usual.car_kmh, usual.truck_kmh))
        factors = self.per_km(next(slowed), next(slowed), gradient_pct)
        excess: Floats = factors[..., :-1] - factors[..., -1:]
        return excess

    def idling_per_km(self, speed_kmh: Floats) -> Floats:
        """Return the further amounts per kilometre below the curves' lowest speed, where engines mostly idle.

        The curves are carried on as straight lines over 1 / v, whose slope is the use per hour of standing.
        """
        speeds_kmh = sorted({*self.petrol_car.speed_kmh, *self.diesel_car.speed_kmh, *self.truck.speed_kmh})
        slowest_kmh = np.array([*speeds_kmh, speeds_kmh[0] + 1][:2])
        factors = self.per_km(slowest_kmh, slowest_kmh)
        per_h = np.maximum(np.diff(factors) / np.diff(1 / slowest_kmh), 0)
        idling: Floats = per_h * np.maximum(1 / speed_kmh - 1 / slowest_kmh[0], 0)
        return idling


def excess_emissions(
    field: Series, length_km: Floats, reference: Reference, assumed_truck_share: float, factors: EmissionFactors
) -> Floats:
    """Compute the fuel and emissions of slow traffic beyond those at the reference speed.

        excess = Σ q · Δt · Δx · (e(v) − e(v_ref)), where e is the amount per kilometre

    The result is per (component, vehicle class), in the order and units of `EMITTED` and `CLASSES`.

    Args:
        field: Traffic per (row, interval), where a row is a cell or a station.
        length_km: The road that each row stands for, per (row, interval) or (row, 1).
        reference: The speeds to compare with.
        assumed_truck_share: The share of trucks where the field has none.
        factors: The fleet's curves.
    """
    slow = (field.speed_kmh < max(reference.car_kmh, reference.truck_kmh)) & np.isfinite(field.flow_vph)
    trucks = np.nan_to_num(field.truck_share[slow].astype(float), nan=assumed_truck_share).clip(0, 1)
    cell_km, speed_kmh = np.broadcast_to(length_km, slow.shape)[slow], field.speed_kmh[slow].astype(float)
    driven_km = field.flow_vph[slow] * cell_km * field.step_s / HOUR_S * np.array([1 - trucks, trucks])
    amounts: Floats = (
        (factors.excess_per_km(speed_kmh, reference) + factors.idling_per_km(speed_kmh)) * driven_km
    ).sum(axis=2)
    return amounts
