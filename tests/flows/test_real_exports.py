"""Exports as they were delivered. Each total is counted a second time here, with pandas or a regular expression."""

import gzip
import re
import shutil

import duckdb
import pandas as pd
import pytest
from made_up import ROOT, Site
from pytest import approx

from stauwerk.cli.inspect import inspect_files
from stauwerk.cli.output import Format

MILE = 1.609344

pytestmark = pytest.mark.thorough


@pytest.fixture
def workspace(shared, tmp_path, capsys):
    """With these files, and the stations.csv that `inspect` drafts from them."""

    def make(folder, pattern="*", settings=""):
        site = Site.new(tmp_path / folder).write("stations.csv", "")
        example = ROOT / "config" / "sources" / f"{folder}.toml"
        site.write("stauwerk.toml", settings + "\n" + (example.read_text() if example.exists() else ""))
        for path in (shared / "data" / folder).glob(pattern):
            shutil.copyfile(path, site.folder / "inbox" / path.name)
        return site

    def drafted(site, *names, keep=None):
        assert inspect_files([site.folder / "inbox" / name for name in names or [""]], None, Format.CSV, stations=True)
        draft = pd.read_csv(site.write("stations.csv", capsys.readouterr().out).folder / "stations.csv", dtype={0: str})
        draft = draft.fillna({"position_km": draft.index.to_series() / 2})
        site.write("stations.csv", draft.query(keep) if keep else draft)
        return draft.set_index("station")

    make.drafted = drafted
    return make


def stored(site, total):
    """From the readings, since the published tables leave out what is faulty."""
    assert site.ingest().refused == ()
    return duckdb.from_df(site.readings()).query("readings", f"SELECT {total} FROM readings").df().iloc[0].tolist()


def test_a5_raw_gives_the_loss_of_its_workspace(workspace, shared):
    site = workspace("a5-raw", settings="[corridors.a5-south]\nreference_speed_kmh = 80")
    assert workspace.drafted(site, "A5S_2001_06_11.det12.dat").loc["MQ12"].tolist() == ["main", 478.7, 4]
    site.write("stations.csv", (shared / "workspaces" / "a5-south" / "stations.csv").read_text())
    assert site.run().problems is None
    assert sum(site.v377_losses()) == approx(2645, rel=0.005)
    tables = (pd.read_csv(path, sep=r"\s+", comment="#", header=None) for path in (site.folder / "inbox").iterdir())
    assert site["station_daily"]["vehicles"].sum() == approx(
        sum(each.iloc[:, 4::2].sum().sum() for each in tables) / 60
    )


def test_ndw(workspace):
    site = workspace("ndw")
    assert workspace.drafted(site).loc["0201hrr0429ra"].tolist() == ["20-hrr", 42.9, 2]
    rows = pd.concat(pd.read_csv(path, sep=None, engine="python") for path in (site.folder / "inbox").iterdir())
    speeds = rows["gem_snelheid"][(rows["gem_snelheid"] > 0) & (rows["gem_intensiteit"] > 0)]
    expected = [len(rows), rows["gem_intensiteit"].sum(), speeds.sum()]
    assert stored(site, "count(*), sum(flow_vph), sum(speed_kmh)") == approx(expected)


@pytest.mark.parametrize(("folder", "pattern"), [("i24-radar", "*.csv"), ("i24-truth", "radar-*.csv")])
def test_i24(workspace, folder, pattern):
    site = workspace(folder, pattern).write("stauwerk.toml", (ROOT / "config/sources/i24-radar.toml").read_text())
    paths = sorted((site.folder / "inbox").iterdir())
    assert workspace.drafted(site, paths[0].name).loc["59.0", "position_km"] == approx(59.14 * MILE, abs=0.001)
    rows = pd.concat(map(pd.read_csv, paths))
    counts, speeds = (rows.filter(like=each).to_numpy() for each in ("_volume", "_speed"))
    expected = [counts[counts > 0].sum(), speeds[(counts > 0) & (speeds > 0)].sum() * MILE, rows["time_unix_fix"].min()]
    assert stored(site, "sum(flow_vph) / 120, sum(speed_kmh), epoch(min(time))") == approx(expected)


def test_i80(workspace):
    site = workspace("i80-work-zone", "*.csv")
    assert len(workspace.drafted(site)) == 14
    rows = pd.concat(map(pd.read_csv, (site.folder / "inbox").iterdir()))
    first = pd.Timestamp("2015-04-26 15:55", tz="America/Chicago").timestamp()
    expected = [len(rows), rows["RadarVehiclesCount"].sum(), rows["RadarSpeed (MPH)"].sum() * MILE, first]
    assert stored(site, "count(*), sum(flow_vph) / 12, sum(speed_kmh), epoch(min(time))") == approx(expected)


def test_pems_flows_and_speeds_come_together(workspace, real):
    site = workspace("pems", "*.*", 'timezone = "America/Los_Angeles"\n[corridors.I405-N]\nreference_speed_kmh = 80')
    meta = pd.read_csv(site.folder / "inbox" / "d05_text_meta_2025_04_18.txt", sep="\t").query("Type == 'ML'")
    draft = workspace.drafted(site, "d05_text_meta_2025_04_18.txt")
    assert [len(draft), draft["position_km"].sum()] == approx([len(meta), meta["Abs_PM"].sum() * MILE])
    workspace.drafted(site, "Flow_0401.xlsx", "Flow_0402.xlsx")
    assert site.run().problems is None
    assert site["files"]["status"].tolist() == ["stored"] * 4 + ["metadata"]
    flows = pd.concat(map(pd.read_excel, (site.folder / "inbox").glob("Flow*"))).query("`% Observed` > 0")
    assert stored(site, "sum(flow_vph) / 12") == approx([flows["AggFlow"].sum()])
    assert site.v377_losses() == approx(real("i405-north").v377_losses()[:2], rel=0.01)
    assert set(site["station_daily"].query("coverage > 0")["speed_kind"]) == {"occupancy"}


def test_bast_counts_give_demand_and_no_loss(workspace):
    site = workspace("bast")
    assert workspace.drafted(site, keep="station == '8003-R1'").index.tolist() == ["8003-R1", "8003-R2"]
    assert stored(site, "sum(flow_vph)") == [4_480_877]
    assert (
        site.run(first_day=pd.Timestamp("2023-03-20").date(), last_day=pd.Timestamp("2023-03-31").date()).problems
        is None
    )
    rows = pd.read_csv(site.folder / "inbox" / "a98_zst8003_2023.csv", sep=";").query("230320 <= Datum <= 230331")
    assert site["demand_hourly"]["demand_vph"].sum() == approx(rows["KFZ_R1"].sum())
    assert site["costs_daily"]["cost"].isna().all()


def test_datex_has_one_site_that_its_table_describes(workspace):
    site = workspace("datex2")
    assert workspace.drafted(site, "MeasurementSiteTable.xml").to_numpy().tolist() == [["main", 4.75, 1]]
    text = gzip.decompress((site.folder / "inbox" / "trafficspeed.xml.gz").read_bytes()).decode()
    total = re.search(r'PZH01_MST_0629_00.*?index="4".*?<vehicleFlowRate>(\d+)', text)[1]
    assert stored(site, "count(*), sum(flow_vph)") == [1, int(total)]
    assert site.warehouse("SELECT sum(rows) AS n FROM rejected_rows")["n"][0] == text.count("<siteMeasurements") - 1


def test_sumo(workspace):
    site = workspace("sumo", settings="simulated = true\nsources.sumo.start = 2026-03-10T06:00:00")
    assert workspace.drafted(site).loc["555-eastbound", "lanes"] == 5
    vehicles = sum(map(int, re.findall(r'nVehContrib="(\d+)"', (site.folder / "inbox" / "out.xml").read_text())))
    assert stored(site, "sum(flow_vph) / 120") == approx([vehicles])
