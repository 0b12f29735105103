import numpy as np
import pandas as pd
import pytest
from made_up import ROOT, SETTINGS, rush_hour, steady
from pytest import approx

MORNING = {5: 3000, 6: 3800, 7: 4000, 8: 3000, 9: 2000}
BY_HAND = f'{SETTINGS}bottlenecks = ["B"]\ncapacity_vph = {{ B = 3500 }}\n'


def free_flow(day, by_hour):
    """With no queue to be seen, the learnt demand is the flow."""
    rows = steady(day, speed=100, truck_flow_vph=0)
    flow = rows["time"].dt.hour.map(by_hour).fillna(1000)
    return rows.assign(flow_vph=flow, truck_flow_vph=flow / 10)


def costs(site, basis, component="time"):
    return site.query(f"FROM costs_daily WHERE basis = '{basis}' AND component = '{component}'")


def test_the_hand_worked_morning_through_the_whole_pipeline(site):
    site.write("stations.csv", "station,corridor,position_km,lanes\nA,east,10,3\nB,east,11,3\nC,east,12,3\n")
    site.write("stauwerk.toml", BY_HAND).deliver("x.csv", free_flow("2026-03-10", MORNING)).run()
    row = site["modelled_loss_daily"].iloc[0]
    assert (row["model"], row["measured_loss_veh_h"]) == ("queue_det60", 0)
    assert row[["loss_veh_h", "max_queue_veh", "max_queue_km", "queue_duration_h"]].tolist() == approx(
        [2384.8, 1150, 12.8, 3.87], abs=0.03
    )
    assert costs(site, "queue_det60")["cost"].tolist() == approx([2146.3 * 11.09, 238.48 * 30.4], rel=1e-4)
    assert site["model_validation"][["measured_veh_h", "modelled_veh_h"]].iloc[0].tolist() == approx(
        [0, 2384.8], abs=0.1
    )
    assert costs(site, "queue_det60")["caution"].notna().all()
    assert costs(site, "measured")["caution"].isna().all()
    assert "Do not rely on its losses" in site.notes("validate_models")
    site.write("stauwerk.toml", f"{BY_HAND}[queue]\ncapacity_drop = 0").run()
    assert site["modelled_loss_daily"]["loss_veh_h"].tolist() == approx([1280])


def test_a_queue_is_carried_over_midnight_but_not_over_a_gap(site):
    days = [free_flow(day, {23: 3930}) for day in ("2026-03-12", "2026-03-13", "2026-03-16")]
    site.write("stauwerk.toml", BY_HAND).deliver("x.csv", pd.concat(days)).run()
    # 430 vehicles build up in an hour, and leave at 3150 − 1000 veh/h, which takes 0.2 h.
    assert site["modelled_loss_daily"]["loss_veh_h"].tolist() == approx([215, 43 + 215, 215])
    assert "outlasts the data on 2 days" in site.notes("queue")


@pytest.mark.thorough
def test_the_measured_drop_on_request(site):
    site.write("stauwerk.toml", f'{SETTINGS}[queue]\ncapacity_drop = "measured"').deliver(
        "x.csv", rush_hour("2026-03-10", jam=(8, 10))
    )
    site.run()
    capacity = site["capacity"].iloc[0]
    assert capacity["discharge_vph"] == approx(3200, rel=0.02)
    (drop,) = site.query("FROM modelled_loss_daily WHERE model = 'queue_det60'")["capacity_drop"]
    assert drop == approx(1 - 3200 / capacity["nominal_vph"], abs=0.02)
    approximation = site["capacity_distribution"].iloc[0]
    assert (approximation["likelihood"], approximation["weibull_shape"]) == ("approximation", 15)
    assert approximation["weibull_scale_vph"] == approx(1.275 * capacity["nominal_vph"])


def test_holidays_and_bridge_days_are_those_of_the_region(site):
    days = pd.concat(free_flow(f"2026-06-0{day}", {}) for day in (3, 4, 5))
    site.write("stauwerk.toml", f'holidays = "DE-HE"\n{BY_HAND}').deliver("x.csv", days).run()
    assert site["demand_hourly"]["day_type"].unique().tolist() == ["friday", "sunday", "saturday"]


def test_each_amount_names_its_currency_year_and_rates_and_an_assumed_truck_share(site):
    site.deliver("x.csv", steady()).run()
    rows = costs(site, "measured")
    assert rows["cost"].tolist() == approx([1620 * 11.09, 180 * 30.4], rel=1e-5)
    assert rows[["currency", "price_year", "rate_set", "truck_share_assumed"]].iloc[0].tolist() == [
        "EUR",
        2012,
        "de-2012",
        True,
    ]
    assert "truck share of 10% is assumed" in site.notes("monetise")
    assert "Not handbook values" in site.notes("monetise")
    # 144,000 km are driven at 40 km/h in place of 80.
    litres = 144_000 * np.array([0.9 * (0.453 * 0.34 / 32.8 + 0.547 * 0.24 / 35.9), 0.1 * 3.18 / 35.9])
    assert costs(site, "measured", "fuel")["cost"].tolist() == approx(0.71 * litres, rel=1e-4)
    assert costs(site, "measured", "nox")["cost"][1] == approx(14_400 * 0.231 / 1e6 * 15_400, rel=1e-4)


def test_what_has_no_price_is_a_quantity_alone(site):
    site.add_settings('[costs]\nrates = "us-2017"').deliver("x.csv", steady()).run()
    assert set(site["costs_daily"]["component"]) == {"time"}
    assert (site["emissions_daily"]["quantity"] > 0).sum() == 8
    assert "no price for fuel, co2, nox, pm" in site.notes("monetise")


@pytest.mark.thorough
def test_own_rates_change_the_money_and_compute_no_day_again(site):
    site.deliver("x.csv", steady()).run()
    site.write("ours.toml", (ROOT / "config" / "rates.toml").read_text().replace("11.09", "20").replace("EUR", "CHF"))
    site.write("stauwerk.toml", f'{SETTINGS}[costs]\nrates = "ours.toml"').run()
    assert costs(site, "measured")[["cost", "currency"]].iloc[0].tolist() == [approx(1620 * 20, rel=1e-5), "CHF"]
    assert site["runs"]["days_computed"].tolist() == [1, 0]


@pytest.mark.thorough
def test_an_incident_shows_no_capacity_and_so_no_queue_is_modelled(site):
    rows = rush_hour("2026-03-10")
    blocked = (rows["speed_kmh"] < 60) & (rows["time"].dt.hour == 7)
    site.deliver("x.csv", rows.assign(flow_vph=rows["flow_vph"].mask(blocked, 1200))).run()
    assert site["breakdowns"]["outcome"].tolist() == ["incident"]
    assert site["capacity"]["nominal_vph"].isna().all()
    assert "No queue is modelled without a capacity" in site.notes("queue")


@pytest.mark.thorough
def test_a_queue_with_nothing_seen_ahead_of_it_gets_a_warning(site):
    site.deliver("x.csv", rush_hour("2026-03-10").query("station != 'C'")).run()
    assert "For 100% of the time that it holds a queue, no station downstream" in site.notes("bottlenecks")
