"""Events, travel times, totals and comparisons, on traffic that can be counted by hand."""

import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from made_up import TWO_CORRIDORS, Site, steady
from plans import ROAD, variant, zone
from pytest import approx

from stauwerk.methods.demand.annual_traffic import filled_year
from stauwerk.methods.timeseries.calendar import DayType, day_type
from stauwerk.methods.timeseries.like_days import compare_days

SETTINGS = """
[smoothing]
method = "constant"
[corridors.east]
reference_speed_kmh = 80
threshold_speed_kmh = 70
[corridors.west]
reference_speed_kmh = 80
[[comparisons]]
name = "works"
corridor = "east"
before = [2026-03-02, 2026-03-08]
after = [2026-03-09, 2026-03-10]
scenario = "works.toml"
"""


def day(number, *jams):
    """100 km/h, but 40 at A and B in these hours. Their 1.5 km then lose 3000 × 1.5 / 80 = 56.25 veh·h an hour."""
    rows = steady(f"2026-03-{number:02}", speed=100, flow=1000 if number in (7, 8) else 3000)
    rows.loc[rows["time"].dt.hour.isin(jams) & (rows["station"] != "C"), "speed_kmh"] = 40
    return rows


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    """From Monday 2 March to Tuesday 10 March, which has a second queue. The other corridor has one slow day."""
    site = (
        Site.new(tmp_path_factory.mktemp("weeks") / "site")
        .write("stations.csv", TWO_CORRIDORS)
        .write("stauwerk.toml", SETTINGS)
    )
    days = [*(day(n, 7) for n in (2, 3, 4, 5, 6, 9)), day(7), day(8), day(10, 7, 14, 15)]
    works = variant(zone("2026-03-10T14:00:00", "2026-03-10T15:00:00", "capacity_vph = 2900"))
    site.write("scenarios/works.toml", f'{ROAD}[demand]\nstation = "C"\n[model]\ncapacity_drop = 0\n{works}')
    site.price_only_time().deliver("x.csv", pd.concat([*days, steady(stations="DE", speed=75)])).run()
    return site


def test_events(weeks):
    events = weeks["congestion_events"].query("corridor == 'east'")
    assert events["kind"].tolist() == ["recurring"] * 7 + ["unusual"]
    last = events.iloc[-1]
    assert (str(last["start_time"]), str(last["end_time"])) == (
        "2026-03-10 13:00:00+00:00",
        "2026-03-10 15:00:00+00:00",
    )
    assert last[["station", "max_length_km", "loss_veh_h", "like_days", "like_share"]].tolist() == [
        "B",
        1.5,
        approx(112.5),
        6,
        0,
    ]
    assert events["loss_veh_h"].sum() == approx(weeks["corridors"]["loss_veh_h"][0])


def test_travel_times_and_their_reliability(weeks):
    hours = weeks["travel_time_reliability"].query("corridor == 'east' and day_group == 'working'").set_index("hour")
    columns = ["free_flow_s", "mean_s", "planning_time_s", "travel_time_index", "buffer_index"]
    assert hours.loc[7, columns].tolist() == approx([72, 153, 153, 153 / 72, 0], abs=1e-3)
    mean_s = (6 * 72 + 153) / 7
    assert hours.loc[14, columns].tolist() == approx([72, mean_s, 153, mean_s / 72, 153 / mean_s - 1], abs=1e-3)


def test_totals_are_not_scaled_up_and_say_how_much_they_cover(weeks):
    rate = 0.9 * 11.09 + 0.1 * 30.4
    for table, days in (("monthly_totals", 31), ("yearly_totals", 365)):
        row = weeks[table].iloc[0]
        assert row[["days", "loss_veh_h", "cost", "coverage"]].tolist() == approx(
            [9, 9 * 56.25, 9 * 56.25 * rate, 9 / days]
        )
    last = weeks["against_usual"].query("corridor == 'east' and span == 'day'").iloc[0]
    assert last[["loss_veh_h", "usual_loss_veh_h", "usual_days"]].tolist() == approx([3 * 56.25, 56.25, 3])
    assert weeks["bottleneck_ranking"][["corridor", "cost_per_day"]].iloc[0].tolist() == ["east", approx(56.25 * rate)]


def test_the_dtv_weighs_the_day_types_as_the_year_has_them(weeks):
    rows = weeks["station_yearly"].set_index("station")
    assert rows.loc["A", ["working_day_dtv", "design_hour_vph", "whole_days"]].tolist() == approx([72_000, 3000, 9])
    # 2026 has 104 weekend days, 7 national holidays during the week, and the bridge days 2 January and 15 May.
    assert rows.loc["A", "dtv"] == approx((113 * 24_000 + 252 * 72_000) / 365)
    assert rows.loc["D", ["dtv", "design_hour_vph"]].isna().all()


def test_a_day_without_a_count_takes_those_of_its_month_first():
    dates = [date(2026, 1, 1) + timedelta(n) for n in range(365)]
    month, kinds = np.array([each.month for each in dates]), [day_type(each, ()) for each in dates]
    true = 1000.0 * month * np.where([each.is_working for each in kinds], 1, 0.5)
    counted = np.where([each.day <= 7 for each in dates], true, np.nan)
    assert filled_year(counted[None], month, kinds)[0] == approx(true)


def test_before_and_after_beside_the_forecast(weeks, cli):
    published = weeks["before_after"].set_index("day_type")
    assert published.loc["all", ["days_after", "before_veh_h", "after_veh_h", "forecast_veh_h"]].tolist() == approx(
        [2, 112.5, 225, 50 + 50 / 24]
    )
    assert published.loc[["monday", "midweek"], "added_loss_veh_h"].tolist() == approx([0, 112.5])
    periods = ["--before", "2026-03-02", "2026-03-08", "--after", "2026-03-09", "2026-03-10"]
    _, out, _ = cli("compare", "-w", weeks.folder, *periods, "--corridor", "east", "--format", "csv")
    assert pd.read_csv(io.StringIO(out))["added_loss_veh_h"][0] == approx(112.5)
    assert "overlap" in cli("compare", "-w", weeks.folder, *periods[:4], "2026-03-08", "2026-03-10")[2]
    assert (
        'Did you mean "works.toml"'
        in cli("compare", "-w", weeks.folder, *periods, "--corridor=east", "--scenario=work.toml")[2]
    )


def test_the_interval_of_a_comparison_holds_the_truth_four_times_in_five():
    rng, kinds, held = np.random.default_rng(0), [DayType.MONDAY, DayType.MIDWEEK, DayType.MIDWEEK], []
    for _ in range(400):
        before, after = (rng.normal(mean, 3, (3 * weeks, 24)) for mean, weeks in ((10, 3), (11, 2)))
        found = compare_days(before, kinds * 3, after, kinds * 2)
        held.append(abs(found.loss_veh_h - found.usual_veh_h - 6 * 24) < found.margin_veh_h)
    assert np.mean(held) == approx(0.8, abs=0.06)


@pytest.mark.thorough
def test_a_gap_in_the_queue_leaves_no_usual_figure_and_a_silent_station_a_caution(site):
    last = day(10, 7)
    site.write("stauwerk.toml", SETTINGS.partition("[corridors.west]")[0]).deliver(
        "x.csv", pd.concat([day(3, 7), day(4, 7)])
    )
    site.deliver("y.csv", last[~last["time"].between("2026-03-10 07:10", "2026-03-10 07:25")]).run()
    assert site["against_usual"]["usual_loss_veh_h"].isna().all()
    site.deliver("z.csv", day(11, 7).query("station != 'B'")).run()
    assert "Other stations report" in site["against_usual"].set_index("span").loc["day", "caution"]
