"""Adaptive smoothing against FFT convolution and the direct sum. Needs ../shared/tools."""

import sys
import timeit
from pathlib import Path

import numpy as np

from stauwerk.methods.reconstruction.smoothing import adaptive_smoothing

TOOLS = Path(__file__).resolve().parents[2] / "shared" / "tools"


def main() -> None:
    if not TOOLS.is_dir():
        print("Smoothing is not measured: its baseline, in ../shared/tools, is not here.")
        return
    sys.path.insert(0, str(TOOLS))
    sys.dont_write_bytecode = True
    import smoothing_reference as reference

    station_km, speed, gridded = reference.standard_case()
    cell_km = np.arange(len(gridded)) * 0.1
    morning = speed[:, 300:700]
    exact, _ = reference.direct_sum(station_km, morning, morning, cell_km, 60)
    error_kmh = np.abs(adaptive_smoothing(station_km, morning, cell_km, 60) - exact).max()
    works = (
        lambda: adaptive_smoothing(station_km, speed, cell_km, 60),
        lambda: adaptive_smoothing(station_km, speed, cell_km, 60, threads=2),
        lambda: reference.fft_baseline(gridded),
    )
    # In turn, so that a change in the machine's pace meets all three.
    ours_s, two_s, fft_s = np.min([[timeit.timeit(work, number=1) for work in works] for _ in range(40)], axis=0)
    print(f"Smoothing 35 days: {ours_s:.3f} s, {fft_s / ours_s:.1f} times as fast as FFT convolution ({fft_s:.3f} s).")
    print(f"On two threads: {two_s:.3f} s, {ours_s / two_s:.2f} times as fast as on one.")
    print(f"Largest difference from the direct sum, over one morning: {error_kmh:.4f} km/h.\n")


if __name__ == "__main__":
    main()
