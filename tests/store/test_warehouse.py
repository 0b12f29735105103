import shutil
from pathlib import Path

import duckdb
import pytest
from made_up import Site, steady
from pytest import approx

from stauwerk.errors import StauwerkError
from stauwerk.store import warehouse
from stauwerk.store.warehouse import FORMAT_VERSION, open_warehouse


def test_a_warehouse_of_the_first_format_is_migrated_and_keeps_its_readings(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(warehouse, "_MIGRATIONS", warehouse._MIGRATIONS[:1])
        site.deliver("x.csv", steady()).ingest()
        assert site.warehouse("FROM warehouse")["format_version"].tolist() == [1]
    (site.folder / "inbox" / "x.csv").unlink()
    site.run()
    assert site.losses() == approx([1800])
    assert site.warehouse("FROM warehouse")["format_version"].tolist() == [FORMAT_VERSION]


def test_a_migration_that_fails_changes_nothing(site, tmp_path, monkeypatch):
    site.deliver("x.csv", steady()).ingest()
    (tmp_path / "next.sql").write_text("DELETE FROM readings; SELECT error('half way')")
    with monkeypatch.context() as patch:
        patch.setattr(warehouse, "_MIGRATIONS", [*warehouse._MIGRATIONS, tmp_path / "next.sql"])
        with pytest.raises(StauwerkError, match="half way"):
            site.run()
    assert site.warehouse("SELECT format_version, (SELECT count(*) FROM readings) FROM warehouse").iloc[0].tolist() == [
        *(FORMAT_VERSION, 864)
    ]


def test_a_newer_warehouse_is_refused_and_left_alone(site):
    path = site.folder / "warehouse.duckdb"
    with open_warehouse(path) as connection:
        connection.execute("UPDATE warehouse SET format_version = 99")
    before = path.read_bytes()
    with pytest.raises(StauwerkError, match=r"format 99.*Upgrade"):
        site.run()
    assert path.read_bytes() == before


def test_a_backup_is_a_workspace_that_gives_the_same_tables(site, tmp_path, cli):
    rates = (Path(__file__).parents[2] / "config" / "rates.toml").read_text(encoding="utf-8")
    site.write("own/rates.toml", rates).add_settings('[costs]\nrates = "own/rates.toml"').deliver(
        "x.csv", steady()
    ).run()
    with duckdb.connect(site.folder / "warehouse.duckdb") as connection:  # As a killed run leaves it
        connection.execute("PRAGMA disable_checkpoint_on_shutdown; UPDATE runs SET message = 'only in the log'")
    assert (site.folder / "warehouse.duckdb.wal").exists()
    assert cli("backup", tmp_path / "backup", "-w", site.folder)[0] == 0
    assert cli("backup", tmp_path / "backup", "-w", site.folder)[0] == 2
    assert cli("backup", site.folder / "inbox" / "backup", "-w", site.folder)[0] == 2
    tables = site.tables()
    shutil.rmtree(site.folder)
    assert cli("publish", tmp_path / "backup")[0] == 0
    assert Site(tmp_path / "backup").tables() == tables
    assert Site(tmp_path / "backup")["runs"]["message"].tolist() == ["only in the log"]


def test_a_damaged_warehouse_is_not_backed_up(site, tmp_path, cli):
    site.deliver("x.csv", steady()).ingest()
    block = site.warehouse("SELECT max(block_id) AS id FROM pragma_storage_info('readings')")["id"][0]
    with (site.folder / "warehouse.duckdb").open("rb+") as file:
        file.seek(3 * 4096 + int(block) * 256 * 1024 + 100)  # After DuckDB's three headers
        file.write(b"damage" * 10)
    status, _, errors = cli("backup", tmp_path / "backup", "-w", site.folder)
    assert (status, "Keep your earlier backups" in errors) == (1, True)
    assert [path.name for path in tmp_path.iterdir()] == [site.folder.name]
