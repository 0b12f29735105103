import io
import json
import shutil
from datetime import date

import duckdb
import pandas as pd
import pytest
from made_up import TWO_CORRIDORS, steady

from stauwerk.cli.withdraw import withdraw
from stauwerk.errors import StauwerkError, UsageError
from stauwerk.readers.workspace import load_workspace
from stauwerk.store.readings.published import day_file, read_readings
from stauwerk.store.warehouse import open_warehouse
from stauwerk.tasks.publish.export_readings import export_readings


def export(site):
    """Takes in the inbox and publishes the readings. Returns the days and corridors whose files were written."""

    def files():
        return {path: path.stat().st_ino for path in site.folder.glob("results/readings/*/*.parquet")}

    before, workspace = files(), load_workspace(site.folder)
    site.ingest()
    with open_warehouse(workspace.warehouse) as connection:
        export_readings(workspace, connection)
    return sorted(
        (path.stem[-2:], path.parent.name[:4]) for path, inode in files().items() if before.get(path) != inode
    )


@pytest.fixture
def published(site):
    """28 March has 288 intervals, and 29 March, on which the clock goes forward, has 276."""
    site.write("stations.csv", TWO_CORRIDORS).deliver("28.csv", steady("2026-03-28", stations="ABCDE"))
    export(site.deliver("=29.csv", steady("2026-03-29", speed=64.3, stations="AD", lane=1)))
    return site


def test_they_are_the_readings_of_the_warehouse_and_can_be_read_during_a_run(published):
    with open_warehouse(published.folder / "warehouse.duckdb") as connection:
        files = f"'{published.folder}/results/readings/*/*.parquet'"
        assert duckdb.sql(f"FROM {files} ORDER BY ALL").df().to_csv() == (
            duckdb.from_arrow(connection.sql("FROM readings ORDER BY ALL").to_arrow_table()).df().to_csv()
        )
        assert len(read_readings(published.folder)) == 5 * 288 + 2 * 276


def test_they_are_chosen_by_corridor_station_and_local_day(published):
    folder = published.folder
    assert set(read_readings(folder, corridors=["west"])["station"]) == {"D", "E"}
    day = read_readings(folder, stations=["D"], first_day=date(2026, 3, 29))
    assert (len(day), str(day["time"][0]), day["lane"][0]) == (276, "2026-03-29 00:00:00+01:00", 1)
    assert list(read_readings(folder, last_day=date(2026, 3, 27)).columns) == list(day.columns)
    with pytest.raises(UsageError, match='Did you mean "west"'):
        read_readings(folder, corridors=["wets"])
    with pytest.raises(UsageError, match='no station "A"'):
        read_readings(folder, corridors=["west"], stations=["A"])


def test_only_what_has_changed_is_written_again(published):
    inbox = published.folder / "inbox"
    assert export(published) == []
    assert export(published.deliver("30.csv", steady("2026-03-30", stations="A"))) == [("30", "east")]
    (inbox / "=29.csv").rename(inbox / "moved.csv")
    withdraw(published.folder, ["30.csv"], None, "", undo=False)
    assert export(published) == [("29", "east"), ("29", "west")]
    assert set(read_readings(published.folder)["file"]) == {"28.csv", "moved.csv"}
    assert not list(published.folder.glob("results/readings/*/*30.parquet"))


def test_files_that_are_deleted_or_damaged_are_missed_and_written_again(published):
    whole = read_readings(published.folder)
    day_file(published.folder, "east", date(2026, 3, 28)).write_bytes(b"")
    shutil.rmtree(day_file(published.folder, "west", date(2026, 3, 28)).parent)
    with pytest.raises(StauwerkError, match="The next run writes it again"):
        read_readings(published.folder)
    assert export(published) == [("28", "east"), ("28", "west"), ("29", "west")]
    assert read_readings(published.folder).equals(whole)


def test_a_corridor_of_any_name_stays_within_the_folder(published):
    published.write("stauwerk.toml", "").write("stations.csv", TWO_CORRIDORS.replace("west", "../*?East"))
    export(published)
    assert [path.name[:5] for path in published.folder.glob("results/readings/*/")] == ["east-", "east-"]
    assert set(read_readings(published.folder, corridors=["../*?East"])["station"]) == {"D", "E"}


def test_the_command_prints_and_saves_them(published, cli, tmp_path):
    chosen = ("readings", "-w", published.folder, "--station", "A", "--from", "2026-03-29")
    columns = ["time", "speed_kmh", "file", "line"]
    *others, last = json.loads(cli(*chosen, "--format", "json")[1])
    assert [len(others), *map(last.get, columns)] == [275, "2026-03-29 23:55:00+02:00", 64.3, "=29.csv", 552]
    first = pd.read_csv(io.StringIO(text := cli(*chosen, "--format", "csv")[1])).iloc[0]
    assert first[columns].tolist() == ["2026-03-29 00:00:00+01:00", 64.3, "'=29.csv", 2]
    assert "The first 100 readings" in cli(*chosen)[1]
    assert json.loads(cli("readings", "-w", published.folder, "--to", "2020-01-01", "--format", "json")[1]) == []
    assert "Wrote 276 readings" in cli(*chosen, "--output", tmp_path / "a?.csv")[1]
    assert (tmp_path / "a?.csv").read_text() == text
    cli(*chosen, "--output", tmp_path / "a.parquet")
    assert pd.read_parquet(tmp_path / "a.parquet")["flow_vph"].tolist() == [3000] * 276
    assert cli(*chosen, "--output", tmp_path / "a.xlsx")[0] == 2


def test_before_the_first_run_the_command_says_what_to_do(site, cli):
    status, _, errors = cli("readings", "-w", site.folder)
    assert (status, "Run: stauwerk run" in errors) == (1, True)
