"""Made-up traffic that can be counted by hand, and workspaces to put it in."""

import shutil
import time
from dataclasses import dataclass
from functools import wraps
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from stauwerk.flows.graph import nightly_graph
from stauwerk.flows.nightly import run_nightly
from stauwerk.readers.workspace import load_workspace
from stauwerk.store.readings.days import count_days_in
from stauwerk.store.results import prepare_results
from stauwerk.store.warehouse import open_warehouse
from stauwerk.tasks.ingest.store_exports import ingest
from stauwerk.tasks.job import Scope

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

STATIONS = "station,corridor,position_km,lanes\nA,east,10,2\nB,east,11,2\nC,east,12,2\n"
TWO_CORRIDORS = STATIONS + "D,west,0,2\nE,west,2,2\n"
SETTINGS = "[corridors.east]\nreference_speed_kmh = 80\n"
HEADER = "time,station,flow_vph,speed_kmh\n"


def steady(day="2026-03-10", flow=3000, speed=40, stations="ABC", step="5min", **more):
    """The same everywhere, all day. As it stands, 2 km lose 2 × (1/40 − 1/80) × 3000 = 75 veh·h an hour."""
    start = pd.Timestamp(day, tz="Europe/Berlin")
    times = pd.date_range(start, start + pd.DateOffset(days=1), freq=step, inclusive="left").tz_localize(None)
    rows = pd.DataFrame({"time": times.repeat(len(stations)), "station": np.tile(list(stations), len(times))})
    return rows.assign(flow_vph=flow, speed_kmh=speed, **more)


def rush_hour(day, stations="ABC", step="5min", jam=(7, 9)):
    """Noisy traffic with a queue at the first two stations."""
    rows = steady(day, stations=stations, step=step)
    rng = np.random.default_rng(pd.Timestamp(day).toordinal())
    hour = rows["time"].dt.hour + rows["time"].dt.minute / 60
    flow = 400 + 3300 * np.exp(-(((hour - 7.5) / 2.5) ** 2)) + 2000 * np.exp(-(((hour - 16) / 4) ** 2))
    queued = rows["station"].isin(list(stations[:2])) & (hour >= jam[0]) & (hour < jam[1])
    rows["flow_vph"] = (np.where(queued, 3200, flow) * rng.normal(1, 0.04, len(rows))).round()
    rows["speed_kmh"] = (np.where(queued, 45, 125 - flow / 130) + rng.normal(0, 2, len(rows))).round(1)
    return rows


def thorough(*values):
    """A case that `make test` leaves to `make test-thorough`."""
    return pytest.param(*values, marks=pytest.mark.thorough)


def tamper(monkeypatch, name, change=lambda _: 1 / 0, corridor=None):
    """Pass a step's output through `change`, for one corridor or for all. By default, that makes the step fail."""
    step = nightly_graph().steps[name]
    function = step.function

    @wraps(function)
    def tampered(job, *arguments, **named):
        output = function(job, *arguments, **named)
        return change(output) if corridor in (None, job.corridor.name) else output

    monkeypatch.setattr(step, "function", tampered)


def eventually(read, seconds=180):
    """The first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := read()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


@dataclass(frozen=True)
class Site:
    folder: Path

    @classmethod
    def new(cls, folder):
        (folder / "inbox").mkdir(parents=True)
        return cls(folder).write("stations.csv", STATIONS).write("stauwerk.toml", SETTINGS)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content.to_parquet(path) if name.endswith(".parquet") else content.to_csv(path, index=False)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self

    def deliver(self, name, content):
        return self.write(f"inbox/{name}", content)

    def add_settings(self, text):
        return self.write("stauwerk.toml", f"{(self.folder / 'stauwerk.toml').read_text()}\n{text}\n")

    def price_only_time(self):
        """At the default rates, so that costs can be worked out by hand."""
        rates = (ROOT / "config" / "rates.toml").read_text().partition("[prices]")[0]
        return self.write("rates.toml", rates).add_settings('[costs]\nrates = "rates.toml"')

    def copy_to(self, folder):
        return Site(shutil.copytree(self.folder, folder))

    def run(self, **scope):
        return run_nightly(self.folder, Scope(**scope))

    def ingest(self, **scope):
        """The first step alone."""
        workspace = load_workspace(self.folder)
        with open_warehouse(workspace.warehouse) as connection:
            count_days_in(connection, workspace.settings.timezone)
            prepare_results(connection, workspace.corridors)
            return ingest(workspace, connection, Scope(**scope))

    def warehouse(self, sql):
        with open_warehouse(self.folder / "warehouse.duckdb") as connection:
            return connection.execute(sql).df()

    def readings(self, which="in_force"):
        """Those in force, or with `stored`, all that the warehouse has."""
        rows = self.warehouse(f"FROM {'delivered_readings' if which == 'stored' else 'readings'}")
        return rows.astype({"lane": float}).sort_values(["station", "lane", "time"], ignore_index=True)

    def from_nothing(self):
        """A copy with the same files, after its first run."""
        copy = Site(self.folder.with_name("from-nothing"))
        shutil.rmtree(copy.folder, ignore_errors=True)
        shutil.copytree(self.folder, copy.folder, ignore=shutil.ignore_patterns("warehouse.*", "results"))
        copy.run()
        return copy

    def query(self, sql):
        with duckdb.connect(self.folder / "results" / "results.duckdb", read_only=True) as connection:
            connection.execute("SET TimeZone = 'UTC'")
            return connection.execute(sql).df()

    def __getitem__(self, table):
        return self.query(f"FROM {table}")

    def notes(self, step=None):
        notes = self["notes"]
        return "\n".join(notes["message"] if step is None else notes["message"][notes["step"] == step])

    def losses(self):
        return self["measured_loss_daily"]["loss_veh_h"].tolist()

    def v377_losses(self):
        return self["measured_loss_daily"]["v377_loss_veh_h"].tolist()

    def tables(self):
        """As the published CSV, to the last digit, without what records the course of events."""
        tables = {path.stem: path.read_text() for path in (self.folder / "results").glob("*.csv")}
        return tables | {"runs": "", "files": self.query("SELECT * EXCLUDE (readings_overwritten) FROM files").to_csv()}
