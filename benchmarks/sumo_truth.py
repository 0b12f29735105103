"""Measured and forecast losses against the true delay of vehicles simulated with SUMO.

    pip install '.[sumo]'
    python benchmarks/sumo_truth.py [FOLDER]

The simulations take about 25 minutes on two cores. With a folder, they are kept there for the next call.
"""

import os
import re
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from sumo_road import PEAKS, STATION_M, Peak

from stauwerk.flows.nightly import run_nightly
from stauwerk.planning.forecast import Changes, forecast
from stauwerk.readers.workspace import load_workspace
from stauwerk.store.snapshot import open_snapshot

REFERENCE_KMH = 80
GROWTH = 0.1
SEEDS = {3: {0: range(1, 6), GROWTH: range(6, 9)}, 2: {0: range(1, 9), GROWTH: range(9, 17)}}
"""By lanes and growth. Three lanes take longer to simulate."""
DAYS = [day for offset in range(21) if (day := date(2026, 3, 3) + timedelta(offset)).weekday() in (1, 2, 3)]
WAYS = {
    "harmonic": (True, True),
    "arithmetic": (False, True),
    "harmonic without occupancy": (True, False),
    "arithmetic without occupancy": (False, False),
}
"""Whether the loops' speeds are harmonic means, and whether their occupancy is used."""


def run(folder: Path, peaks: list[Peak], harmonic: bool, occupancy: bool) -> pd.DataFrame:
    """A workspace with one peak a day. Returns its `measured_loss_daily`."""
    (folder / "inbox").mkdir(parents=True)
    settings = f"simulated = true\n[corridors.road]\nreference_speed_kmh = {REFERENCE_KMH}\n"
    settings += f"[losses]\nuse_occupancy = {str(occupancy).lower()}\n"
    for day, peak in zip(DAYS, peaks, strict=False):
        loops = peak.loops.read_text()
        (folder / "inbox" / f"{day}.xml").write_text(
            loops if harmonic else re.sub(r'harmonicMeanSpeed="\S+"', "", loops)
        )
        settings += f'[sources.{day}]\nfiles = "{day}.xml"\nstart = {day}T06:00:00\n'
    (folder / "stauwerk.toml").write_text(settings)
    stations = "".join(f"m{at},road,{at / 1000}\n" for at in STATION_M)
    (folder / "stations.csv").write_text(f"station,corridor,position_km\n{stations}")
    run_nightly(folder)
    return pd.read_csv(folder / "results" / "measured_loss_daily.csv")


def forecast_veh_h(folder: Path, growth: float) -> float:
    with open_snapshot(folder) as snapshot:
        return forecast(load_workspace(folder), snapshot, "road", DAYS[-1:], Changes(growth))[0].loss_veh_h


def main() -> None:
    if not (sumo := shutil.which("sumo", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")):
        print("SUMO is not installed. It comes with: pip install '.[sumo]'")
        return
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(os.cpu_count()) as pool:
        scratch, kept = Path(name), Path(sys.argv[1] if sys.argv[1:] else name)
        peaks = {
            (shape, growth): [Peak(kept / f"{shape}-{growth:.0%}-{seed}", shape, growth, seed) for seed in seeds]
            for shape in PEAKS
            for growth, seeds in SEEDS[PEAKS[shape][0]].items()
        }
        list(
            pool.map(lambda peak: peak.simulate(Path(sumo).parent), [peak for each in peaks.values() for peak in each])
        )
        truths = {key: np.array([peak.true_loss_veh_h(REFERENCE_KMH) for peak in each]) for key, each in peaks.items()}

        print(f"Measured over true loss with speeds that are {', '.join(WAYS)}; and the forecast over the true loss")
        days, forecasts = [], {}
        for (shape, growth), own in peaks.items():
            truth, folders = truths[shape, growth], {way: scratch / f"{shape}-{growth}-{way}" for way in WAYS}
            measured = [run(folders[way], own, *WAYS[way]).assign(way=way, truth=truth) for way in WAYS]
            days += measured
            if not growth:
                forecasts[shape, GROWTH] = forecast_veh_h(folders["harmonic"], GROWTH)
            print(
                f"{shape:7}{growth:5.0%} {truth.mean():5.0f} ± {truth.std(ddof=1) / len(truth) ** 0.5:3.0f} veh·h ",
                *(f"{each['loss_veh_h'].sum() / truth.sum():.2f}" for each in measured),
                f" {forecasts[shape, growth] / truth.mean():.2f}" if growth else "",
                flush=True,
            )
        print("All cases: the best estimate and V 377 over the true loss, and the days whose range holds it")
        for way, own in pd.concat(days).groupby("way", sort=False):
            ratios = (f"{own[column].sum() / own['truth'].sum():.2f}" for column in ("loss_veh_h", "v377_loss_veh_h"))
            print(f"{way:30}", *ratios, f"{own['truth'].between(own['low_veh_h'], own['high_veh_h']).mean():.0%}")


if __name__ == "__main__":
    main()
