import errno
import os

import pytest
from made_up import steady

from stauwerk.store.warehouse import open_warehouse

CATALOGUE = """
    SELECT sql FROM duckdb_tables() UNION ALL SELECT sql FROM duckdb_views() WHERE NOT internal ORDER BY ALL
"""


@pytest.fixture
def path(site):
    """A warehouse with 32 MB of ballast in front of its readings, where DuckDB cannot cut it off."""
    with open_warehouse(path := site.folder / "warehouse.duckdb") as connection:
        connection.execute("CREATE TABLE ballast AS SELECT hash(range) FROM range(4_000_000)")
    site.deliver("x.csv", steady()).ingest()
    return path


def drop_ballast(path):
    with open_warehouse(path) as connection:
        connection.execute("DROP TABLE ballast; CHECKPOINT")
        return connection.execute(CATALOGUE).fetchall()


def test_unused_space_is_given_back_once_and_nothing_else_changes(site, path, tmp_path):
    readings, elsewhere = site.readings(), path.rename(tmp_path / "it's elsewhere.duckdb")
    path.symlink_to(elsewhere)
    elsewhere.chmod(0o640)
    catalogue = drop_ballast(path)
    after = elsewhere.stat()
    assert (path.is_symlink(), after.st_size < 4e6, after.st_mode & 0o777) == (True, True, 0o640)
    assert site.warehouse(CATALOGUE)["sql"].tolist() == [sql for (sql,) in catalogue]
    assert site.readings().equals(readings)
    assert elsewhere.stat().st_ino == after.st_ino


def test_without_room_for_a_copy_the_warehouse_stays_as_it_is(site, path, monkeypatch, caplog):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        drop_ballast(path)
    assert ("keeps its unused space" in caplog.text, path.stat().st_size > 32e6) == (True, True)
    assert list(site.folder.glob("*.next*")) == []
    assert (len(site.readings()), path.stat().st_size < 4e6) == (864, True)
