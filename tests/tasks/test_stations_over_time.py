"""Stations that move or are rebuilt, the user's word on them, and what is filled in for them."""

import numpy as np
import pandas as pd
import pytest
from made_up import SETTINGS, rush_hour, steady
from pytest import approx

from stauwerk.report.summary import summary

DATED = "station,corridor,position_km,lanes,valid_from,valid_to\nA,east,10,2,,\nB,east,11,2,,\n"
DAYS = [f"2026-03-{day}" for day in (10, 11, 12)]


def test_each_day_has_the_road_that_its_stations_enclosed(site):
    site.write("stations.csv", DATED + "C,east,12,2,,\nC,east,13,2,2026-03-11,2026-03-11\n")
    site.deliver("x.csv", pd.concat(map(steady, DAYS))).run()
    assert site.losses() == approx([1800, 2700, 900])
    assert site["measured_loss_daily"]["coverage"].tolist() == approx([2 / 3, 1, 1 / 3])
    assert len(site.query("FROM detector_health WHERE station = 'C'")) == 2
    assert "after valid_to are not used" in site.notes("validate")


def by_lane(rows, lanes):
    return pd.concat(rows.assign(lane=lane, flow_vph=rows["flow_vph"] / lanes) for lane in range(1, lanes + 1))


@pytest.mark.thorough
def test_capacity_is_that_of_the_lanes_that_a_station_has_now(site):
    site.write("stations.csv", DATED.replace("11,2,,", "11,3,,\nB,east,11,2,2026-03-11,") + "C,east,12,2,,\n")
    wide = rush_hour(DAYS[0]).eval("flow_vph = 1.5 * flow_vph")
    first = pd.concat([by_lane(wide.query("station == 'B'"), 3), by_lane(wide.query("station != 'B'"), 2)])
    site.deliver("x.csv", pd.concat([first, *(by_lane(rush_hour(day), 2) for day in DAYS[1:])])).run()
    assert set(site["detector_health"]["verdict"]) == {"good"}
    assert site["capacity"][["hours", "discharge_vph"]].iloc[0].tolist() == approx([48, 3200], rel=0.02)
    assert site["modelled_loss_daily"]["date"].tolist() == list(map(pd.Timestamp, DAYS[1:])) * 2


def test_an_excluded_period_is_in_no_result(site):
    rows = steady(speed=100)
    rows.loc[(rows["station"] == "B") & (rows["time"].dt.hour == 3), "speed_kmh"] = 10
    exclusion = '[[exclude]]\nstation = "B"\nfrom = 2026-03-10T03:00:00\nto = 2026-03-10T04:00:00'
    site.write("stauwerk.toml", SETTINGS + exclusion).deliver("x.csv", rows).run()
    assert (site.losses(), site["station_daily"]["vehicles"].tolist()) == ([0], [72_000, 69_000, 72_000])
    assert site["detector_health"]["verdict"].tolist() == ["good", "bad", "good"]


@pytest.mark.thorough
def test_a_loss_at_a_suspect_station_is_marked_unless_the_user_vouches_for_it(site):
    rows = steady()
    site.deliver("x.csv", rows.assign(flow_vph=np.where(rows["station"] == "B", 1650, 3000))).run()
    assert site["station_daily"]["suspect"].tolist() == [False, True, False]
    assert 0.4 < site["measured_loss_daily"]["suspect_loss_veh_h"][0] / site.losses()[0] < 0.5
    assert site.query("FROM costs_daily WHERE basis = 'measured'")["caution"].str.contains("suspect").all()
    caution = "Much of a corridor's loss is at suspect detectors."
    assert site["against_usual"]["caution"].tolist() == [caution] * 3
    assert f"  Caution   {caution}" in [line.text for line in summary(site.folder, ())]
    assert "loss is at suspect detectors" in (site.folder / "results" / "report.html").read_text()
    site.write("stauwerk.toml", SETTINGS + '[[vouch]]\nstation = "B"\nto = 2026-03-10').run()
    assert site["measured_loss_daily"]["suspect_loss_veh_h"][0] == 0
    assert site["against_usual"]["caution"].isna().all()


@pytest.mark.thorough
def test_filled_values_serve_capacity_and_demand_and_are_never_a_breakdown(site):
    rows = by_lane(pd.concat(map(rush_hour, DAYS)), 2)
    time, at_b = rows["time"], rows["station"] == "B"
    gap = at_b & time.between("2026-03-11 06:45", "2026-03-11 06:55")
    lane = at_b & (rows["lane"] == 1) & (time >= DAYS[2])
    site.deliver("x.csv", rows[~gap & ~lane]).run()
    methods = site["filled_traffic"]["method"].value_counts().to_dict()
    assert methods == {"measured": 573, "other_lanes": 288, "interpolated": 3}
    assert site["fill_scores"]["filled"].tolist() == [3, 288]
    assert site["breakdowns"]["time"].dt.day.tolist() == [10]
    assert site["capacity"]["hours"].tolist() == [72]
    last_day = site.query(f"FROM demand_hourly WHERE date = '{DAYS[2]}'")
    assert last_day["demand_vph"].sum() == approx(2 * rows["flow_vph"][lane].sum() / 12)
    assert set(last_day["filled_share"]) == {1}
    assert site.query("FROM station_daily WHERE station = 'B'")["coverage"].tolist() == approx([1, 285 / 288, 0])


def test_a_move_that_is_only_planned_changes_nothing(site):
    site.write("stations.csv", DATED + "C,east,12,2,,\nC,east,30,,2027-01-01,\nD,east,40,2,2027-01-01,\n")
    site.deliver("x.csv", steady()).run()
    assert site["corridors"][["length_km", "coverage", "loss_veh_h"]].iloc[0].tolist() == approx([2, 1, 1800])


@pytest.mark.thorough
def test_a_station_that_falls_silent_leaves_a_gap_and_a_lone_one_is_held_against_its_past(site):
    site.write("stations.csv", "station,corridor,position_km\nA,east,0\nB,east,2\nC,east,4\nD,lone,0\n")
    days = [steady(day, stations="ACD") for day in ("2026-03-09", *DAYS)]
    site.deliver("x.csv", pd.concat([*days, steady(stations="B"), steady("2026-03-13", 300, stations="D")])).run()
    assert "over 3 km apart is uncertain: A and C (3 days)" in site.notes("measure_losses")
    assert site.query("FROM detector_health WHERE station = 'D'")["verdict"].tolist() == ["good"] * 4 + ["suspect"]
