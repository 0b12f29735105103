import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from made_up import ROOT, Site, rush_hour, steady
from pytest import approx


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    site = Site.new(tmp_path_factory.mktemp("done") / "site")
    site.deliver("x.csv", steady(stations="AB")).deliver("=junk.csv", "junk").run()
    return site


def test_the_summary_says_what_was_lost_where_at_what_cost_and_where_the_results_are(site, cli):
    status, out, err = cli("run", site.deliver("x.csv", rush_hour("2026-03-10")).folder, "--direct")
    cost = site.query("FROM costs_daily WHERE basis = 'measured'")["cost"].sum()
    assert status == 0
    for part in (
        f"{site.losses()[0]:,.0f} veh·h",
        f"{cost:,.0f} EUR at 2012",
        "B at km 11",
        str(site.folder / "results"),
    ):
        assert part in out
    assert "Read 1 new or changed file" in err


def test_a_refused_file_is_named_and_gives_status_3(site, cli):
    status, out, _ = cli("run", site.deliver("x.csv", steady()).deliver("junk.csv", "junk").folder, "--direct")
    assert status == 3
    assert "inbox/junk.csv: the header has no column" in out
    assert "1,800 veh·h" in out


def test_an_unknown_station_is_one_message(site, cli):
    status, out, _ = cli("run", site.deliver("x.csv", steady(stations=["A", "B", "MQ9"])).folder, "--direct")
    assert (status, out.count("MQ9")) == (0, 1)


@pytest.mark.parametrize(
    ("spoil", "options", "expected", "message"),
    [
        (lambda site: (site.folder / "stations.csv").unlink(), [], 2, "stations.csv: this file is missing"),
        (lambda site: (site.folder / "stauwerk.toml").unlink(), [], 2, "not a workspace"),
        (lambda site: site.write("stauwerk.toml", "timezone = "), [], 2, "not valid TOML"),
        (lambda site: site.write("stauwerk.toml", "holiday = 1"), [], 2, 'Did you mean "holidays"'),
        (lambda site: site, [], 1, "the inbox is empty"),
        (lambda site: site, ["--corridor", "eats"], 2, 'Did you mean "east"'),
        (lambda site: site, ["--from", "2026-03-02", "--to", "2026-03-01"], 2, "Swap them"),
        (lambda site: site.write("warehouse.duckdb", "junk" * 5000), ["--direct"], 1, "Restore it from a backup"),
    ],
)
def test_a_mistake_gets_one_line_before_any_server_starts(site, cli, spoil, options, expected, message):
    spoil(site)
    status, out, err = cli("run", site.folder, *options)
    assert (status, out, err.count("\n")) == (expected, "", 1)
    assert message in err


def test_init_leads_to_a_first_result_and_overwrites_nothing(tmp_path, cli):
    site = Site(tmp_path / "new")
    assert cli("init", site.folder)[0] == 0
    assert "lists no station" in cli("run", site.folder)[2]
    assert "no results yet" in cli("status", site.folder)[2]
    site.write("stations.csv", "station,corridor,position_km\nA,x,0\nB,x,2\n").deliver("x.csv", steady(stations="AB"))
    assert cli("init", site.folder)[0] == 2
    assert cli("run", site.folder, "--direct")[0] == 0
    assert site.losses() == approx([144_000 * (1 / 40 - 1 / 70)], rel=1e-5)


def test_the_wrong_folder_is_answered_with_the_workspace_near_it(site, cli, monkeypatch):
    assert cli("run", site.folder / "inbox")[2].endswith(f"Name the one that it is in: {site.folder}\n")
    monkeypatch.chdir(site.folder.parent)
    assert cli("status")[2].endswith(f"with -w: {site.folder.name}\n")
    assert "there is no such folder" in cli("run", "elsewhere")[2]


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ('timezone = "Chicago"', 'Did you mean "America/Chicago"?'),
        ('timezone = "Europe/Frankfurt"', 'such as "Europe/Berlin"'),
        ('timezone = "UTC+1"', 'such as "Europe/Berlin"'),
        ('holidays = "DE-NRW"', 'Did you mean "DE-NW"?'),
        ('holidays = "NRW"', 'such as "DE", "DE-NW"'),
    ],
)
def test_no_zone_or_country_is_proposed_that_only_looks_alike(site, cli, line, cure):
    assert cure in cli("run", site.write("stauwerk.toml", line).folder)[2]


@pytest.mark.parametrize("command", ["run", "serve", "publish", "status"])
def test_the_workspace_can_be_named_with_w_as_for_other_commands(cli, tmp_path, command):
    assert cli(command, "-w", tmp_path)[2].startswith(f"{tmp_path}: this is not a workspace")
    assert "two workspaces are named" in cli(command, "other", "-w", tmp_path)[2]


def test_show_prints_csv_and_json_and_nothing_else(done, cli):
    as_json = json.loads(cli("show", "measured_loss_hourly", "-w", done.folder, "--format", "json")[1])
    as_csv = pd.read_csv(io.StringIO(cli("show", "measured_loss_hourly", "-w", done.folder, "--format", "csv")[1]))
    assert as_json == [approx(row) for row in as_csv.to_dict("records")]
    assert (len(as_json), as_json[0]["time"], as_json[0]["loss_veh_h"]) == (24, "2026-03-10 00:00:00+01", approx(37.5))
    assert json.loads(cli("show", "capacity", "-w", done.folder, "--format", "json")[1]) == []
    assert "'=junk.csv" in cli("show", "files", "-w", done.folder, "--format", "csv")[1]


def test_show_for_people(done, cli):
    assert "costs_daily" in cli("show", "-w", done.folder)[1]
    assert "900" in cli("show", "measured_loss_daily", "-w", done.folder, "--corridor", "east")[1]
    assert "first 2 of 24 rows" in cli("show", "measured_loss_hourly", "-w", done.folder, "--limit", 2)[1]
    assert cli("show", "cost_daily", "-w", done.folder)[::2] == (
        2,
        'There is no table "cost_daily". Did you mean "costs_daily"?\n',
    )


def test_status(done, cli):
    rows = json.loads(cli("status", done.folder, "--format", "json")[1])
    assert [(row["topic"], row["state"]) for row in rows if row["topic"] != "data"] == [
        ("run", "incomplete"),
        ("refused_file", "refused"),
        ("detector", "bad"),
    ]
    out = cli("status", done.folder)[1]
    assert "The last reading is of 2026-03-10 23:55" in out
    assert "east C: bad. On 2026-03-10: no readings." in out


@pytest.mark.parametrize("arguments", [["--help"], ["status"], ["show", "measured_loss_hourly"]])
def test_light_commands_import_nothing_heavy_and_bear_an_ascii_locale(done, arguments):
    command = [sys.executable, "-X", "importtime", "-m", "stauwerk", *arguments]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    log = subprocess.run(command, cwd=done.folder, env=environment, capture_output=True, text=True, check=False).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert "Traceback" not in log
    assert not imported & {"prefect", "pandas", "numba"}


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.stem)
def test_each_file_of_config_is_printed_from_within_the_package(cli, path):
    assert cli("example", path.stem) == (0, path.read_text(encoding="utf-8"), "")
    assert path.resolve().is_relative_to(ROOT / "src" / "stauwerk")
