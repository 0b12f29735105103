import json
from datetime import date
from importlib.metadata import version

import duckdb
import pytest
from made_up import STATIONS, TWO_CORRIDORS, steady, tamper
from pytest import approx

from stauwerk.errors import StauwerkError
from stauwerk.store.state import last_failure


def days_computed(site):
    return site["runs"]["days_computed"].iloc[-1]


@pytest.mark.thorough
def test_only_the_days_that_new_data_touches_are_computed_again(site):
    for day in range(10, 16):
        site.deliver(f"{day}.csv", steady(f"2026-03-{day}"))
    site.run()
    site.deliver("16.csv", steady("2026-03-16")).run()
    assert days_computed(site) == 2
    site.deliver("12.csv", steady("2026-03-12", speed=80)).run()
    assert days_computed(site) == 3
    assert site.losses() == approx([1800, 1800, 0, 1800, 1800, 1800, 1800], abs=3)
    site.deliver("same-again.csv", steady("2026-03-14")).run()
    assert days_computed(site) == 0


@pytest.mark.thorough
def test_a_part_can_be_run_and_the_rest_catches_up(site):
    site.write("stations.csv", TWO_CORRIDORS)
    for day in (10, 11, 12):
        site.deliver(f"{day}.csv", steady(f"2026-03-{day}", stations="ABCDE"))
    day = date(2026, 3, 11)
    site.run(corridors=("east",), first_day=day, last_day=day)
    assert site["measured_loss_daily"][["corridor", "loss_veh_h"]].to_numpy().tolist() == [["east", approx(1800)]]
    assert "results of 2 days are missing or out of date" in site.notes()
    assert "--corridor left it out" in site.notes("scope")
    site.run()
    assert days_computed(site) == 5
    assert site.tables() == site.from_nothing().tables()


@pytest.mark.thorough
def test_a_corridor_that_is_removed_leaves_no_rows(site):
    site.write("stations.csv", TWO_CORRIDORS).deliver("x.csv", steady(stations="ABCDE")).run()
    site.write("stations.csv", STATIONS).run()
    assert not any("west" in text for text in site.tables().values())


@pytest.mark.thorough
def test_a_failing_corridor_keeps_its_old_results_and_stops_no_other(site, monkeypatch, cli):
    site.write("stations.csv", TWO_CORRIDORS).deliver("10.csv", steady(stations="ABCDE")).run()
    with monkeypatch.context() as patch:
        tamper(patch, "smooth_and_measure", corridor="east")
        result = site.deliver("11.csv", steady("2026-03-11", stations="ABCDE")).run()
    assert result.failed_corridors == ("east",)
    assert site["measured_loss_daily"]["corridor"].tolist() == ["east", "west", "west"]
    assert "ZeroDivisionError" in site.notes("run")
    assert site["runs"]["status"].tolist() == ["done", "incomplete"]
    assert site.run(corridors=("west",)).problems is None
    status, out, _ = cli("status", site.folder)
    assert (status, "east: behind. The results are incomplete" in out) == (3, True)
    site.run()
    assert site.tables() == site.from_nothing().tables()


@pytest.mark.thorough
def test_results_of_another_shape_are_computed_again(site):
    site.deliver("x.csv", steady()).run()
    tables = site.tables()
    with duckdb.connect(site.folder / "warehouse.duckdb") as connection:
        connection.execute("ALTER TABLE derived.measured_loss_daily DROP COLUMN coverage")
    (site.folder / "inbox" / "x.csv").unlink()
    site.run()
    assert site.tables() == tables


@pytest.mark.thorough
def test_a_run_records_its_version_settings_and_inputs(site):
    site.deliver("x.csv", steady()).run()
    site.deliver("y.csv", steady("2026-03-11")).run()
    runs = site["runs"]
    assert runs["version"].tolist() == [version("stauwerk")] * 2
    assert json.loads(runs["settings"][0])["smoothing"]["sigma_km"] == 0.5
    assert runs["inputs_sha256"].nunique() == 2


def test_ctrl_c_during_a_query_stops_the_run_and_shows_in_status(site, monkeypatch):
    def interrupted(*_):
        raise RuntimeError("Query interrupted")  # What DuckDB makes of it

    tamper(monkeypatch, "monetise", interrupted)
    with pytest.raises(KeyboardInterrupt):
        site.deliver("x.csv", steady()).run()
    assert last_failure(site.folder)["message"] == "It was stopped."


def test_broken_settings_show_in_status(site):
    site.deliver("x.csv", steady()).run()
    with pytest.raises(StauwerkError):
        site.write("stauwerk.toml", "oops").run()
    assert "not valid TOML" in last_failure(site.folder)["message"]
