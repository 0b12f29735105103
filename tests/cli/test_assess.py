"""`stauwerk assess` and `stauwerk best-time`, and scenarios in a workspace."""

import csv
import io
import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from made_up import ROOT, Site, rush_hour
from plans import FROM_FILE, MORNING, ROAD, counts, variant, zone
from pytest import approx

BASE = ROAD + FROM_FILE
AT_B = '[road]\nlanes = 2\nlength_km = 20\n{}\n[demand]\nstation = "B"\n'


@pytest.fixture
def rows(cli):
    def call(*arguments):
        status, out, errors = cli(*arguments, "--format", "json")
        assert status == 0, errors
        return pd.DataFrame(json.loads(out))

    return call


def test_the_example(shared, rows):
    (row,) = rows("assess", shared / "examples" / "work-zone.toml").to_dict("records")
    assert list(row)[:5] == ["variant", "added_loss_veh_h", "max_queue_km", "total_cost", "rating"]
    assert (row["added_loss_veh_h"], row["max_queue_km"]) == approx((2384.8, 12.8), abs=0.05)


def test_the_shipped_scenario_runs_as_it_stands_without_prefect():
    script = (
        "import sys; from stauwerk.cli.app import app; app(standalone_mode=False); assert 'prefect' not in sys.modules"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "assess", ROOT / "config" / "scenario.toml"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert all(f" {rating} " in done.stdout for rating in ("green", "amber", "red"))


def test_its_commented_scientific_part_and_its_search_run_too(rows, tmp_path):
    text, comments = (ROOT / "config" / "scenario.toml").read_text().split("# [model]")
    (tmp_path / "x.toml").write_text(f"{text}[model]\nruns = 10{comments.replace(chr(10) + '#', chr(10))}")
    assert rows("assess", tmp_path / "x.toml")["high_veh_h"].notna().all()
    assert len(rows("best-time", tmp_path / "x.toml", "--week")) == 7 * 24
    assert (
        rows(
            "best-time",
            tmp_path / "x.toml",
            "--hours",
            "2",
            "--when",
            "sun",
            "--from",
            "2027-02-01",
            "--to",
            "2027-02-28",
            "--limit",
            "3",
        )["weekday"].tolist()
        == ["sun"] * 3
    )


def test_a_year_is_planned_on_the_bast_counts(shared, rows, tmp_path):
    file = shared / "data" / "bast" / "a98_zst8003_2023.csv"
    demand = f'[demand]\nfile = "{file}"\nstation = "8003-R2"\ngrowth_per_year = 0.01\n'
    road = f'holidays = "DE-BW"\n[road]\nlanes = 2\nlength_km = 10\n{demand}'
    (tmp_path / "x.toml").write_text(road + variant(zone("2027-01-01", "2027-12-31", "", open_lanes=1)))
    hours, counted = rows("assess", tmp_path / "x.toml", "--show", "hours"), pd.read_csv(file, sep=";")
    assert len(hours) == 8760
    assert hours["vehicles"].sum() == approx(counted["KFZ_R2"].sum() * 1.01**4, rel=0.02)
    easter_monday = hours.query("date == '2027-03-29'")["vehicles"]
    assert easter_monday.tolist() == approx(
        (counted.query("Datum == 230410")["KFZ_R2"] * 1.01**3.967).tolist(), rel=1e-3
    )
    assert hours.query("hour < 5")["added_loss_veh_h"].sum() == 0 < hours.query("hour == 17")["added_loss_veh_h"].sum()


def test_the_tables_add_up_and_names_stay_text(desk, cli, rows):
    path = desk.write(BASE + variant(name="=1+1"))
    total = rows("assess", path)["total_cost"][0]
    assert [rows("assess", path, "--show", each)["cost"].sum() for each in ("costs", "hours", "days")] == approx(
        [total] * 3
    )
    assert next(csv.DictReader(io.StringIO(cli("assess", path, "--format", "csv")[1])))["variant"] == "'=1+1"
    assert "tue   ?  ?  ?  ?  ?  #  .  .  #  #  #  ?" in cli("best-time", path, "--hours", "1")[1]


def test_counts_by_lane_and_minute_in_a_german_spreadsheet(desk, rows):
    path = desk.write(BASE + variant())
    minutes = counts(MORNING).set_index("time").resample("15min").ffill().tz_localize(None)
    minutes = minutes.reindex(pd.date_range("2027-03-02 05:00", periods=24, freq="15min")).ffill() / 2
    lanes = pd.concat([minutes.assign(lane=lane) for lane in (1, 2)]).rename_axis("time")
    lanes.to_csv(desk.folder / "counts.csv", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    assert rows("assess", path)["added_loss_veh_h"][0] == approx(2384.78, abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            BASE + variant(zone("10:00", "05:00")),
            'variant "x", zone 1: it ends at 2027-03-02 05:00:00, which is not after it starts',
        ),
        (BASE + variant(zone(open_lanes=4)), "open_lanes = 4 is more than the road's 3 lanes"),
        (BASE + variant(zone("05:00", "12:00")), "the demand does not cover its period"),
        (BASE + variant(zone("2027-03-09T05:00:00", "2027-03-09T09:00:00")), "set carry = true"),
        (BASE + variant(zone("2027-03-28T02:30:00", "2027-03-29")), "the clocks skip that hour"),
        (BASE + variant(zone("2027-10-31T02:30:00", "2027-11-01")), "Write 2027-10-31T02:30:00+02:00 or"),
        (BASE + variant(zone('"2027-03-02 05:00"')), "zones (entry 1).start: '2027-03-02 05:00' is no day or time"),
        (BASE + variant(zone(more='when = "nights"')), '"nights" is not understood'),
        (BASE + variant(zone(more='when = "sun"')), "none of ['sun'] is between"),
        (BASE + variant(zone(more="start_km = 19\nlength_km = 2")), "it reaches from km 19 to 21"),
        (BASE + variant(zone(more='table = "2-10"')), "for zones that close no lane"),
        (BASE + variant(zone(more="lane_width_m = [3]")), 'Did you mean "lane_widths_m"'),
        (BASE + variant(zone(more="detour = { extra_minutes = 5 }")), "detour.capacity_vph: is missing"),
        (BASE + variant() + variant(), "another has this name"),
        (BASE + variant() + '[[events]]\nkind = "accident"\nper_year = 3', "need a model with chance"),
        (BASE, "variants: there is none"),
        (ROAD + '[demand]\nfile = "other.csv"\n' + variant(), "other.csv: this file of counts is missing"),
        (ROAD + '[demand]\nstation = "B"\n' + variant(), "this needs a workspace"),
        (ROAD + '[demand]\ndtv = 9000\nprofile = "two peaks"\n' + variant(), 'Did you mean "two_peaks"'),
        (BASE + "dtv = 9000\n" + variant(), "file and dtv exclude each other"),
    ],
)
def test_mistakes(desk, cli, text, message, monkeypatch):
    monkeypatch.chdir(desk.folder)
    status, out, errors = cli("assess", desk.write(text), "--format", "csv")
    assert (status, out) == (2, "")
    assert message in errors


@pytest.mark.thorough
def test_a_workspace_without_detectors_publishes_its_scenarios_and_a_faulty_one_stops_no_other(tmp_path, cli, rows):
    site = Site(tmp_path / "plans")
    cli("init", site.folder)
    search = "[search]\nduration_h = 2\n"
    site.write("scenarios/a.toml", f'rules = "rules.toml"\n{BASE}{variant()}{search}').write(
        "scenarios/counts.csv", counts(MORNING)
    )
    site.write("scenarios/b.toml", BASE + variant(zone(open_lanes=4)))
    shutil.copy(ROOT / "config" / "rules.toml", site.folder / "scenarios")
    status, out, _ = cli("run", site.folder, "--direct")
    assert (status, "a.toml, x: red; adds 2,385 veh·h" in out) == (3, True)
    assert 'scenarios/b.toml: refused. variant "x", zone 1: open_lanes' in cli("status", site.folder)[1]
    assert (
        site["scenario_variants"]["total_cost"].tolist()
        == rows("assess", site.folder / "scenarios" / "a.toml")["total_cost"].tolist()
    )
    assert (len(site["scenario_starts"]), len(site["scenario_closure_hours"]), len(site["scenario_hours"])) == (5, 6, 5)
    (site.folder / "scenarios" / "a.toml").replace(site.folder / "scenarios" / "b.toml")
    assert site.run().problems is None
    assert set(site["scenario_findings"]["scenario"]) == {"b.toml"}


@pytest.mark.thorough
def test_demand_capacity_and_the_calibrated_model_from_the_workspace(site, rows, cli):
    morning = "2027-03-09T00:00:00", "2027-03-10T00:00:00"
    measured = AT_B.format("") + variant(zone(*morning, 'capacity_station = "B"'))
    calibrated = (
        AT_B.format("") + variant(zone(*morning, "capacity_vph = 2800")) + '[model]\nkind = "calibrated"\nruns = 200'
    )
    site.write("scenarios/measured.toml", measured).write("scenarios/calibrated.toml", calibrated)
    site.deliver("x.csv", pd.concat(rush_hour(f"2026-03-{day}") for day in (10, 11, 12))).run()
    hours = dict(list(site["scenario_hours"].groupby("scenario")))
    tuesday = site.query("FROM station_hourly WHERE station = 'B' AND date = '2026-03-10'")
    assert hours["measured.toml"]["vehicles"][:24].tolist() == approx(tuesday["flow_vph"].tolist())
    assert hours["measured.toml"]["capacity_vph"].iloc[0] == site["capacity"]["nominal_vph"][0]
    assert "Those do not show all seasons" in site["scenario_variants"]["caution"][1]
    # Without the zone, the road has the calibrated model's own queue.
    delay_veh_h = (
        site["modelled_loss_daily"].query("model == 'calibrated'")["loss_veh_h"].iloc[0]
        / site["calibration"]["loss_share"][0]
    )
    assert hours["calibrated.toml"]["usual_loss_veh_h"][:24].sum() == approx(delay_veh_h, rel=0.25)
    by_command = rows("assess", site.folder / "scenarios" / "calibrated.toml")
    assert by_command["added_loss_veh_h"][0] == site["scenario_variants"]["added_loss_veh_h"][0] > delay_veh_h
    site.write("scenarios/x.toml", measured.replace('station = "B"\n[[', 'station = "b"\n[['))
    assert 'no counts of "b". Did you mean "B"' in cli("assess", site.folder / "scenarios" / "x.toml")[2]
