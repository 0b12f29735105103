import json

import pytest
from made_up import steady
from typer.testing import CliRunner

from stauwerk.cli.app import app


def inspect(*arguments):
    return CliRunner().invoke(app, ["inspect", *map(str, arguments)])


def test_it_says_what_a_run_would_store_and_stores_nothing(site):
    site.deliver("x.csv", steady(stations="ABZ"))
    done = inspect(site.folder / "inbox" / "x.csv", "--format", "json")
    (found,) = json.loads(done.stdout)
    assert [found[key] for key in ("status", "rows_read", "rows_rejected", "interval_s")] == [
        "readable",
        864,
        288,
        "300",
    ]
    assert found["sample"][0]["time"] == "2026-03-10 00:00:00+01:00"
    assert sorted(path.name for path in site.folder.iterdir()) == ["inbox", "stations.csv", "stauwerk.toml"]


def test_the_mapping_that_it_proposes_reads_the_file_once_the_unit_is_set(site):
    rows = steady(stations="A", flow=100).set_axis(["Stamp time", "x", "Det1 vol", "Det1 speed (mph)"], axis=1)
    site.deliver("A.csv", rows.assign(**{"Det2 vol": 50, "Det2 speed (mph)": 60}))
    refused = inspect(site.folder / "inbox")
    assert refused.exit_code == 3
    mapping = refused.stdout[refused.stdout.index("[sources.mine]") :].split("\n\n")[0]
    site.write("stauwerk.toml", mapping.replace('# flow_unit = "count" or "vph"', 'flow_unit = "count"'))
    (found,) = json.loads(inspect(site.folder / "inbox" / "A.csv", "--format", "json").stdout)
    assert [(row["lane"], row["flow_vph"]) for row in found["sample"][:2]] == [(1, 1200), (2, 600)]
    assert found["sample"][0]["speed_kmh"] == pytest.approx(64.37, abs=0.01)


def test_in_a_folder_each_kind_of_file_is_described_once_and_the_refused_ones_are_named_last(site):
    site.deliver("a.csv", steady()).deliver("b.csv", "junk").deliver("c.csv", steady(stations="ABZ"))
    out = inspect(site.folder / "inbox").stdout
    assert inspect(site.folder).stdout == out
    assert out.count("The first readings") == 1
    assert "c.csv: readable, like a.csv. 2026-03-10 00:00:00+01:00 to" in out
    assert "864 rows, 288 rejected" in out
    assert out.splitlines()[-2] == "Of 3 files, 1 would be refused: b.csv"
    assert inspect(*sorted((site.folder / "inbox").iterdir())).stdout.count("The first readings") == 2


def test_a_draft_of_stations_is_alone_on_standard_output(tmp_path):
    rows = (
        steady(stations=["B", "=A"]).assign(km=[2.5, 1] * 288).merge(steady()[:2].assign(lane=[1, 2])["lane"], "cross")
    )
    rows.to_csv(tmp_path / "x.csv", index=False)
    done = inspect(tmp_path / "x.csv", "--stations")
    assert done.stdout == "station,corridor,position_km,lanes\n'=A,main,1.0,2\nB,main,2.5,2\n"
