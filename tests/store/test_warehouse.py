import lzma
import shutil
import signal
from pathlib import Path

import duckdb
import pytest
import victim
from made_up import TWO_CORRIDORS, Site, steady, thorough
from pytest import approx

from stauwerk.errors import StauwerkError
from stauwerk.store import warehouse
from stauwerk.store.compaction import BLOCK_BYTES
from stauwerk.store.warehouse import FORMAT_VERSION, open_warehouse

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(params=sorted(RELEASED.glob("*.xz")), ids=lambda path: path.name)
def released(request, site):
    """A warehouse as an earlier release wrote it, of `steady` days whose files have left the inbox.

    10 March has 3000 veh/h, and at A a later file with flows of 1500 alone. The file of 11 March was corrected from 9
    to 2000. 12 March has two lanes of 1000, and a file with 500 on the first that is withdrawn.
    """
    site.write("warehouse.duckdb", lzma.decompress(request.param.read_bytes()))
    content = "5d3f267e4344e85c014e8e3510b623aa1c03493f8e33aa6354f3337b8eaac71f"
    return site.write("stations.csv", TWO_CORRIDORS).write(
        "withdrawn.csv", f"file,content_sha256\nwrong.csv,{content}\n"
    )


def test_a_released_warehouse_is_migrated_whole(released):
    released.run()
    assert released.warehouse("FROM warehouse")["format_version"].tolist() == [FORMAT_VERSION]
    assert (released["station_daily"]["vehicles"] / 24).tolist() == [
        1500,
        2000,
        2000,
        *[3000, 2000, 2000] * 2,
        3000,
        3000,
    ]
    assert released["station_daily"]["speed_kmh"].tolist() == approx([40] * 11)
    assert released["files"]["rows_stored"].tolist() == [1440, 864, 1728, 288, 0]
    assert len(released.readings("stored")) == 1440 + 2 * 864 + 1728 + 288 + 864
    assert released["runs"]["status"].tolist() == ["done"] * 4
    assert released.warehouse("PRAGMA database_size")["block_size"].tolist() == [BLOCK_BYTES]


@pytest.mark.parametrize("released", [RELEASED / "format-3.duckdb.xz"], indirect=True)
def test_an_upgrade_keeps_the_what_ifs_and_the_prices_and_says_that_past_losses_change(released, cli):
    assert "now the best estimate in place of the figure of V 377" in cli("run", released.folder, "--direct")[1]
    what_if = released["what_ifs"].set_index("basis").loc["measured"]
    assert what_if[["what_if", "days", "price_year", "official_price_year"]].tolist() == ["faster", 3, 2012, 2012]
    assert released["what_if_costs_daily"]["official_price_year"].eq(2012).all()
    assert set(released["costs_daily"]["price_year"]) == {2012}


def test_what_was_withdrawn_before_a_migration_can_be_put_back(released):
    (released.folder / "withdrawn.csv").unlink()
    released.ingest()
    lanes = released.readings().query("lane > 0").groupby("lane")["flow_vph"].agg(set)
    assert lanes.to_dict() == {1: {500}, 2: {1000}}


def test_a_migration_that_fails_changes_nothing(site, tmp_path, monkeypatch):
    site.deliver("x.csv", steady()).ingest()
    (tmp_path / "next.sql").write_text("DELETE FROM delivered_readings; SELECT error('half way')")
    with monkeypatch.context() as patch:
        patch.setattr(warehouse, "_MIGRATIONS", [*warehouse._MIGRATIONS, tmp_path / "next.sql"])
        with pytest.raises(StauwerkError, match="half way"):
            site.run()
    assert (site.warehouse("FROM warehouse")["format_version"][0], len(site.readings())) == (FORMAT_VERSION, 864)


def test_a_newer_warehouse_is_refused_and_left_alone(site):
    path = site.folder / "warehouse.duckdb"
    with open_warehouse(path) as connection:
        connection.execute("UPDATE warehouse SET format_version = 99")
    before = path.read_bytes()
    with pytest.raises(StauwerkError, match=r"format 99.*Upgrade"):
        site.run()
    assert path.read_bytes() == before


@pytest.mark.thorough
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
    block = site.warehouse("SELECT max(block_id) AS id FROM pragma_storage_info('delivered_readings')")["id"][0]
    with (site.folder / "warehouse.duckdb").open("rb+") as file:
        file.seek(3 * 4096 + int(block) * BLOCK_BYTES + 100)  # After DuckDB's three headers
        file.write(b"damage" * 10)
    status, _, errors = cli("backup", tmp_path / "backup", "-w", site.folder)
    assert (status, "Keep your earlier backups" in errors) == (1, True)
    assert [path.name for path in tmp_path.iterdir()] == [site.folder.name]


def test_right_after_a_migration_the_readings_have_their_corridors(released):
    found = released.warehouse("SELECT corridor, count(*), sum(flow_vph) FROM readings GROUP BY 1 ORDER BY 1")
    east_vph = (1500 + 2 * 3000) + 3 * 2000 + 6 * 1000
    assert found.to_numpy().tolist() == [["east", 12 * 288, east_vph * 288], ["west", 2 * 288, 6000 * 288]]


@pytest.mark.parametrize("released", [RELEASED / f"format-{each}.duckdb.xz" for each in (2, 4)], indirect=True)
@pytest.mark.parametrize(
    ("after", "is_migrated"),
    [
        ("upgrade.add_readings", False),
        thorough("compaction._as_owned_by", False),
        thorough("upgrade.update_status", False),
        thorough("warehouse._migrate", True),
    ],
)
def test_a_migration_that_is_killed_leaves_the_old_format_or_the_new_and_loses_nothing(released, after, is_migrated):
    def format_version():
        with duckdb.connect(path, read_only=True) as connection:
            return connection.execute("SELECT format_version FROM warehouse").fetchall()[0][0]

    path = released.folder / "warehouse.duckdb"
    before = format_version()
    assert victim.exit_status(victim.start(victim.killed_while_opening, path, after)) == -signal.SIGKILL
    assert format_version() == (FORMAT_VERSION if is_migrated else before)
    assert (len(released.readings("stored")), len(released.readings())) == (1440 + 3 * 864 + 1728 + 288, 14 * 288)
