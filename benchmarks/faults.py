"""How many planted detector faults are found in the real corridors, and how many harmless changes are called faults.

Each trial changes one station on one day of a corridor, and runs the checks. The verdicts on the unchanged data are
the baseline: only detector-days that were good there are counted. It needs the reference data in ../shared.
"""

import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from stauwerk.demo.faults import with_fault
from stauwerk.readers.workspace import load_workspace
from stauwerk.store.readings.days import count_days_in
from stauwerk.store.results import prepare_results
from stauwerk.store.warehouse import open_warehouse
from stauwerk.tasks.ingest.store_exports import ingest
from stauwerk.tasks.job import CorridorJob, Scope
from stauwerk.tasks.measure.inventory import Inventory

WORKSPACES = Path(__file__).parents[2] / "shared" / "workspaces"
FAULTS = ["intermittent", "silent", "stuck", "undercounting", "miscalibrated", "mph"]
HARMLESS = ["limit of 80", "limit of 60", "closed lane"]
TRIALS = 8
SEED = 0


def harmless(export, kind, hit, rng):
    """None where the export has no lanes to close."""
    export, speeds = export.copy(), list(export.filter(like="speed_kmh"))
    if kind.startswith("limit"):
        own = export.loc[hit, speeds]
        top = rng.normal(int(kind[-2:]), 3, own.shape).round()
        export.loc[hit, speeds] = own.mask(own < 255, np.minimum(own, top)).astype(own.dtypes)
        return export
    if "lane" not in export:
        return None
    closed, open_lane = (hit & (export["lane"] == lane) for lane in (1, 2))
    for flow, speed in zip(export.filter(like="flow_vph"), speeds, strict=True):
        export.loc[open_lane, speed] = np.maximum(export.loc[open_lane, speed], export.loc[closed, speed].to_numpy())
        export.loc[open_lane, flow] += export.loc[closed, flow].to_numpy()
        export.loc[closed, [flow, speed]] = 0
    return export


def verdicts(folder, day):
    """The worst of each station's, from 0 for good to 2 for bad."""
    workspace = load_workspace(folder)
    (corridor,) = workspace.corridors.values()
    with open_warehouse(workspace.warehouse) as connection:
        count_days_in(connection, workspace.settings.timezone)
        prepare_results(connection, workspace.corridors)
        ingest(workspace, connection, Scope())
        checked = Inventory(CorridorJob(workspace, corridor, connection, Scope())).evidence([day])[0].check()
    by_station = pd.Series(checked.health.verdicts).groupby(checked.detectors.station).max()
    return by_station.set_axis(corridor.names).astype(int)


def trials(source, folder, rng):
    """Kind, the verdict on the changed station, and how many others are no longer good."""
    shutil.copytree(source, folder, copy_function=shutil.copyfile)
    for each in (folder, folder / "inbox"):
        each.chmod(0o755)
    paths = sorted(folder.glob("inbox/*"))
    paths = [path for path in paths if path.stat().st_size > max(each.stat().st_size for each in paths) / 2]
    for _ in range(TRIALS):
        path = paths[rng.integers(len(paths))]
        original, export = path.read_bytes(), pd.read_csv(path, dtype={"station": str}, parse_dates=["time"])
        day, interval_s = export["time"][0].date(), np.diff(export["time"].unique()[:2])[0] // pd.Timedelta("1s")
        baseline = verdicts(folder, day)
        good = baseline.index[baseline == 0]
        station = good[rng.integers(len(good))]
        hit = export["station"] == station
        for kind in FAULTS + HARMLESS:
            planted = kind in FAULTS
            changed = with_fault(export, kind, hit, rng, interval_s) if planted else harmless(export, kind, hit, rng)
            if changed is not None:
                changed.to_parquet(path)  # The name does not matter.
                found = verdicts(folder, day)[good]
                yield kind, found[station], (found.drop(station) > 0).sum()
        path.write_bytes(original)


def main():
    if not WORKSPACES.is_dir():
        sys.exit(f"{WORKSPACES} is missing. It has the real corridors, which may not be distributed.")
    counts, rng = Counter(), np.random.default_rng(SEED)
    with tempfile.TemporaryDirectory() as scratch:
        for source in sorted(WORKSPACES.iterdir()):
            for kind, verdict, others in trials(source, Path(scratch, source.name), rng):
                counts.update({(kind, verdict): 1, (kind, "others"): others})
    print("| Change | Bad | Suspect | Good | Other stations no longer good |\n|---|---|---|---|---|")
    for kind in FAULTS + HARMLESS:
        print(f"| {kind} | " + " | ".join(str(counts[kind, column]) for column in (2, 1, 0, "others")) + " |")


if __name__ == "__main__":
    main()
