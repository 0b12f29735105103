import numpy as np
import pandas as pd
from pytest import approx

from stauwerk.methods.costs import priced, time_cost, total_cost, unpriced
from stauwerk.settings.rates import RateSet

RATES = RateSet(
    name="trial",
    currency="EUR",
    price_year=2020,
    source="Made up.",
    time={"car_per_veh_h": 10, "truck_per_veh_h": 40},
    prices={"co2_per_t": 200},
)
ROWS = pd.DataFrame(
    [("time", "truck", 2), ("fuel", "car", 5), ("co2", "car", 50), ("time", "car", np.nan), ("time", "truck", 3)],
    columns=["component", "vehicle_class", "quantity"],
    index=[7, 7, 3, 2, 1],
)


def test_each_row_gets_its_rate_and_labels_and_no_price_is_made_up():
    costs = priced(ROWS, RATES)
    assert costs["rate"].tolist() == approx([40, np.nan, 0.2, 10, 40], nan_ok=True)
    assert costs["cost"].tolist() == approx([80, np.nan, 10, np.nan, 120], nan_ok=True)
    assert costs[["currency", "price_year", "rate_set"]].drop_duplicates().to_numpy().tolist() == [
        ["EUR", 2020, "trial"]
    ]


def test_no_rows_give_no_costs():
    assert priced(ROWS.iloc[:0], RATES)["cost"].tolist() == []


def test_a_total_leaves_out_what_has_no_price():
    components = ["time", "fuel", "co2"]
    quantities = np.array([[[1, 2], [9, 9], [50, 100]], [[3, 0], [9, 9], [0, 0]]])
    assert total_cost(quantities, components, RATES) == approx([10 + 80 + 30, 30])
    assert unpriced(components, RATES) == ["fuel"]


def test_mixed_traffic_costs_the_weighted_mean_of_both_rates():
    assert time_cost(100, 0.1, RATES) == approx(900 + 400)
