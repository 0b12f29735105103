"""Money: the one place where a quantity of time, fuel, emissions or accidents is multiplied by its rate.

    cost = quantity · rate

A component is a kind of quantity, such as `time`, `fuel` or `co2`. Its rate is money per unit of that quantity, and may
differ by vehicle class. A component without a rate has no cost: a price is never made up.
"""

from collections.abc import Iterable, Mapping
from typing import Protocol

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.congestion.emissions import CLASSES


class Rates(Protocol):
    """A list of prices in one currency and of one year, such as a workspace's rate set."""

    @property
    def labels(self) -> Mapping[str, str | int]:
        """The columns `currency`, `price_year` and `rate_set`, which go with every amount of money."""

    def price(self, component: str, vehicle_class: str) -> float | None:
        """Return the money for one unit of a component, or None if the list has no price for it."""


def priced(quantities: pd.DataFrame, rates: Rates) -> pd.DataFrame:
    """Return the rows with the further columns `rate` and `cost`, and with the labels of the rates.

    Args:
        quantities: Rows with `component`, `vehicle_class` and `quantity`. Their other columns are kept.
        rates: The prices. Where they have none for a row, its rate and cost are NaN.
    """
    kind, kinds = pd.MultiIndex.from_frame(quantities[["component", "vehicle_class"]]).factorize()
    rate = np.array([rates.price(*each) for each in kinds], float)[kind]
    return quantities.assign(rate=rate, cost=quantities["quantity"] * rate, **rates.labels)


def with_range(costs: pd.DataFrame, measured: pd.DataFrame, assumed_truck_share: float) -> pd.DataFrame:
    """Add the range of each measured cost, which moves in proportion to its day's loss. The rates count as exact.

    Args:
        costs: Priced rows of `costs_daily`.
        measured: The rows of `measured_loss_daily`.
        assumed_truck_share: The share of trucks on a day that has a range but no loss.
    """
    day = measured.set_index("date").reindex(costs["date"])
    loss_veh_h, cost = day["loss_veh_h"].to_numpy(float), costs["cost"].to_numpy(float)
    # V 377 may find no loss on a day that has a range. Then the time alone is priced.
    of_class = np.where(costs["vehicle_class"] == "truck", assumed_truck_share, 1 - assumed_truck_share)
    time_alone = np.where(costs["component"] == "time", costs["rate"].to_numpy(float) * of_class, 0)
    per_veh_h = np.where(loss_veh_h > 0, ratio(cost, loss_veh_h), time_alone)
    ends = cost + per_veh_h * (day[["low_veh_h", "high_veh_h"]].to_numpy(float).T - loss_veh_h)
    ends = np.where(costs["basis"] == "measured", ends, np.nan)
    return costs.assign(low_cost=ends.min(axis=0), high_cost=ends.max(axis=0))


def total_cost(quantities: Floats, components: Iterable[str], rates: Rates) -> Floats:
    """Add up the costs of all components and vehicle classes, leaving out the components that have no price.

    Args:
        quantities: An array per (..., component, vehicle class), with cars before trucks.
        components: The names along its last axis but one.
        rates: The prices.
    """
    table = np.array([[rates.price(component, each) or 0 for each in CLASSES] for component in components], float)
    total: Floats = (quantities * table).sum(axis=(-2, -1))
    return total


def time_cost(loss_veh_h: float, truck_share: float, rates: Rates) -> float:
    """Return the cost of the vehicle hours that mixed traffic loses.

    cost = loss · ((1 − truck share) · rate for a car + truck share · rate for a truck)
    """
    car, truck = np.array([rates.price("time", each) for each in CLASSES], float).tolist()
    return float(loss_veh_h * ((1 - truck_share) * car + truck_share * truck))


def unpriced(components: Iterable[str], rates: Rates) -> list[str]:
    """Return those of the components for which the rates have no price."""
    return [each for each in components if rates.price(each, "car") is None]
