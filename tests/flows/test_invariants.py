"""The invariants of docs/architecture.md, on whole runs."""

import shutil

import numpy as np
import pandas as pd
import pytest
from made_up import HEADER, SETTINGS, rush_hour, steady
from pytest import approx

from stauwerk.methods.reconstruction.smoothing import smooth_with_speed


def test_1_night_by_night_equals_one_run_and_a_rerun_changes_nothing(site):
    site.write("stauwerk.toml", "")  # So the reference speed, too, comes from the data so far.
    nights = [
        ("10.csv", rush_hour("2026-03-10", jam=(0, 0))),
        ("12.csv.gz", rush_hour("2026-03-12", jam=(0, 3))),
        ("late/11.parquet", rush_hour("2026-03-11", jam=(20, 24))),
        ("a-correction.csv", rush_hour("2026-03-10").query("station != 'C'")),
    ]
    for name, rows in nights:
        site.deliver(name, rows).run()
    tables = site.tables()
    assert site["bottlenecks"]["station"].tolist() == ["B"]
    assert tables == site.from_nothing().tables()
    site.run()
    assert site["runs"][["files_read", "days_computed"]].iloc[-1].tolist() == [0, 0]
    assert site.tables() == tables
    site.run(force=True)
    assert site["runs"]["days_computed"].iloc[-1] == 3
    assert site.tables() == tables


@pytest.mark.thorough
def test_1_the_order_of_rows_does_not_matter(site):
    rows = rush_hour("2026-03-10", step="1min")
    site.deliver("x.csv", rows).run()
    tables = site.tables()
    site.deliver("x.csv", rows.sample(frac=1, random_state=0)).run()
    assert {**site.from_nothing().tables(), "files": ""} == {**tables, "files": ""}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("stauwerk.toml", "[corridors.east]\nreference_speed_kmh = 100"),
        ("stauwerk.toml", f'timezone = "Asia/Kolkata"\n{SETTINGS}'),
        ("stauwerk.toml", f'{SETTINGS}direction = "decreasing"\ntruck_share = 0.3\n[smoothing]\ncell_km = 0.25'),
        ("stations.csv", "station,corridor,position_km\nA,east,10\nB,east,10.5\nC,west,12\n"),
    ],
)
def test_1_changed_settings_leave_no_old_result(site, name, change):
    site.deliver("x.csv", rush_hour("2026-03-10")).run()
    before = site.tables()["measured_loss_hourly"]
    site.write(name, change).run()
    assert site.tables()["measured_loss_hourly"] != before
    assert site.tables() == site.from_nothing().tables()


def test_2_input_files_stay_as_they_are_and_every_row_is_accounted_for(site):
    bad_rows = "noon,A,1,1\n2026-03-10 10:00,Z,900,80\n2026-03-10 10:00,A\n"
    site.deliver("x.csv", steady().to_csv(index=False) + bad_rows).deliver("junk.csv", b"\x00\x01")

    def inputs():
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in (site.folder / "inbox").iterdir()}

    before = inputs()
    site.run()
    assert inputs() == before
    counts = site["files"].set_index("file")[["status", "rows_read", "rows_stored", "rows_rejected"]]
    assert counts.T.to_dict("list") == {"junk.csv": ["refused", 0, 0, 0], "x.csv": ["stored", 867, 864, 3]}
    assert site["rejected_rows"][["file", "line"]].to_numpy().tolist() == [["x.csv", line] for line in (866, 867, 868)]


def test_2_a_later_delivery_replaces_the_same_station_lane_and_time(site):
    site.deliver("z.csv", pd.concat([steady(flow=1500, lane=1), steady(flow=1500, lane=2)])).run()
    site.deliver("a.csv", steady(flow=500, lane=2)).run()
    assert site["station_daily"]["vehicles"].tolist() == [48_000] * 3
    assert site["files"][["file", "rows_superseded"]].to_numpy().tolist() == [["a.csv", 0], ["z.csv", 864]]


def test_3_missing_is_never_zero(site):
    rows = steady()
    site.deliver("x.csv", rows[rows["time"].dt.hour.between(6, 17)]).run()
    assert site["measured_loss_daily"][["loss_veh_h", "coverage"]].iloc[0].tolist() == approx([75 * 12, 0.5])
    hours = site["measured_loss_hourly"].set_index("hour")
    assert hours.loc[[5, 6], "coverage"].tolist() == approx([0, 1])
    assert hours.loc[[5, 6], "loss_veh_h"].tolist() == approx([np.nan, 75], nan_ok=True)
    assert site["costs_daily"]["coverage"].tolist() == approx([0.5] * 10)  # Five components, two classes
    assert site["station_daily"][["vehicles", "coverage"]].iloc[0].tolist() == [36_000, 0.5]
    assert "50% of the road and time" in site.notes()


def test_3_counts_without_speeds_give_no_loss_and_no_cost(site):
    site.deliver("x.csv", steady(speed=np.nan)).run()
    assert site["measured_loss_daily"]["loss_veh_h"].isna().all()
    assert site["costs_daily"]["cost"].isna().all()
    assert site["station_daily"]["vehicles"].tolist() == [72_000] * 3


def test_3_a_step_without_data_says_why_and_the_others_go_on(site):
    site.write("stations.csv", "station,corridor,position_km\nA,east,1\nB,east,3\nC,lone,1\nD,mute,1\nE,mute,2\n")
    assert site.deliver("x.csv", steady()).run().problems is None
    assert site.losses() == approx([1800, np.nan], nan_ok=True)
    notes = site["notes"].groupby("corridor")["message"].sum()
    assert "No bottleneck" in notes["east"]
    assert "at least two stations" in notes["lone"]
    assert site["measured_loss_daily"].query("corridor == 'lone'")["truck_share_assumed"].tolist() == [True]
    assert "no readings for this corridor" in notes["mute"]


@pytest.mark.thorough
def test_3_a_stray_date_costs_one_empty_day_at_most(site):
    strays = "".join(f"{year}-01-01 12:00,A,900,80\n" for year in (1970, 2000, 2099))
    site.deliver("x.csv", steady()).deliver("y.csv", HEADER + strays).run()
    assert site.losses() == approx([np.nan, 1800], nan_ok=True)
    assert "no readings for 2000-01-02 to 2026-03-09" in site.notes()
    assert site["rejected_rows"]["line"].tolist() == [2, 4]


@pytest.mark.parametrize(("day", "hours", "midnight"), [("2026-03-29", 23, "03-28 23"), ("2026-10-25", 25, "10-24 22")])
def test_4_a_day_may_have_23_or_25_hours(site, day, hours, midnight):
    site.write("stauwerk.toml", f'{SETTINGS}bottlenecks = ["B"]').deliver("x.csv", steady(day)).run()
    assert site["measured_loss_daily"][["loss_veh_h", "coverage"]].to_numpy().tolist() == [approx([75 * hours, 1])]
    expected = pd.date_range(f"2026-{midnight}:00", periods=hours, freq="h", tz="UTC").tolist()
    assert site["measured_loss_hourly"]["time"].tolist() == site["demand_hourly"]["time"].tolist() == expected
    assert site["station_daily"]["vehicles"].tolist() == [3000 * hours] * 3


def test_4_falling_kilometres_give_the_same_losses_at_the_users_positions(site):
    site.deliver("x.csv", rush_hour("2026-03-10")).run()
    losses, places = site.losses(), site["measured_loss_by_place"]
    shutil.rmtree(site.folder / "results")
    site.write("stations.csv", "station,corridor,position_km\nC,east,88\nA,east,90\nB,east,89\n")
    site.write("stauwerk.toml", f'{SETTINGS}direction = "decreasing"').run()
    assert site.losses() == losses
    turned = site["measured_loss_by_place"][::-1]
    assert turned["position_km"].tolist() == approx((100 - places["position_km"]).tolist())
    assert turned["loss_veh_h"].tolist() == places["loss_veh_h"].tolist()
    assert site["bottlenecks"][["station", "position_km"]].to_numpy().tolist() == [["B", 89]]


def test_4_midnight_leaves_no_seam(site):
    days = [rush_hour("2026-03-10", step="1min", jam=(23.9, 24)), rush_hour("2026-03-11", step="1min", jam=(0, 0))]
    days[1].loc[:29, "speed_kmh"] = np.nan  # So the first minutes are known only from the evening before.
    for number, rows in enumerate(days):
        site.deliver(f"{number}.csv", rows).run()
    speed, flow = (pd.concat(days).pivot(index="station", columns="time", values=v) for v in ("speed_kmh", "flow_vph"))
    speed, flow = smooth_with_speed([0, 1, 2], [speed, flow], np.arange(0.05, 2, 0.1), 60)
    in_one_piece = (np.maximum(1 / speed - 1 / 80, 0) * flow * 0.1 / 60).sum(axis=0).reshape(2, -1).sum(axis=1)
    assert in_one_piece[1] > 0.01
    assert site.v377_losses() == approx(in_one_piece, rel=1e-3)
