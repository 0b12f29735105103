import bz2
import gzip
import os

import pandas as pd
import pytest
from exports import zipped
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import HEADER, SETTINGS, STATIONS, Site, steady
from pytest import approx

from stauwerk.cli.withdraw import withdraw
from stauwerk.errors import StauwerkError, UnreadableFileError, UsageError
from stauwerk.flows import nightly
from stauwerk.flows.graph import StepGraph, nightly_graph
from stauwerk.messages import Message
from stauwerk.readers import inbox
from stauwerk.readers.exports import reader
from stauwerk.readers.tables import decoding
from stauwerk.schemas.catalogue import LEDGER
from stauwerk.schemas.measured import StationDaily
from stauwerk.schemas.provenance import Notes
from stauwerk.store import publishing
from stauwerk.tasks.ingest import store_exports


def only_tables(workspace, connection):
    with publishing.new_results(connection, workspace.folder / "results", workspace.settings.timezone):
        pass


@pytest.fixture(autouse=True)
def only_counting(request, monkeypatch):
    """Most of these need no step after the check of the detectors, and take half as long without."""
    if not request.node.get_closest_marker("all_steps"):
        steps = [nightly_graph().steps[name] for name in ("validate", "report_on_detectors")]
        monkeypatch.setattr(StepGraph, "corridor_steps", steps)
        monkeypatch.setattr(publishing, "PUBLISHED", (*LEDGER, Notes, StationDaily))
        monkeypatch.setattr(nightly, "publish", only_tables)


def vehicles(site):
    return site.query("FROM station_daily WHERE station = 'A'")["vehicles"].tolist()


@pytest.mark.all_steps
def test_all_formats_in_any_depth_and_no_lock_files(site):
    site.deliver("10.csv", steady()).deliver("2026/03/11.csv.gz", steady("2026-03-11"))
    site.deliver("it's [12].parquet", steady("2026-03-12"))
    for name in ("~$x.xlsx", ".hidden", "13.csv.part", ".sync/x.csv"):
        site.deliver(name, "junk")
    assert site.run().problems is None
    assert site["files"]["file"].tolist() == ["10.csv", "2026/03/11.csv.gz", "it's [12].parquet"]
    assert site.losses() == approx([1800] * 3)


def test_a_file_that_breaks_off_stores_nothing_until_it_is_whole(site, monkeypatch):
    monkeypatch.setattr(decoding, "PIECE_BYTES", 20_000)
    whole = gzip.compress(steady("2026-03-11", step="1min").to_csv(index=False).encode())
    result = site.deliver("10.csv", steady()).deliver("11.csv.gz", whole[:-200]).run()
    assert (result.refused_files, vehicles(site)) == (("11.csv.gz",), [72_000])
    assert site.deliver("11.csv.gz", whole).run().problems is None
    assert vehicles(site) == [72_000] * 2


@pytest.mark.thorough
def test_a_refused_file_that_is_taken_away_is_forgotten(site):
    site.deliver("junk.csv", "junk").deliver("x.csv", steady()).run()
    (site.folder / "inbox" / "junk.csv").unlink()
    assert site.run().problems is None
    assert site["files"]["file"].tolist() == ["x.csv"]


@pytest.mark.thorough
def test_a_change_that_keeps_size_and_time_is_seen(site):
    path = site.deliver("x.csv", steady(flow=3000)).folder / "inbox" / "x.csv"
    site.run()
    modified = path.stat().st_mtime_ns
    site.deliver("x.csv", steady(flow=2000))
    os.utime(path, ns=(modified, modified))
    site.run()
    assert vehicles(site) == [48_000]


@pytest.mark.all_steps
@pytest.mark.thorough
def test_a_corrected_file_takes_back_its_rows_and_uncovers_earlier_ones(site):
    site.deliver("first.csv", steady()).run()
    site.deliver("second.csv", pd.concat([steady(flow=1000), steady("2026-03-11")])).run()
    site.deliver("second.csv", steady(flow=1000)[:432]).run()
    assert vehicles(site) == [12 * 1000 + 12 * 3000]
    assert "The new content of second.csv lacks 1,296 readings" in site.notes("ingest")
    tables = site.tables()
    # Only the warehouse that saw the earlier content can warn of its loss.
    notes = [line for line in tables["notes"].splitlines(keepends=True) if "lacks 1,296 readings" not in line]
    assert tables | {"notes": "".join(notes)} == site.from_nothing().tables()


@pytest.mark.parametrize("second", [["2026-03-12"], ["2026-03-11", "2026-03-12"]], ids=["next day", "moving window"])
def test_an_export_that_is_overwritten_each_night_loses_nothing(site, second):
    site.deliver("latest.csv", pd.concat([steady("2026-03-10"), steady("2026-03-11")])).run()
    site.deliver("latest.csv", pd.concat(map(steady, second))).run()
    assert vehicles(site) == [72_000] * 3
    assert sorted(site["files"]["latest"]) == [False, True]
    assert site.query("SELECT sum(rows_stored) AS used FROM files")["used"][0] == 3 * 864


@pytest.mark.thorough
def test_a_late_row_or_another_station_under_the_same_name_takes_nothing_away(site):
    site.deliver("latest.csv", steady(stations="AB")).run()
    site.deliver("latest.csv", pd.concat([steady()[72:73], steady("2026-03-11")])).run()
    site.deliver("latest.csv", steady(stations="C")).run()
    assert site["station_daily"]["vehicles"].tolist() == [72_000] * 6


@pytest.mark.thorough
def test_a_file_that_turns_to_junk_keeps_its_readings(site):
    site.deliver("x.csv", steady()).run()
    assert site.deliver("x.csv", "junk").run().refused_files == ("x.csv",)
    assert vehicles(site) == [72_000]
    site.deliver("x.csv", steady()).run()
    assert site.tables() == site.from_nothing().tables()


@pytest.mark.thorough
def test_housekeeping_does_not_undo_a_correction(site):
    inbox = site.deliver("x.csv", steady()).folder / "inbox"
    site.run()
    site.deliver("correction.csv", steady(flow=1000)).run()
    assert "replace 864 rows of x.csv with other values; the last to come was correction.csv." in site.notes("ingest")
    site.deliver("archive/old.csv.gz", gzip.compress((inbox / "x.csv").read_bytes()))
    site.deliver("x.csv", steady("2026-03-11")).run()
    assert vehicles(site) == [24_000, 72_000]
    assert site["files"]["file"].tolist() == ["archive/old.csv.gz", "correction.csv", "x.csv"]


@pytest.mark.thorough
def test_a_file_that_is_moved_onto_another_replaces_it(site):
    site.deliver("b.csv", steady(flow=1000)).run()
    site.deliver("a.csv", steady()).run()
    (site.folder / "inbox" / "b.csv").replace(site.folder / "inbox" / "a.csv")
    site.run()
    assert site.tables() == site.from_nothing().tables()


@pytest.mark.thorough
def test_a_station_that_is_taken_out_has_its_rows_rejected(site):
    site.deliver("x.csv", steady()).run()
    site.write("stations.csv", STATIONS.replace("C,east,12,2\n", "")).run()
    assert site["files"]["rows_rejected"].tolist() == [288]


def test_an_inbox_that_is_gone_fails_the_run(site):
    site.deliver("x.csv", steady()).run()
    (site.folder / "inbox").rename(site.folder / "elsewhere")
    with pytest.raises(StauwerkError, match="folder is missing"):
        site.run()


def test_a_misspelt_station_is_sought_among_those_without_readings(site):
    site.write("stations.csv", "station,corridor,position_km\nMQ Süd 2,east,10\nMQ Süd 3,east,11\nMQ Sued 4,east,12\n")
    site.deliver("x.csv", steady(stations=["MQ Süd 2", "MQ Süd 3", "MQ Süd 4"])).run()
    assert 'lacks: MQ Süd 4. Did you mean "MQ Sued 4"?' in site.notes("ingest")


@pytest.mark.parametrize(
    ("code", "zone", "doubted"),
    [("BY", "Europe/Berlin", True), ("DE-BY", "Europe/Berlin", False), ("BE", "Europe/Brussels", False)],
)
def test_a_country_with_the_code_of_a_german_state_is_doubted_in_germany(site, code, zone, doubted):
    site.write("stauwerk.toml", f'holidays = "{code}"\ntimezone = "{zone}"').deliver("x.csv", steady()).ingest()
    assert ('write "DE-B' in " ".join(site.warehouse("FROM derived.notes")["message"])) == doubted


@pytest.mark.all_steps
@pytest.mark.thorough
def test_rows_of_an_unknown_station_come_in_once_it_is_listed(site):
    site.deliver("x.csv", steady(stations="ABCD")).deliver("y.csv", steady("2026-03-11", stations="D")).run()
    assert site["files"][["status", "rows_rejected"]].to_numpy().tolist() == [["stored", 288], ["refused", 288]]
    assert site.notes("ingest").count("stations.csv lacks: D.") == 1
    assert site.write("stations.csv", STATIONS + "D,east,13,2\n").run().problems is None
    assert site["rejected_rows"].empty
    assert site.tables() == site.from_nothing().tables()


@pytest.mark.all_steps
@pytest.mark.thorough
def test_the_setting_that_a_refusal_names_is_its_cure(site):
    rows = steady("2026-03-04")
    site.deliver("x.csv", rows.assign(time=rows["time"].dt.strftime("%m/%d/%Y %H:%M"))).run()
    assert "date_order" in site["files"]["message"][0]
    site.write("stauwerk.toml", f'{SETTINGS}[ingest]\ndate_order = "mdy"').run()
    assert site["measured_loss_daily"]["date"].tolist() == [pd.Timestamp("2026-03-04")]


def test_lanes_under_another_heading_are_not_taken_for_corrections(site):
    site.deliver("x.csv", pd.concat([steady(flow=900, strip=1), steady(flow=1500, strip=2)])).run()
    assert site["files"]["status"].tolist() == ["refused"]
    assert 'name their column "lane"' in site["files"]["message"][0]


def test_a_total_that_poses_as_a_lane_is_not_added_and_the_named_setting_reads_it(site):
    lanes = [steady(flow=flow).assign(lane=lane) for lane, flow in enumerate((3000, 1000, 2000))]
    site.deliver("x.csv", pd.concat(lanes)).run()
    assert pd.isna(vehicles(site)).all()
    assert 'set lane_names = { 0 = "all" }' in site.notes("validate")
    site.write("stauwerk.toml", SETTINGS + '[sources.own]\nfiles = "x.csv"\nlane_names = { 0 = "all" }').run()
    assert (vehicles(site), site.notes("validate")) == ([24 * 3000], "")


def test_rows_that_are_there_twice_count_once(site):
    site.deliver("x.csv", pd.concat([steady(), steady()])).run()
    assert (vehicles(site), site["files"]["rows_superseded"][0]) == ([72_000], 864)


def test_a_speed_of_255_is_listed_and_its_vehicles_counted(site):
    site.deliver("x.csv", steady()).deliver("y.csv", HEADER + "2026-03-10 12:00,A,4200,255\n").run()
    assert site["rejected_values"][["file", "line", "value"]].to_numpy().tolist() == [["y.csv", 2, 255]]
    assert vehicles(site) == [72_100]
    assert site["station_daily"]["speed_kmh"].tolist() == approx([40] * 3)


def test_each_file_in_an_archive_is_a_delivery(site):
    days = {f"march/{day}.csv": steady(f"2026-03-{day}").to_csv(index=False) for day in (10, 11)}
    assert site.deliver("x.zip", zipped(days | {"readme.txt": "Hello"})).run().refused_files == ("x.zip/readme.txt",)
    assert site["files"]["file"].tolist() == ["x.zip/march/10.csv", "x.zip/march/11.csv", "x.zip/readme.txt"]
    withdraw(site.folder, ["x.zip/readme.txt"], None, "", undo=False)
    assert (site.run().problems, vehicles(site)) == (None, [72_000] * 2)


def test_a_file_that_grows_while_it_is_read_is_not_stored(site, monkeypatch):
    text = steady().to_csv(index=False)
    site.deliver("x.csv", text[:-1])
    monkeypatch.setattr(inbox.time, "sleep", lambda _: site.deliver("x.csv", text + "2026-03-11 00:00,A,1,1"))
    monkeypatch.setattr(inbox, "_QUIET_S", 600)
    assert site.ingest().refused == ("x.csv",)
    assert site.readings("stored").empty


@pytest.mark.all_steps
@pytest.mark.thorough
def test_flow_and_speed_from_separate_files_make_one_reading(site):
    site.write("stauwerk.toml", f'{SETTINGS}[sources.all]\noptional = ["flow", "speed"]')
    site.deliver("a.csv", steady(flow=1000, speed=20)).deliver("b.csv", steady().drop(columns="speed_kmh")).run()
    assert site.losses() == approx([5400])
    site.deliver("c.csv", steady().drop(columns="flow_vph")).run()
    assert (site.losses(), site["files"]["rows_superseded"].tolist()) == (approx([1800]), [864, 0, 0])


def test_files_counts_duplicates_corrections_late_files_and_intervals(site):
    os.utime(site.deliver("11.csv", steady("2026-03-11")).folder / "inbox" / "11.csv", (0, 0))
    again = pd.concat([steady("2026-03-11")[:30], steady("2026-03-11", flow=10)[30:39]])
    mixed = pd.concat([steady(stations="AB"), steady(stations="C", step="1min")])
    site.deliver("10.csv", mixed).deliver("again.csv", again).run()
    columns = [
        "rows_read",
        "rows_stored",
        "rows_superseded",
        "rows_duplicate",
        "late",
        "interval_s",
        "longest_interval_s",
    ]
    assert site["files"][columns].to_numpy().tolist() == [
        [2016, 2016, 0, 0, True, 60, 300],
        [864, 825, 39, 30, False, 300, 300],
        [39, 39, 0, 0, False, 300, 300],
    ]


def test_the_same_times_in_two_intervals_get_a_warning(site):
    site.deliver("a.csv", steady()).deliver("b.csv", steady(step="1h")).deliver(
        "c.csv", steady("2026-03-11", step="1h")
    )
    site.ingest()
    assert "in different intervals: a.csv, b.csv." in site.warehouse("FROM derived.notes")["message"].str.cat()


ROW = st.tuples(st.sampled_from(["10:00", "10:05", "soon"]), st.sampled_from("ABZ"), st.sampled_from(["9", "90", "x"]))


@pytest.mark.thorough
@settings(max_examples=8)
@given(st.lists(st.lists(ROW, min_size=1, max_size=6), min_size=1, max_size=3))
def test_rows_read_are_stored_or_rejected_or_superseded(tmp_path_factory, files):
    site, last = Site.new(tmp_path_factory.mktemp("site") / "site"), {}
    for number, rows in enumerate(files):
        site.deliver(f"{number}.csv", HEADER + "".join(f"2026-03-10 {t},{name},{q},80\n" for t, name, q in rows))
        os.utime(site.folder / "inbox" / f"{number}.csv", (number, number))
        last |= {(t, name): number for t, name, q in rows if t != "soon" and name != "Z" and q != "x"}
    site.run()
    counts = site["files"]
    assert counts["rows_read"].tolist() == list(map(len, files))
    assert counts["rows_stored"].tolist() == [list(last.values()).count(number) for number in range(len(files))]
    assert counts["rows_rejected"].sum() == len(site["rejected_rows"])
    assert (counts["rows_read"] == counts[["rows_stored", "rows_rejected", "rows_superseded"]].sum(axis=1)).all()


@pytest.mark.thorough
def test_a_withdrawn_delivery_uncovers_the_earlier_one_wherever_it_is_moved(site):
    site.deliver("right.csv", steady()).ingest()
    site.deliver("=wrong.csv", pd.concat([steady(flow=1000), steady("2026-03-11")])).run()
    withdraw(site.folder, ["inbox/=wrong.csv"], None, "test data", undo=False)
    site.ingest()
    (site.folder / "inbox" / "=wrong.csv").rename(site.folder / "inbox" / "moved.csv")
    site.run()
    assert (vehicles(site), site["files"]["status"].tolist()) == ([72_000], ["withdrawn", "stored"])
    withdraw(site.folder, ["moved.csv"], None, "", undo=True)
    site.run()
    assert vehicles(site) == [24_000, 72_000]


@pytest.mark.thorough
def test_a_withdrawal_outlasts_the_warehouse_and_spares_new_content(site):
    site.deliver("right.csv", steady()).deliver("x.csv", steady("2026-03-11", flow=1000))
    withdraw(site.folder, ["x.csv"], None, "", undo=False)
    site.run()
    assert vehicles(site) == [72_000]
    site.deliver("x.csv", steady("2026-03-11")).run()
    assert vehicles(site) == [72_000] * 2
    with pytest.raises(UsageError, match=r'Did you mean "right\.csv"'):
        withdraw(site.folder, ["rihgt.csv"], None, "", undo=False)


def test_only_the_files_of_a_changed_mapping_are_read_again(site):
    site.deliver("A.csv", steady(stations="A").drop(columns="station")).deliver("rest.dat", steady(stations="BC"))
    assert site.ingest().refused == ("A.csv",)
    site.write("stauwerk.toml", 'sources.x.files = "{station}.csv"')
    assert site.ingest().files_read == 1
    site.write("stauwerk.toml", 'sources.x = { files = "{station}.csv", speed_unit = "mps" }')
    assert site.ingest().files_read == 1
    speeds = site.readings().drop_duplicates(["station", "speed_kmh"])
    assert speeds["speed_kmh"].tolist() == [144, 40, 40]


def stored_days(site):
    site.ingest()
    rows = site.warehouse("SELECT day(date) AS day, flow_vph FROM reading_days WHERE station = 'A' ORDER BY date")
    return dict(rows.to_numpy().tolist())


def test_a_moving_window_that_runs_dry_loses_nothing(site):
    for first in (10, 11, 12):
        site.deliver("last3.csv", pd.concat(steady(f"2026-03-{day}") for day in range(first, 13))).ingest()
    site.deliver("last3.csv", steady("2026-03-12", flow=3288)[:1])
    assert stored_days(site) == {10: 3000, 11: 3000, 12: 3001}


@pytest.mark.thorough
def test_an_export_that_grows_each_night_is_kept_twice_at_most(site):
    for last in range(10, 14):
        site.deliver("all.csv", pd.concat(steady(f"2026-03-{day}") for day in range(10, last + 1))).ingest()
    assert len(site.readings("stored")) == (3 + 4) * 864
    site.run()
    assert site["files"][["rows_stored", "readings_overwritten"]].to_numpy().tolist() == [[4 * 864, 3 * 864]]


@pytest.mark.parametrize("run_between", [False, True])
def test_withdrawing_what_a_file_was_overwritten_with_brings_back_what_it_held(site, run_between):
    site.deliver("x.csv", pd.concat([steady(), steady("2026-03-11")])).ingest()
    site.deliver("x.csv", steady(flow=1000))
    assert not run_between or stored_days(site) == {10: 1000}
    withdraw(site.folder, ["x.csv"], None, "", undo=False)
    assert stored_days(site) == {10: 3000, 11: 3000}


@pytest.mark.thorough
def test_a_file_that_goes_back_to_an_earlier_content_is_a_new_delivery(site):
    for rows in (pd.concat([steady(), steady("2026-03-09")]), pd.concat([steady(flow=1000), steady("2026-03-11")])):
        site.deliver("x.csv", rows).ingest()
    site.deliver("x.csv", pd.concat([steady(), steady("2026-03-09")])).run()
    assert vehicles(site) == [72_000] * 3


@pytest.mark.thorough
def test_a_file_keeps_its_mapping_in_the_archive(site):
    site.write("stauwerk.toml", SETTINGS + '[sources.x]\nfiles = "mph/*.csv"\nspeed_unit = "mph"')
    path = site.deliver("mph/x.csv", steady()).folder / "inbox" / "mph" / "x.csv"
    site.ingest()
    site.deliver("archive/x.csv.bz2", bz2.compress(path.read_bytes()))
    path.unlink()
    site.run()
    assert site["station_daily"]["speed_kmh"].tolist() == approx([64.37376] * 3)
    assert "mapping of the name that they had before" in site.notes("ingest")


@pytest.mark.parametrize("most_rows", [10, reader.ROWS_AT_A_TIME])
def test_reading_ahead_keeps_the_order_and_blames_the_right_file(site, monkeypatch, most_rows):
    monkeypatch.setattr(reader, "ROWS_AT_A_TIME", most_rows)
    monkeypatch.setattr(decoding, "PIECE_BYTES", 10_000)
    site.deliver("10.csv", steady()).deliver("11.csv", HEADER).deliver("12.csv", steady("2026-03-12"))
    site.deliver("13.csv", steady("2026-03-12"))
    assert site.run().refused_files == ("11.csv",)
    first, refused, replaced, last = site["files"]["rows_stored"]
    assert (refused, replaced) == (0, 0)
    assert first == last == len(steady())


def mend_reader(monkeypatch, mended=lambda rows: rows):
    """As after an upgrade whose reader does this to the rows that it has converted."""
    converted = reader.Export._converted
    monkeypatch.setattr(store_exports, "reader_version", lambda: "mended")
    monkeypatch.setattr(reader.Export, "_converted", lambda export, rows: mended(converted(export, rows)))


def ingest_notes(site):
    return site.warehouse("FROM derived.notes WHERE step = 'ingest'")["message"].str.cat()


def test_a_mended_reader_reaches_the_files_in_the_inbox_once_and_in_their_order(site, monkeypatch):
    site.deliver("z.csv", steady()).deliver("gone.csv", steady("2026-03-11")).ingest()
    site.deliver("a.csv", steady(stations="A", flow=1000)).ingest()
    (site.folder / "inbox" / "gone.csv").unlink()
    os.utime(site.folder / "inbox" / "z.csv")
    before = ingest_notes(site)
    mend_reader(monkeypatch, lambda rows: rows.assign(flow_vph=rows["flow_vph"] / 2))
    assert site.ingest().files_read == 2
    assert "now give other readings than before: a.csv, z.csv." in ingest_notes(site)
    assert site.ingest().files_read == 0
    assert (stored_days(site), ingest_notes(site)) == ({10: 500, 11: 3000}, before)


def test_force_reads_only_the_files_of_the_chosen_corridors_and_days_again(site):
    site.write("stations.csv", "station,corridor,position_km\nA,east,0\nB,east,1\nD,west,0\nE,west,1\n")
    for day in (10, 11, 12):
        site.deliver(f"east-{day}.csv", steady(f"2026-03-{day}", stations="AB"))
        site.deliver(f"west-{day}.csv", steady(f"2026-03-{day}", stations="DE"))
    site.ingest()
    day = pd.Timestamp("2026-03-11").date()
    assert site.ingest(force=True, corridors=("west",), first_day=day, last_day=day).files_read == 1
    assert site.ingest(force=True, first_day=day).files_read == 4


def test_force_reads_the_files_again_and_changes_nothing(site):
    site.deliver("x.csv", pd.concat([steady(), steady("2026-03-11")])).deliver("y.csv", steady(speed=255)).ingest()
    site.deliver("x.csv", steady(flow=1000)).ingest()
    (site.folder / "inbox" / "x.csv").rename(site.folder / "inbox" / "moved.csv")
    site.run()
    tables, readings = (site.tables(), site["files"].to_csv()), site.readings()
    site.run(force=True)
    assert site["runs"]["files_read"].tolist() == [0, 2]
    assert ((site.tables(), site["files"].to_csv()), site.readings().equals(readings)) == (tables, True)


def refuse(_):
    raise UnreadableFileError("it is odd.")


@pytest.mark.parametrize(
    ("mended", "reason"),
    [
        (refuse, "it is odd."),
        (
            lambda rows: rows.assign(speed_kmh=float("nan")),
            "it now gives 864 flows and 0 speeds in place of 864 and 864.",
        ),
        (lambda rows: rows.where(rows["line"] > 2), "it now gives 863 readings in place of 864."),
    ],
)
def test_a_reader_that_would_lose_stored_readings_leaves_them_and_warns(site, monkeypatch, mended, reason):
    site.deliver("x.csv", steady()).ingest()
    before = site.readings()
    mend_reader(monkeypatch, mended)
    assert (site.ingest().refused, site.readings().equals(before)) == ((), True)
    assert f"The reason for x.csv: {reason}" in ingest_notes(site)
    site.ingest()
    assert ("read again" in ingest_notes(site), site.readings().equals(before)) == (False, True)


def test_the_message_of_a_refused_file_can_be_had_in_german(site):
    site.deliver("x.csv", HEADER).ingest()
    ((code, arguments),) = site.warehouse(
        "SELECT code, arguments FROM derived.messages JOIN deliveries USING (message)"
    ).to_numpy()
    assert "Kopfzeile" in Message.from_json(code, arguments).in_words("de")
