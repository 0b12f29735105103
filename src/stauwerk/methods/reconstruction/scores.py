"""The error of a reconstruction at stations that are left out in turn, and the parameters that minimise it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from stauwerk.methods.arrays import Floats
from stauwerk.methods.parameters import Reconstruction
from stauwerk.methods.reconstruction.field import speed_from_the_others
from stauwerk.methods.timeseries.series import Series

FITTED = {"sigma_km": (0.05, 2), "tau_s": (5, 900), "jam_wave_kmh": (-30, -8), "crossover_kmh": (30, 100)}
"""The parameters that are fitted, with their bounds. The other two hardly change the error."""

Day = tuple[Floats, Series]
"""One day's data: the distances of the stations from the start of the corridor, and their traffic."""


@dataclass(frozen=True)
class SpeedErrors:
    """The differences of reconstructed less measured speed, as sums that can be added over days."""

    readings: int
    error_sum_kmh: float
    square_sum_kmh2: float
    slow_readings: int
    slow_square_sum_kmh2: float


def left_out_errors(day: Day, parameters: Reconstruction, slow_kmh: float = 0) -> SpeedErrors:
    """Sum the errors at each station that has a station with speeds on either side, when it is left out.

    The errors of readings below `slow_kmh` are also summed on their own.
    """
    station_km, traffic = day
    with_speed_km = station_km[np.isfinite(traffic.speed_kmh).any(axis=1)]
    inner = (station_km > with_speed_km.min(initial=np.inf)) & (station_km < with_speed_km.max(initial=-np.inf))
    errors = speed_from_the_others(station_km, traffic, parameters) - traffic.speed_kmh
    counts = np.isfinite(errors) & inner[:, None]
    errors, slow = errors[counts].astype(float), traffic.speed_kmh[counts] < slow_kmh
    squares = errors**2
    return SpeedErrors(
        len(errors), float(errors.sum()), float(squares.sum()), int(slow.sum()), float(squares[slow].sum())
    )


def left_out_rmse(days: Sequence[Day], parameters: Reconstruction) -> float:
    """Return the root mean square error at left-out stations, in km/h. It is NaN if no station can be left out."""
    errors = [left_out_errors(day, parameters) for day in days]
    readings = sum(each.readings for each in errors)
    return math.sqrt(sum(each.square_sum_kmh2 for each in errors) / readings) if readings else math.nan


def fit_smoothing(days: Sequence[Day], start: Reconstruction) -> Reconstruction:
    """Find the parameters with the least error at left-out stations on these days, rounded to two digits."""
    start = start.model_copy(update={"tau_s": start.tau_s or days[0][1].step_s / 2})
    names = list(FITTED)[: 4 if start.method == "adaptive" else 2]
    signs = np.sign([FITTED[name][0] for name in names])
    bounds = np.sort(np.log(np.abs([FITTED[name] for name in names])))

    def with_values(values: Floats) -> Reconstruction:
        return start.model_copy(update=dict(zip(names, values.tolist(), strict=True)))

    def error(logarithms: Floats) -> float:
        return left_out_rmse(days, with_values(signs * np.exp(logarithms)))

    first = np.log(np.abs([getattr(start, name) for name in names])).clip(*bounds.T)
    inwards = np.where(first < bounds.mean(axis=1), 0.3, -0.3)
    simplex = np.vstack([first, first + np.diag(inwards)])
    best = minimize(
        error,
        first,
        method="Nelder-Mead",
        bounds=bounds.tolist(),
        options={"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.001},
    ).x
    return with_values(np.array([float(f"{value:.2g}") for value in signs * np.exp(best)]))
