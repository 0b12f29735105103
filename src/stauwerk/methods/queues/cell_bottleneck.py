"""The cell model as a model of one bottleneck (V 377, section 2.2.2)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from stauwerk.methods.queues.cell_model import LaneDiagram, simulate_cells
from stauwerk.methods.queues.deterministic import queue_inputs, queue_length_km
from stauwerk.methods.queues.run_inputs import RunInputs
from stauwerk.methods.queues.shock_wave import SpatialQueue
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, HOUR_S

_CELLS, _CELL_KM = 20, 0.5
"""The number and length of the cells upstream of the bottleneck. The rest of a longer queue waits before them."""
_DIAGRAM = LaneDiagram()
_SPARE_WIDTH = 1.2
"""The road upstream carries at least this multiple of the bottleneck's flow, whatever its lanes. Assumed."""


def cell_queue(demand_vph: ArrayLike, capacity_vph: ArrayLike, discharge_vph: float, lanes: int) -> SpatialQueue:
    """Compute the queue at a bottleneck with the cell model, on 10 km of road in cells of 500 m.

    The road is simulated with and without the bottleneck, and the queue is the difference in the vehicles that have
    passed. `simulate_cells` has the equations, and `LaneDiagram` the assumed fundamental diagram.

    Args:
        demand_vph: Demand per 5-minute interval, in veh/h. NaN where unknown; the road starts empty after that.
        capacity_vph: The most that can pass in veh/h, as one value or as one per interval.
        discharge_vph: The most that can pass once the road upstream is congested.
        lanes: The number of lanes upstream of the bottleneck.

    Reference: BASt V 377, section 2.2.2, equations 2-32 and 2-33.
    """
    step_h = FIVE_MINUTES_S / HOUR_S
    demand, capacity = queue_inputs(demand_vph, capacity_vph, 0, step_h)
    if not (discharge_vph > 0 and lanes > 0):
        raise ValueError(f"discharge_vph and lanes must be above 0, but are {discharge_vph} and {lanes}.")
    bottleneck_lanes = discharge_vph / _DIAGRAM.discharge_vph
    upstream_lanes = max(lanes, _SPARE_WIDTH * bottleneck_lanes)
    result = np.full((5, len(demand)), np.nan)
    for (part,) in filter(None, ndimage.find_objects(ndimage.label(np.isfinite(demand + capacity))[0])):
        limits = np.full((2, _CELLS + 1, len(demand[part])), np.inf)
        limits[0, -1] = capacity[part]
        unhindered_lanes = max(upstream_lanes, _SPARE_WIDTH * demand[part].max() / _DIAGRAM.top_flow_vph)
        widths = np.r_[[upstream_lanes] * _CELLS, bottleneck_lanes], np.full(_CELLS + 1, unhindered_lanes)
        road, free = (
            simulate_cells(demand[part], limit, width, _CELL_KM, FIVE_MINUTES_S, _DIAGRAM)
            for limit, width in zip(limits, widths, strict=True)
        )
        after = np.maximum(np.cumsum(free.flow_vph[-2] - road.flow_vph[-2]) * step_h, 0).round(6)
        before = np.r_[0, after[:-1]]
        congested = road.density_veh_km[:-1] > upstream_lanes * _DIAGRAM.top_flow_vph / _DIAGRAM.critical_speed_kmh
        length_km = congested.sum(axis=0) * _CELL_KM + queue_length_km(road.waiting, lanes)
        outflow_vph = road.flow_vph[-2]
        result[:, part] = after, (before + after) / 2 * step_h, outflow_vph, (length_km > 0) * step_h, length_km
    return SpatialQueue(*result)


def run(inputs: RunInputs) -> SpatialQueue:
    """Run the cell model as a registered model."""
    return cell_queue(inputs.demand_vph, inputs.capacity_vph, inputs.discharge_vph, inputs.lanes)
