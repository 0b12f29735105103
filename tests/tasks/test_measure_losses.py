import pandas as pd
import pytest
from made_up import SETTINGS, rush_hour, steady
from pytest import approx


@pytest.mark.thorough
@pytest.mark.parametrize("step", ["20s", "2min", "15min", "1h"])
def test_the_loss_does_not_depend_on_the_interval(site, step):
    site.write("stauwerk.toml", f'{SETTINGS}bottlenecks = ["B"]').deliver("x.csv", steady(step=step)).run()
    assert site.losses() == approx([1800], rel=1e-5)
    assert site["station_daily"]["interval_s"][0] == pd.Timedelta(step).total_seconds()


@pytest.mark.thorough
def test_stations_and_days_with_different_intervals(site):
    site.deliver("x.csv", pd.concat([steady(stations="AB", step="1min"), steady(stations="C"), steady("2026-03-11")]))
    site.run()
    assert site.losses() == approx([1800] * 2, rel=1e-5)
    assert site["station_daily"]["vehicles"].tolist() == [72_000] * 6


def test_hours_places_classes_and_references_add_up(site):
    site.deliver("x.csv", steady(truck_flow_vph=600)).run()
    for table, rows in (("measured_loss_daily", 1), ("measured_loss_hourly", 24), ("measured_loss_by_place", 20)):
        assert site[table]["car_loss_veh_h"].tolist() == approx([1440 / rows] * rows, rel=1e-5)
        assert site[table]["truck_loss_veh_h"].tolist() == approx([360 / rows] * rows, rel=1e-5)
        assert not site[table]["truck_share_assumed"].any()
    expected = {reference: 144_000 * (1 / 40 - 1 / reference) for reference in (70, 80, 90, 100)}
    assert site["loss_sensitivity"].set_index("reference_speed_kmh")["loss_veh_h"].to_dict() == approx(
        expected, rel=1e-5
    )


@pytest.mark.thorough
def test_table_2_2_on_request(site):
    site.write("stauwerk.toml", '[corridors.east]\nroad_type = "standard"').deliver("x.csv", steady()).run()
    assert site.losses() == approx([144_000 * (1 / 40 - 0.9 / 100 - 0.1 / 80)], rel=1e-5)


@pytest.mark.thorough
def test_unless_set_the_reference_is_the_bottlenecks_threshold(site):
    site.write("stauwerk.toml", "").deliver("x.csv", rush_hour("2026-03-10")).run()
    # Halfway between 45 km/h in the queue and about 105 in busy flowing traffic.
    assert site["measured_loss_daily"]["reference_speed_kmh"][0] == site["capacity"]["threshold_speed_kmh"][0] == 75
    assert site["corridors"]["reference_source"][0] == "q-v diagram"


@pytest.mark.thorough
def test_a_lane_that_is_gone_for_a_day_is_missed_without_lanes_in_stations_csv(site):
    site.write("stations.csv", "station,corridor,position_km\nA,east,10\nB,east,11\nC,east,12\n")
    lanes = pd.concat(steady(day, flow=1500, lane=lane) for day in ("2026-03-10", "2026-03-11") for lane in (1, 2))
    site.deliver("x.csv", lanes.query("station != 'B' or lane == 1 or time < '2026-03-11'")).run()
    assert site.losses() == approx([1800] * 2, rel=1e-5)
    assert site.query("FROM station_daily WHERE vehicles IS NULL")["station"].tolist() == ["B"]
    assert site.query("FROM detector_health WHERE verdict = 'bad'")[["station", "lane"]].to_numpy().tolist() == [
        ["B", 2]
    ]


@pytest.mark.thorough
def test_a_lane_that_is_added_takes_nothing_from_earlier_days(site):
    site.write("stations.csv", "station,corridor,position_km\nA,east,10\nB,east,11\nC,east,12\n")
    days = {"2026-03-10": (1, 2), "2026-03-11": (0, 1), "2026-03-12": (1, 2, 3)}
    rows = [steady(day, flow=3000 / len(lanes), lane=lane) for day, lanes in days.items() for lane in lanes]
    site.deliver("x.csv", pd.concat(rows)).run()
    assert site.losses() == approx([1800] * 3, rel=1e-5)


@pytest.mark.thorough
def test_each_class_loses_time_by_its_own_speed(site):
    def day(date, car_kmh, truck_kmh):
        classes = {"car_flow_vph": 2400, "car_speed_kmh": car_kmh, "truck_flow_vph": 600, "truck_speed_kmh": truck_kmh}
        return steady(date, **classes).drop(columns=["flow_vph", "speed_kmh"])

    site.deliver("x.csv", pd.concat([day("2026-03-10", 102, 82), day("2026-03-12", 50, 40)]))
    site.write("stauwerk.toml", '[corridors.east]\nroad_type = "standard"').run()
    split = ["car_loss_veh_h", "truck_loss_veh_h"]
    assert site["measured_loss_daily"][split].to_numpy().ravel() == approx([0, 0, 1152, 360], rel=1e-4)
    site.write("stauwerk.toml", SETTINGS).run()
    assert site["measured_loss_daily"][split].to_numpy().ravel() == approx([0, 0, 864, 360], rel=1e-4)


@pytest.mark.thorough
def test_a_feed_that_freezes_in_a_jam_makes_no_loss_up(site):
    frozen = steady("2026-03-11", flow=3200, speed=45)
    site.deliver("x.csv", pd.concat([rush_hour("2026-03-10"), frozen])).run()
    assert site["measured_loss_daily"]["coverage"].tolist() == approx([1, 0])
    assert pd.isna(site.losses()[1])
