"""A steady day loses 1,800 veh·h, with an assumed tenth of trucks."""

import tomllib

import pytest
from made_up import ROOT, SETTINGS, TWO_CORRIDORS, Site, steady, tamper, thorough
from pytest import approx

from stauwerk.errors import UsageError
from stauwerk.readers.plans import plan_file
from stauwerk.readers.workspace import load_workspace
from stauwerk.settings.plans import PlanSettings

EUR_2012, USD_2017 = 0.9 * 11.09 + 0.1 * 30.4, 0.9 * 27.39 + 0.1 * 31.36


def rates(site, costs):
    return load_workspace(site.write("stauwerk.toml", f"[costs]\n{costs}").folder).rates


@pytest.mark.parametrize(
    ("costs", "year", "car_per_veh_h"),
    [
        ("", 2012, 11.09),
        ("price_year = 2025", 2025, 11.09 * 121.9 / 91.7),
        ("price_year = 2010", 2010, 11.09 * 88.1 / 91.7),
        ('rates = "us-2017"\nprice_year = 2024', 2024, 27.39 * 1.28),
        ("price_year = 2030\nprice_index = { 2012 = 50, 2030 = 75 }", 2030, 11.09 * 1.5),
    ],
)
def test_the_price_year_carries_the_rates_by_the_index(site, costs, year, car_per_veh_h):
    found = rates(site, costs)
    assert (found.price_year, found.time.car_per_veh_h) == (year, approx(car_per_veh_h))


def test_all_prices_are_carried_and_none_is_made_up(site):
    found = rates(site, "price_year = 2020")
    assert (found.prices.co2_per_t, found.prices.per_accident) == (approx(145 / 0.917), None)
    assert "Carried from 2012 to 2020 by a factor of 1.0905. Index: German consumer prices" in found.source


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        ("price_year = 2026", "the shipped price index has only the years 2010 to 2025"),
        ('rates = "us-2017"\nprice_year = 2020', "the shipped price index has only the years 2017, 2024"),
        ("price_year = 2025\nprice_index = { 2025 = 120 }", "your price index has only the years 2025"),
        ('rates = "swiss.toml"\nprice_year = 2025', "no price index is shipped for CHF"),
    ],
)
def test_a_year_that_the_index_lacks_is_refused(site, costs, cause):
    site.write("swiss.toml", (ROOT / "config" / "rates.toml").read_text().replace("EUR", "CHF"))
    with pytest.raises(UsageError, match=f"stauwerk.toml: costs.price_year: .*{cause}.*price_index = "):
        rates(site, costs)


@pytest.mark.parametrize(
    ("own", "expected"),
    [({}, ("EUR", 2025)), ({"price_year": 2020}, ("EUR", 2020)), ({"rates": "us-2017"}, ("USD", 2017))],
)
def test_a_plan_has_the_prices_of_its_workspace_unless_it_names_its_own(site, own, expected):
    settings = load_workspace(site.add_settings("[costs]\nprice_year = 2025").folder).settings
    found = plan_file(site.folder / "plan.toml", PlanSettings(**own), site.folder, settings).rates
    assert (found.currency, found.price_year) == expected


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], ("DE", "Europe/Berlin", "de-2012", 2025)),
        (["--region", "US-CA", "--timezone", "America/Los_Angeles"], ("US-CA", "America/Los_Angeles", "us-2017", 2024)),
        (["--region", "NL"], ("NL", "Europe/Berlin", "de-2012", 2025)),
    ],
)
def test_init_chooses_the_rates_of_the_region_at_the_latest_prices(cli, tmp_path, options, expected):
    status, out, _ = cli("init", tmp_path, *options)
    workspace = load_workspace(Site(tmp_path).write("stations.csv", TWO_CORRIDORS).folder)
    settings, found = workspace.settings, workspace.rates
    assert (status, settings.holidays, settings.timezone, found.name, found.price_year) == (0, *expected)
    assert ("No rates are shipped" in out) == ("NL" in options)


def test_init_makes_nothing_for_an_unknown_region(cli, tmp_path):
    assert (cli("init", tmp_path / "new", "--region", "Atlantis")[0], list(tmp_path.iterdir())) == (2, [])


def test_the_example_settings_have_the_latest_price_year(cli, tmp_path):
    cli("init", tmp_path)
    example = tomllib.loads(cli("example", "workspace")[1])
    assert example["costs"] == tomllib.loads((tmp_path / "stauwerk.toml").read_text())["costs"]


@pytest.fixture
def two_corridors(site):
    site.write("stations.csv", TWO_CORRIDORS).add_settings("[corridors.west]\nreference_speed_kmh = 80")
    site.deliver("x.csv", steady(stations="ABCDE")).run()
    return site


def test_a_change_of_rates_reprices_the_corridors_that_a_run_leaves_out_and_says_so_once(two_corridors, cli):
    site = two_corridors.add_settings('[costs]\nrates = "us-2017"')
    out = cli("run", site.folder, "--direct", "--corridor", "east")[1]
    assert "from de-2012 (EUR at 2012 prices" in out
    assert "All days of all corridors have been repriced." in out
    for table in ("costs_daily", "monthly_totals", "yearly_totals", "against_usual"):
        assert set(site[table]["currency"]) == {"USD"}
    assert site["yearly_totals"]["cost"].tolist() == approx([1800 * USD_2017] * 2)
    assert f"{2 * 1800 * USD_2017:,.0f}" in (site.folder / "results" / "report.html").read_text()
    assert "repriced" not in cli("run", site.folder, "--direct")[1]


@pytest.mark.thorough
def test_a_change_of_the_estimator_names_the_corridors_that_a_run_leaves_out(two_corridors, cli):
    site = two_corridors.add_settings('[losses]\nestimator = "v377"')
    assert "still have the earlier figure" in cli("run", site.folder, "--direct", "--corridor", "east")[1]


@pytest.mark.thorough
def test_a_corridor_that_fails_is_repriced_too(two_corridors, monkeypatch):
    tamper(monkeypatch, "validate")
    assert two_corridors.add_settings("[costs]\nprice_year = 2025").run().failed_corridors == ("east", "west")
    assert set(two_corridors["yearly_totals"]["price_year"]) == {2025}


@pytest.mark.thorough
def test_a_total_across_reference_speeds_says_so(two_corridors):
    site = two_corridors.deliver("y.csv", steady("2026-03-12", stations="ABCDE"))
    site.write("stauwerk.toml", f"{SETTINGS}[corridors.west]\nreference_speed_kmh = 100").run()
    assert "adds corridors with different reference speeds" in (site.folder / "results" / "report.html").read_text()
    site.write("stauwerk.toml", f"{SETTINGS}[corridors.west]\nreference_speed_kmh = 80")
    site.run(first_day=steady("2026-03-12")["time"][0].date())
    for table in ("monthly_totals", "yearly_totals"):
        assert site[table]["reference_speed_kmh"].isna().tolist() == [False, True]
        assert "different reference speeds" in site[table]["caution"][1]


@pytest.mark.parametrize(
    ("overrides", "cost", "said"),
    [
        (["price_year=2025"], 1800 * EUR_2012 * 121.9 / 91.7, "2025 prices (2012)"),
        thorough(["car_per_veh_h=20", "truck_per_veh_h=50"], 1800 * 23, "de-2012 with other values of time"),
        thorough(["price_year=2020", "car_per_veh_h=20"], 1800 * (18 + 3.04 / 0.917), "2020 prices (2012)"),
        thorough(["estimator=v377"], 1800 * EUR_2012, "WHAT-IF: estimator=v377"),
    ],
)
def test_prices_can_be_tried_as_a_what_if(site, cli, overrides, cost, said):
    site.price_only_time().deliver("x.csv", steady())
    status, out, _ = cli("run", site.folder, "--direct", *(f"--set={each}" for each in overrides))
    row = site["what_ifs"].set_index("basis").loc["measured"]
    assert (status, said in out, row["official_price_year"]) == (0, True, 2012)
    assert [row["cost"], row["official_cost"]] == approx([cost, 1800 * EUR_2012], rel=1e-5)
    assert site["yearly_totals"]["cost"].tolist() == approx([1800 * EUR_2012])


def test_a_what_if_for_a_year_without_an_index_is_refused_before_any_work(site, cli):
    status, _, errors = cli("run", site.deliver("x.csv", steady()).folder, "--direct", "--set=price_year=2040")
    assert (status, "2010 to 2025" in errors, (site.folder / "warehouse.duckdb").exists()) == (2, True, False)
