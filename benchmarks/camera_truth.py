"""Speeds reconstructed from the radar detectors of the I-24, against those that cameras saw. Needs ../shared/data.

The data is that of Ji et al. (trafficwaves/ASMx): lane 1 on 9 July 2024, on cells of 0.02 miles and 4 s. No fit here
sees the cameras.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from stauwerk.methods.parameters import Reconstruction
from stauwerk.methods.reconstruction.field import reconstruct
from stauwerk.methods.reconstruction.scores import FITTED, fit_smoothing
from stauwerk.methods.timeseries.series import Series

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "i24-truth"
KM_PER_MILE, STEP_S = 1.609344, 30
STAMPS = {"middle": 0, "end": -STEP_S / 2, "start": STEP_S / 2}
"""What a time stamp may mark of its 30 s, which the data does not say; and where their middle then is."""


def main() -> None:
    if not DATA.is_dir():
        print("The field is not compared with cameras: their data, in ../shared/data, is not here.")
        return
    truth_kmh = np.load(DATA / "lane1-2024-07-09.npy") * KM_PER_MILE
    radar = pd.read_csv(DATA / "radar-2024-07-09.csv").pivot(index="milemarker", columns="time_unix_fix")
    station_km = -radar.index.to_numpy() * KM_PER_MILE  # Traffic runs towards lower miles.
    cell_km = -(58.7 + 0.02 * np.arange(len(truth_kmh))) * KM_PER_MILE
    speed_kmh, flow_vph = (
        radar["lane1_speed"].to_numpy() * KM_PER_MILE,
        radar["lane1_volume"].to_numpy() * 3600 / STEP_S,
    )
    traffic = Series.of(STEP_S, flow_vph, speed_kmh, np.full(speed_kmh.shape, np.nan))

    ways = {method: Reconstruction(method=method) for method in ("constant", "linear", "isotropic", "adaptive")}
    ways["adaptive, density"] = Reconstruction(quantity="density")
    ways["adaptive, fitted"] = fitted = fit_smoothing([(station_km, traffic)], Reconstruction())
    print(f"{'RMSE in km/h, if stamps mark the':34}", *(f"{name:>7}" for name in STAMPS))
    for name, parameters in ways.items():
        field = reconstruct(station_km, traffic, cell_km, parameters).speed_kmh
        errors = []
        for shift_s in STAMPS.values():
            times_s = np.arange(field.shape[1]) * STEP_S + shift_s
            on_their_grid = [np.interp(np.arange(truth_kmh.shape[1]) * 4, times_s, cell) for cell in field]
            errors.append(np.sqrt(np.mean((on_their_grid - truth_kmh) ** 2)))
        print(f"{name:34}", *(f"{each:7.2f}" for each in errors))
    print(f"Fitted by leaving out stations: {fitted.model_dump(include=set(FITTED))}\n")


if __name__ == "__main__":
    main()
