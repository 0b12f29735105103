"""Time and peak memory of taking in one large export, against one a tenth of its size: `large_export.py [GB]`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from processes import measure

STATIONS, LANES = 100, 3
BYTES_A_DAY = 15.5e6
INGEST = """
import sys
from pathlib import Path
from stauwerk.readers.workspace import load_workspace
from stauwerk.store.readings.days import count_days_in
from stauwerk.store.results import prepare_results
from stauwerk.store.warehouse import open_warehouse
from stauwerk.tasks.job import Scope
from stauwerk.tasks.ingest.store_exports import ingest

workspace = load_workspace(Path(sys.argv[1]))
with open_warehouse(workspace.warehouse) as connection:
    count_days_in(connection, workspace.settings.timezone)
    prepare_results(connection, workspace.corridors)
    sys.exit(len(ingest(workspace, connection, Scope()).refused))
"""


def write_workspace(folder, days):
    """Simulated minutes by lane, in one file."""
    (folder / "inbox").mkdir(parents=True)
    (folder / "stauwerk.toml").write_text('simulated = true\ntimezone = "UTC"\n')
    names = [f"MQ{number:03}" for number in range(STATIONS)]
    pd.DataFrame({"station": names, "corridor": "x", "position_km": range(STATIONS)}).to_csv(folder / "stations.csv")
    rng, rows = np.random.default_rng(0), 1440 * STATIONS * LANES
    places = {"station": np.tile(np.repeat(names, LANES), 1440), "lane": np.tile(np.arange(LANES), rows // LANES)}
    with (folder / "inbox" / "all.csv").open("wb") as file:
        file.write(b"time,station,lane,flow_vph,speed_kmh\n")
        for day in pd.date_range("2025-01-01", periods=days):
            times = pd.date_range(day, periods=1440, freq="min", unit="s").repeat(STATIONS * LANES)
            values = {"flow": rng.poisson(17, rows) * 60, "speed": rng.integers(80, 130, rows)}
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.table({"time": times, **places, **values}), file, options)


def main():
    days = float(sys.argv[1] if sys.argv[1:] else 1) * 1e9 / BYTES_A_DAY
    print("| Export | Time | Peak memory |\n|---|---|---|")
    for share in (0.1, 1):
        with tempfile.TemporaryDirectory() as scratch:
            write_workspace(folder := Path(scratch), max(round(share * days), 1))
            used = measure(folder, "-c", INGEST, str(folder))
            size_gb = (folder / "inbox" / "all.csv").stat().st_size / 1e9
            print(f"| {size_gb:.1f} GB | {used.seconds:.0f} s | {used.peak_gb:.1f} GB |", flush=True)


if __name__ == "__main__":
    main()
