"""Which readings are in force, against the rules written out row by row."""

import duckdb
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import STATIONS, TWO_CORRIDORS, steady

from stauwerk.cli.withdraw import withdraw
from stauwerk.store.readings import delivered
from stauwerk.store.readings.extent import Extent, merged, portions
from stauwerk.store.warehouse import open_warehouse

GIVES = {"flow_vph": "gives_flow", "speed_kmh": "gives_speed"}
FLOW, SPEED = st.sampled_from([0, 600.5, None]), st.sampled_from([80, None])
ROW = st.fixed_dictionaries(
    {"station": st.sampled_from(["it's", "{Süd}"]), "lane": st.sampled_from([None, 30])}
    | {"time_s": st.sampled_from([-60, 0, 200_000]), "delivery": st.integers(1, 3), "line": st.integers(1, 3)}
    | {"flow_vph": FLOW, "speed_kmh": SPEED, "gives_flow": st.booleans(), "gives_speed": st.booleans()}
).map(lambda row: row | {name: None for name, gives in GIVES.items() if not row[gives]})
ROWS = st.lists(ROW, min_size=1, max_size=30, unique_by=lambda row: (slot(row), rank(row)))
EVERYTHING = Extent(-60, 200_000, ("it's", "{Süd}"))
SLOT = "station, lane, epoch(time)"


def slot(row):
    return row["station"], row["lane"], row["time_s"]


def rank(row):
    return row["delivery"], row["line"]


def values(row):
    return row["flow_vph"], row["speed_kmh"]


@pytest.fixture(scope="module")
def holding(tmp_path_factory):
    """Gives a warehouse that has these rows and no others."""

    def hold(rows):
        frame = pd.DataFrame(rows).astype({"lane": "Int8", "flow_vph": float, "speed_kmh": float})
        time = pd.to_datetime(frame.pop("time_s"), unit="s", utc=True)
        connection.execute("DELETE FROM delivered_readings")
        delivered.add_readings(connection, frame.assign(time=time))
        delivered.update_status(connection, EVERYTHING)
        return connection

    with open_warehouse(tmp_path_factory.mktemp("rows") / "warehouse.duckdb") as connection:
        yield hold


@settings(max_examples=40)
@given(ROWS)
def test_a_row_counts_until_later_ones_give_all_that_it_gives(holding, rows):
    expected = {}
    for row in rows:
        later = sorted((each for each in rows if slot(each) == slot(row) and rank(each) > rank(row)), key=rank)
        replaced = later and all(any(each[gives] for each in later) for gives in GIVES.values() if row[gives])
        outcome = "in force" if not replaced else "duplicate" if values(later[-1]) == values(row) else "contradicted"
        expected[*slot(row), *rank(row)] = outcome
    query = f"SELECT {SLOT}, delivery, line, replace(status, 'combined', 'in force') FROM delivered_readings"
    assert {row[:-1]: row[-1] for row in holding(rows).execute(query).fetchall()} == expected


@settings(max_examples=40)
@given(ROWS, st.integers(0, 3))
def test_a_detector_and_time_has_one_reading_with_its_last_flow_and_its_last_speed(holding, rows, deleted):
    connection, rows = holding(rows), [row for row in rows if row["delivery"] != deleted]
    delivered.delete_readings(connection, deleted)
    delivered.update_status(connection, EVERYTHING)
    expected = {slot(row): dict.fromkeys(GIVES) for row in rows}
    for row in sorted(rows, key=rank):
        expected[slot(row)] |= {name: row[name] for name, gives in GIVES.items() if row[gives]}
    found = connection.execute(f"SELECT {SLOT}, flow_vph, speed_kmh FROM readings").fetchall()
    assert (len(found), set(found)) == (len(expected), {(*key, *values(row)) for key, row in expected.items()})


@settings(max_examples=40)
@given(ROWS)
def test_covered_rows_and_conflicts_are_counted(holding, rows):
    own, theirs = ([row for row in rows if row["delivery"] == number] for number in (1, 2))
    covered = sum(
        any(slot(each) == slot(row) and all(each[gives] >= row[gives] for gives in GIVES.values()) for each in theirs)
        for row in own
    )
    conflicts = len({(slot(row), values(row)) for row in own}) - len(set(map(slot, own)))
    assert delivered.count_conflicts(connection := holding(rows), 1, EVERYTHING) == conflicts
    assert delivered.count_covered(connection, 1, 2, EVERYTHING) == covered
    assert delivered.delete_covered(connection, 1, 2, EVERYTHING) == covered


def test_a_stray_date_is_worked_on_apart_from_the_days_between(holding):
    row = {"station": "it's", "lane": None, "delivery": 1, "line": 1, "gives_flow": True, "gives_speed": True}
    rows = [row | {"time_s": time_s, "flow_vph": 1, "speed_kmh": 1} for time_s in (-60, 0, 200_000)]
    found = portions(holding(rows), EVERYTHING)
    assert [(each.first_s, each.last_s) for each in found] == [(-60, 0), (200_000, 200_000)]


def test_any_client_gets_the_readings_in_force_from_a_moved_and_attached_warehouse(site, tmp_path):
    site.write("stations.csv", TWO_CORRIDORS).add_settings('[sources.flows]\nfiles = "flows.csv"\ncolumns.speed = ""')
    site.deliver("a.csv", steady(stations="ABD")).ingest()
    site.deliver("flows.csv", steady(stations="A", flow=1500).drop(columns="speed_kmh"))
    site.deliver("later.csv", steady(stations="B", speed=90)).deliver("wrong.csv", steady(stations="D", flow=9))
    withdraw(site.folder, ["wrong.csv"], None, "", undo=False)
    site.ingest()
    path = site.folder.rename(tmp_path / "elsewhere") / "warehouse.duckdb"
    first = """
        SELECT corridor, station, lane, flow_vph, speed_kmh, file, line, speed_file, speed_line FROM {}
        WHERE time = '2026-03-10 00:00:00+01' ORDER BY station
    """
    expected = [
        ("east", "A", None, 1500, 40, "flows.csv", 2, "a.csv", 2),
        ("east", "B", None, 3000, 90, "later.csv", 2, None, None),
        ("west", "D", None, 3000, 40, "a.csv", 4, None, None),
    ]
    with duckdb.connect(path, read_only=True) as client:
        assert client.execute(first.format("readings")).fetchall() == expected
        assert client.execute("SELECT count(*) FROM readings").fetchall() == [(3 * 288,)]
        assert not client.execute("FROM duckdb_columns() WHERE table_name = 'readings' AND comment IS NULL").fetchall()
    with duckdb.connect() as client:
        client.execute(f"CREATE TABLE deliveries (own INTEGER); ATTACH '{path}' AS other (READ_ONLY)")
        assert client.execute(first.format("other.readings")).fetchall() == expected


def test_the_corridor_follows_stations_csv(site):
    site.deliver("x.csv", steady()).ingest()
    (site.folder / "inbox" / "x.csv").unlink()
    site.write("stations.csv", STATIONS.replace("C,east", "Z,east").replace("A,east", "A,west") + "Y,west,20,2\n")
    site.ingest()
    assert site.readings().groupby("station")["corridor"].first().fillna("").tolist() == ["west", "east", ""]


def test_extents_that_touch_are_merged():
    extents = [Extent(20, 30, ("B",)), Extent(0, 19, ("A",)), Extent(5, 6, ("C",)), Extent(32, 40, ("A",))]
    assert merged(extents) == [Extent(0, 30, ("A", "B", "C")), Extent(32, 40, ("A",))]


@pytest.mark.parametrize("order", ["time", "station"])
def test_a_file_that_is_handled_in_small_parts_is_counted_the_same(site, monkeypatch, order):
    monkeypatch.setattr("stauwerk.readers.tables.decoding.PIECE_BYTES", 9000)
    for module in ("readers.exports.reader", "store.readings.extent"):
        monkeypatch.setattr(f"stauwerk.{module}.ROWS_AT_A_TIME", 700)
    days = pd.concat(steady(f"2026-03-{day}", stations="ABCDE") for day in (28, 29, 30))
    site.write("stations.csv", TWO_CORRIDORS).deliver("a.csv", pd.concat([days.sort_values(order), days[:100]]))
    site.deliver("b.csv", steady("2026-03-29", flow=1000, stations="CD")).ingest()
    counted = site.warehouse("SELECT readings, flow_vph FROM reading_days WHERE station = 'D' ORDER BY date")
    assert counted.to_numpy().tolist() == [[288, 3000], [276, 1000], [288, 3000]]
    assert site.warehouse("FROM delivery_counts ORDER BY 1").to_numpy().tolist() == [
        [1, 5 * 852 - 2 * 276, 2 * 276, 100],
        [2, 2 * 276, 0, 0],
    ]


def test_days_that_a_stopped_run_left_uncounted_are_counted_by_the_next(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("stauwerk.store.readings.ledger.recount_days", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            site.deliver("x.csv", pd.concat([steady(), steady()])).ingest()
    assert len(site.readings()) == 864
    assert site.ingest().files_read == 0
    assert site.warehouse("FROM reading_days")["readings"].tolist() == [288] * 3
