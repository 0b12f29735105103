"""Fit the parameters of smoothing so that they best predict the speed at a station that is left out."""

import math
from dataclasses import dataclass

from stauwerk.methods.reconstruction.scores import FITTED, Day, fit_smoothing, left_out_rmse
from stauwerk.schemas.measured import MeasuredLossDaily
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory

_WORST_DAYS = 10


@dataclass(frozen=True)
class SmoothingFit:
    """A corridor's fitted parameters, with the errors of the present and of the fitted ones.

    The errors are those on the days that the fit has not seen, or on the fitted days if there are no others.
    """

    corridor: str
    sigma_km: float
    tau_s: float
    jam_wave_kmh: float
    crossover_kmh: float
    fitted_days: int
    tested_days: int
    rmse_now_kmh: float
    rmse_fitted_kmh: float


def fit_corridor(job: CorridorJob) -> SmoothingFit | None:
    """Fit on every other one of the ten days with the largest loss. Return None if no station can be left out."""
    inventory, now = Inventory(job), job.smoothing
    worst = job.read(MeasuredLossDaily).dropna(subset="loss_veh_h").nlargest(_WORST_DAYS, "loss_veh_h")
    worst = worst[worst["loss_veh_h"] >= worst["loss_veh_h"].max() / 10]
    traffic = inventory.traffic([day for day in worst["date"].dt.date if day in inventory.fingerprints])
    days: list[Day] = [(job.corridor.station_km(day), each.series) for day, each in traffic.items()]
    days = [day for day in days if math.isfinite(left_out_rmse([day], now))]
    if not days:
        return None
    fitted = fit_smoothing(days[::2], now)
    return SmoothingFit(
        corridor=job.corridor.name,
        **{name: float(getattr(fitted, name)) for name in FITTED},
        fitted_days=len(days[::2]),
        tested_days=len(days[1::2]),
        rmse_now_kmh=left_out_rmse(days[1::2] or days, now),
        rmse_fitted_kmh=left_out_rmse(days[1::2] or days, fitted),
    )
