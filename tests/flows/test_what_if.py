import json

import pytest
from made_up import TWO_CORRIDORS, rush_hour, steady
from pytest import approx


def official(site):
    return {name: table for name, table in site.tables().items() if not name.startswith("what_if")}


def test_a_what_if_stands_beside_the_official_figures_and_outlasts_later_runs(site, cli):
    site.write("stations.csv", TWO_CORRIDORS).price_only_time()
    for day in (10, 11):
        site.deliver(f"{day}.csv", steady(f"2026-03-{day}", stations="ABCDE"))
    site.run()
    before = official(site)
    chosen = ["--direct", "--corridor", "east", "--from", "2026-03-11"]
    status, out, _ = cli("run", site.folder, *chosen, "--set", "reference_speed_kmh=100")
    # 2 km × 3000 veh/h × 24 h × (1/40 − 1/100), at 0.9 × 11.09 + 0.1 × 30.40 an hour
    assert (status, "2,160 veh·h (1,800), 28,125 EUR (23,438)" in out) == (0, True)
    assert official(site) == before
    assert json.loads(site["runs"]["options"].iloc[-1])["overrides"] == {"reference_speed_kmh": 100}

    site.deliver("11.csv", steady("2026-03-11", stations="ABCDE", speed=20)).run()
    assert site["what_ifs"][["what_if", "days", "loss_veh_h", "official_loss_veh_h"]].to_numpy().tolist() == [
        ["reference_speed_kmh=100, east from 2026-03-11", 1, approx(2160), approx(1800)]
    ]
    assert site["what_if_costs_daily"]["quantity"].tolist() == approx([1944, 216])


@pytest.mark.thorough
def test_a_what_if_bears_official_figures_in_which_slower_traffic_saves_fuel(site, cli):
    site.write("stauwerk.toml", "[corridors.east]\nreference_speed_kmh = 130").deliver("x.csv", steady(speed=90))
    assert cli("run", site.folder, "--direct", "--set", "reference_speed_kmh=120")[0] == 0
    assert site["what_if_costs_daily"][["official_quantity", "official_cost"]].min().max() < 0


@pytest.mark.thorough
def test_a_what_if_gives_what_those_settings_would_and_replaces_its_namesake(site, cli):
    site.write("stauwerk.toml", '[corridors.east]\nroad_type = "urban"').deliver("x.csv", rush_hour("2026-03-10"))
    own = ["reference_speed_kmh=70", "truck_share=0.3", "capacity_vph.B=3000", "threshold_speed_kmh=60"]
    tried = [f"--set={each}" for each in (*own, "capacity_drop=0", "sigma_km=0.3")]
    assert (
        "queue_det60 has no result"
        in cli("run", site.folder, "--direct", "--label=mine", "--set=threshold_speed_kmh=30")[1]
    )
    assert cli("run", site.folder, "--direct", "--label", "mine", *tried)[0] == 0
    settings = "\n".join(["[corridors.east]", *own, "[queue]", "capacity_drop=0", "[smoothing]", "sigma_km=0.3"])
    other = site.write("stauwerk.toml", settings).from_nothing()
    costs = other["costs_daily"]
    assert costs["basis"].nunique() == 3
    assert site["what_if_costs_daily"][list(costs)].equals(costs)
    assert site["what_ifs"]["max_queue_km"].max() == other["modelled_loss_daily"]["max_queue_km"].max() > 0


@pytest.mark.thorough
def test_a_what_if_with_no_results_does_not_look_successful(site, cli):
    site.deliver("x.csv", steady())
    assert cli("run", site.folder, "--direct", "--set=truck_share=1", "--from=2027-01-01")[0] == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "reference_speed=100"], 'Did you mean "reference_speed_kmh"'),
        (["--set", "capacity_drop=5"], "should be less than 1"),
        (["--set", "capacity_drop=0,05"], "decimal point"),
        (["--set", "capacity_vph.MP1.5=3000"], 'no station "MP1.5"'),
        (["--label", "mine"], "has no overrides"),
    ],
)
def test_a_wrong_override_is_refused(site, cli, options, message):
    status, _, errors = cli("run", site.folder, *options)
    assert (status, message in errors) == (2, True)
