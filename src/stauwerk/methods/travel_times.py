"""Travel times through a reconstructed field, and the losses that measured ones show (V 377, section 3.2)."""

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.corridor import Cells
from stauwerk.methods.series import HOUR_S, Series


def part_of_cells_km(cells: Cells, from_km: float, to_km: float) -> Floats:
    """How much of each cell lies between two distances from the corridor's start."""
    start, end = cells.centre_km - cells.length_km / 2, cells.centre_km + cells.length_km / 2
    inside_km: Floats = np.minimum(end, to_km) - np.maximum(start, from_km)
    return inside_km.clip(0).round(9)


def travel_time_s(field: Series, driven_km: Floats, start_s: Floats) -> Floats:
    """For vehicles that start at these seconds of the field and drive so much of each cell, at the speed they meet.

    NaN for one that meets an unknown speed, or is still on its way when the field ends.
    """
    speed_kmh = np.pad(field.speed_kmh, ((0, 0), (0, 1)), constant_values=np.nan)
    now_s, beyond = np.array(start_s, float), speed_kmh.shape[1] - 1
    for cell in np.flatnonzero(driven_km):
        left_km = np.where(np.isnan(now_s), 0, driven_km[cell])
        while (driving := np.flatnonzero(left_km > 1e-9)).size:
            interval = (now_s[driving] + 1e-6) // field.step_s
            km_per_s = (
                speed_kmh[cell, np.where((interval < 0) | (interval > beyond), beyond, interval).astype(int)] / HOUR_S
            )
            step_s = np.minimum(left_km[driving] / km_per_s, (interval + 1) * field.step_s - now_s[driving])
            now_s[driving] += step_s
            left_km[driving] -= step_s * km_per_s
    taken_s: Floats = now_s - start_s
    return taken_s


def trip_loss_h(travel_time_s: Floats, length_km: float, reference_kmh: float) -> Floats:
    """What each trip takes longer than at the reference speed (section 3.2.3)."""
    return np.maximum(travel_time_s / HOUR_S - length_km / reference_kmh, 0)
