"""The reports, as text and in a real browser."""

import io
import os
import re
import shutil
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest
from made_up import ROOT, TWO_CORRIDORS, Site, rush_hour, steady, tamper
from pytest import approx

SHEETS = {"assess": "scenario_variants", "junction": "junction_streams", "crossing": "crossing_models"}
NASTY = {"A": "<script>alert(1)</script>", "B": "=1+1", "C": "C"}


def text_of(path):
    shown = re.sub(r"(?s)<style>.*?</style>|<[^>]+>", " ", path.read_text(encoding="utf-8"))
    return " ".join(unescape(shown).split())


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """Three mornings with a queue, at stations with awkward names."""
    site = Site.new(tmp_path_factory.mktemp("reported") / "site")
    stations = pd.DataFrame({"station": NASTY.values(), "corridor": "../x", "position_km": [10, 11, 12], "lanes": 2})
    site.write("stations.csv", stations).write("stauwerk.toml", '[corridors."../x"]\nreference_speed_kmh = 80')
    rows = pd.concat(rush_hour(f"2026-03-{day}", jam=(7, day - 2)) for day in (10, 11, 12))
    site.deliver("x.csv", rows.assign(station=rows["station"].map(NASTY))).deliver("<b>junk.csv", "junk").run()
    return site


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


def assert_sound(browser, path):
    """No message in the console, no request but for itself, no script, and nothing wider than a phone."""
    page, heard, asked = browser.new_page(viewport={"width": 360, "height": 700}), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: heard.append(message))
    page.on("request", lambda request: asked.append(request.url))
    page.goto(path.as_uri())
    assert (heard, [url for url in asked if not url.startswith("data:")]) == ([], [path.as_uri()])
    assert page.evaluate("[document.scripts.length, document.documentElement.scrollWidth]") == [0, 360]
    assert page.locator("figure").count() > 0
    assert page.evaluate("[...document.querySelectorAll('svg')].every(svg => svg.querySelector(':not(.grid)'))")
    assert not re.search(r"\b(nan|NaN|None|inf)\b", page.inner_text("body"))
    page.close()


def test_its_figures_are_those_of_the_tables(reported):
    shown, costs = (
        text_of(reported.folder / "results" / "report.html"),
        reported["costs_daily"].query("basis == 'measured'"),
    )
    losses, last = reported.losses(), costs[costs["date"] == "2026-03-12"]["cost"].sum()
    low, high = costs[costs["date"] == "2026-03-12"][["low_cost", "high_cost"]].sum()
    assert (
        f"Last day {last:,.0f} EUR 80 % range: {low:,.0f} to {high:,.0f} EUR Thu 12 Mar 2026 "
        f"{losses[2]:,.0f} veh·h lost Usual: {sum(losses[:2]) / 2:,.0f} veh·h" in shown
    )
    assert f"Whole period {costs['cost'].sum():,.0f} EUR 80 % range: {costs['low_cost'].sum():,.0f} to" in shown
    assert f"10 Mar 2026 to 12 Mar 2026 {sum(losses):,.0f} veh·h lost" in shown
    assert f"The smoothing of BASt report V 377 gives {sum(reported.v377_losses()):,.0f} veh·h." in shown
    assert f"Nominal capacity {reported['capacity']['nominal_vph'][0]:,.0f}" in shown
    sheet = pd.read_excel(reported.folder / "results" / "results.xlsx", "measured_loss_daily")
    assert (sheet["loss_veh_h"].tolist(), str(sheet["date"][0].date())) == (approx(losses), "2026-03-10")
    assert (
        str(pd.read_excel(reported.folder / "results" / "results.xlsx", "congestion_events")["start_time"][0])[:16]
        == "2026-03-10 07:00"
    )


def test_users_text_stays_text(reported):
    results = reported.folder / "results"
    assert [
        each for each in ("<script>", "<b>junk") if each in (results / "report.html").read_text(encoding="utf-8")
    ] == []
    assert all(
        each in text_of(results / "report.html") for each in (NASTY["A"], "Bottleneck 1: =1+1", "inbox/<b>junk.csv")
    )
    cells = [
        cell for sheet in openpyxl.load_workbook(results / "results.xlsx") for row in sheet.iter_rows() for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert ",'=1+1," in (results / "congestion_events.csv").read_text()


def test_the_nightly_report_in_a_browser(browser, reported):
    assert_sound(browser, reported.folder / "results" / "report.html")


def test_it_is_written_again_in_german(reported, cli, tmp_path):
    site = reported.copy_to(tmp_path / "de")
    site.write("stauwerk.toml", 'language = "de"\n' + (site.folder / "stauwerk.toml").read_text())
    assert cli("publish", site.folder)[0] == 0
    cost = f"{site['yearly_totals']['cost'][0]:,.0f}".replace(",", ".")
    shown = text_of(site.folder / "results" / "report.html")
    assert (f"Gesamter Zeitraum {cost} EUR 80-%-Spanne" in shown, "veh·h" in shown) == (True, False)
    assert "10.03.2026 bis 12.03.2026" in shown
    assert "enger mit einer plausiblen Belegung von jedem Detektor und Intervallen von" in shown


def test_the_gravest_warnings_are_german_in_the_report_and_the_workbook(site, monkeypatch):
    """On east, each change of speed reaches the next station downstream five minutes later, which no real jam does."""
    rows, waves = steady(stations="ABCDE"), np.random.default_rng(1).uniform(25, 55, 288 + 4)
    rows["speed_kmh"] = np.column_stack([waves[4 - station :][:288] for station in range(5)]).ravel().round(1)
    site.write("stations.csv", TWO_CORRIDORS).write("stauwerk.toml", 'language = "de"')
    site.write("scenarios/plan.toml", "lanes = ").deliver("x.csv", rows).deliver("junk.csv", "junk")
    tamper(monkeypatch, "smooth_and_measure", corridor="west")
    site.run()
    sheets = pd.read_excel(site.folder / "results" / "results.xlsx", ["notes", "files", "scenario_findings"])
    in_workbook = " ".join(pd.concat(sheets.values())["message"].dropna())
    for shown in (text_of(site.folder / "results" / "report.html"), in_workbook):
        assert "Die Fahrtrichtung scheint verkehrt eingestellt zu sein" in shown
        assert "Die Ergebnisse sind unvollständig" in shown
        assert "Die Kopfzeile hat keine Spalte" in shown
        assert "kein gültiges TOML" in shown
        assert re.findall(r".{0,40}\b(?:the|is|not|its)\b.{0,40}", shown, re.IGNORECASE) == []
    assert "The direction seems to be set the wrong way round" in site.notes()


@pytest.mark.thorough
def test_many_corridors_have_a_page_each_which_is_drawn_when_it_changes(site, browser):
    names = ["../x", "A", "a", "ü/\\", "con", "last"]
    stations = [(f"{n}{end}", name, km) for n, name in enumerate(names) for km, end in enumerate("ab")]
    site.write("stations.csv", pd.DataFrame(stations, columns=["station", "corridor", "position_km"])).write(
        "stauwerk.toml", ""
    )
    site.deliver("x.csv", steady(stations=[each[0] for each in stations], step="15min")).run()

    def pages():
        return {path.name: path.stat().st_ino for path in (site.folder / "results" / "report").iterdir()}

    first, index = pages(), (site.folder / "results" / "report.html").read_text(encoding="utf-8")
    assert sorted(set(re.findall(r'href="report/([^"]+)"', index))) == sorted(first)
    assert (len(first), {path.parts[-3] for path in site.folder.parent.rglob("*-*.html")}) == (6, {"results"})
    site.deliver("y.csv", steady("2026-03-11", stations=["5a", "5b"], step="15min")).run()
    assert [name[:4] for name, file in pages().items() if file != first[name]] == ["last"]
    assert_sound(browser, site.folder / "results" / "report" / min(first))


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["a5-south", "i15-north", "i405-north"])
def test_the_real_corridors_in_a_browser(name, real, browser):
    assert_sound(browser, real(name).folder / "results" / "report.html")


@pytest.mark.thorough
@pytest.mark.parametrize("command", ["assess", "junction", "crossing"])
def test_the_reports_of_plans(command, cli, tmp_path, browser):
    file = ROOT / "config" / f"{command.replace('assess', 'scenario')}.toml"
    status, out, _ = cli(command, file, "--report", tmp_path / "r.html", "--language", "de", "--format", "csv")
    figure = "total_cost" if command == "assess" else "wait_s"
    printed = pd.read_csv(io.StringIO(out))[figure]
    assert (status, pd.read_excel(tmp_path / "r.xlsx", None)[SHEETS[command]][figure].tolist()) == (
        0,
        approx(printed.tolist()),
    )
    shown = text_of(tmp_path / "r.html")
    assert f"{printed.max():,.{int(command != 'assess')}f}".translate(str.maketrans(",.", ".,")) in shown
    assert (
        re.findall(r"\b(?:the|is|not)\b", shown.replace("Start of the summer", "").replace("at the school", "")) == []
    )
    assert_sound(browser, tmp_path / "r.html")


@pytest.mark.thorough
def test_a_fault_in_a_chart_does_not_hold_back_the_tables(site, monkeypatch, caplog):
    monkeypatch.setattr("stauwerk.report.nightly.losses.speed_maps", lambda *_: 1 / 0)
    site.deliver("x.csv", steady()).run()
    assert (site.losses(), "ZeroDivisionError" in text_of(site.folder / "results" / "report.html")) == (
        approx([1800]),
        True,
    )
    caplog.clear()


@pytest.mark.thorough
def test_the_field_of_any_period_is_drawn_or_exported(site, cli, tmp_path):
    site.deliver("x.csv", pd.concat([steady(), steady("2026-03-11", speed=90)])).run()
    period = ["-w", site.folder, "--from", "2026-03-10 18:00", "--to", "2026-03-11"]
    assert [cli("speed-map", tmp_path / name, *period)[0] for name in ("f.csv", "f.parquet", "f.png", "f.doc")] == [
        0,
        0,
        0,
        2,
    ]
    rows = pd.read_csv(tmp_path / "f.csv")
    assert (len(rows), len(pd.read_parquet(tmp_path / "f.parquet"))) == (30 * 12 * 20,) * 2
    assert rows.iloc[[0, -1]].to_numpy().tolist() == [
        ["2026-03-10 18:00:00+01:00", 10.05, 40, 3000],
        ["2026-03-11 23:55:00+01:00", 11.95, 90, 3000],
    ]
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "from 2026-03-10 to 2026-03-11"
        in cli("speed-map", tmp_path / "f.png", "-w", site.folder, "--from", "2027-01-01")[2]
    )


def test_a_report_does_not_replace_a_workbook_of_the_users(cli, tmp_path):
    pd.DataFrame({"mine": [1]}).to_excel(tmp_path / "mill.xlsx")
    call = ["crossing", "--flow", 500, "--width", 7, "--report"]
    assert [cli(*call, tmp_path / name)[0] for name in ("mill.html", "new.html", "new.html")] == [2, 0, 0]
    assert "mine" in pd.read_excel(tmp_path / "mill.xlsx")
