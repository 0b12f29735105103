"""The expected losses come from the direct sum of equations 2-35 to 2-44, computed outside the product."""

import pandas as pd
import pytest
from pytest import approx

from stauwerk.methods.detectors.direction import CLEAR, upstream_score
from stauwerk.schemas.catalogue import PLANS, PUBLISHED
from stauwerk.store.frames import table_name


def test_a5_loses_2645_hours_and_more_or_less_at_other_references(real):
    site = real("a5-south")
    assert sum(site.v377_losses()) == approx(2645, rel=0.002)
    assert site.query("SELECT sum(v377_loss_veh_h) AS x FROM loss_sensitivity WHERE offset_kmh = 20")["x"][0] == approx(
        3508, rel=0.002
    )
    assert not site["costs_daily"]["truck_share_assumed"].any()
    assert (site["detector_health"]["verdict"] == "bad").mean() < 0.05


@pytest.mark.thorough
def test_a5_at_60_kmh(copy_of):
    site = copy_of("a5-south")
    site.write("stauwerk.toml", "[corridors.a5-south]\nreference_speed_kmh = 60").run()
    assert sum(site.v377_losses()) == approx(1806, rel=0.002)


def test_one_day_gives_no_confident_fit(real):
    site = real("a5-south")
    assert set(site["capacity_distribution"]["likelihood"]) == {"approximation"}
    assert site["capacity"]["from_distribution_vph"].isna().all()
    assert "Too few breakdowns" in site.notes("capacity")


def test_i405_has_one_queue_and_daytime_only(real):
    site = real("i405-north")
    assert sum(site.v377_losses()) == approx(51_845, rel=0.002)
    assert site["bottlenecks"][["station", "active_days"]].to_numpy().tolist() == [["1221470", 15]]
    assert site["measured_loss_daily"]["coverage"].tolist() == approx([11 / 24] * 15, abs=0.005)
    assert set(site["demand_hourly"]["hour"]) == set(range(10, 21))
    assert "without the nights" in site.notes("capacity")


def test_i15_leaves_out_its_faulty_station(real):
    site = real("i15-north")
    assert site.v377_losses() == approx([537, 1452, 1773, 1682, 1134, 223, 0, 546], abs=1)
    assert set(site.query("FROM detector_health WHERE verdict = 'bad'")["station"]) == {"MP291.15"}
    assert "MP290.06" in set(site.query("FROM detector_health WHERE verdict = 'suspect'")["station"])


def test_i15_fills_every_table(real):
    site = real("i15-north")
    empty = {table_name(table) for table in PUBLISHED if table not in PLANS and site[table_name(table)].empty}
    asked_for = {"what_ifs", "what_if_costs_daily", "queue_distribution_hourly", "before_after"}
    assert empty == {"rejected_rows", "rejected_values", *asked_for}


@pytest.mark.parametrize("name", ["i15-north", "i405-north"])
def test_the_calibrated_model_forecasts_days_left_out_and_the_reports_does_not(real, name):
    scores = real(name)["model_validation"].query("held_out").set_index("model")
    calibrated = scores.loc["calibrated"]
    assert calibrated["ratio"] == approx(1, abs=0.15)
    assert calibrated["daily_error_veh_h"] <= 1.1 * scores.loc["plain_mean", "daily_error_veh_h"]
    assert 0.65 <= calibrated["in_band_share"] <= 0.95
    assert scores["verdict"].to_dict() == {"calibrated": "good", "plain_mean": "good", "queue_det60": "poor"}


def test_i405s_one_holiday_does_not_pass_for_its_weekends(real):
    assert set(real("i405-north")["calibration"]["day_type"]) == {"monday", "midweek", "friday"}


def test_i15_counts_agree_with_the_files(real):
    site = real("i15-north")
    rows = pd.concat(map(pd.read_csv, (site.folder / "inbox").iterdir())).query("station != 'MP291.15'")
    counted = site["station_daily"].dropna(subset="vehicles").groupby("station")["vehicles"].sum()
    assert counted.to_dict() == approx((rows.groupby("station")["flow_vph"].sum() / 12).to_dict())


@pytest.mark.parametrize("name", ["a5-south", "i15-north", "i405-north"])
def test_the_jam_waves_tell_the_direction(real, name):
    site = real(name)
    rows = site.readings()
    rows = rows.assign(time=rows["time"].dt.floor("5min"), speed_kmh=rows["speed_kmh"].fillna(rows["car_speed_kmh"]))
    km = pd.read_csv(site.folder / "stations.csv", dtype={0: str}).set_index("station")["position_km"].sort_values()
    speed = rows.pivot_table(index="station", columns="time", values="speed_kmh").reindex(km.index).to_numpy()
    assert upstream_score(speed, km.to_numpy(), 300) > CLEAR
    assert upstream_score(speed[::-1], -km.to_numpy()[::-1], 300) < -CLEAR
    assert "wrong way round" not in site.notes()


@pytest.mark.thorough
def test_a_corridor_that_is_set_the_wrong_way_round_gets_a_warning(copy_of):
    site = copy_of("a5-south")
    site.write("stauwerk.toml", '[corridors.a5-south]\ndirection = "decreasing"').run()
    assert 'Set direction = "increasing"' in site.notes("measure_losses")
