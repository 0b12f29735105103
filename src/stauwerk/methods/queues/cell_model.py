"""A cell model with a two-part fundamental diagram (V 377, section 2.2.2, equations 2-32 and 2-33)."""

import math
from dataclasses import dataclass

import numpy as np

from stauwerk.methods.arrays import Floats, Ints, compiled
from stauwerk.methods.timeseries.series import HOUR_S


@dataclass(frozen=True)
class LaneDiagram:
    """The fundamental diagram of one lane (figure 2-16). The defaults are assumptions for a German motorway."""

    free_speed_kmh: float = 125
    """The speed v₀ on an empty road."""
    critical_speed_kmh: float = 80
    """The speed v⁺ opt at the highest flow of flowing traffic. It must be at least half of v₀."""
    top_flow_vph: float = 2600
    """The highest flow q⁺ max of flowing traffic. A capacity drawn at random can only lower it."""
    discharge_speed_kmh: float = 60
    """The speed v⁻ opt at which a queue discharges."""
    discharge_vph: float = 1780
    """The flow q⁻ max out of a queue. Its difference from the capacity is the capacity drop."""
    jam_density_veh_km: float = 140
    """The density k max of standing traffic."""


@dataclass(frozen=True)
class CellTraffic:
    """The simulated traffic, as means per (cell, interval)."""

    flow_vph: Floats
    """The flow that leaves the cell."""
    density_veh_km: Floats
    waiting: Floats
    """The vehicles that are still waiting to enter the road at the end of each interval."""


def simulate_cells(
    demand_vph: Floats,
    capacity_vph: Floats,
    lanes: Ints | Floats,
    cell_km: float,
    interval_s: int,
    diagram: LaneDiagram,
) -> CellTraffic:
    """Simulate the traffic on a road without ramps, which starts empty.

        flowing:    v(k) = v₀ − (v₀ − v⁺) · k / k⁺
        congested:  q(k) = q⁻ · (k_max − k) / (k_max − k⁻)

    Args:
        demand_vph: The flow that arrives at the first cell, per interval.
        capacity_vph: The most that may enter, per (cell, interval): a random capacity, an incident, or infinity.
        lanes: The number of lanes of each cell.
        cell_km: The length of a cell.
        interval_s: The length of an interval. The model takes steps short enough for no vehicle to skip a cell.
        diagram: The fundamental diagram of one lane.

    Reference: Brilon et al. (2010), as in BASt V 377, equations 2-32 and 2-33.
    """
    if capacity_vph.shape != (len(lanes), len(demand_vph)):
        raise ValueError(f"capacity_vph must have the shape (cells, intervals), not {capacity_vph.shape}.")
    steps = math.ceil(interval_s / HOUR_S * diagram.free_speed_kmh / cell_km)
    flow, density, waiting = _simulate(
        demand_vph.astype(float),
        np.ascontiguousarray(capacity_vph.T, float),
        lanes.astype(float),
        interval_s / HOUR_S / steps,
        steps,
        float(cell_km),
        float(diagram.free_speed_kmh),
        float(diagram.critical_speed_kmh),
        diagram.top_flow_vph / diagram.critical_speed_kmh,
        float(diagram.discharge_vph),
        diagram.discharge_vph / diagram.discharge_speed_kmh,
        float(diagram.jam_density_veh_km),
    )
    return CellTraffic(flow.T, density.T, waiting)


@compiled
def _simulate(
    demand_vph: Floats,
    capacity_vph: Floats,
    lanes: Floats,
    step_h: float,
    steps: int,
    cell_km: float,
    free_kmh: float,
    critical_kmh: float,
    critical_density: float,
    discharge_vph: float,
    discharge_density: float,
    jam_density: float,
) -> tuple[Floats, Floats, Floats]:
    intervals, cells = capacity_vph.shape
    mean_flow, mean_density, waiting = np.zeros((intervals, cells)), np.zeros((intervals, cells)), np.zeros(intervals)
    density, inflow = np.zeros(cells), np.zeros(cells + 1)
    outside = 0.0
    for interval in range(intervals):
        for _ in range(steps):
            outside += demand_vph[interval] * step_h
            offered, from_queue = outside / step_h, False
            for cell in range(cells):
                per_lane = density[cell] / lanes[cell]
                congested = per_lane > critical_density
                if congested:  # Equation 2-32
                    room = discharge_vph * min((jam_density - per_lane) / (jam_density - discharge_density), 1.0)
                    leaving = discharge_vph
                else:  # Equation 2-33
                    room = discharge_vph if from_queue else critical_density * critical_kmh
                    leaving = per_lane * (free_kmh - (free_kmh - critical_kmh) * per_lane / critical_density)
                inflow[cell] = min(offered, room * lanes[cell], capacity_vph[interval, cell])
                offered, from_queue = leaving * lanes[cell], congested
            inflow[cells] = offered
            outside -= inflow[0] * step_h
            for cell in range(cells):
                mean_flow[interval, cell] += inflow[cell + 1] / steps
                mean_density[interval, cell] += density[cell] / steps
                density[cell] += (inflow[cell] - inflow[cell + 1]) * step_h / cell_km
        waiting[interval] = outside
    return mean_flow, mean_density, waiting
