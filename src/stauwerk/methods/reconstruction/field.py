"""The four ways to reconstruct the traffic between the stations (V 377, section 3.1.2)."""

from collections.abc import Sequence

import numpy as np

from stauwerk.methods.arrays import Floats, nearest_places, ratio
from stauwerk.methods.parameters import Reconstruction
from stauwerk.methods.reconstruction.smoothing import smooth_with_speed
from stauwerk.methods.timeseries.series import Series

_AT_ONCE_KMH = 1e9
"""Isotropic smoothing (equation 2-34) is adaptive smoothing with waves that take no time."""


def reconstruct(station_km: Floats, traffic: Series, cell_km: Floats, parameters: Reconstruction) -> Series:
    """Reconstruct flow, speed and trucks per (cell, interval) from the traffic at the stations.

    Positions are distances from the start of the corridor. The trucks' pace is reconstructed as its share of the total
    pace.

    Reference: BASt V 377, section 3.1.2.
    """
    flow, speed, trucks, truck_pace = traffic.arrays
    quantities = [speed, flow, trucks, truck_pace * speed, *_conserved(traffic, parameters)]
    speed, flow, trucks, pace_share, *conserved = _between(station_km, quantities, cell_km, traffic.step_s, parameters)
    speed = _speed(speed, conserved)
    return Series(traffic.step_s, flow, speed, trucks, pace_share / speed)


def speed_from_the_others(station_km: Floats, traffic: Series, parameters: Reconstruction) -> Floats:
    """Reconstruct the speed per (station, interval), each time without that station's own readings."""
    quantities = [traffic.speed_kmh, *_conserved(traffic, parameters)]
    speed, *conserved = _between(station_km, quantities, None, traffic.step_s, parameters)
    return _speed(speed, conserved)


def _conserved(traffic: Series, parameters: Reconstruction) -> list[Floats]:
    """Return flow and density where both are known, if speed is to come from those. Otherwise return nothing."""
    if parameters.quantity == "speed":
        return []
    density = np.where(traffic.flow_vph == 0, 0, traffic.flow_vph / traffic.speed_kmh)
    return [np.where(np.isnan(density), np.nan, traffic.flow_vph), density]


def _speed(speed_kmh: Floats, conserved: list[Floats]) -> Floats:
    if not conserved:
        return speed_kmh
    flow_vph, density = conserved
    return np.where(density > 1e-3, ratio(flow_vph, density), speed_kmh).astype(speed_kmh.dtype)


def _between(
    station_km: Floats, quantities: Sequence[Floats], cell_km: Floats | None, step_s: int, parameters: Reconstruction
) -> Floats:
    """Reconstruct the values per (quantity, cell, interval). With no cells, do so at each station from the others."""
    if parameters.method in ("constant", "linear"):
        return np.array([_interpolated(station_km, each, cell_km, parameters) for each in quantities])
    if parameters.method == "isotropic":
        parameters = parameters.model_copy(update={"free_wave_kmh": _AT_ONCE_KMH, "jam_wave_kmh": -_AT_ONCE_KMH})
    return smooth_with_speed(station_km, quantities, cell_km, step_s, parameters)


def _interpolated(station_km: Floats, values: Floats, cell_km: Floats | None, parameters: Reconstruction) -> Floats:
    """Interpolate from the nearest reading on either side in the same interval. One of them must be within reach."""
    count, order = len(station_km), np.argsort(station_km, kind="stable")
    # A station with no readings at either end stands for "none on this side".
    places = np.r_[-np.inf, station_km[order], np.inf]
    values = np.pad(values[order], ((1, 1), (0, 0)), constant_values=np.nan)
    last, first = (each.T.clip(0, count + 1) for each in nearest_places(np.isfinite(values).T))
    if cell_km is None:
        rank = np.argsort(order)
        at, before, after = station_km[:, None], last[rank], first[rank + 2]
    else:
        passed = np.searchsorted(places, cell_km, side="right") - 1
        at, before, after = cell_km[:, None], last[passed], first[passed + 1]
    back_km, ahead_km = at - places[before], places[after] - at
    behind, ahead = np.take_along_axis(values, before, axis=0), np.take_along_axis(values, after, axis=0)
    result = np.where(back_km <= ahead_km, behind, ahead)
    if parameters.method == "linear":
        both = np.isfinite(behind + ahead) & (back_km + ahead_km > 0)
        result[both] = behind[both] + (ahead - behind)[both] * back_km[both] / (back_km + ahead_km)[both]
    return np.where(np.minimum(back_km, ahead_km) <= parameters.reach_km + 1e-9, result, np.nan)
