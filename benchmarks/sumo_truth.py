"""Measured and forecast losses against the true delay of vehicles simulated with SUMO.

    pip install '.[sumo]'
    python benchmarks/sumo_truth.py [FOLDER]

The simulations take about 25 minutes on two cores. With a folder, they are kept there for the next call.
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
SEEDS = {3: {0: range(1, 6), GROWTH: range(6, 9)}, 2: {0: range(1, 9), GROWTH: range(9, 17)}}
"""By lanes and growth. Three lanes take longer to simulate."""
DAYS = [day for offset in range(21) if (day := date(2026, 3, 3) + timedelta(offset)).weekday() in (1, 2, 3)]
WAYS = {"adaptive speed": "", "adaptive density": 'quantity = "density"', "constant": 'method = "constant"'}


def run(folder: Path, peaks: list[Peak], smoothing: str) -> float:
    """A workspace with one peak a day. Returns its measured loss."""
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    settings = f"simulated = true\n[corridors.road]\nreference_speed_kmh = {REFERENCE_KMH}\n[smoothing]\n{smoothing}\n"
    for day, peak in zip(DAYS, peaks, strict=False):
        shutil.copyfile(peak.loops, folder / "inbox" / f"{day}.xml")
        settings += f'[sources.{day}]\nfiles = "{day}.xml"\nstart = {day}T06:00:00\n'
    (folder / "stauwerk.toml").write_text(settings)
    stations = "".join(f"m{at},road,{at / 1000}\n" for at in STATION_M)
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
            for growth, seeds in SEEDS[PEAKS[shape][0]].items()
        }
        list(
            pool.map(lambda peak: peak.simulate(Path(sumo).parent), [peak for each in peaks.values() for peak in each])
        )
        truths = {key: np.array([peak.true_loss_veh_h(REFERENCE_KMH) for peak in each]) for key, each in peaks.items()}

        print(f"Measured over true loss, by {', '.join(WAYS)}; and the forecast from the peaks without growth over it")
        true_sum, measured_sums, forecasts = 0, np.zeros(len(WAYS)), {}
        for (shape, growth), own in peaks.items():
            folder, truth, measured = scratch / f"{shape}-{growth}", truths[shape, growth], []
            for way, smoothing in WAYS.items():
                measured.append(run(folder, own, smoothing))
                if not growth and way.startswith("adaptive"):
                    forecasts.setdefault((shape, GROWTH), []).append(forecast_veh_h(folder, GROWTH))
            true_sum, measured_sums = true_sum + truth.sum(), measured_sums + measured
            print(
                f"{shape:7}{growth:5.0%} {truth.mean():5.0f} ± {truth.std(ddof=1) / len(truth) ** 0.5:3.0f} veh·h ",
                *(f"{each / truth.sum():.2f}" for each in measured),
                *(f" {each / truth.mean():.2f}" for each in forecasts.get((shape, growth), [])),
                flush=True,
            )
        print(f"{'all':30}", *(f"{each / true_sum:.2f}" for each in measured_sums))


if __name__ == "__main__":
    main()
