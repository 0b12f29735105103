import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from made_up import ROOT, steady
from minor_road import give_way
from plans import FROM_FILE, ROAD, variant, zone
from pytest import approx

COUNTED = '[counts]\nfile = "c.csv"\n'


def table(result):
    assert result[0] == 0, result[2]
    return pd.read_csv(io.StringIO(result[1]), dtype={"stream": str})


@pytest.mark.parametrize("command", ["junction", "crossing"])
def test_the_shipped_files_run_without_the_slow_libraries(command):
    call = [sys.executable, "-X", "importtime", "-m", "stauwerk", command, ROOT / "config" / f"{command}.toml"]
    done = subprocess.run([*call, "--format", "json"], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)[0]["wait_s"] > 0
    assert [name for name in ("pandas", "numba", "scipy", "prefect") if f" {name}\n" in done.stderr] == []


def test_flows_are_converted_with_a_stated_factor(cli, tmp_path):
    (tmp_path / "j.toml").write_text("flow_vph = { 6 = 100 }")
    result = cli("junction", tmp_path / "j.toml", "--format", "csv")
    assert table(result).set_index("stream").loc["6", "flow_pcuph"] == approx(110)
    assert "A vehicle counts as 1.1 pcu" in result[2]
    assert "1,200" in cli("junction", tmp_path / "j.toml")[1]


def test_a_crossing_from_options(cli):
    options = "--flow 1400 --width 7.5 --orientation-time 1 --distribution exponential --cycle 80 --platoon-share 0.5"
    rows = table(cli("crossing", *options.split(), "--format", "csv")).set_index("model")
    assert rows.loc["tanner", "wait_s"] == approx(23.79, abs=0.005)
    assert rows.loc["simulation", "wait_s"] == approx(23.79, rel=0.02)
    assert (rows.loc["guo_dunne_black", "wait_s"] < 40, "400 to 1,250" in rows.loc["goldschmidt", "caution"]) == (
        True,
        True,
    )
    nothing = table(cli("crossing", "--flow", 0, "--width", 7, "--distribution", "exponential", "--format", "csv"))
    assert nothing.set_index("model").loc[["tanner", "simulation"], "wait_s"].tolist() == [0, 0]


def test_the_shift_of_the_thesis_lowers_the_flow_and_ours_does_not(cli):
    def usable(name):
        options = ["--flow", 900, "--width", 2.7, "--orientation-time", 2, "--distribution", name, "--format", "csv"]
        return table(cli("crossing", *options))["usable_gap_share"].iloc[-1]

    assert [usable("shifted_exponential"), usable("shifted_as_in_thesis")] == approx(np.exp([-1, -2.5 / 4]), rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--flow -1 --width 7", "--flow: should be greater than or equal to 0"),
        ("--flow 500", "--width: is missing"),
        ("--width 7", "--flow: is missing"),
        ("--flow 500 --width 7 --cycle 60", "--platoon-share: is missing"),
        ("--flow 500 --width 7 --distribution gama", 'Did you mean "gamma"'),
        ("--flow 500 --width 7 --distribution gamma", "needs observed headways, or parameters"),
        ("--flow 2500 --width 3 --distribution shifted_exponential", "cannot be made to give 2,500 veh/h"),
        ("--flow 500 --width 7 --show hours", "Add [counts]"),
    ],
)
def test_wrong_options(cli, options, message):
    status, _, errors = cli("crossing", *options.split())
    assert (status, message in errors) == (2, True), errors


@pytest.mark.thorough
def test_queue_lengths_and_nomograms(cli, tmp_path):
    rows = table(cli("queue-length", "--major", 600, "--minor", 300, "--places", 3, "--format", "csv")).set_index(
        "method"
    )
    assert rows.loc["heidemann"].tolist()[:2] == approx([3, 1 - 0.5058 - 0.2786 - 0.1222 - 0.0528], abs=2e-4)
    assert cli("nomograms", tmp_path / "wu.svg")[0] == 0
    assert "Higher ranks" in (tmp_path / "wu.svg").read_text()


@pytest.mark.thorough
def test_the_fits(cli, tmp_path):
    vehicles, offers = give_way(700, 300, 6.0, 3.0, 1500, spread=0.1)
    offers.to_csv(tmp_path / "gaps.csv", index=False)
    vehicles.to_csv(tmp_path / "departures.csv", index=False)
    assert table(cli("fit-gaps", tmp_path / "gaps.csv", "--format", "csv"))["critical_gap_s"].tolist() == approx(
        [6] * 4, abs=0.3
    )
    asked = table(cli("fit-gaps", tmp_path / "gaps.csv", "--harders", "--format", "csv")).set_index("method")
    assert asked["critical_gap_s"]["harders"] == approx(6, abs=0.3)
    assert table(cli("fit-departures", tmp_path / "departures.csv", "--format", "csv"))["value"][0] == approx(3)

    passing_s = np.cumsum(2 + np.random.default_rng(0).exponential(4, 2000))
    pd.DataFrame({"time_s": passing_s}).to_csv(tmp_path / "h.csv", index=False)
    best = table(cli("fit-headways", tmp_path / "h.csv", "--format", "csv")).iloc[0]
    assert best["distribution"] == "shifted_exponential"
    law = f'distribution = "shifted_exponential"\nparameters = {best["parameters"]}'
    (tmp_path / "c.toml").write_text(f"width_m = 3\nflow_vph = 600\n[simulation]\n{law}")
    fitted = table(cli("crossing", tmp_path / "c.toml", "--format", "csv")).iloc[-1]
    seen = table(cli("crossing", "--width", 3, "--headways", tmp_path / "h.csv", "--format", "csv")).iloc[-1]
    assert [each["usable_gap_share"] for each in (fitted, seen)] == approx(
        [np.exp(-(3 / 1.35 - 0.1) / 4)] * 2, abs=0.02
    )


@pytest.mark.parametrize(
    ("counts", "unit"),
    [
        ("time,stream,flow_vph\n2026-03-10 07:00,6,400\n2026-03-10 07:00,2,600\n", ""),
        (
            "Zeit;Strom;Anzahl\n"
            + "".join(f"2026-03-10 07:{m};q6;200\n2026-03-10 07:{m};2;300\n" for m in ("00", "30")),
            "",
        ),
        (
            "time,2,6\n" + "".join(f"2026-03-10T06:{m}:00Z,150,100\n" for m in ("00", "15", "30", "45")),
            'unit = "vehicles"',
        ),
    ],
)
def test_turning_counts_by_row_or_column_and_per_hour_or_interval(cli, tmp_path, counts, unit):
    (tmp_path / "c.csv").write_text(counts)
    (tmp_path / "j.toml").write_text(COUNTED + unit)
    (row,) = table(cli("junction", tmp_path / "j.toml", "--show", "hours", "--format", "csv")).itertuples()
    assert (row.time, row.stream, row.flow_vph) == ("2026-03-10 07:00:00+01:00", "6", 400)
    assert row.capacity_pcuph == approx(1200 * np.exp(-4.4 / 6))
    assert (
        table(cli("junction", tmp_path / "j.toml", "--format", "csv")).set_index("stream")["wait_s"]["6"] == row.wait_s
    )


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ("time,stream,flow_vph\n2026-03-10 07:00,6,-4\n", "line 2: a flow is negative"),
        ("time,6,13\n2026-03-10 07:00,6,4\n", "the junction has no stream 13"),
        ("time,6\n2026-03-10 07:00,6\n2026-03-10 07:15,6\n", 'Set unit = "vehicles"'),
        ("time,6\n2026-03-10 07:00,6\n2026-03-10 07:00,7\n", "line 3: this time has its counts already"),
        (
            "time,6\n" + "".join(f"2026-03-10 {t},6\n" for t in ("05:00", "06:00", "07:00", "07:15")),
            "line 5: its intervals are shorter",
        ),
        ("time,pedestrians_B\n2026-03-10 07:00,6\n", "they have no vehicles"),
    ],
)
def test_wrong_counts(cli, tmp_path, counts, message):
    (tmp_path / "c.csv").write_text(counts)
    (tmp_path / "j.toml").write_text(COUNTED)
    status, _, errors = cli("junction", tmp_path / "j.toml")
    assert (status, message in errors) == (2, True), errors


@pytest.mark.thorough
def test_a_run_publishes_each_hour_with_its_cost_and_a_faulty_file_stops_no_other(site, cli):
    site.deliver("x.csv", steady("2026-03-29", flow=600, speed=100))
    site.write("junctions/a.toml", 'pcu_factor = 1\nflow_vph = { 8 = 200, 6 = 300 }\n[counts]\nstations = { 8 = "A" }')
    site.write("crossings/b.toml", 'width_m = 7.5\npedestrians_ph = 36\n[counts]\nstations = ["A", "B"]')
    site.write("crossings/wrong.toml", "width_m = 7")
    status, out, _ = cli("run", site.folder, "--direct")
    assert (
        status,
        "crossings/wrong.toml: flow_vph: is missing" in out,
        "junctions/a.toml: in the design hour" in out,
    ) == (3, True, True)
    assert len(site["junction_hours"]) == len(site["crossing_hours"]) == 23
    # 900 veh/h against 1,200 keep three waiting. Tanner gives 25.6 s at 1,200 veh/h.
    gap_s = 7.5 / 1.35 + 1.9
    walking_h, waiting_veh_h = 23 * 36 * 3 * (np.exp(gap_s / 3) - gap_s / 3 - 1) / 3600, 23 * 3
    costs = site["waiting_costs_daily"]
    assert costs["cost"].tolist() == approx(
        [walking_h * 5.55, waiting_veh_h * 0.9 * 11.09, waiting_veh_h * 0.1 * 30.4], rel=0.01
    )
    assert costs["coverage"].tolist() == [1, 1, 1]
    assert cli("status", site.folder)[0] == 3


def test_diverted_traffic_adds_to_the_waits_on_its_way(desk):
    (desk.folder / "j.toml").write_text("pcu_factor = 1\ntruck_equivalent = 1\nflow_vph = { 6 = 600 }")
    (desk.folder / "c.toml").write_text("width_m = 4.05\norientation_time_s = 3\nflow_vph = 300\npedestrians_ph = 100")
    via = 'via = [{ junction = "j.toml", stream = 6 }, { crossing = "c.toml" }]'
    closed = variant(zone("05:00", "2027-03-03T01:00:00", "", open_lanes=0))
    result = desk.assess(
        f"{ROAD}{FROM_FILE}[detour]\nextra_minutes = 0.01\ncapacity_vph = 900\n{via}\n{closed}", [300] * 24
    )
    # For 20 hours, the queue is 3 in place of 1, and the pedestrians meet 600 veh/h in place of 300.
    walking_h = 20 * 100 * (6 * (np.e - 2) - 12 * (np.exp(0.5) - 1.5)) / 3600
    assert (result["junction_loss_veh_h"], result["pedestrian_loss_person_h"]) == approx((40, walking_h), rel=0.01)
    assert result.quantity("pedestrian_time", "pedestrian") == result["pedestrian_loss_person_h"]
    assert result["total_cost"] > 40 * 11.09


def test_the_design_hour_takes_the_streams_that_it_lacks_from_the_counts(cli, tmp_path):
    (tmp_path / "c.csv").write_text("time,2\n2026-03-10 07:00,600\n2026-03-10 08:00,200\nTotal,800\n")
    (tmp_path / "j.toml").write_text(f"flow_vph = {{ 6 = 100 }}\n{COUNTED}")
    rows = table(cli("junction", tmp_path / "j.toml", "--format", "csv")).set_index("stream")
    assert rows.loc["6", "capacity_pcuph"] == approx(1200 * np.exp(-4.4 / 6))
