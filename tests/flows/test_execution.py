"""A step that fails, or whose rows Pandera refuses, costs only its own corridor and what depends on it."""

from collections import Counter
from dataclasses import replace
from datetime import date

import duckdb
import numpy as np
import pandas as pd
import pandera.pandas as pandera
import pytest
from made_up import TWO_CORRIDORS, Site, rush_hour, steady, tamper, thorough
from plans import FROM_FILE, MORNING, ROAD, counts, variant
from pytest import approx

from stauwerk import open_workspace
from stauwerk.flows import corridors, nightly
from stauwerk.flows.graph import nightly_graph
from stauwerk.planning.work_zones.tables import scenario_tables
from stauwerk.report.summary import summary
from stauwerk.schemas.catalogue import PUBLISHED
from stauwerk.schemas.measured import MeasuredLossDaily
from stauwerk.schemas.models import Calibration
from stauwerk.schemas.scenarios import ScenarioVariants
from stauwerk.store.frames import table_name
from stauwerk.store.readings.published import day_file
from stauwerk.tasks.publish import plans

SETTINGS = "[corridors.east]\nreference_speed_kmh = 80\n[corridors.west]\nreference_speed_kmh = 80\n"


def night(day):
    return pd.concat([rush_hour(day, "ABC"), rush_hour(day, "DEF")])


@pytest.fixture(scope="module")
def unrun(tmp_path_factory):
    site = Site.new(tmp_path_factory.mktemp("unrun") / "site").write("stations.csv", f"{TWO_CORRIDORS}F,west,3,2\n")
    return (
        site.write("stauwerk.toml", SETTINGS)
        .deliver("10.csv", night("2026-03-10"))
        .deliver("11.csv", night("2026-03-11"))
    )


@pytest.fixture(scope="module")
def sound(unrun):
    return unrun.from_nothing()


@pytest.fixture
def site(unrun, tmp_path):
    return unrun.copy_to(tmp_path / "site")


def rows_of(site, table, corridor):
    return site.query(f"FROM {table} WHERE corridor = '{corridor}'").to_csv()


def test_pandera_checks_each_table_once_for_all_corridors(site, monkeypatch):
    calls, validate = Counter(), pandera.DataFrameSchema.validate

    def counted(schema, frame, **options):
        calls[schema.name] += 1
        return validate(schema, frame, **options)

    monkeypatch.setattr(pandera.DataFrameSchema, "validate", counted)
    site.run()
    filled = {name for name in map(table_name, PUBLISHED) if len(site[name])}
    assert len(filled) > 30
    assert {name: calls[name] for name in filled - {"notes"}} == dict.fromkeys(filled - {"notes"}, 1)
    assert calls["notes"] >= 1
    assert calls["readings"] >= 1


def test_a_nan_in_the_calibration_costs_only_the_calibrated_model_of_that_corridor(site, sound, monkeypatch):
    def with_nan(output):
        rows = [row | {"level": np.nan} for row in output.tables[Calibration]]
        return replace(output, tables=output.tables | {Calibration: rows})

    tamper(monkeypatch, "calibrate", with_nan, "east")
    assert site.run().failed_corridors == ("east",)
    for table in ("measured_loss_daily", "capacity", "demand_hourly", "monthly_totals", "congestion_events"):
        assert rows_of(site, table, "east") == rows_of(sound, table, "east")
    for table in ("calibration", "modelled_loss_daily", "costs_daily", "notes"):
        assert rows_of(site, table, "west") == rows_of(sound, table, "west")
    assert set(site["calibration"]["corridor"]) == {"west"}
    assert set(site["costs_daily"].query("corridor == 'east'")["basis"]) == {"measured", "queue_det60"}
    assert site["notes"].query("step == 'run'")[["corridor", "code", "message"]].to_numpy().tolist() == [
        [
            "east",
            "corridor_incomplete",
            "The results are incomplete. The step calibrate failed (its rows for the table calibration break the rule "
            "not_nullable in level, with the value nan). Any rows in these tables are from an earlier run: "
            "calibration, calibrated_profiles.",
        ]
    ]


@pytest.mark.parametrize("name", [thorough(step.name) for step in nightly_graph().corridor_steps])
def test_whichever_step_fails_the_rest_is_published_and_the_next_run_recovers(site, sound, monkeypatch, name):
    with monkeypatch.context() as patch:
        tamper(patch, name, corridor="east")
        assert site.run().failed_corridors == ("east",)
    assert f"The step {name} failed (ZeroDivisionError" in "".join(line.text for line in summary(site.folder, ()))
    assert rows_of(site, "costs_daily", "west") == rows_of(sound, "costs_daily", "west")
    if name in ("validate", "smooth_and_measure", "monetise"):  # The others start afresh in every run.
        assert site.run().problems is None
        assert site.tables() == sound.tables()


@pytest.mark.thorough
def test_a_missing_column_is_not_filled_in_from_another_corridor_s_rows(site, monkeypatch):
    def without_a_column(output):
        daily = [frame.drop(columns="truck_share_assumed") for frame in output.tables[MeasuredLossDaily]]
        return replace(output, tables=output.tables | {MeasuredLossDaily: daily})

    tamper(monkeypatch, "smooth_and_measure", without_a_column, "east")
    assert site.run().failed_corridors == ("east",)
    assert set(site["measured_loss_daily"]["corridor"]) == {"west"}


@pytest.mark.thorough
def test_after_a_failed_step_the_forecast_is_marked_and_the_summary_adds_up(sound, tmp_path, monkeypatch):
    site = sound.copy_to(tmp_path / "site").deliver("12.csv", night("2026-03-12"))
    tamper(monkeypatch, "summarise_corridor", corridor="east")
    site.run()
    forecast = open_workspace(site.folder).forecast("2026-03-17").set_index("corridor")
    assert forecast["caution"].str.contains("may be out of date").to_dict() == {"east": True, "west": False}
    lost_veh_h = site["measured_loss_daily"].query("corridor == 'east'")["loss_veh_h"].sum()
    text = "".join(line.text for line in summary(site.folder, ("east",)))
    assert f"3 days, 2026-03-10 to 2026-03-12  Lost      {lost_veh_h:,.0f} veh·h" in text


@pytest.mark.thorough
def test_a_corridor_without_readings_does_not_stop_a_what_if(tmp_path, cli):
    site = Site.new(tmp_path / "site").write("stations.csv", TWO_CORRIDORS).deliver("x.csv", steady())
    assert cli("run", site.folder, "--direct", "--set", "reference_speed_kmh=100")[0] == 0
    # 2 km × (1/40 − 1/100) × 3000 veh/h × 24 h
    measured = site["what_ifs"].query("basis == 'measured'")
    assert measured[["corridor", "loss_veh_h"]].to_numpy().tolist() == [["east", approx(2160)]]


@pytest.mark.thorough
def test_results_of_an_earlier_version_are_not_sent_to_a_database(sound, tmp_path, cli):
    site = sound.copy_to(tmp_path / "site").add_settings('[[publish]]\nurl = "sqlite:///reporting.db"')
    for path, table in (("warehouse.duckdb", "derived.notes"), ("results/results.duckdb", "notes")):
        with duckdb.connect(site.folder / path) as connection:
            connection.execute(f"ALTER TABLE {table} DROP code")
    status, _, errors = cli("publish", site.folder)
    assert (status, "another version. Run: stauwerk run" in " ".join(errors.split())) == (3, True)


@pytest.mark.thorough
def test_costs_that_cannot_be_renewed_are_removed_and_not_left_at_the_old_rates(sound, tmp_path, monkeypatch):
    site = sound.copy_to(tmp_path / "site").add_settings("[costs]\nprice_year = 2025")
    tamper(monkeypatch, "monetise", corridor="east")
    site.run()
    for table in ("costs_daily", "yearly_totals", "bottleneck_ranking"):
        assert site[table][["corridor", "price_year"]].drop_duplicates().to_numpy().tolist() == [["west", 2025]]
    assert "costs are missing from costs_daily, monthly_totals" in site.notes("run")
    assert site.losses() == sound.losses()
    assert "Its costs are missing." in (site.folder / "results" / "report.html").read_text("utf-8")
    assert "veh·h; its cost is unknown" in "".join(line.text for line in summary(site.folder, ()))


@pytest.mark.thorough
def test_the_size_of_the_batches_changes_no_table(site, sound, monkeypatch):
    monkeypatch.setattr(corridors, "_STATION_DAYS_PER_BATCH", 1)
    site.run()
    assert site.tables() == sound.tables()


@pytest.mark.thorough
def test_a_fault_in_the_network_s_tables_does_not_hold_back_the_corridors(tmp_path, monkeypatch):
    def compare_network(*_):
        raise KeyError("rank")

    monkeypatch.setattr(nightly, "compare_network", compare_network)
    site = Site.new(tmp_path / "site").deliver("x.csv", steady())
    assert site.run().problems == "1 failed step: compare_network"
    assert site.losses() == approx([1800])
    assert "KeyError: 'rank', in flows/" in site.notes("compare_network")


@pytest.mark.thorough
def test_a_file_of_readings_that_cannot_be_replaced_does_not_hold_back_the_night(tmp_path):
    site = Site.new(tmp_path / "site").deliver("x.csv", steady()).add_settings("[schedule]\nretry_after_s = []")
    day_file(site.folder, "east", date(2026, 3, 10)).mkdir(parents=True)
    assert site.run().problems == "1 failed step: export_readings"
    assert site.losses() == approx([1800])
    assert "2026-03-10.parquet: cannot be replaced" in site.notes("export_readings")


@pytest.mark.thorough
def test_a_column_that_costs_daily_gains_is_added_to_the_stored_what_ifs(tmp_path, cli):
    site = Site.new(tmp_path / "site").deliver("x.csv", steady())
    assert cli("run", site.folder, "--direct", "--set", "reference_speed_kmh=100")[0] == 0
    costs = site["what_if_costs_daily"]["cost"].tolist()
    with duckdb.connect(site.folder / "warehouse.duckdb") as connection:  # As a release without the column left it
        connection.execute(
            "ALTER TABLE derived.costs_daily DROP low_cost; ALTER TABLE what_if_costs_daily DROP low_cost"
        )
    assert site.run().problems is None
    assert site["what_if_costs_daily"]["cost"].tolist() == costs
    assert site["what_if_costs_daily"]["low_cost"].isna().all()


def test_an_invalid_row_of_a_scenario_costs_only_that_scenario(tmp_path, monkeypatch):
    def with_an_invalid_row(plan):
        tables = scenario_tables(plan)
        if plan.file.scenario.name == "odd":
            tables[ScenarioVariants]["rating"] = "purple"
        return tables

    monkeypatch.setattr(plans, "scenario_tables", with_an_invalid_row)
    site = Site.new(tmp_path / "site").deliver("x.csv", steady()).write("scenarios/counts.csv", counts(MORNING))
    for name in ("odd", "sound"):
        site.write(f"scenarios/{name}.toml", f'name = "{name}"\n{ROAD}{FROM_FILE}{variant()}')
    assert site.run().problems == "1 refused plan: scenarios/odd.toml"
    assert site.losses() == approx([1800])
    assert {*site["scenario_variants"]["scenario"], *site["scenario_hours"]["scenario"]} == {"sound.toml"}
    (message,) = site["scenario_findings"].query("scenario == 'odd.toml'")["message"]
    assert ("table scenario_variants" in message, "purple" in message) == (True, True)
