"""All models through the pipeline, and the commands that work from its results."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from made_up import SETTINGS, STATIONS, Site, rush_hour, steady
from pytest import approx

from stauwerk.methods.queues import QUEUE_MODELS

JAMS = {
    "2026-03-10": (7, 9),
    "2026-03-11": (7, 8.5),
    "2026-03-12": (7, 9.5),
    "2026-03-17": (7, 9),
    "2026-03-18": (7.5, 9),
}
WEEK = "--from", "2027-03-01", "--to", "2027-03-07"


def days(**changed):
    return pd.concat(rush_hour(day, jam=jam) for day, jam in (JAMS | changed).items())


@pytest.fixture(scope="module")
def modelled(tmp_path_factory):
    site = Site.new(tmp_path_factory.mktemp("models") / "site").deliver("x.csv", days())
    site.add_settings('[queue]\nmodels = ["all"]\nruns = 10\n[validation]\nfolds = 2').run()
    return site


@pytest.fixture
def rows(cli, modelled):
    def call(command, *arguments):
        status, out, errors = cli(command, *arguments, "-w", modelled.folder, "--format", "json")
        assert status == 0, errors
        return pd.DataFrame(json.loads(out))

    return call


def test_every_model_is_scored_on_fitted_and_on_unseen_days_beside_the_plain_mean(modelled):
    scores = modelled["model_validation"].set_index(["model", "held_out"])
    models = [*QUEUE_MODELS, "calibrated"]
    assert set(scores.index) == {(model, unseen) for model in models for unseen in (False, True)} | {
        ("plain_mean", True)
    }
    assert scores["measured_veh_h"].tolist() == approx([sum(modelled.losses())] * len(scores))
    assert scores.loc[("calibrated", True), ["ratio", "verdict"]].tolist() == [approx(1, abs=0.15), "good"]
    measured, plain = np.array(modelled.losses()), modelled["held_out_daily"].query("model == 'plain_mean'")
    assert plain["modelled_veh_h"].tolist()[:2] == approx([measured[1::2].mean(), measured[::2].mean()])


def test_a_poor_model_says_so_wherever_its_numbers_appear(modelled, rows):
    poor = set(modelled["model_validation"].query("verdict == 'poor'")["model"])
    assert "queue_stoch5" in poor
    tables = ["modelled_loss_daily", "held_out_daily", "queue_distribution_hourly", "costs_daily"]
    for table in [*map(modelled.__getitem__, tables), rows("study", "--parameter", "capacity_lower_bound")]:
        model = table["model"] if "model" in table else table["basis"]
        assert table["caution"].notna().tolist() == model.isin(poor).tolist()


@pytest.mark.thorough
def test_a_day_left_out_gives_the_models_nothing_but_its_date(modelled, tmp_path):
    changed = modelled.copy_to(tmp_path / "changed").deliver("x.csv", days(**{"2026-03-12": (7, 12)}))
    changed.run()
    before, after = (site.query("FROM held_out_daily WHERE date = '2026-03-12'") for site in (modelled, changed))
    assert len(after) == len(QUEUE_MODELS) + 2
    assert (after["measured_veh_h"].to_numpy() > 1.5 * before["measured_veh_h"].to_numpy()).all()
    assert after["modelled_veh_h"].tolist() == approx(before["modelled_veh_h"].tolist())


def test_the_forecast_is_the_published_model_and_knows_what_it_has_not_seen(modelled, rows):
    week, fitted = rows("forecast", *WEEK), modelled["modelled_loss_daily"].query("model == 'calibrated'").iloc[0]
    band = ["loss_veh_h", "low_veh_h", "high_veh_h"]
    assert list(week)[:5] == ["corridor", "date", *band]
    assert week.loc[1, band].tolist() == approx(fitted[band].tolist())
    assert week["cost"][1] == approx(week["loss_veh_h"][1] * (0.9 * 11.09 + 0.1 * 30.4))
    assert week["loss_veh_h"].isna().tolist() == [False] * 5 + [True] * 2
    assert "other working days stand in" in week["caution"][0]
    assert week["caution"][6] == "no weekends are measured at all its bottlenecks"
    assert len(rows("forecast", "--from", "2028-01-01", "--to", "2028-12-31")) == 366


def test_growth_and_a_change_of_capacity(rows):
    def loss(*options):
        return rows("forecast", *WEEK, *options)["loss_veh_h"][1]

    assert loss("--growth", "10%") == loss("--growth", "0.1") > 2 * loss()
    assert loss("--capacity-change", "-10%", "--at", "B") > 2 * loss() > 4 * loss("--capacity-change", "10 %")
    assert "outlasts" in rows("forecast", *WEEK, "--capacity-change", "-70%")["caution"][1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("forecast", *WEEK, "--growth", "10"), "Give it as 10% or 0.1"),
        (("forecast", *WEEK, "--growth", "nan"), "Give it as 10% or 0.1"),
        (("forecast", *WEEK, "--capacity-change", "-100%"), "above -100%"),
        (("forecast", *WEEK, "--at", "A"), '"A" governs no bottleneck'),
        (("forecast", *WEEK, "--corridor", "est"), 'Did you mean "east"'),
        (("forecast", "--from", "2027-03-02", "--to", "2027-03-01"), "Swap them"),
        (("forecast", "--from", "2027-03-02", "--to", "9999-12-31"), "at most ten years"),
        (("study", "--parameter", "capacity-drop"), 'Did you mean "capacity_drop"'),
        (("study", "--runs", "2"), "Give from 10"),
    ],
)
def test_wrong_calls(cli, modelled, arguments, message):
    status, out, errors = cli(*arguments, "-w", modelled.folder)
    assert (status, out) == (2, "")
    assert message in errors


def test_the_study_has_table_5_1_and_figure_3_13_around_the_published_figures(modelled, rows):
    study = rows("study")
    by_parameter = dict(list(study.groupby("parameter")))
    assert {name: (each["value"].min(), each["value"].max()) for name, each in by_parameter.items()} == {
        "reference_speed_kmh": (70, 100),
        "capacity_drop": (0, 0.3),
        "weibull_shape": (10, 20),
        "capacity_lower_bound": (0.4, 0.7),
        "five_minute_factor": (1, 1.2),
        "randomness": (0, 1),
    }
    assert by_parameter["capacity_drop"]["loss_veh_h"].is_monotonic_increasing
    assert by_parameter["five_minute_factor"]["loss_veh_h"].is_monotonic_decreasing
    published, references = (
        modelled["costs_daily"].query("component == 'time'").groupby("basis")["quantity"].sum(),
        study.query("is_reference"),
    )
    assert references["loss_veh_h"].tolist() == approx(published[references["basis"]].tolist())


@pytest.mark.thorough
def test_learnt_profiles_serve_as_a_library_for_another_workspace(modelled, cli, site):
    _, library, _ = cli("show", "type_profiles", "-w", modelled.folder, "--format", "csv")
    factors = [float(row["factor"]) for row in csv.DictReader(io.StringIO(library)) if row["station"] == "C"]
    site.write("library.csv", library).deliver("x.csv", steady(speed=100, flow=1000))
    demand = '[demand]\nmethod = "daily_totals"\nlibrary = "library.csv"\ntype_profile = "C"'
    site.write("stauwerk.toml", f'{SETTINGS}bottlenecks = ["B"]\n{demand}').run()
    assert site["demand_hourly"]["demand_vph"].tolist() == approx(np.multiply(factors, 1000), rel=1e-3)
    assert site["demand_hourly"].query("rank == 1")["hour"].tolist() == [np.argmax(factors)]
    status, _, errors = cli("forecast", *WEEK, "-w", site.folder)
    assert (status, "no queue shows a capacity" in errors) == (1, True)


@pytest.mark.parametrize(
    ("library", "message"),
    [
        ("profile,part,number,factor\nx,week,1,1\n", 'line 2: the part week of "x" has 1 of its 7 numbers'),
        (
            "profile,part,number,factor\nx,year,1,1\nx,year,54,1\n",
            'line 3: the part year of "x" takes each number from 1 to 53',
        ),
        ("profile,part,number,factor\nx,year,1,-1\n", "not negative"),
        ("profile,part,number,factor\nx,mondays,1,1\n", 'Did you mean "monday"'),
        ("profile,part,number,factor\nours,year,1,1\n", 'demand.type_profile: there is no profile "x"'),
    ],
)
def test_a_faulty_library(site, cli, library, message):
    site.write("library.csv", library).add_settings('[demand]\nlibrary = "library.csv"\ntype_profile = "x"')
    status, _, errors = cli("run", site.folder, "--direct")
    assert (status, message in errors) == (2, True), errors


@pytest.mark.thorough
@pytest.mark.parametrize("profile", ["a98_direction_1", "morning_peak"])
def test_demand_from_a_dtv_and_a_shipped_profile_with_cars_and_trucks_apart(site, profile):
    site.deliver("x.csv", steady(speed=100, flow=1000, truck_flow_vph=200))
    own = f'bottlenecks = ["B"]\ndtv = {{ B = 50000 }}\ntype_profile = "{profile}"'
    site.write("stauwerk.toml", f'{SETTINGS}{own}\n[demand]\nmethod = "dtv"\nby_class = true').run()
    hours = site["demand_hourly"]
    assert 52_000 < hours["demand_vph"].sum() < 60_000  # A Tuesday is busier than the mean day.
    assert hours["truck_share"].max() > 1.3 * hours["truck_share"].min()


@pytest.mark.thorough
def test_another_capacity_and_losses_in_flowing_traffic(site):
    queue = '[queue]\ncapacity = "before_breakdown"\nflowing_losses = true\nfive_minute_factor = "measured"'
    site.write("stauwerk.toml", f'[corridors.east]\nroad_type = "standard"\n{queue}').deliver("x.csv", days()).run()
    inputs, capacity = site["model_inputs"].iloc[0], site["capacity"].iloc[0]
    assert inputs["capacity_vph"] == capacity["before_breakdown_vph"]
    assert 1 < inputs["five_minute_factor"] < 1.1
    assert capacity["flowing_v0_kmh"] > 120
    assert (site["modelled_loss_daily"].query("model == 'queue_det60'")["flowing_loss_veh_h"] > 0).all()


@pytest.mark.thorough
def test_days_that_lack_the_hours_or_the_places_of_the_queue_are_not_taken_for_days_without_one(site):
    site.write("stations.csv", STATIONS + "D,east,20,2\nE,east,21,2\nF,east,22,2\n")
    dates = pd.bdate_range("2026-03-02", periods=9)
    free = [steady(day, speed=100) for day in dates]
    queued = pd.concat(rush_hour(day, "DEF") for day in dates[5:])
    rows = pd.concat([*free, queued])
    outage = (rows["time"].dt.date == dates[-1].date()) & rows["time"].dt.hour.between(6, 8)
    site.deliver("x.csv", rows[~outage]).add_settings("[validation]\nfolds = 0").run()
    modelled = site["modelled_loss_daily"].query("model == 'calibrated'")
    assert modelled["date"].tolist() == list(dates[5:8])
    assert modelled["loss_veh_h"].tolist() == approx(site.losses()[5:8], rel=0.1)
