import io
import os
import runpy
import subprocess
import sys
from datetime import date, datetime

import duckdb
import numpy as np
import pandas as pd
import psutil
import pytest
from made_up import ROOT, TWO_CORRIDORS, Site, rush_hour, steady
from PIL import Image
from pytest import approx

import stauwerk


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """The corridor east has a queue on two mornings. On west, 2 km lose 2 × 72,000 × (1/40 − 1/80) veh·h."""
    site = Site.new(tmp_path_factory.mktemp("api") / "site").write("stations.csv", TWO_CORRIDORS)
    site.add_settings("[corridors.west]\nreference_speed_kmh = 80\n[validation]\nfolds = 1")
    site.deliver("x.csv", pd.concat([rush_hour("2026-03-10"), rush_hour("2026-03-11"), steady(stations="DE")])).run()
    return site


@pytest.fixture
def workspace(done):
    return stauwerk.open_workspace(str(done.folder))


def test_a_table_has_local_times_and_only_the_corridors_asked_for(workspace):
    hours = workspace.table("measured_loss_hourly", corridor="west")
    assert hours["loss_veh_h"].tolist() == approx([75] * 24)
    assert (str(hours["time"][0]), hours["date"][0]) == ("2026-03-10 00:00:00+01:00", pd.Timestamp("2026-03-10"))
    assert str(hours["time"].dt.tz) == "Europe/Berlin"
    assert workspace.table("corridors", ["west", "east"])["corridor"].tolist() == ["east", "west"]


def test_every_table_has_its_types_even_without_rows(workspace):
    tables = {name: workspace.table(name) for name in workspace.tables}
    assert [name for name, rows in tables.items() if (rows.dtypes == "object").any()] == []
    assert (len(tables["scenario_hours"]), str(tables["scenario_hours"]["time"].dt.tz)) == (0, "Europe/Berlin")
    assert tables["detector_health"]["lane"].dtype == "Int64"


def test_readings_are_chosen_by_station_and_local_day(workspace):
    rows = workspace.readings(station="D")
    assert rows[["corridor", "flow_vph", "speed_kmh"]].to_numpy().tolist() == [["west", 3000, 40]] * 288
    assert str(rows["time"][0]) == "2026-03-10 00:00:00+01:00"
    assert len(workspace.readings("east", ["A", "B"], first_day="2026-03-11")) == 2 * 288


@pytest.mark.parametrize(
    "day",
    [
        "2027-03-02",
        date(2027, 3, 2),
        datetime(2027, 3, 2, 17),
        pd.Timestamp("2027-03-01 23:30", tz="UTC"),
        np.datetime64("2027-03-02"),
    ],
    ids=repr,
)
def test_a_day_may_be_given_in_any_usual_form(workspace, day):
    assert workspace.forecast(day, corridor="east")["date"].tolist() == [pd.Timestamp("2027-03-02")]


def test_the_forecast_is_that_of_the_command(workspace, cli):
    rows = workspace.forecast("2027-03-01", "2027-03-07", growth=0.05, capacity_change="-5%", at="B")
    options = "--from 2027-03-01 --to 2027-03-07 --growth 5% --capacity-change -0.05 --at B --format csv"
    out = cli("forecast", "-w", workspace.folder, *options.split())[1]
    pd.testing.assert_frame_equal(rows, pd.read_csv(io.StringIO(out), parse_dates=["date"]), check_dtype=False)
    assert rows["loss_veh_h"].notna().tolist() == [True] * 5 + [False] * 9
    assert (rows["caution"].dtype, rows["loss_veh_h"].dtype) == ("str", "float64")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: w.table("readings"), "the method readings"),
        (lambda w: w.readings(station=[]), "is empty"),
        (lambda w: w.table("cost_daily"), 'Did you mean "costs_daily"'),
        (lambda w: w.table("runs", corridor="east"), "Leave out corridor."),
        (lambda w: w.table("notes", corridor="eats"), 'Did you mean "east"'),
        (lambda w: w.readings(station="Z"), 'no station "Z"'),
        (lambda w: w.readings(first_day="2026-03-11", last_day="2026-03-10"), "first_day 2026-03-11 is after last_day"),
        (lambda w: w.forecast("03/04/2027"), "^first_day: '03/04/2027' is not a day"),
        (lambda w: w.forecast("2027-03-02", pd.NaT), "^last_day: NaT is not a day"),
        (lambda w: w.forecast(20270302), "^first_day: 20270302 is not a day"),
        (lambda w: w.forecast("2027-03-02", growth=10), '^growth: "10" is no clear change'),
        (lambda w: w.forecast("2027-03-02", capacity_change=float("nan")), "^capacity_change:"),
        (lambda w: w.forecast("2027-03-02", at="A"), '^at: "A" governs no bottleneck'),
        (lambda w: w.forecast("2027-03-02", corridor="eats"), '^corridor: .* Did you mean "east"'),
        (lambda w: stauwerk.open_workspace(w.folder.parent), "with the argument path: .*site$"),
        (lambda _: stauwerk.open_workspace(None), "^path: None is not a path"),
    ],
)
def test_an_error_names_the_argument_and_no_flag(workspace, call, message):
    with pytest.raises(stauwerk.StauwerkError, match=message) as error:
        call(workspace)
    assert " -w" not in str(error.value)
    assert "--" not in str(error.value)


def test_nothing_stays_open_between_calls(workspace, monkeypatch):
    monkeypatch.chdir(workspace.folder)
    here = stauwerk.open_workspace()
    monkeypatch.chdir(ROOT)
    _ = here.table("runs"), here.readings(), here.forecast("2027-03-02")
    assert [each.path for each in psutil.Process().open_files() if os.fspath(here) in each.path] == []


@pytest.mark.thorough
def test_a_later_run_shows_although_the_user_has_the_results_open(site):
    site.deliver("x.csv", steady()).run()
    workspace = stauwerk.open_workspace(site.folder)
    with duckdb.connect(site.folder / "results" / "results.duckdb", read_only=True):
        assert workspace.table("measured_loss_daily")["loss_veh_h"].tolist() == approx([1800])
        site.deliver("y.csv", steady("2026-03-11")).run()
        assert workspace.table("measured_loss_daily")["loss_veh_h"].tolist() == approx([1800, 1800])


def test_the_import_is_light_and_no_call_needs_prefect(done):
    script = f"""
import sys, stauwerk
assert not sys.modules.keys() & {{"prefect", "pandas", "duckdb", "numpy", "pydantic"}}
workspace = stauwerk.open_workspace({str(done.folder)!r})
workspace.table("runs"), workspace.readings(), workspace.forecast("2027-03-02")
stauwerk.assess("scenario.toml"), stauwerk.junction("junction.toml"), stauwerk.crossing("crossing.toml")
assert "prefect" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT / "config", check=True)


def test_the_package_exports_what_it_lists():
    assert all(callable(getattr(stauwerk, name)) for name in stauwerk.__all__)
    assert not hasattr(stauwerk, "open")


def test_the_example_goes_from_a_workspace_to_a_chart_in_under_20_lines(done, tmp_path, monkeypatch):
    script = ROOT / "examples" / "daily_losses.py"
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", [script.name, str(done.folder), str(tmp_path / "losses.png")])
    lines = {line.get_label(): line.get_ydata().tolist() for line in runpy.run_path(str(script))["axes"].lines}
    assert (len(lines["east"]), lines["west"]) == (2, approx([1800]))
    assert Image.open(tmp_path / "losses.png").format == "PNG"
    assert len(script.read_text(encoding="utf-8").splitlines()) < 20
