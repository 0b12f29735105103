"""Travel times through a reconstructed field, and the losses that measured ones show (V 377, section 3.2)."""

import numpy as np

from stauwerk.methods.arrays import Floats, compiled
from stauwerk.methods.corridor import Cells
from stauwerk.methods.timeseries.series import HOUR_S, Series


def part_of_cells_km(cells: Cells, from_km: float, to_km: float) -> Floats:
    """Return the length of each cell that lies between two distances from the start of the corridor."""
    start, end = cells.centre_km - cells.length_km / 2, cells.centre_km + cells.length_km / 2
    inside_km: Floats = np.minimum(end, to_km) - np.maximum(start, from_km)
    return inside_km.clip(0).round(9)


def travel_time_s(field: Series, driven_km: Floats, start_s: Floats) -> Floats:
    """Drive vehicles through the field at the speeds that they meet, and return their travel times in seconds.

    Each starts `start_s` seconds after the field begins, and drives `driven_km` of each cell. The result is NaN for one
    that meets an unknown speed, or is still on its way when the field ends.
    """
    speed_kmh = np.ascontiguousarray(field.speed_kmh, float)
    return _drive(speed_kmh, float(field.step_s), np.asarray(driven_km, float), np.array(start_s, float))


@compiled
def _drive(speed_kmh: Floats, step_s: float, driven_km: Floats, start_s: Floats) -> Floats:
    now_s = start_s.copy()
    for cell in range(len(driven_km)):
        for trip in range(len(now_s)):
            left_km = driven_km[cell]
            while left_km > 1e-9 and not np.isnan(now_s[trip]):
                interval = int((now_s[trip] + 1e-6) // step_s)
                km_per_s = speed_kmh[cell, interval] / HOUR_S if 0 <= interval < speed_kmh.shape[1] else np.nan
                taken_s = min(left_km / km_per_s, (interval + 1) * step_s - now_s[trip])
                now_s[trip] += np.nan if np.isnan(km_per_s) else taken_s
                left_km -= taken_s * km_per_s
    return now_s - start_s


def trip_loss_h(travel_time_s: Floats, length_km: float, reference_kmh: float) -> Floats:
    """Return the hours by which each trip takes longer than at the reference speed.

        loss = max(travel time − L / v_ref, 0)

    Reference: BASt V 377, section 3.2.3.
    """
    return np.maximum(travel_time_s / HOUR_S - length_km / reference_kmh, 0)
