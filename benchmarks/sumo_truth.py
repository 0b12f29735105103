"""Measured and forecast losses against the true delay of vehicles simulated with SUMO.

    pip install '.[sumo]'
    python benchmarks/sumo_truth.py [FOLDER]

The simulations take about 15 minutes on two cores. With a folder, they are kept there for the next call.
"""

import os
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from sumo_road import PEAKS, STATION_M, Peak

from stauwerk.flows.nightly import run_nightly
from stauwerk.readers.workspace import load_workspace
from stauwerk.store.snapshot import open_snapshot
from stauwerk.tasks.forecast import Changes, forecast

REFERENCE_KMH = 80
GROWTH = 0.1
SEEDS = {0: range(1, 6), GROWTH: range(6, 9)}
DAYS = [day for offset in range(14) if (day := date(2026, 3, 3) + timedelta(offset)).weekday() in (1, 2, 3)]
WAYS = {
    "adaptive, speed (the report's)": "",
    "adaptive, density": 'quantity = "density"',
    "linear, speed": 'method = "linear"',
    "constant": 'method = "constant"',
}


def run(folder: Path, peaks: list[Peak], smoothing: str, every: int = 1) -> float:
    """A workspace with one peak a day, and every so many of the stations. Returns its measured loss."""
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    settings = f"simulated = true\n[corridors.road]\nreference_speed_kmh = {REFERENCE_KMH}\n[smoothing]\n{smoothing}\n"
    for day, peak in zip(DAYS, peaks, strict=False):
        shutil.copyfile(peak.loops, folder / "inbox" / f"{day}.xml")
        settings += f'[sources.{day}]\nfiles = "{day}.xml"\nformat = "sumo"\nstart = {day}T06:00:00\n'
    (folder / "stauwerk.toml").write_text(settings)
    stations = "".join(f"m{at},road,{at / 1000}\n" for at in {*STATION_M[::-every], STATION_M[0]})
    (folder / "stations.csv").write_text(f"station,corridor,position_km\n{stations}")
    run_nightly(folder)
    with open_snapshot(folder) as snapshot:
        return snapshot.query("FROM corridors")[0]["loss_veh_h"]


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
            for growth, seeds in SEEDS.items()
        }
        list(pool.map(lambda peak: peak.simulate(Path(sumo).parent), [peak for each in peaks.values() for peak in each]))
        truths = {key: np.array([peak.true_loss_veh_h(REFERENCE_KMH) for peak in each]) for key, each in peaks.items()}

        print("Measured over true loss, with stations every 0.5 km (and 1 km)")
        print(f"{'':32}" + "".join(f"{f'{shape} {growth:+.0%}':>14}" for shape, growth in peaks) + f"{'all':>14}")
        print(f"{'true veh·h a peak':32}" + "".join(f"{each.mean():14.0f}" for each in truths.values()))
        true_veh_h = np.array([each.sum() for each in truths.values()])
        forecasts = {}
        for way, smoothing in WAYS.items():
            measured = np.empty((2, len(peaks)))
            for column, (shape, growth) in enumerate(peaks):
                for every in (2, 1):
                    folder = scratch / f"{shape}-{growth}-{every}"
                    measured[every - 1, column] = run(folder, peaks[shape, growth], smoothing, every)
                if not growth and way.startswith("adaptive"):
                    forecasts[way, shape] = forecast_veh_h(folder, GROWTH)
            ratios = [*(measured / true_veh_h).T, measured.sum(axis=1) / true_veh_h.sum()]
            print(f"{way:32}" + "".join(f"{f'{near:.2f} ({far:.2f})':>14}" for near, far in ratios), flush=True)

    print(f"\nCalibrated to {len(SEEDS[0])} peaks, and forecast for {GROWTH:.0%} more demand, in veh·h")
    for (way, shape), expected in forecasts.items():
        truth = truths[shape, GROWTH]
        error = truth.std(ddof=1) / len(truth) ** 0.5
        print(f"{way:32}{shape:6}{expected:6.0f} for a true {truth.mean():.0f} ± {error:.0f}: {expected / truth.mean():.2f}")


if __name__ == "__main__":
    main()
