"""The cell model as a model of one bottleneck (V 377, section 2.2.2)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from stauwerk.methods.queues.cell_model import LaneDiagram, simulate_cells
from stauwerk.methods.queues.point_queue import queue_inputs, queue_length_km
from stauwerk.methods.queues.shock_wave import SpatialQueue
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S

_CELLS, _CELL_KM = 20, 0.5
"""The road before the bottleneck. A longer queue waits outside."""
_DIAGRAM = LaneDiagram()
_SPARE_WIDTH = 1.2
"""That road carries at least this much more than the bottleneck, whatever its lanes. Assumed."""


def cell_queue(demand_vph: ArrayLike, capacity_vph: ArrayLike, discharge_vph: float, lanes: int) -> SpatialQueue:
    """In steps of five minutes. The queue is the vehicles that would have passed by now, were there no bottleneck.

    Args:
        demand_vph: Per interval. After an unknown one, the road starts empty.
        capacity_vph: The most that passes: one value, or one per interval.
        discharge_vph: The most that passes once the road before it is congested.
        lanes: Of that road.
    """
    step_h = FIVE_MINUTES_S / HOUR_S
    demand, capacity = queue_inputs(demand_vph, capacity_vph, 0, step_h)
    narrow = discharge_vph / _DIAGRAM.discharge_vph
    wide = max(lanes, _SPARE_WIDTH * narrow)
    result = np.full((5, len(demand)), np.nan)
    for (part,) in filter(None, ndimage.find_objects(ndimage.label(np.isfinite(demand + capacity))[0])):
        limits = np.full((2, _CELLS + 1, len(demand[part])), np.inf)
        limits[0, -1] = capacity[part]
        unhindered = max(wide, _SPARE_WIDTH * demand[part].max() / _DIAGRAM.top_flow_vph)
        widths = np.r_[[wide] * _CELLS, narrow], np.full(_CELLS + 1, unhindered)
        road, free = (
            simulate_cells(demand[part], limit, width, _CELL_KM, FIVE_MINUTES_S, _DIAGRAM)
            for limit, width in zip(limits, widths, strict=True)
        )
        after = np.maximum(np.cumsum(free.flow_vph[-2] - road.flow_vph[-2]) * step_h, 0).round(6)
        before = np.r_[0, after[:-1]]
        congested = road.density_veh_km[:-1] > wide * _DIAGRAM.top_flow_vph / _DIAGRAM.critical_speed_kmh
        length_km = congested.sum(axis=0) * _CELL_KM + queue_length_km(road.waiting, lanes)
        outflow_vph = road.flow_vph[-2]
        result[:, part] = after, (before + after) / 2 * step_h, outflow_vph, (length_km > 0) * step_h, length_km
    return SpatialQueue(*result)
