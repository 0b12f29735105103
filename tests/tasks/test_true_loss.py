"""The best estimate and its range, through whole runs."""

import runpy

import numpy as np
import pandas as pd
import pytest
from made_up import ROOT, STATIONS, rush_hour, steady, thorough
from pytest import approx

V377 = '[losses]\nestimator = "v377"'


def short_queue(day="2026-03-10"):
    """B crawls for two hours, and stands for 1 km: 2 × 3000 × (1/15 − 1/80) = 325 veh·h."""
    rows = steady(day, speed=110)
    rows.loc[(rows["station"] == "B") & rows["time"].dt.hour.between(7, 8), "speed_kmh"] = 15
    return rows


def waves(day="2026-03-10"):
    rows = steady(day)
    return rows.assign(speed_kmh=np.where(rows["time"].dt.minute % 10, 30, 45))


def test_the_best_estimate_is_used_everywhere_and_v377_stands_beside_it(site, cli):
    out = cli("run", site.price_only_time().deliver("x.csv", short_queue()).folder, "--direct")[1]
    day = site["measured_loss_daily"].iloc[0]
    assert day["v377_loss_veh_h"] < 100
    for table in ("corridors", "measured_loss_hourly", "measured_loss_by_place", "monthly_totals", "yearly_totals"):
        assert site[table][["loss_veh_h", "v377_loss_veh_h"]].sum().tolist() == approx([325, day["v377_loss_veh_h"]])
    for table in ("congestion_events", "bottlenecks", "bottleneck_ranking"):
        assert site[table]["loss_veh_h"].tolist() == approx([325])
    assert site["yearly_totals"]["cost"].tolist() == approx([325 * (0.9 * 11.09 + 0.1 * 30.4)])
    assert site["model_validation"]["measured_veh_h"].max() == approx(325)
    assert site["travel_times"]["travel_time_s"].max() == approx(3600 / 15 + 3600 / 110, rel=0.001)
    assert f"Range     {day['low_veh_h']:,.0f} to {day['high_veh_h']:,.0f} veh·h" in out
    assert "narrower with a sound occupancy from each detector and intervals of one minute or less." in out
    assert "far too low" not in out


def test_v377_can_be_the_headline_again(site, cli):
    site.deliver("x.csv", short_queue()).run()
    fuel = site.query("FROM emissions_daily WHERE component = 'fuel'")["quantity"].sum()
    out = cli("run", site.add_settings(V377).folder, "--direct")[1]
    day = site["measured_loss_daily"].iloc[0]
    assert (day["loss_veh_h"], day["best_loss_veh_h"]) == approx((day["v377_loss_veh_h"], 325))
    assert day["low_veh_h"] <= day["loss_veh_h"] < 325 < day["high_veh_h"]
    assert site["bottlenecks"]["loss_veh_h"].tolist() == approx([day["loss_veh_h"]])
    assert site.query("FROM emissions_daily WHERE component = 'fuel'")["quantity"].sum() < fuel / 2
    assert "now the figure of V 377 in place of the best estimate" in out
    assert "far too low" in site.notes("measure_losses")


def test_the_range_does_not_shrink_over_many_days_and_the_cost_has_the_same(site):
    site.deliver("x.csv", pd.concat(short_queue(f"2026-03-{day}") for day in (10, 11, 12))).run()
    day = site["measured_loss_daily"].iloc[0]
    shares = (day[["low_veh_h", "high_veh_h"]] / day["loss_veh_h"]).tolist()
    assert shares[0] < 0.9 < 1.3 < shares[1]
    for total in (site["monthly_totals"].iloc[0], site["yearly_totals"].iloc[0]):
        assert (total[["low_veh_h", "high_veh_h"]] / (3 * 325)).tolist() == approx(shares)
        assert (total[["low_cost", "high_cost"]] / total["cost"]).tolist() == approx(shares)
    assert site.query("FROM costs_daily WHERE basis <> 'measured'")["low_cost"].isna().all()


@pytest.mark.thorough
def test_coarse_intervals_and_a_missing_occupancy_widen_the_range_upwards(site):
    def export(day, step, with_occupancy):
        rows = steady(day, step=step, speed=100)
        rows.loc[rows["time"].dt.hour == 7, "speed_kmh"] = 40
        return rows.assign(
            occupancy_pct=(3000 / 2 / rows["speed_kmh"] * 0.7).where(lambda pct: pct > 100 * (not with_occupancy))
        )

    forms = [("2026-03-10", "1min", True), ("2026-03-12", "15min", True), ("2026-03-14", "15min", False)]
    site.deliver("x.csv", pd.concat(export(*each) for each in forms)).run()
    daily = site["measured_loss_daily"]
    assert daily["loss_veh_h"].tolist() == approx([75] * 3)
    assert daily["occupancy_share"].tolist() == approx([1, 1, 0])
    assert (daily["high_veh_h"].diff()[1:] > 5).all()
    assert daily["low_veh_h"][0] == approx(daily["low_veh_h"][1])


def test_standing_traffic_loses_time_and_fuel_and_is_an_event(site):
    rows = steady(speed=100, occupancy_pct=10.5)
    stopped = rows["time"].between("2026-03-10 07:00", "2026-03-10 07:25")
    rows.loc[stopped, ["flow_vph", "speed_kmh", "occupancy_pct"]] = [0, np.nan, 84]
    site.deliver("x.csv", rows).run()
    # 10.5 % at 15 veh/km make a vehicle 7 m long. 84 % are then 120 veh/km, on two lanes of 2 km for half an hour.
    assert site["measured_loss_daily"][["loss_veh_h", "v377_loss_veh_h", "coverage"]].iloc[0].tolist() == approx(
        [240, 0, 1]
    )
    assert site["congestion_events"][["loss_veh_h", "duration_min"]].to_numpy().tolist() == [approx([240, 30])]
    # An idling truck burns (29.1 − 18.8) / (1/10 − 1/20) = 206 MJ an hour by the curves, and a litre has 35.9 MJ.
    fuel = site.query("FROM emissions_daily WHERE component = 'fuel' AND vehicle_class = 'truck'")["quantity"]
    assert fuel.tolist() == approx([24 * 206 / 35.9], rel=1e-3)


@pytest.mark.parametrize("settings", ["", thorough(V377)])
def test_no_loss_is_carried_beyond_the_first_and_last_reading_or_to_a_new_end_station(site, settings):
    rows = steady()
    site.add_settings(settings).deliver("x.csv", rows[rows["time"].between("2026-03-10 07:00", "2026-03-10 07:25")])
    site.write("stations.csv", f"{STATIONS}D,east,14,2\n").run()
    day = site["measured_loss_daily"].iloc[0]
    assert day[["loss_veh_h", "v377_loss_veh_h", "coverage"]].tolist() == approx([37.5, 37.5, 0.5 / 24 / 2], rel=1e-5)


@pytest.mark.thorough
def test_a_missing_lane_is_as_dense_as_the_others(site):
    site.write("stations.csv", STATIONS.replace(",2\n", ",3\n"))
    lanes = pd.concat(steady(flow=1000, lane=lane) for lane in (1, 2, 3))
    site.deliver("x.csv", lanes.query("station != 'C' or lane < 3")).run()
    assert site.losses() == approx([1800])


@pytest.mark.thorough
def test_an_hours_standstill_at_one_station_is_not_taken_for_a_dead_detector(site):
    site.write("stations.csv", f"{STATIONS}D,east,13,2\n")
    rows = steady(stations="ABCD", speed=100, occupancy_pct=10.5)
    for station, values in {"B": [0, np.nan, 84], "C": [0, np.nan, 0], "D": [1800, 100, 6.3]}.items():
        rows.loc[(rows["station"] == station) & (rows["time"].dt.hour == 7), rows.columns[2:]] = values
    site.deliver("x.csv", rows).run()
    assert "bad" not in set(site.query("FROM detector_health WHERE station = 'B'")["verdict"])
    assert site.losses() == approx([240])


def test_a_source_says_how_its_speeds_were_made_also_after_its_files_have_left(site):
    site.add_settings('[sources.radar]\nfiles = "radar/*"')
    site.deliver("loops/10.csv", waves()).deliver("radar/12.csv", waves("2026-03-12")).run()
    plain_veh_h = 2 * 3000 * 24 * ((1 / 30 + 1 / 45) / 2 - 1 / 80)
    assert min(site.losses()) > 1.3 * plain_veh_h
    assert "corrected as arithmetic means" in site.notes("measure_losses")
    (site.folder / "inbox" / "loops" / "10.csv").unlink()
    site.add_settings('speed_kind = "harmonic"\n[ingest]\nspeed_kind = "occupancy"').run()
    assert site.losses() == approx([plain_veh_h] * 2)
    assert site.query("FROM station_daily WHERE station = 'A'")["speed_kind"].tolist() == ["occupancy", "harmonic"]
    assert site["runs"]["files_read"].tolist() == [2, 0]


@pytest.mark.thorough
@pytest.mark.parametrize(("attribute", "kind"), [('harmonicMeanSpeed="10"', "harmonic"), ("", "arithmetic")])
def test_a_known_format_says_how_its_speeds_were_made(site, attribute, kind):
    intervals = "".join(
        f'<interval begin="{second}" end="{second + 60}" id="{name}_{lane}" nVehContrib="9" flow="540" speed="12" '
        f'occupancy="9" {attribute}/>\n'
        for second in range(0, 600, 60)
        for name in "ABC"
        for lane in (0, 1)
    )
    site.add_settings("[sources.sumo]\nstart = 2026-03-10T06:00:00")
    site.deliver("loops.xml", f"<detector>\n{intervals}</detector>").run()
    assert set(site["station_daily"]["speed_kind"]) == {kind}


@pytest.mark.thorough
def test_what_is_left_out_or_not_used_is_named(site):
    rows = short_queue().assign(flow_vph=600, occupancy_pct=60 / 110)
    site.deliver("x.csv", rows.assign(occupancy_pct=rows["occupancy_pct"] + np.arange(len(rows)) % 7 / 100)).run()
    assert site["measured_loss_daily"][["loss_veh_h", "unconfirmed_loss_veh_h"]].iloc[0].tolist() == approx([0, 65])
    assert "leaves out 65 veh·h" in site.notes("measure_losses")
    assert "The occupancy contradicts the flows and speeds at A, B" in site.notes("measure_losses")


@pytest.mark.thorough
def test_a_day_has_the_same_estimate_whenever_the_days_beside_it_arrive(site):
    for day in ("2026-03-11", "2026-03-10", "2026-03-12"):
        rows = rush_hour(day, jam=(23, 24))
        site.deliver(f"{day}.csv", rows[rows["time"].dt.time.astype(str) < "23:55"]).run()
    assert site["measured_loss_daily"]["coverage"].tolist() == approx([1, 1, 287 / 288])
    assert site.tables()["measured_loss_daily"] == site.from_nothing().tables()["measured_loss_daily"]


@pytest.fixture
def against_cameras(shared, tmp_path):
    benchmark = runpy.run_path(ROOT / "benchmarks" / "true_loss.py")
    assert benchmark["I24"].is_relative_to(shared.resolve())
    return lambda **form: benchmark["measured_beside_truth"](tmp_path, benchmark["Export"](**form))


@pytest.mark.parametrize(("occupancy", "widest"), [(True, 1.5), (False, 2.5)])
def test_each_day_on_the_i24_is_near_the_cameras_truth_and_has_it_in_its_range(against_cameras, occupancy, widest):
    days = against_cameras(occupancy=occupancy)
    assert days["loss_veh_h"].tolist() == approx([369.7, 963.2, 577.3], rel=0.12)
    assert days["true_loss_veh_h"].between(days["low_veh_h"], days["high_veh_h"]).all()
    assert (days["high_veh_h"] / days["low_veh_h"]).max() <= widest


@pytest.mark.thorough
@pytest.mark.parametrize(("occupancy", "widest"), [(True, 1.5), (False, 2.5)])
def test_the_i24_as_five_minute_means(against_cameras, occupancy, widest):
    days = against_cameras(interval_s=300, occupancy=occupancy)
    assert days["loss_veh_h"].sum() == approx(369.7 + 963.2 + 577.3, rel=0.2)
    assert days["true_loss_veh_h"].between(days["low_veh_h"], days["high_veh_h"]).all()
    assert (days["high_veh_h"] / days["low_veh_h"]).max() <= widest


@pytest.mark.thorough
def test_free_flowing_days_of_real_roads_have_no_loss_worth_reporting(real):
    i57, sr57 = (real(name)["measured_loss_daily"].set_index("date") for name in ("i57-south", "sr57-south"))
    # In January, one sensor of the I-57 reports down to 1 km/h while those beside it read 115.
    assert i57.loc["2015-01", "loss_veh_h"].max() < 1
    assert i57["loss_veh_h"].quantile(0.95) < 1
    assert sr57["loss_veh_h"][sr57.index.day_of_week == 6].max() < 10
