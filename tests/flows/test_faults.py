"""Real processes are killed, starved and made to collide. KILLS_PER_STEP=50 makes a longer hunt of it."""

import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import dataclass

import pyarrow.parquet
import pytest
import victim
from made_up import TWO_CORRIDORS, Site, eventually, rush_hour, thorough

from stauwerk.errors import StauwerkError
from stauwerk.flows.nightly import run_nightly
from stauwerk.store.warehouse import exclusive_use

KILLS_PER_STEP = int(os.environ.get("KILLS_PER_STEP", "2"))
KILLS = [
    thorough("ingest", 0.6),
    thorough("summarise_corridor", 1),
    thorough("publish", 0.9),
    *(
        thorough(step, number / KILLS_PER_STEP)
        for step in ("ingest", "validate", "smooth_and_measure", "fit_capacity", "monetise", "publish", "send")
        for number in range(1, KILLS_PER_STEP + 1)
    ),
]
"""A step, and the share of it that has passed."""


@dataclass
class Night:
    """A second night, with a new file and a corrected one."""

    before: Site
    old: tuple
    new: tuple
    """What is published before it, and after an undisturbed run."""
    seconds: dict


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("night")
    site = Site.new(folder / "before").write("stations.csv", TWO_CORRIDORS)
    site.add_settings('[[publish]]\nurl = "sqlite:///reporting.db"')
    site.deliver("10.csv", rush_hour("2026-03-10", "ABCDE")).run()
    site.deliver("10.csv", rush_hour("2026-03-10", "ABCDE", jam=(7, 10))).deliver(
        "11.csv", rush_hour("2026-03-11", "ABCDE")
    )
    undisturbed, seconds = copy_of(site, folder / "undisturbed"), {}

    def timed(step, *_):
        start, result = time.perf_counter(), step()
        seconds[step.func.__name__] = time.perf_counter() - start
        return result

    assert run_nightly(undisturbed.folder, run=timed).problems is None
    return Night(site, published(site), published(undisturbed), seconds)


def copy_of(site, folder):
    copy = site.copy_to(folder / site.folder.name)
    with closing(sqlite3.connect(copy.folder / "reporting.db")) as database, database:
        database.execute("UPDATE stauwerk_workspaces SET folder = ?", [str(copy.folder.resolve())])
    return copy


@pytest.fixture
def site(night, tmp_path):
    return copy_of(night.before, tmp_path)


def published(site):
    """The files, the snapshot and the database, each as far as it does not tell the course of events."""
    tables = site.tables()
    paths = (path for path in (site.folder / "results").glob("*.parquet") if path.stem not in ("runs", "files"))
    parquet = {path.stem: pyarrow.parquet.read_table(path) for path in paths}
    with closing(sqlite3.connect(site.folder / "reporting.db")) as database:
        rows = {name: set(database.execute(f"SELECT * FROM {name}")) for name in parquet}
    return (tables, parquet, site["costs_daily"].to_csv()), rows


def is_whole_and_recovers(site, night):
    files, rows = published(site)
    (old_files, old_rows), (new_files, new_rows) = night.old, night.new
    assert files in (old_files, new_files)
    assert rows in (old_rows, new_rows)
    assert site.run().problems is None
    assert published(site) == (new_files, new_rows)
    assert not (site.folder / "results" / ".next").exists()
    return True


@pytest.mark.parametrize(("step", "share"), KILLS)
def test_sigkill(site, night, cli, step, share):
    process = victim.start(victim.killed_in, site.folder, step, share * night.seconds[step] if share < 1 else 600)
    assert victim.exit_status(process) == -signal.SIGKILL
    status, out, _ = cli("status", site.folder)
    assert (status, "killed" in out) == (3 if step == "send" else 1, True)
    assert is_whole_and_recovers(site, night)


@pytest.mark.thorough
def test_two_runs_at_once(site, night, tmp_path):
    logs = [tmp_path / "one.log", tmp_path / "other.log"]
    with exclusive_use(site.folder / "warehouse.duckdb"):
        both = [victim.start(victim.command, log, ["run", site.folder, "--direct"]) for log in logs]
        eventually(lambda: all(log.exists() and "Waiting" in log.read_text() for log in logs))
    assert [victim.exit_status(each) for each in both] == [0, 0]
    assert site["runs"]["files_read"].tolist() == [1, 2, 0]
    assert published(site) == night.new


@pytest.mark.thorough
@pytest.mark.parametrize("largest_file", [2_000, 100_000, 1_000_000])
def test_a_full_disk(site, night, cli, tmp_path, largest_file):
    process = victim.start(victim.command, tmp_path / "log", ["run", site.folder, "--direct"], largest_file)
    assert victim.exit_status(process) == 1
    errors = (tmp_path / "log").read_text()
    assert ("free space" in errors, "Traceback" in errors) == (True, False)
    assert cli("status", site.folder)[0] == 1
    assert is_whole_and_recovers(site, night)


def holding(path, read_only):
    """Another program, which answers a query once it is told to."""
    script = (
        f"import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only={read_only}); print(flush=True);"
        "print(len(db.sql(input())))"
    )
    process = subprocess.Popen([sys.executable, "-c", script, path], stdin=-1, stdout=-1, text=True)
    process.stdout.readline()
    return process


@pytest.mark.thorough
@pytest.mark.parametrize("read_only", [True, False])
def test_a_tool_that_holds_the_snapshot_keeps_its_night_and_blocks_nothing(site, night, read_only):
    with holding(site.folder / "results" / "results.duckdb", read_only) as tool:
        assert site.run().problems is None
        assert tool.communicate("FROM measured_loss_daily\n")[0].strip() == "2"
    assert published(site) == night.new


@pytest.mark.thorough
def test_a_tool_that_holds_the_warehouse_is_waited_for(site, monkeypatch):
    with holding(site.folder / "warehouse.duckdb", read_only=True) as tool:
        pauses = []
        monkeypatch.setattr("stauwerk.flows.runner.time.sleep", pauses.append)
        with pytest.raises(StauwerkError, match="another program has it open"):
            site.run()
        assert pauses == [2, 10]
        monkeypatch.setattr("stauwerk.flows.runner.time.sleep", lambda _: tool.communicate("FROM runs\n"))
        assert site.run().problems is None


@pytest.mark.thorough
def test_a_file_that_cannot_be_replaced_keeps_all_the_old_ones(site, night):
    blocked = site.folder / "results" / "station_daily.parquet"
    blocked.unlink()
    blocked.mkdir()
    with pytest.raises(StauwerkError, match=r"station_daily\.parquet: cannot be replaced"):
        site.add_settings("[schedule]\nretry_after_s = []").run()
    assert site.tables() == night.before.tables()
