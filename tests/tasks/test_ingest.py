import gzip
import os

import pandas as pd
import pytest
from made_up import HEADER, SETTINGS, STATIONS, steady
from pytest import approx

from stauwerk.errors import StauwerkError
from stauwerk.readers import text_table


def vehicles(site):
    return site.query("FROM station_daily WHERE station = 'A'")["vehicles"].tolist()


def test_all_formats_in_any_depth_and_no_lock_files(site):
    site.deliver("10.csv", steady()).deliver("2026/03/11.csv.gz", steady("2026-03-11"))
    site.deliver("it's [12].parquet", steady("2026-03-12"))
    for name in ("~$x.xlsx", ".hidden", "13.csv.part", ".sync/x.csv"):
        site.deliver(name, "junk")
    assert site.run().problems is None
    assert site["files"]["file"].tolist() == ["10.csv", "2026/03/11.csv.gz", "it's [12].parquet"]
    assert site.losses() == approx([1800] * 3)


def test_a_file_that_breaks_off_stores_nothing_until_it_is_whole(site, monkeypatch):
    monkeypatch.setattr(text_table, "BLOCK_BYTES", 20_000)
    whole = gzip.compress(steady("2026-03-11", step="1min").to_csv(index=False).encode())
    result = site.deliver("10.csv", steady()).deliver("11.csv.gz", whole[:-200]).run()
    assert (result.refused_files, vehicles(site)) == (("11.csv.gz",), [72_000])
    assert site.deliver("11.csv.gz", whole).run().problems is None
    assert vehicles(site) == [72_000] * 2


def test_a_refused_file_that_is_taken_away_is_forgotten(site):
    site.deliver("junk.csv", "junk").deliver("x.csv", steady()).run()
    (site.folder / "inbox" / "junk.csv").unlink()
    assert site.run().problems is None
    assert site["files"]["file"].tolist() == ["x.csv"]


def test_a_change_that_keeps_size_and_time_is_seen(site):
    path = site.deliver("x.csv", steady(flow=3000)).folder / "inbox" / "x.csv"
    site.run()
    modified = path.stat().st_mtime_ns
    site.deliver("x.csv", steady(flow=2000))
    os.utime(path, ns=(modified, modified))
    site.run()
    assert vehicles(site) == [48_000]


def test_a_corrected_file_takes_back_its_rows_and_uncovers_earlier_ones(site):
    site.deliver("first.csv", steady()).run()
    site.deliver("second.csv", pd.concat([steady(flow=1000), steady("2026-03-11")])).run()
    site.deliver("second.csv", steady(flow=1000)[:432]).run()
    assert vehicles(site) == [12 * 1000 + 12 * 3000]
    assert site.tables() == site.from_nothing().tables()


@pytest.mark.parametrize("second", [["2026-03-12"], ["2026-03-11", "2026-03-12"]], ids=["next day", "moving window"])
def test_an_export_that_is_overwritten_each_night_loses_nothing(site, second):
    site.deliver("latest.csv", pd.concat([steady("2026-03-10"), steady("2026-03-11")])).run()
    site.deliver("latest.csv", pd.concat(map(steady, second))).run()
    assert vehicles(site) == [72_000] * 3
    assert sorted(site["files"]["latest"]) == [False, True]
    assert site.query("SELECT sum(rows_stored - rows_superseded) AS used FROM files")["used"][0] == 3 * 864


def test_a_late_row_or_another_station_under_the_same_name_takes_nothing_away(site):
    site.deliver("latest.csv", steady(stations="AB")).run()
    site.deliver("latest.csv", pd.concat([steady()[72:73], steady("2026-03-11")])).run()
    site.deliver("latest.csv", steady(stations="C")).run()
    assert site["station_daily"]["vehicles"].tolist() == [72_000] * 6


def test_a_file_that_turns_to_junk_keeps_its_readings(site):
    site.deliver("x.csv", steady()).run()
    assert site.deliver("x.csv", "junk").run().refused_files == ("x.csv",)
    assert vehicles(site) == [72_000]
    site.deliver("x.csv", steady()).run()
    assert site.tables() == site.from_nothing().tables()


def test_housekeeping_does_not_undo_a_correction(site):
    inbox = site.deliver("x.csv", steady()).folder / "inbox"
    site.run()
    site.deliver("correction.csv", steady(flow=1000)).run()
    assert "replace 864 rows of x.csv with other values" in site.notes("ingest")
    site.deliver("archive/old.csv.gz", gzip.compress((inbox / "x.csv").read_bytes()))
    site.deliver("x.csv", steady("2026-03-11")).run()
    assert vehicles(site) == [24_000, 72_000]
    assert site["files"]["file"].tolist() == ["archive/old.csv.gz", "correction.csv", "x.csv"]


def test_a_file_that_is_moved_onto_another_replaces_it(site):
    site.deliver("b.csv", steady(flow=1000)).run()
    site.deliver("a.csv", steady()).run()
    (site.folder / "inbox" / "b.csv").replace(site.folder / "inbox" / "a.csv")
    site.run()
    assert site.tables() == site.from_nothing().tables()


def test_a_station_that_is_taken_out_has_its_rows_rejected(site):
    site.deliver("x.csv", steady()).run()
    site.write("stations.csv", STATIONS.replace("C,east,12,2\n", "")).run()
    assert site["files"]["rows_rejected"].tolist() == [288]


def test_an_inbox_that_is_gone_fails_the_run(site):
    site.deliver("x.csv", steady()).run()
    (site.folder / "inbox").rename(site.folder / "elsewhere")
    with pytest.raises(StauwerkError, match="folder is missing"):
        site.run()


def test_rows_of_an_unknown_station_come_in_once_it_is_listed(site):
    site.deliver("x.csv", steady(stations="ABCD")).deliver("y.csv", steady("2026-03-11", stations="D")).run()
    assert site["files"][["status", "rows_rejected"]].to_numpy().tolist() == [["stored", 288], ["refused", 288]]
    assert site.notes("ingest").count("stations.csv lacks: D.") == 1
    assert site.write("stations.csv", STATIONS + "D,east,13,2\n").run().problems is None
    assert site["rejected_rows"].empty
    assert site.tables() == site.from_nothing().tables()


def test_the_setting_that_a_refusal_names_is_its_cure(site):
    rows = steady("2026-03-04")
    site.deliver("x.csv", rows.assign(time=rows["time"].dt.strftime("%m/%d/%Y %H:%M"))).run()
    assert "date_order" in site["files"]["message"][0]
    site.write("stauwerk.toml", f'{SETTINGS}[ingest]\ndate_order = "mdy"').run()
    assert site["measured_loss_daily"]["date"].tolist() == [pd.Timestamp("2026-03-04")]


def test_lanes_under_another_heading_are_not_taken_for_corrections(site):
    site.deliver("x.csv", pd.concat([steady(flow=900, spur=1), steady(flow=1500, spur=2)])).run()
    assert site["files"]["status"].tolist() == ["refused"]
    assert 'name their column "lane"' in site["files"]["message"][0]


def test_rows_that_are_there_twice_count_once(site):
    site.deliver("x.csv", pd.concat([steady(), steady()])).run()
    assert (vehicles(site), site["files"]["rows_superseded"][0]) == ([72_000], 864)


def test_a_speed_of_255_is_listed_and_its_vehicles_counted(site):
    site.deliver("x.csv", steady()).deliver("y.csv", HEADER + "2026-03-10 12:00,A,4200,255\n").run()
    assert site["rejected_values"][["file", "line", "value"]].to_numpy().tolist() == [["y.csv", 2, 255]]
    assert vehicles(site) == [72_100]
    assert site["station_daily"]["speed_kmh"].tolist() == approx([40] * 3)
